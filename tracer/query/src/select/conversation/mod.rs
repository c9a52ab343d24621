//! One request, start to end: what mentions a pattern or carries its key, the causal paths between
//! those steps, what set them off, and what each of them led straight to.

mod keys;
mod traces;

use foldhash::{HashMap, HashSet};
use smallvec::SmallVec;
use syndicate_runtime::trace::{
    ActorPath, Contributor, FurtherCause, Kind, Payload, Record, Step, Tie,
};
use syndicate_runtime::{AssertionSet, Event, Patch, Value};
use syndicate_tracer_format::error::Error;
use syndicate_tracer_store::steps::{StepSet, causes};
use syndicate_tracer_store::store::Store;

use crate::bookkeeping::is_all_bookkeeping;
use crate::influence::parties;
use keys::{Keys, Relation, each_value};

/// How many records back the action that set a step off may lie, relays included.
const LONGEST_LEAD_IN: usize = 64;

/// A record that is about the request, or follows from one that is.
struct Candidate {
    step: Step,
    relation: Relation,
    /// Indices of candidates. The first is its own cause, if `has_own_cause`.
    causes: SmallVec<[usize; 2]>,
    has_own_cause: bool,
    /// Whether it is there only to say that another's turn took the request out of a field.
    is_bridge: bool,
    /// Whether it is a stimulus whose turn acts for another request.
    is_for_another: bool,
    /// Its actor and its contributors.
    actors: SmallVec<[ActorPath; 2]>,
    role: Role,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    /// The program chose to do this, or was woken.
    Initiative,
    /// An event handed to a leaf actor.
    Event,
    /// A log line, a write or a discard, which belongs only where its turn is about the request.
    Remark,
    Other,
}

#[derive(Default)]
pub(super) struct Conversation {
    /// `None` where requests have ids.
    keys: Option<Keys>,
    steps: StepSet,
    guesses: StepSet,
    actors: HashSet<ActorPath>,
}

impl Conversation {
    pub(super) fn find(store: &Store, pattern: &Value) -> Result<Conversation, Error> {
        store.check_readable()?;
        let mut conversation = Conversation::default();
        if traces::has_trace_ids(store) {
            traces::each_member(store, pattern, |record| conversation.add(record))?;
            return Ok(conversation);
        }
        let keys = Keys::learn(pattern, || store.records(None));
        let mut candidates = candidates(store, &keys);
        if !candidates.iter().any(|it| it.relation == Relation::Mention) {
            let advice = match pattern.label() {
                None => format!("give the whole record, as in job(_, {pattern}). "),
                Some(_) => String::new(),
            };
            return Err(Error::Selection(format!(
                "--conversation {pattern} matches nothing in this trace; {advice}`syndicate-trace log` shows how its values are written"
            )));
        }
        drop_strangers(&mut candidates);
        let (belongs, is_certain) = (belonging(&candidates), certainty(&candidates));
        for (at, candidate) in candidates.iter().enumerate().filter(|(at, _)| belongs[*at]) {
            conversation.steps.extend([candidate.step]);
            conversation.guesses.extend((!is_certain[at]).then_some(candidate.step));
            conversation.actors.extend(candidate.actors.iter().cloned());
        }
        let is_first = |it: &&Candidate| it.relation >= Relation::Keyed && !it.has_own_cause;
        for first in candidates.iter().filter(is_first).filter(|it| it.role != Role::Event) {
            conversation.add_lead_in(store, &keys, first.step);
        }
        Ok(Conversation { keys: Some(keys), ..conversation })
    }

    fn add(&mut self, record: &Record) {
        self.steps.extend([record.step]);
        self.actors.extend(actors(record));
    }

    /// Adds the event that set `first` off, back to its action, and a stimulus right behind that.
    /// It stops at another request's step.
    fn add_lead_in(&mut self, store: &Store, keys: &Keys, first: Step) {
        let cause_of = |record: &Record| store.record(causes(record).next()?);
        let chain =
            std::iter::successors(store.record(first), cause_of).skip(1).take(LONGEST_LEAD_IN);
        let mut events = 0;
        for record in chain {
            events += usize::from(role(&record) == Role::Event);
            let is_a_spawn = matches!(record.kind, Kind::Spawn(..));
            if events > 1 || is_a_spawn || relation(keys, &record) == Relation::Foreign {
                return;
            }
            let is_guess = self.guesses.contains(first) && !self.steps.contains(record.step);
            self.guesses.extend(is_guess.then_some(record.step));
            self.add(&record);
            if matches!(record.kind, Kind::Stimulus(_)) {
                return;
            }
        }
    }

