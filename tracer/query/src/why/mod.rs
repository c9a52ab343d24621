//! The tree of causes behind a step.

mod evidence;
mod writes;

use foldhash::HashSet;
use serde::Serialize;
use syndicate_runtime::Event;
use syndicate_runtime::trace::{
    ActorPath, Contributor, FurtherCause, Kind, Location, Payload, Record, Step, Tie,
};
use syndicate_tracer_format::cast::Cast;
use syndicate_tracer_format::error::Error;
use syndicate_tracer_format::line::Line;
use syndicate_tracer_store::point::Point;
use syndicate_tracer_store::steps::likely_causes;
use syndicate_tracer_store::store::Store;

use crate::bookkeeping::{is_all_bookkeeping, is_seen_through, with_bookkeeping_hidden};
use crate::select::{no_such_step, timeless};
use crate::topic::Topic;
use evidence::{AtHand, Evidence, Stored};
use writes::{Source, sources};

/// One line of an explanation.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Reason {
    /// The step.
    pub step: u64,
    /// The step that this one explains. The first has none.
    pub effect: Option<u64>,
    /// 0 for the chain of triggers, and one more for each side branch. A side branch explains how
    /// an assertion that an event carries came about, or a field that a turn read.
    pub depth: usize,
    /// The actor's path, unless the step is missing.
    pub actor: Option<String>,
    /// The actor's name, and what happened.
    pub text: String,
    /// Where in the program's source.
    pub location: Option<String>,
    /// Whether it is only a guess that this step led to its effect.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub guess: bool,
}

/// Explains `step` from `records`, which are in order, in at most `limit` lines. Each chain runs
/// back to the start of the program, to a stimulus that has no cause, or to where the records do.
pub fn explain(
    records: &[Record],
    cast: &Cast,
    step: Step,
    internals: bool,
    limit: usize,
) -> Vec<Reason> {
    Explainer::new(AtHand { records, cast }, internals).explain(step, limit)
}

/// As [`explain`], reading only the records that the answer names, and none before `from`.
pub fn explain_stored(
    store: &Store,
    from: Option<Point>,
    step: Step,
    internals: bool,
    limit: usize,
) -> Result<Vec<Reason>, Error> {
    let Some(target) = store.record(step) else {
        store.check_readable()?;
        return Err(no_such_step(step));
    };
    match from.map(|from| from.compare(&target)) {
        Some(None) => return Err(timeless()),
        Some(Some(order)) if order.is_lt() => return Err(Error::NothingSelected),
        _ => {}
    }
    Ok(Explainer::new(Stored::new(store, from, target), internals).explain(step, limit))
}

/// The most lines of a branch that starts at a write. One within it has half as many, and so on.
const WRITE_BRANCH_LINES: usize = 12;
/// How many of the writes behind a step are followed, and behind one of those.
const WRITES_BEHIND_A_STEP: usize = 6;
const WRITES_BEHIND_A_WRITE: usize = 2;
/// How many like stimuli in a row are passed over.
const MOST_TICKS: usize = 100_000;

struct Explainer<E> {
    evidence: E,
    internals: bool,
    reasons: Vec<Reason>,
    told: HashSet<Step>,
    /// The writes and drops that have been given a branch.
    branched: HashSet<Step>,
    /// How many more lines the branches of writes may take, so that the main chain has room.
    branch_lines: usize,
}

/// A step that is yet to be told.
struct Lead {
    step: Step,
    record: Option<Record>,
    effect: Option<u64>,
    depth: usize,
    is_guess: bool,
    /// In the branch of a write, how many more lines its chain may take.
    room: Option<usize>,
    /// Whether it happened in the turn of its effect, whose trigger is told elsewhere.
    is_in_same_turn: bool,
}

/// The way from a record back to its first cause that is worth a line.
struct Trail {
    step: Step,
    record: Option<Record>,
    /// Whether a cause on the way is a guess.
    is_guess: bool,
    /// What the turns on the way stem from, each with the first step of its turn.
    ties: Vec<(FurtherCause, Option<Step>)>,
}

impl<E: Evidence> Explainer<E> {
    fn new(evidence: E, internals: bool) -> Explainer<E> {
        let (reasons, told, branched) = Default::default();
        Explainer { evidence, internals, reasons, told, branched, branch_lines: 0 }
    }

    fn explain(mut self, step: Step, limit: usize) -> Vec<Reason> {
        self.branch_lines = limit / 2;
        let mut leads = vec![Lead {
            step,
            record: self.evidence.find(step),
            effect: None,
            depth: 0,
            is_guess: false,
            room: None,
            is_in_same_turn: false,
        }];
        while let Some(lead) = leads.pop().filter(|_| self.reasons.len() < limit) {
            if lead.room.is_some() && self.branch_lines == 0 {
                continue;
            }
            leads.extend(self.tell(lead).into_iter().rev());
        }
        self.reasons
    }

