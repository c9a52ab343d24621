//! Who is alive and who asserts what, as of the last record seen.

use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use syndicate_runtime::trace::{
    ActorPath, ActorState, Facet, FieldState, Identity, Kind, Payload, QueuedAction, Record,
    Snapshot, Step,
};
use syndicate_runtime::{AssertionSet, meter};
use syndicate_tracer_format::glossary::Glossary;

use crate::fields::Fields;

/// The state of a program, rebuilt from its trace.
///
/// ```
/// use syndicate_tracer::{Reader, State};
///
/// let text = "(#f #s(spacetime (0) 1) spawn \"clerk\")\n(#f #s(spacetime (1) 2) spawn \"guest\")";
/// let mut state = State::default();
/// Reader::new(text.as_bytes(), "example")?.for_each(|record| state.observe(&record));
/// assert_eq!(state.actors().count(), 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct State {
    actors: HashMap<ActorPath, Resident>,
    members: Members,
    queue: BTreeMap<Step, QueuedAction>,
    /// The action that the next `Enqueued` refers to.
    produced: Option<Payload>,
    doubtful: bool,
    glossary: Glossary,
}

/// Who is in each nested dataspace.
type Members = HashMap<ActorPath, HashSet<ActorPath>>;

fn enrol(members: &mut Members, path: &ActorPath) {
    for member in path.ancestry() {
        let Some(dataspace) = member.parent().filter(|parent| !parent.is_ground()) else { break };
        if !members.entry(dataspace.clone()).or_default().insert(member.clone()) {
            break;
        }
    }
}

/// One actor in a [`State`].
#[derive(Clone, Debug, Default)]
pub struct Resident {
    identity: Identity,
    exited: bool,
    facets: BTreeMap<u64, Facet>,
    fields: Fields,
    asserted: AssertionSet,
    /// What each step added, oldest first. Retractions are applied only now and then, so that one
    /// costs no search.
    additions: Vec<(Step, AssertionSet)>,
    tidy_at: usize,
}

impl Resident {
    /// What the actor is.
    pub fn identity(&self) -> &Identity {
        &self.identity
    }

    /// Whether it has stopped running.
    pub fn has_exited(&self) -> bool {
        self.exited
    }

    /// Its facets, oldest first.
    pub fn facets(&self) -> impl ExactSizeIterator<Item = &Facet> {
        self.facets.values()
    }

    /// Its named fields, oldest first. A value that the trace does not tell is `<unknown>`.
    pub fn fields(&self) -> Vec<FieldState> {
        self.fields.states()
    }

    /// Its assertions, interests included.
    pub fn asserted(&self) -> &AssertionSet {
        &self.asserted
    }

    /// The same, under the steps that asserted them, oldest first.
    pub fn asserted_by_step(&self) -> Vec<(Step, AssertionSet)> {
        let mut rest = self.asserted.clone();
        let parts = self.additions.iter().rev().map(|(step, added)| (*step, rest.remove(added)));
        let mut parts: Vec<_> = parts.filter(|(_, part)| !part.is_empty()).collect();
        parts.reverse();
        parts
    }

    fn from_state(actor: &ActorState) -> Resident {
        Resident {
            identity: actor.identity.clone(),
            exited: actor.exited,
            facets: actor.facets.iter().map(|facet| (facet.id, *facet)).collect(),
            fields: actor.fields.iter().cloned().collect(),
            asserted: actor.assertions.iter().map(|(_, part)| part.clone()).collect(),
            additions: actor.assertions.clone(),
            tidy_at: 2 * actor.assertions.len(),
        }
    }

    fn to_state(&self, path: &ActorPath) -> ActorState {
        let mut actor = ActorState::new(path.clone(), self.identity.clone());
        actor.exited = self.exited;
        actor.facets = self.facets().copied().collect();
        actor.assertions = self.asserted_by_step();
        actor.fields = self.fields();
        actor
    }

    fn add(&mut self, step: Step, added: &AssertionSet) {
        let new = self.asserted.insert(added);
        if !new.is_empty() {
            self.additions.push((step, new));
        }
        if self.additions.len() > self.tidy_at + 16 {
            self.additions = self.asserted_by_step();
            self.tidy_at = 2 * self.additions.len();
        }
    }
}

