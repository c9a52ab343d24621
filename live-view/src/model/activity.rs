//! Counts what the actors do over some stretch of a run: all of it so far, or a range.

use foldhash::HashSet;
use smallvec::SmallVec;
use syndicate_runtime::trace::{ActorPath, Kind, Payload, Record, Snapshot, Step, Time};
use syndicate_runtime::{AssertionSet, Value};
use syndicate_tracer::bookkeeping::{is_bookkeeping, is_seen_through};
use syndicate_tracer::graph::each_flow;
use syndicate_tracer::{Cast, Measure, Sort, Timing};

use super::clock::{SECOND, has_a_place, nanos};
use super::meter::{Gauge, Meter};
use super::roster::{Actor, Roster};

/// How long a picture of rates keeps an actor that has gone, and one that has crashed.
const LINGER_NANOS: [u64; 2] = [3 * SECOND, 20 * SECOND];

#[derive(Clone, Default)]
pub(crate) struct Activity {
    pub(crate) cast: Cast,
    pub(crate) roster: Roster,
    pub(crate) timing: Timing,
    pub(crate) step: Option<Step>,
    pub(crate) now: u64,
    pub(crate) is_timeless: bool,
    /// When counting began.
    pub(crate) began: Option<u64>,
    /// When it ends, once a turn has run past that.
    ends: Option<u64>,
    /// What set the running turn off.
    prompt: Option<Step>,
    events: Meter,
    lingering_until: u64,
}

fn held_in(set: &AssertionSet) -> u64 {
    let counts = |value: &Value| {
        !value.has_wildcard() && Sort::of_added(value) == Sort::Assertion && !is_bookkeeping(value)
    };
    let count = match set.listed() {
        Some(patterns) => patterns.iter().filter(|it| counts(it)).count(),
        None => set.terms().iter().filter(|it| counts(&it.pattern)).count(),
    };
    count as u64
}

fn linger_nanos(actor: &Actor) -> u64 {
    LINGER_NANOS[usize::from(actor.crash.is_some())]
}

impl Activity {
    /// One for another stretch of the same run. It has the same kinds, so its picture has the same shape.
    pub(crate) fn blank(&self) -> Activity {
        Activity {
            roster: self.roster.blank(),
            is_timeless: self.is_timeless,
            timing: self.timing.blank(),
            ..Activity::default()
        }
    }

    /// Takes a record from before the stretch, which tells only who is there.
    #[inline]
    pub(crate) fn prepare(&mut self, record: &Record) -> Option<Measure> {
        self.step = Some(record.step);
        if has_a_place(record) {
            self.advance(nanos(record));
            self.is_timeless = record.time.is_none();
        }
        self.cast.observe(record);
        if matches!(record.kind, Kind::Delivered(_) | Kind::Stimulus(_) | Kind::Spawn(..)) {
            self.prompt = Some(record.step);
        }
        match &record.kind {
            Kind::Interpreted(Payload::Patch(patch)) if !record.relay => {
                let id = self.roster.enter(&record.actor, &self.cast);
                let held = self.roster.actors[id].load.held + held_in(patch.added());
                self.roster.set_held(id, held.saturating_sub(held_in(patch.removed())));
            }
            Kind::Spawn(..) => self.introduce(record),
            Kind::Removed => self.remove(&record.actor),
            Kind::Snapshot(snapshot) => self.reconcile(snapshot),
            _ => {}
        }
        self.timing.observe(record)
    }

    /// Starts to count, with those who are alive.
    pub(crate) fn begin(&mut self, at: u64) {
        if self.began.is_none() {
            self.roster.keep_the_living();
            self.roster.enter(&ActorPath::GROUND, &self.cast);
            self.began = Some(at);
        }
    }

    /// Takes a record of the stretch.
    #[inline]
    pub(crate) fn observe(&mut self, record: &Record) -> Option<Measure> {
        if self.began.is_none() && has_a_place(record) {
            self.begin(nanos(record));
        }
        let measure = self.prepare(record).filter(|_| !is_seen_through(record));
        match (&record.kind, measure) {
            (Kind::Delivered(_), _) if !is_seen_through(record) => {
                self.count_event(record, measure)
            }
            (_, Some(Measure::Turn(begin, length))) => {
                let prompt = self.prompt.take().filter(|step| *step < begin).unwrap_or(begin);
                self.count_turn(&record.actor, [begin, prompt], [length, length]);
            }
            (_, Some(Measure::Work { step, length, busy, .. })) => {
                self.count_turn(&record.actor, [step, step], [length, busy])
            }
            (Kind::Exit(Some(_)), _) => {
                let id = self.roster.enter(&record.actor, &self.cast);
                self.roster.actors[id].crash = Some(record.step);
                self.roster.populations[self.roster.actors[id].kind].crashes += 1;
            }
            (Kind::Discard(_), _) => {
                let id = self.roster.enter(&record.actor, &self.cast);
                self.roster.actors[id].discards.push(record.step);
            }
            _ => {}
        }
        measure
    }