    /// Adds the lead's line, and returns the leads that explain it, in the order to tell them.
    fn tell(&mut self, mut lead: Lead) -> Vec<Lead> {
        lead.is_guess |= lead.record.as_ref().is_some_and(Record::is_inferred);
        let mut reason = Reason {
            step: lead.step.get(),
            effect: lead.effect,
            depth: lead.depth,
            actor: None,
            text: "is not in this part of the trace".into(),
            location: None,
            guess: lead.is_guess,
        };
        let mut leads = Vec::new();
        match &lead.record {
            Some(record) if lead.effect.is_some() && self.is_plumbing(record) => {
                reason.text = "the program starts".into();
            }
            Some(record) => {
                self.describe(record, &mut reason);
                match self.told.insert(lead.step) {
                    true => leads = self.leads_behind(record, &lead, &mut reason.text),
                    false => reason.text += " (see above)",
                }
            }
            None if self.evidence.may_be_unrecorded(lead.step) => return leads,
            None => {}
        }
        if lead.is_guess {
            reason.text += " (guess)";
        }
        self.branch_lines = self.branch_lines.saturating_sub(lead.room.is_some().into());
        self.reasons.push(reason);
        leads
    }

    /// Side branches come first, and the chain of triggers last. `text` is told what is left out.
    fn leads_behind(&mut self, record: &Record, lead: &Lead, text: &mut String) -> Vec<Lead> {
        let cause = guessed_cause(record).or_else(|| likely_causes(record).next());
        let mut trail = cause.map(|cause| self.past_plumbing(cause));
        let mut ties = trail.as_mut().map(|it| std::mem::take(&mut it.ties)).unwrap_or_default();
        ties.extend(side_ties(record));
        let mut leads = self.tied_leads(record, lead, ties, text);
        let follow = |Trail { step, record: found, is_guess, .. }, depth| Lead {
            step,
            record: found,
            effect: Some(record.step.get()),
            depth,
            // An event that is only inferred is marked itself, and its trigger is certain.
            is_guess: is_guess
                || (guessed_cause(record).is_some() && !matches!(record.kind, Kind::Delivered(_))),
            room: lead.room.map(|room| room.saturating_sub(1)),
            is_in_same_turn: false,
        };
        let Some(mut trail) = trail.filter(|_| !lead.is_in_same_turn) else { return leads };
        if lead.room.is_some_and(|room| room.min(self.branch_lines) <= 1) {
            *text += " (ask why of this step for more)";
            return leads;
        }
        if let ticks @ 1.. = self.pass_over_ticks(record, &mut trail) {
            *text += &format!(" (after {ticks} more like it)");
        }
        let remote = remote_author(record).filter(|step| *step != trail.step && !self.internals);
        let sides = side_causes(record).into_iter().chain(remote);
        let sides = sides.map(|side| self.past_plumbing(side));
        leads.extend(sides.map(|side| follow(side, lead.depth + 1)));
        leads.push(follow(trail, lead.depth));
        leads
    }

    /// The writes that `record` stems from, and what was dropped in its turn.
    fn tied_leads(
        &mut self,
        record: &Record,
        lead: &Lead,
        ties: Vec<(FurtherCause, Option<Step>)>,
        text: &mut String,
    ) -> Vec<Lead> {
        let (room, most) = match (lead.room, &record.kind) {
            (None, _) => (WRITE_BRANCH_LINES, WRITES_BEHIND_A_STEP),
            (Some(room), Kind::FieldWrite(_)) if lead.is_in_same_turn => {
                (room, WRITES_BEHIND_A_WRITE)
            }
            (Some(room), Kind::FieldWrite(_)) => (room / 2, WRITES_BEHIND_A_WRITE),
            (Some(_), _) => return Vec::new(),
        };
        let room = room.min(self.branch_lines);
        if room < 2 {
            return Vec::new();
        }
        let mut sources = sources(&self.evidence, record, ties);
        sources.retain(|source| !self.branched.contains(&source.step));
        if lead.room.is_none() && sources.len() > most {
            *text += &format!(" (and {} more writes that it read)", sources.len() - most);
        }
        sources.truncate(most);
        self.branched.extend(sources.iter().map(|source| source.step));
        let lead_to =
            |Source { step, record: found, is_guess, is_in_same_turn, is_aside, .. }| Lead {
                step,
                record: found,
                effect: Some(record.step.get()),
                depth: lead.depth + 1,
                is_guess,
                room: Some(if is_aside && lead.room.is_some() { 1 } else { room }),
                is_in_same_turn,
            };
        sources.into_iter().map(lead_to).collect()
    }

    /// A timer that sets itself again would fill the answer. Says how many rounds it has skipped.
    fn pass_over_ticks(&self, record: &Record, trail: &mut Trail) -> usize {
        let is_like = |other: &&Record| match (&record.kind, &other.kind) {
            (Kind::Stimulus(a), Kind::Stimulus(b)) => {
                other.actor == record.actor && Topic::of(a) == Topic::of(b)
            }
            _ => false,
        };
        let mut ticks = 0;
        while ticks < MOST_TICKS
            && let Some(tick) = trail.record.as_ref().filter(is_like)
            && let Some(cause) = tick.cause.filter(|cause| *cause < tick.step)
        {
            (*trail, ticks) = (self.past_plumbing(cause), ticks + 1);
        }
        ticks
    }

