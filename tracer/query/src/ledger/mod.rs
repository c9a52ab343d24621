//! Who says what, who waits for what, and why, as of the last record.
//!
//! It sees through relays, and keeps what is alive, with counts and a few samples of the rest.

mod fact;
mod holding;
mod member;
mod samples;
mod statements;
mod transit;
mod turn;
mod wait;
mod waits;

use std::sync::{Arc, OnceLock};

use foldhash::{HashMap, HashSet};
use smallvec::SmallVec;
use syndicate_runtime::trace::{
    ActorPath, Form, Kind, Location, Payload, Record, Site, Step, Time,
};
use syndicate_runtime::{AssertionSet, Value, View};
use syndicate_tracer_format::cast::{Cast, is_a_process};

use crate::kinds::Kinds;
use crate::topic::{core, unrelayed};
pub(crate) use fact::{Fact, Mark, Short, Who, fixed_fields};
pub(crate) use holding::{Endings, Group, History, Holding, Thing};
pub(crate) use member::Member;
#[cfg(feature = "commands")]
pub(crate) use samples::other_form_of_input;
pub(crate) use samples::{Said, Samples};
use transit::Transit;
use turn::{Chain, Turns};
pub(crate) use turn::{Grant, Turn};
pub(crate) use wait::{Likeness, Wait};
pub(crate) use waits::{Class, LONG_NANOS, Waits};

const MOST_DATASPACES: usize = 4096;
const STANDSTILL_NANOS: u64 = 1_000_000_000;

/// How a trace ends.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Ending {
    /// It just stops, or a signal came. More might have happened.
    #[default]
    Cut,
    /// The program ended the ground.
    Quit,
    /// Nothing more could happen.
    Idle,
}

#[derive(Clone, Default)]
pub(crate) struct Ledger {
    pub(crate) now: Mark,
    pub(crate) ending: Ending,
    /// The step at which the program ended the ground.
    pub(crate) quit: Option<Step>,
    /// Whether a signal ended the program, and the last turn of an actor before that.
    pub(crate) is_interrupted: bool,
    last_turn_end: Option<Mark>,
    first_idle: Option<Step>,
    pub(crate) members: HashMap<ActorPath, Member>,
    /// The names of the first dataspaces, which outlast them.
    dataspaces: HashMap<ActorPath, String>,
    pub(crate) kinds: Kinds,
    /// By the kind of the dataspace, and the line that spawns.
    families: HashMap<(Option<usize>, Location), usize>,
    /// The lines that make handles.
    handle_lines: HashSet<Location>,
    pub(crate) waits: Waits,
    pub(crate) history: History,
    pub(crate) samples: Samples,
    turns: Turns,
    transit: Transit,
    /// The turn behind the action that was interpreted last.
    pub(crate) acting: Turn,
    /// What the last record said, or told a leaf actor of.
    pub(crate) fresh: SmallVec<[Arc<Fact>; 2]>,
    /// The waits that the last record met for the first time.
    just_met: SmallVec<[usize; 2]>,
    /// The message that is being delivered, and whether it has had no event so far.
    message: Option<Arc<Fact>>,
    is_undelivered: bool,
    /// Whether records are missing, the start included.
    pub(crate) is_partial: bool,
    pub(crate) is_timeless: bool,
    records: u64,
    holes: u64,
}