    pub(super) fn has_actor(&self, actor: &ActorPath) -> bool {
        self.actors.contains(actor.shown())
    }

    pub(super) fn is_guess(&self, step: Step) -> bool {
        self.guesses.contains(step)
    }

    /// Whether the record belongs. If so, what a patch says of other requests is taken out of it.
    pub(super) fn admits(&self, record: &mut Record) -> bool {
        if !self.steps.contains(record.step) {
            return false;
        }
        let Some(keys) = &self.keys else { return true };
        let trim = |patch: &Patch| patch.map(|set| without_others(keys, set));
        match &mut record.kind {
            Kind::Produced(Payload::Patch(patch), _) | Kind::Interpreted(Payload::Patch(patch)) => {
                *patch = trim(patch);
            }
            Kind::Delivered(delivery) => {
                let Event::Patch(patch) = &mut delivery.event else { return true };
                *patch = trim(patch);
                let trim_share = |peer: &Contributor| {
                    let mut peer = peer.clone();
                    peer.share = peer.share.map(|share| trim(&share).into());
                    peer.share.as_ref().is_none_or(|share| !share.is_empty()).then_some(peer)
                };
                delivery.contributors =
                    delivery.contributors.iter().filter_map(trim_share).collect();
            }
            _ => {}
        }
        true
    }
}

fn without_others(keys: &Keys, set: &AssertionSet) -> AssertionSet {
    let values = set.terms().into_iter().map(|term| term.pattern);
    set.clone().subtract(&values.filter(|it| keys.relation(it) == Relation::Foreign).collect())
}

fn relation(keys: &Keys, record: &Record) -> Relation {
    let mut relation = Relation::Neutral;
    each_value(record, |_, value| relation = relation.max(keys.relation(value)));
    relation
}

fn role(record: &Record) -> Role {
    match record.kind {
        Kind::Produced(..) | Kind::Stimulus(_) if !record.relay => Role::Initiative,
        Kind::Delivered(_) if !record.relay => Role::Event,
        Kind::Log(..) | Kind::Discard(_) | Kind::FieldWrite(_) => Role::Remark,
        _ => Role::Other,
    }
}

fn actors(record: &Record) -> SmallVec<[ActorPath; 2]> {
    parties(record).map(|actor| actor.shown().clone()).collect()
}

/// No causal path is followed through another request's step.
fn candidates(store: &Store, keys: &Keys) -> Vec<Candidate> {
    let (mut all, mut index) = (Vec::<Candidate>::new(), HashMap::<Step, usize>::default());
    let mut own_actors = HashSet::<ActorPath>::default();
    for record in store.records(None) {
        let mut relation = relation(keys, &record);
        // An actor that is named after the request is there for nothing else.
        if relation >= Relation::Keyed && matches!(record.kind, Kind::Spawn(..)) {
            own_actors.insert(record.actor.clone());
        }
        let is_deed = role(&record) != Role::Other || matches!(record.kind, Kind::Exit(_));
        if relation == Relation::Neutral
            && is_deed
            && own_actors.contains(&record.actor)
            && !is_all_bookkeeping(&record)
        {
            relation = Relation::Keyed;
        }
        let causes: SmallVec<_> =
            causes(&record).filter_map(|step| index.get(&step).copied()).collect();
        let own_cause = record.cause.and_then(|cause| index.get(&cause).copied());
        let has_own_cause = own_cause.is_some_and(|at: usize| !all[at].is_bridge);
        let took_its_item = |it: &FurtherCause| it.tie == Tie::Took && index.contains_key(&it.step);
        let is_bridge = !has_own_cause && record.further.iter().any(took_its_item);
        if relation == Relation::Foreign && matches!(record.kind, Kind::Produced(..)) {
            own_cause.into_iter().for_each(|turn_end| mark_stimulus(&mut all, turn_end));
        }
        let follows = relation == Relation::Neutral && (has_own_cause || is_bridge);
        if relation >= Relation::Keyed || follows {
            index.insert(record.step, all.len());
            let (step, actors, role) = (record.step, actors(&record), role(&record));
            all.push(Candidate {
                step,
                relation,
                causes,
                has_own_cause,
                is_bridge,
                is_for_another: false,
                actors,
                role,
            });
        }
    }
    all
}