impl State {
    /// Takes note of the next record.
    #[inline]
    pub fn observe(&mut self, record: &Record) {
        match &record.kind {
            Kind::Produced(action, _) => self.produced = Some(action.clone()),
            Kind::Enqueued => {
                let queued = self.produced.take().map(|action| {
                    QueuedAction::new(record.actor.clone(), record.step, record.time, action)
                });
                self.queue.extend(queued.map(|queued| (record.step, queued)));
            }
            Kind::Interpreted(action) => {
                record.cause.and_then(|enqueued| self.queue.remove(&enqueued));
                if let Payload::Patch(patch) = action {
                    let actor = self.resident(&record.actor);
                    actor.add(record.step, patch.added());
                    actor.asserted.remove(patch.removed());
                }
            }
            Kind::Spawn(identity, _) => {
                self.resident(&record.actor).identity = Identity::clone(identity)
            }
            Kind::Exit(_) => {
                let actor = self.resident(&record.actor);
                actor.exited = true;
                actor.facets.clear();
                actor.fields = Fields::default();
            }
            Kind::Removed => self.remove(&record.actor),
            Kind::FacetStart(facet) => {
                _ = self.resident(&record.actor).facets.insert(facet.id, *facet)
            }
            Kind::FacetStop(id) => {
                let actor = self.resident(&record.actor);
                actor.facets.remove(id);
                actor.fields.end_facet(*id);
            }
            Kind::FieldWrite(write) => {
                let actor = self.resident(&record.actor);
                // A stop handler can still write to the fields of its facet.
                if write.field.facet.is_none_or(|facet| actor.facets.contains_key(&facet)) {
                    actor.fields.write(record.step, write);
                }
            }
            Kind::FieldNames(_) => self.glossary.observe(record),
            Kind::Gap(_) => self.doubtful = true,
            Kind::Snapshot(snapshot) => {
                *self = State::from_snapshot(snapshot, record.time.is_none() && self.doubtful);
                self.glossary.observe(record);
            }
            _ => {}
        }
    }

    fn resident(&mut self, path: &ActorPath) -> &mut Resident {
        self.actors.entry(path.clone()).or_insert_with(|| {
            enrol(&mut self.members, path);
            Resident::default()
        })
    }

    fn remove(&mut self, path: &ActorPath) {
        self.actors.remove(path);
        if let Some(siblings) = path.parent().and_then(|parent| self.members.get_mut(parent)) {
            siblings.remove(path);
        }
        // Syndicate/rkt says nothing of those who go with their dataspace.
        let Some(members) = self.members.remove(path) else { return };
        members.iter().for_each(|member| self.remove(member));
        meter::spend(self.queue.len() as u64 / 16);
        self.queue.retain(|_, queued| !queued.actor.is_within(path));
    }

    /// A snapshot without a time, after a gap, is Syndicate/rkt's list of names: it settles no doubt.
    fn from_snapshot(snapshot: &Snapshot, doubtful: bool) -> State {
        let resident = |actor: &ActorState| (actor.path.clone(), Resident::from_state(actor));
        let mut members = Members::default();
        snapshot.actors.iter().for_each(|actor| enrol(&mut members, &actor.path));
        State {
            members,
            actors: snapshot.actors.iter().map(resident).collect(),
            queue: snapshot.queue.iter().map(|queued| (queued.step, queued.clone())).collect(),
            produced: None,
            doubtful,
            glossary: Glossary::default(),
        }
    }

    /// Whether records have gone missing since the last snapshot, so that this may be wrong.
    pub fn is_doubtful(&self) -> bool {
        self.doubtful
    }

    /// The names of the fields of records.
    pub fn glossary(&self) -> &Glossary {
        &self.glossary
    }

    /// The actor at `path`, if it has not been removed.
    pub fn actor(&self, path: &ActorPath) -> Option<&Resident> {
        self.actors.get(path)
    }

    /// Every actor not yet removed, in no order.
    pub fn actors(&self) -> impl Iterator<Item = (&ActorPath, &Resident)> {
        self.actors.iter()
    }

    /// The state as the runtime would report it.
    pub fn snapshot(&self) -> Snapshot {
        let mut snapshot = Snapshot::default();
        for (path, resident) in &self.actors {
            let is_stand_in = path.shown() != path;
            if !is_stand_in || !resident.asserted.is_empty() {
                snapshot.actors.push(resident.to_state(path));
            }
        }
        snapshot.actors.sort_by(|a, b| a.path.cmp(&b.path));
        snapshot.queue = self.queue.values().cloned().collect();
        snapshot.field_names = self.glossary.entries().to_vec();
        snapshot
    }

    /// The action that was enqueued at `step`, if it still waits.
    #[doc(hidden)]
    pub fn queued(&self, step: Step) -> Option<&QueuedAction> {
        self.queue.get(&step)
    }

    /// A record that lets a trace start just after `last`, the last record seen.
    pub fn opening_after(&self, last: &Record) -> Record {
        let mut record =
            Record::new(last.step, ActorPath::GROUND, Kind::Snapshot(Arc::new(self.snapshot())));
        record.time = last.time;
        record
    }
}