impl Ledger {
    /// Takes the next record. `cast` must have seen it.
    #[inline]
    pub(crate) fn observe(&mut self, record: &Record, is_chosen: bool, cast: &Cast) {
        self.advance(record);
        match &record.kind {
            // The stand-in that sets a dataspace up has no spawn, and may do nothing but spawn.
            Kind::Produced(action, location) => {
                self.turns.produced_at = *location;
                if let Payload::Spawn(_) | Payload::Batch(_) = action {
                    self.who(&record.actor, cast);
                }
            }
            Kind::Enqueued => self.turns.enqueue(record.step, &record.actor),
            Kind::Interpreted(action) => self.interpret(record, action, is_chosen, cast),
            Kind::Delivered(delivery) => self.deliver(record, delivery, cast),
            // A broker's turn is the cause of a stimulus in another process.
            Kind::TurnBegin if !record.relay || self.turns.is_joint => {
                self.turns.current.begin = self.now;
                self.last_turn_end.take_if(|_| !record.actor.is_ground());
            }
            Kind::TurnEnd if record.actor.is_ground() => {
                self.now.idles += 1;
                self.first_idle.get_or_insert(record.step);
            }
            Kind::TurnEnd if !record.relay || self.turns.is_joint => {
                self.turns.remember_current();
                self.last_turn_end = Some(self.now);
            }
            Kind::EventEnqueued => self.transit.enqueue(),
            Kind::TurnBegin | Kind::TurnEnd => {}
            _ => self.observe_rare(record, is_chosen, cast),
        }
    }

    #[inline]
    fn advance(&mut self, record: &Record) {
        self.holes += u64::from(record.step.get().wrapping_sub(self.now.step.get()) > 1);
        (self.now.step, self.records) = (record.step, self.records + 1);
        self.now.nanos = record.time.map_or(self.now.nanos, |time| time.nanos());
        self.fresh.clear();
        self.just_met.clear();
        if std::mem::take(&mut self.is_undelivered) {
            self.settle_message(record);
        }
    }

    fn observe_rare(&mut self, record: &Record, is_chosen: bool, cast: &Cast) {
        match &record.kind {
            Kind::Spawn(who, initial) => {
                self.turns.is_joint |= is_a_process(who);
                self.spawn(record, initial, is_chosen, cast)
            }
            Kind::Stimulus(source) => {
                let mut turn = self.turns.sequel_to(record.cause.or(record.further.guess()));
                let timer_set = record.cause.filter(|_| is_a_timer(source));
                turn.chain = Chain { root: record.step, timer_set, ..Chain::default() };
                // What a handle does before it has been told anything is its setting up.
                let is_early = |cause| self.first_idle.is_none_or(|idle| cause < idle);
                let is_unprompted = turn.prompt.is_none() && record.further.is_empty();
                turn.is_first =
                    is_a_handle(source) && is_unprompted && record.cause.is_none_or(is_early);
                self.turns.current = turn;
                self.members.get_mut(&record.actor).into_iter().for_each(|it| it.was_woken = true);
            }
            Kind::FacetStart(facet) => {
                let Some(member) = self.members.get_mut(&record.actor) else { return };
                let thing = Thing::Facet(facet.location);
                let holding =
                    Holding::new(thing, &member.who, &self.turns.current, self.now, is_chosen);
                member.facets.extend(holding.map(|holding| (facet.id, holding)));
            }
            Kind::FacetStop(id) => {
                let holding =
                    self.members.get_mut(&record.actor).and_then(|it| it.facets.remove(id));
                self.history.end(holding, &self.turns.current, self.now);
            }
            Kind::Exit(Some(_)) => {
                self.who(&record.actor, cast);
                self.turns.current.chain.crash = Some(record.step);
            }
            Kind::Exit(None) => {
                self.living(&record.actor).iter().for_each(|who| _ = who.exited.set(record.step));
            }
            Kind::Removed => self.remove(&record.actor),
            Kind::Discard(discard) => self.discard(record, discard, is_chosen, cast),
            Kind::Site(site) if site.form == Form::Handle => {
                self.handle_lines.insert(site.location);
            }
            Kind::Site(site) => {
                let who = self.who(&record.actor, cast);
                self.samples.add_site(&who, site);
            }
            Kind::Snapshot(snapshot) if self.records == 1 || self.members.is_empty() => {
                self.is_partial |= !snapshot.actors.is_empty();
            }
            Kind::Gap(_) => {
                (self.members, self.turns, self.is_partial) =
                    (HashMap::default(), self.turns.blank(), true);
                self.waits.forget_open();
            }
            Kind::End if record.cause.is_some() && self.ending == Ending::Cut => {
                self.ending = Ending::Idle
            }
            Kind::End => self.is_interrupted = self.ending == Ending::Cut,
            _ => {}
        }
    }