/// Marks the stimulus that began the turn which ends at the candidate `turn_end`, if one did.
fn mark_stimulus(all: &mut [Candidate], turn_end: usize) {
    let own_cause = |at: usize| all[at].causes.first().copied().filter(|_| all[at].has_own_cause);
    let prompt = own_cause(turn_end).and_then(own_cause);
    if let Some(at) = prompt.filter(|at| all[*at].role == Role::Initiative) {
        all[at].is_for_another = true;
    }
}

/// A key counts only among actors that are joined, by values that carry it, to those that mention it.
fn drop_strangers(candidates: &mut [Candidate]) {
    let mut partners = HashMap::<&ActorPath, Vec<&ActorPath>>::default();
    for exchange in candidates.iter().filter(|it| it.relation >= Relation::Keyed) {
        for other in &exchange.actors[1..] {
            partners.entry(&exchange.actors[0]).or_default().push(other);
            partners.entry(other).or_default().push(&exchange.actors[0]);
        }
    }
    let mentions = candidates.iter().filter(|it| it.relation == Relation::Mention);
    let mut reached: Vec<&ActorPath> = mentions.flat_map(|it| &it.actors).collect();
    let mut joined = HashSet::<ActorPath>::default();
    while let Some(actor) = reached.pop() {
        joined.insert(actor.clone());
        reached.extend(partners.remove(actor).unwrap_or_default());
    }
    for candidate in candidates.iter_mut().filter(|it| it.relation == Relation::Keyed) {
        if !candidate.actors.iter().any(|actor| joined.contains(actor)) {
            candidate.relation = Relation::Neutral;
        }
    }
}

fn belonging(candidates: &[Candidate]) -> Vec<bool> {
    // How many initiatives lie between each candidate and the last step that was about the request.
    let mut distances: Vec<Option<u32>> = Vec::with_capacity(candidates.len());
    for candidate in candidates {
        let inherited = candidate
            .causes
            .first()
            .filter(|_| candidate.has_own_cause)
            .and_then(|at| distances[*at]);
        distances.push(match candidate.relation {
            Relation::Keyed | Relation::Mention => Some(0),
            _ => inherited.map(|so_far| so_far + u32::from(candidate.role == Role::Initiative)),
        });
    }
    let mut leads_back: Vec<bool> = distances.iter().map(|distance| *distance == Some(0)).collect();
    for (at, candidate) in candidates.iter().enumerate().rev() {
        if leads_back[at] && distances[at].is_some() {
            candidate.causes.iter().for_each(|cause| leads_back[*cause] = true);
        }
    }
    let belongs = |((candidate, distance), leads_back): ((&Candidate, Option<u32>), bool)| {
        let reach = u32::from(candidate.role != Role::Remark);
        distance
            .is_some_and(|distance| (distance <= reach && !candidate.is_for_another) || leads_back)
    };
    candidates.iter().zip(distances).zip(leads_back).map(belongs).collect()
}

/// A step is no guess if recorded causes lead to it from a mention, or from it to the first mention.
fn certainty(candidates: &[Candidate]) -> Vec<bool> {
    let mut certain: Vec<bool> = Vec::with_capacity(candidates.len());
    for candidate in candidates {
        let follows = candidate.causes.iter().any(|cause| certain[*cause]);
        certain.push(candidate.relation == Relation::Mention || follows);
    }
    let first = candidates.iter().position(|it| it.relation == Relation::Mention);
    let mut leads_on = Vec::from_iter((0..candidates.len()).map(|at| Some(at) == first));
    for (at, candidate) in candidates.iter().enumerate().rev() {
        if leads_on[at] {
            certain[at] = true;
            candidate.causes.iter().for_each(|cause| leads_on[*cause] = true);
        }
    }
    certain
}