    /// A turn has just ended. `busy` is the part of its `length` that no other turn had.
    #[inline]
    fn count_turn(
        &mut self,
        actor: &ActorPath,
        [begin, prompt]: [Step; 2],
        [length, busy]: [Time; 2],
    ) {
        let (id, now) = (self.roster.enter(actor, &self.cast), self.now);
        let start = now.saturating_sub(busy.nanos()).max(self.began.unwrap_or(0));
        let now = now.min(self.ends.unwrap_or(now));
        let counted = now.saturating_sub(start);
        self.roster.change_load(id, |load| load.add_turn(now, counted, (length.nanos(), prompt)));
        self.roster.actors[id].last_turn = Some(begin);
    }

    /// Takes the end of a turn that lasted beyond the stretch. Only its time within counts as busy.
    pub(crate) fn end_late_turn(&mut self, record: &Record, ends: u64) {
        let step = self.step;
        self.ends = Some(ends);
        self.observe(record);
        (self.step, self.now) = (step, ends);
    }

    fn count_event(&mut self, record: &Record, measure: Option<Measure>) {
        let Activity { roster, cast, now, is_timeless, .. } = self;
        let (to, now) = (roster.enter(&record.actor, cast), *now);
        let delay =
            if let Some(Measure::QueueDelay(it)) = measure { Some(it.nanos()) } else { None };
        roster.change_load(to, |load| load.add_event(now, delay));
        roster.actors[to].events.push(record.step);
        self.events.add(now, 1);
        // An event counts once on an edge, however many contributors are at its other end.
        let mut counted = SmallVec::<[[usize; 2]; 2]>::new();
        each_flow(record, |author, flows| {
            let known = roster.author(author, cast);
            let Some(from) = known.or_else(|| is_timeless.then(|| roster.enter(author, cast)))
            else {
                return;
            };
            let ends = [from, roster.actors[from].kind];
            for (level, edge) in roster.edges(from, to).into_iter().enumerate() {
                if counted.iter().rev().take(64).all(|it| it[level] != ends[level]) {
                    edge.events.add(now, 1);
                }
                edge.add_flows(now, record.step, flows);
            }
            counted.push(ends);
        });
    }

    fn introduce(&mut self, spawn: &Record) {
        self.roster.kinds.observe(spawn);
        match self.roster.find(&spawn.actor) {
            Some(id) => self.roster.rename(id, &self.cast),
            None => _ = self.roster.enter(&spawn.actor, &self.cast),
        }
    }

    fn remove(&mut self, path: &ActorPath) {
        let Some(id) = self.roster.find(path).filter(|_| path.shown() == path) else { return };
        let actor = &self.roster.actors[id];
        self.lingering_until =
            self.lingering_until.max(self.now.saturating_add(linger_nanos(actor)));
        // Syndicate/rkt says nothing of those who go with their dataspace.
        if self.is_timeless && self.roster.kinds.get(actor.kind).dataspace {
            self.remove_all(|other| other.is_within(path));
        }
        self.roster.depart(id, self.now);
        self.roster.tidy();
    }

    fn remove_all(&mut self, is_gone: impl Fn(&ActorPath) -> bool) {
        let actors = self.roster.actors.iter().filter(|(_, it)| !it.is_rest && is_gone(&it.path));
        Vec::from_iter(actors.map(|(id, _)| id))
            .into_iter()
            .for_each(|id| self.roster.depart(id, self.now));
    }

    /// Those whom a snapshot lacks left during a gap, and must not stay as ghosts.
    fn reconcile(&mut self, snapshot: &Snapshot) {
        for actor in snapshot.actors.iter().filter(|it| *it.path.shown() == it.path) {
            let id = self.roster.enter(&actor.path, &self.cast);
            let own = actor.assertions.iter().filter(|_| !actor.identity.dataspace);
            self.roster.set_held(id, own.map(|(_, part)| held_in(part)).sum());
        }
        let present = HashSet::from_iter(snapshot.actors.iter().map(|actor| &actor.path));
        self.remove_all(|path| !present.contains(path));
        self.roster.tidy();
    }

    #[inline]
    pub(crate) fn advance(&mut self, now: u64) {
        self.now = self.now.max(now);
    }

    /// The key of an actor's kind. One that is not known goes with the ground.
    #[inline]
    pub(crate) fn kind_key(&self, actor: &ActorPath) -> u64 {
        self.roster.actor(actor).map_or(0, |actor| self.roster.kind_key(actor))
    }

    pub(crate) fn rates(&self) -> Gauge {
        Gauge::Rates { now: self.now, began: self.began.unwrap_or(0) }
    }

    /// Whether a picture under this gauge has the actor.
    pub(crate) fn shows(&self, actor: &Actor, gauge: Gauge) -> bool {
        let has_long_gone = |gone| gauge.is_rates() && self.now - gone > linger_nanos(actor);
        !actor.is_rest && !actor.gone.is_some_and(has_long_gone)
    }

    /// Whether a picture of rates will look different once more time has passed.
    pub(crate) fn is_fading(&self) -> bool {
        self.rates().read(self.events) > 0.0 || self.now <= self.lingering_until
    }
}