    fn interpret(&mut self, record: &Record, action: &Payload, is_chosen: bool, cast: &Cast) {
        self.is_timeless = record.time.is_none();
        self.transit.begin(record.step, (&mut self.acting, &mut self.message));
        // Initial assertions are never enqueued: they come straight after their actor's first turn.
        let queued = record.cause.and_then(|enqueued| self.turns.dequeue(enqueued));
        let location;
        (self.acting, location) = queued.unwrap_or_else(|| (self.turns.current.clone(), None));
        match action {
            Payload::Message(body) => self.send(record, body, location, is_chosen, cast),
            Payload::Patch(patch) if !record.relay => {
                self.patch(record, patch, location, is_chosen, cast)
            }
            Payload::QuitDataspace if record.actor.parent().is_some_and(ActorPath::is_ground) => {
                (self.ending, self.quit) = (Ending::Quit, Some(record.step))
            }
            _ => {}
        }
    }

    fn spawn(&mut self, record: &Record, initial: &AssertionSet, is_chosen: bool, cast: &Cast) {
        self.kinds.observe(record);
        let terms = initial.terms();
        let has = |name: &str| {
            terms
                .iter()
                .any(|term| core(&term.pattern).0.label().is_some_and(|it| it.as_str() == name))
        };
        let mut who = self.introduce(&record.actor, cast);
        (who.is_linked, who.is_watched) = (has("$wanted"), has("$running"));
        who.reason = self.acting.prompt.as_ref().map(|prompt| prompt.value.clone());
        if self.dataspaces.len() < MOST_DATASPACES
            && cast.identity(&who.path).is_some_and(|it| it.dataspace)
        {
            self.dataspaces.insert(who.path.clone(), who.name.clone());
        }
        let mut member = Member::new(Arc::new(who));
        member.holding = Holding::new(Thing::Actor, &member.who, &self.acting, self.now, is_chosen);
        self.members.insert(record.actor.clone(), member);
        self.turns.current =
            Turn { is_first: true, is_direct: false, grant: None, ..self.acting.clone() };
    }

    fn introduce(&mut self, path: &ActorPath, cast: &Cast) -> Who {
        let location = cast.identity(path).and_then(|identity| identity.location);
        let name = cast.label(path);
        let kind = self.kinds.of(path, cast);
        let line = location.map(|at| (self.kinds.get(kind).parent, at));
        Who {
            path: path.clone(),
            kind,
            family: line.map_or(kind, |line| *self.families.entry(line).or_insert(kind)),
            is_driver: location.is_some_and(is_in_a_driver) || DRIVERS.contains(&name.as_str()),
            name,
            location,
            is_from_start_up: self.now.idles == 0,
            reason: None,
            is_linked: false,
            is_watched: false,
            exited: OnceLock::new(),
        }
    }

    /// The actor at `path`, if it is alive.
    pub(crate) fn living(&self, path: &ActorPath) -> Option<&Arc<Who>> {
        self.members.get(path).map(|member| &member.who)
    }

    /// An actor whose spawn is not in the trace is taken in at its first deed.
    fn who(&mut self, path: &ActorPath, cast: &Cast) -> Arc<Who> {
        if let Some(member) = self.members.get(path) {
            return member.who.clone();
        }
        let who = Arc::new(self.introduce(path, cast));
        self.members.insert(path.clone(), Member::new(who.clone()));
        who
    }