    fn is_plumbing(&self, record: &Record) -> bool {
        match &record.kind {
            Kind::Interpreted(Payload::Spawn(_)) => true,
            Kind::Interpreted(_) | Kind::Delivered(_) => {
                !self.internals && (is_seen_through(record) || is_all_bookkeeping(record))
            }
            Kind::Stimulus(_) => !self.internals && record.relay && record.cause.is_some(),
            Kind::Spawn(..) | Kind::Exit(Some(_)) => false,
            Kind::FieldWrite(_) | Kind::Discard(_) | Kind::Work(_) | Kind::Failure(_) => false,
            _ => true,
        }
    }

    /// Goes back from `step` to the first record that is worth a line, or has no cause, or is missing.
    fn past_plumbing(&self, mut step: Step) -> Trail {
        let (mut ties, mut is_guess) = (Vec::new(), false);
        loop {
            let record = self.evidence.find(step);
            let plumbing = record.as_ref().filter(|record| self.is_plumbing(record));
            let guess = plumbing.and_then(guessed_cause);
            is_guess |= guess.is_some();
            ties.extend(plumbing.into_iter().flat_map(side_ties));
            match plumbing.and_then(|record| record.cause).or(guess).filter(|cause| *cause < step) {
                Some(cause) => step = cause,
                None => return Trail { step, record, is_guess, ties },
            }
        }
    }

    fn describe(&mut self, record: &Record, reason: &mut Reason) {
        reason.actor = Some(record.actor.to_string());
        reason.location = self.location(record).map(|at| at.to_string());
        // A step that has nothing else gets a line only when it is the one asked about.
        let shows_all = self.internals || is_all_bookkeeping(record);
        let shown = if shows_all { record.clone() } else { with_bookkeeping_hidden(record) };
        let cast = self.evidence.cast_for(record);
        reason.text = format!("{} {:#}", cast.label(&record.actor), Line::new(&shown, cast));
    }

    fn location(&self, record: &Record) -> Option<Location> {
        match &record.kind {
            Kind::Spawn(identity, _) => identity.location,
            Kind::Exit(crash) => crash.as_ref()?.location,
            Kind::Produced(_, location) => *location,
            Kind::FieldWrite(write) => write.location,
            Kind::Discard(discard) => discard.likeliest_location(),
            Kind::Interpreted(_) => {
                let enqueued = self.evidence.find(record.cause?)?;
                let Kind::Produced(_, location) = self.evidence.find(enqueued.cause?)?.kind else {
                    return None;
                };
                location
            }
            _ => None,
        }
    }
}

/// The guess that stands in for a cause that the record lacks.
fn guessed_cause(record: &Record) -> Option<Step> {
    record.further.guess().filter(|step| record.cause.is_none() && *step < record.step)
}

/// The further causes that may get a branch, each with the first step of the record's turn.
fn side_ties(record: &Record) -> impl Iterator<Item = (FurtherCause, Option<Step>)> {
    // What a span last waited for may be why it failed, and otherwise explains only its time.
    let has_failed = matches!(record.kind, Kind::Failure(_));
    let is_a_side = move |it: &&FurtherCause| {
        (it.tie != Tie::Awaited || has_failed) && Some(it.step) != guessed_cause(record)
    };
    record
        .further
        .iter()
        .filter(is_a_side)
        .map(|it| (*it, record.cause.filter(|_| !matches!(it.tie, Tie::Follows | Tie::Awaited))))
}

/// The step in another process that asserted what an event's trigger passed on. The trigger need
/// not stem from it: a client says all that it holds when it connects.
fn remote_author(record: &Record) -> Option<Step> {
    let Kind::Delivered(delivery) = &record.kind else { return None };
    let (Event::Patch(patch), [only]) = (&delivery.event, &delivery.contributors[..]) else {
        return None;
    };
    let is_remote = |actor: &ActorPath| !only.actor.is_link() && !actor.is_within(&only.actor);
    let origin = only.origin.as_ref().filter(|origin| is_remote(&origin.actor))?;
    let is_passed_on = only.step == Some(delivery.trigger) && !patch.added().is_empty();
    Some(origin.step).filter(|step| is_passed_on && *step < record.step)
}

/// The steps, other than its trigger, at which the assertions that an event carries came about.
fn side_causes(record: &Record) -> Vec<Step> {
    let Kind::Delivered(delivery) = &record.kind else { return Vec::new() };
    let Event::Patch(patch) = &delivery.event else { return Vec::new() };
    let is_only_trigger = |peer: &Contributor| {
        peer.step == Some(delivery.trigger) && delivery.contributors.len() == 1
    };
    // How something came to be asserted does not explain its retraction.
    let adds = |peer: &Contributor| !peer.share.as_deref().unwrap_or(patch).added().is_empty();
    let asserting =
        delivery.contributors.iter().filter(|peer| !is_only_trigger(peer) && adds(peer));
    let mut steps: Vec<Step> = asserting.filter_map(|peer| peer.leaf().1).collect();
    steps.retain(|step| *step != delivery.trigger && *step < record.step);
    steps.dedup();
    steps
}