    fn remove(&mut self, path: &ActorPath) {
        let Some(member) = self.members.remove(path) else { return };
        // Whatever it still holds goes with its dataspace, and not by a timer or a choice of its own.
        (self.acting.chain.timer_set, self.acting.is_direct) = (None, false);
        for holding in member.facets.into_values().chain(member.holding) {
            self.history.end(Some(holding), &self.acting, self.now);
        }
        member.standing.into_values().for_each(|standing| self.end(standing));
    }

    /// Whether nobody has asserted or sent anything with the label of `pattern`.
    pub(crate) fn is_never_said(&self, pattern: &Value) -> bool {
        !self.is_partial && self.samples.like(pattern).next().is_none()
    }

    /// Whether the actor acts for a handle.
    pub(crate) fn is_handle(&self, who: &Who) -> bool {
        !self.handle_lines.is_empty()
            && who.location.is_some_and(|at| self.handle_lines.contains(&at))
    }

    /// If the program had long been idle when a signal ended it: since which step, and for how long.
    pub(crate) fn standstill(&self) -> Option<(Step, Time)> {
        let since = self.last_turn_end.filter(|_| self.is_interrupted && self.is_whole_enough())?;
        let nanos = self.now.nanos_since(since);
        (nanos >= STANDSTILL_NANOS).then_some((since.step, Time::from_nanos(nanos)))
    }

    /// `the ground`, or `dataspace pool`.
    pub(crate) fn dataspace_name(&self, path: &ActorPath) -> String {
        match self.dataspaces.get(path) {
            _ if path.is_ground() => "the ground".into(),
            Some(name) => format!("dataspace {}", name.trim_start_matches("dataspace ")),
            None => format!("dataspace {path}"),
        }
    }

    /// The waits that the last record met for the first time.
    #[cfg(feature = "commands")]
    pub(crate) fn just_met(&self) -> impl Iterator<Item = &Wait> {
        self.just_met.iter().map(|slot| self.waits.get(*slot))
    }

    /// The turn that is running, or has just run.
    pub(crate) fn turn(&self) -> &Turn {
        &self.turns.current
    }

    /// The authors of the actions that wait to be interpreted.
    pub(crate) fn queued(&self) -> impl Iterator<Item = Arc<Who>> {
        self.turns.queued().filter_map(|actor| self.living(actor).cloned())
    }

    /// Whether the trace says enough to tell what an actor was not told. One that has been filtered does not.
    pub(crate) fn is_whole_enough(&self) -> bool {
        !self.is_timeless && self.holes <= 1 + self.records / 200
    }

    /// The line at which `who` listens for `fact`. A site has only the first pattern of its line,
    /// so one that does not match is still better than none.
    pub(crate) fn handler_of(&self, who: &Who, fact: &Fact) -> Option<Location> {
        let sites = self.samples.sites_of(fact.topic.observed()).iter();
        let own =
            sites.filter(|(family, site)| *family == who.family && site.form != Form::OnRetracted);
        let misses = |site: &&Site| !unrelayed(&site.pattern).overlaps(&fact.value);
        own.map(|(_, site)| site).min_by_key(misses).map(|site| site.location)
    }
}

/// The drivers themselves are spawned at the program's line, and their helpers at their own.
const DRIVERS: [&str; 5] =
    ["tcp-driver", "udp-driver", "timer-driver", "terminal-driver", "files-driver"];

/// Whether a stimulus is a timer's.
pub(crate) fn is_a_timer(source: &Value) -> bool {
    source.label().is_some_and(|label| label.as_str() == "timer")
}

/// Whether a stimulus is a handle's request.
pub(crate) fn is_a_handle(source: &Value) -> bool {
    matches!(source.view(), View::Symbol(symbol) if symbol.as_str() == "handle")
}

fn is_in_a_driver(location: Location) -> bool {
    let file = location.file.replace('\\', "/");
    file.rsplit_once("/src/drivers/").is_some_and(|(front, _)| {
        front
            .rsplit('/')
            .next()
            .is_some_and(|it| it == "runtime" || it.starts_with("syndicate-runtime"))
    })
}
