//! The records of a trace.

use std::fmt::{self, Display, Formatter};
use std::ops::Deref;
use std::sync::Arc;

use smallvec::SmallVec;

use super::{
    ActorPath, Discard, FieldNames, FieldWrite, FurtherCauses, Location, Site, Snapshot, Step,
    Time, Work,
};
use crate::event::Event;
use crate::set::{AssertionSet, Patch};
use crate::value::Value;

/// One thing that happened.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Record {
    /// The record's number.
    pub step: Step,
    /// When it happened. A Syndicate/rkt trace has no times.
    pub time: Option<Time>,
    /// Who acted, or was told.
    pub actor: ActorPath,
    /// The step that led to this one.
    pub cause: Option<Step>,
    /// Other steps that it stems from: the writes that a turn read, or a guess at its cause.
    pub further: FurtherCauses,
    /// Whether this only carries something across a dataspace's boundary.
    pub relay: bool,
    /// What happened.
    pub kind: Kind,
}

impl Record {
    /// A record without a time or a cause.
    #[inline]
    pub fn new(step: Step, actor: ActorPath, kind: Kind) -> Record {
        Record {
            step,
            time: None,
            actor,
            cause: None,
            further: FurtherCauses::default(),
            relay: false,
            kind,
        }
    }

    /// Whether this is an action or an event that an importer has only inferred.
    #[inline]
    pub fn is_inferred(&self) -> bool {
        !self.further.is_empty()
            && matches!(self.kind, Kind::Produced(..) | Kind::Interpreted(_) | Kind::Delivered(_))
            && self.further.guess().is_some()
    }
}

/// What a [`Record`] tells. The first five are the stages of thesis section 7.4; each is the
/// cause of the next.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Kind {
    /// A turn produced an action, in the handler at this location.
    Produced(Payload, Option<Location>),
    /// The action joined the dataspace's queue.
    Enqueued,
    /// The dataspace carried the action out. A patch shows only what it really changed, and a
    /// quit shows as the patch that retracts everything.
    Interpreted(Payload),
    /// An event was queued for the actor.
    EventEnqueued,
    /// The actor was handed the event.
    Delivered(Delivery),
    /// The actor's behaviour began to run.
    TurnBegin,
    /// The actor's behaviour returned.
    TurnEnd,
    /// The actor came to life.
    Spawn(Box<Identity>, AssertionSet),
    /// The actor stopped running, with an error if it crashed.
    Exit(Option<Box<Crash>>),
    /// The actor left its dataspace.
    Removed,
    /// A facet began.
    FacetStart(Facet),
    /// The facet with this number ended.
    FacetStop(u64),
    /// Something outside woke the actor: a timer, a socket, another thread.
    Stimulus(Value),
    /// The actor logged a line.
    Log(Level, Box<str>),
    /// Records are missing here.
    Gap(Gap),
    /// The whole state of the program.
    Snapshot(Arc<Snapshot>),
    /// The trace was closed in good order.
    End,
    /// Something was thrown away.
    Discard(Box<Discard>),
    /// A named field changed.
    FieldWrite(Box<FieldWrite>),
    /// A label is about to appear for the first time, and its fields have these names.
    FieldNames(Box<FieldNames>),
    /// A line has added an endpoint, for the first time since the last snapshot.
    Site(Box<Site>),
    /// In a trace from another system: a span began, or an event was logged.
    Work(Arc<Work>),
    /// Such a span ended with an error. Its actor lives on.
    Failure(Arc<Work>),
}

impl Kind {
    /// The kind's name in JSON Lines and in exports.
    pub fn name(&self) -> &'static str {
        match self {
            Kind::Produced(..) => "produced",
            Kind::Enqueued => "enqueued",
            Kind::Interpreted(_) => "interpreted",
            Kind::EventEnqueued => "event-enqueued",
            Kind::Delivered(_) => "delivered",
            Kind::TurnBegin => "turn-begin",
            Kind::TurnEnd => "turn-end",
            Kind::Spawn(..) => "spawn",
            Kind::Exit(_) => "exit",
            Kind::Removed => "removed",
            Kind::FacetStart(_) => "facet-start",
            Kind::FacetStop(_) => "facet-stop",
            Kind::Stimulus(_) => "stimulus",
            Kind::Log(..) => "log",
            Kind::Gap(_) => "gap",
            Kind::Snapshot(_) => "snapshot",
            Kind::End => "end",
            Kind::Discard(_) => "discard",
            Kind::FieldWrite(_) => "field-write",
            Kind::FieldNames(_) => "field-names",
            Kind::Site(_) => "site",
            Kind::Work(_) => "work",
            Kind::Failure(_) => "failure",
        }
    }
}

/// An action, as a trace shows it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Payload {
    /// A message.
    Message(Value),
    /// A patch.
    Patch(Patch),
    /// A request for a new actor, with its name.
    Spawn(Option<Value>),
    /// An actor's last action.
    Quit,
    /// A request to end the actor's whole dataspace.
    QuitDataspace,
    /// This many actions. Syndicate/rkt says no more until they are interpreted.
    Batch(u64),
}

impl From<Event> for Payload {
    fn from(event: Event) -> Payload {
        match event {
            Event::Message(body) => Payload::Message(body),
            Event::Patch(patch) => Payload::Patch(patch),
        }
    }
}

/// An event, with where it came from.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Delivery {
    /// The event.
    pub event: Event,
    /// The step at which the action that set it off was interpreted.
    pub trigger: Step,
    /// Whose message or assertions it carries.
    pub contributors: Contributors,
}

impl Delivery {
    /// Puts the parts together.
    #[inline]
    pub fn new(event: Event, trigger: Step, contributors: Contributors) -> Delivery {
        Delivery { event, trigger, contributors }
    }
}

/// The contributors of an event, as a slice.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Contributors(pub(crate) SmallVec<[Contributor; 1]>);

impl Deref for Contributors {
    type Target = [Contributor];

    #[inline]
    fn deref(&self) -> &[Contributor] {
        &self.0
    }
}

impl From<Contributor> for Contributors {
    #[inline]
    fn from(only: Contributor) -> Contributors {
        Contributors(SmallVec::from_buf([only]))
    }
}

impl FromIterator<Contributor> for Contributors {
    fn from_iter<I: IntoIterator<Item = Contributor>>(all: I) -> Contributors {
        Contributors(all.into_iter().collect())
    }
}

/// A peer in the recipient's dataspace whose message or assertions an event carries.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Contributor {
    /// The peer.
    pub actor: ActorPath,
    /// The step at which it asserted or sent them, if the trace tells.
    pub step: Option<Step>,
    /// If the peer is a relay, the leaf actor at the far end.
    pub origin: Option<Arc<Origin>>,
    /// Its part of a patch event. `None` means all of it, or that the trace does not tell.
    pub share: Option<Arc<Patch>>,
}

impl Contributor {
    /// A peer that contributed all of an event itself.
    #[inline]
    pub fn new(actor: ActorPath, step: Option<Step>) -> Contributor {
        Contributor { actor, step, origin: None, share: None }
    }

    /// The leaf actor behind any relays, and its step.
    #[inline]
    pub fn leaf(&self) -> (&ActorPath, Option<Step>) {
        self.origin.as_ref().map_or((&self.actor, self.step), |far| (&far.actor, Some(far.step)))
    }
}

/// Where something relayed from another dataspace began.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Origin {
    /// The leaf actor.
    pub actor: ActorPath,
    /// The step at which it asserted or sent it.
    pub step: Step,
}

/// What an actor is.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Identity {
    /// The name it was given.
    pub name: Option<Value>,
    /// Where it was spawned.
    pub location: Option<Location>,
    /// Whether it is a nested dataspace.
    pub dataspace: bool,
}

impl Identity {
    /// Puts the parts together.
    pub fn new(name: Option<Value>, location: Option<Location>, dataspace: bool) -> Identity {
        Identity { name, location, dataspace }
    }
}

/// Why an actor crashed.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Crash {
    /// The error or the panic's message.
    pub error: String,
    /// The line that failed, if that is known, and otherwise the handler that was running.
    pub location: Option<Location>,
    /// That handler, if `location` is another line.
    pub handler: Option<Location>,
}

impl Crash {
    /// Puts the parts together.
    pub fn new(error: String, location: Option<Location>) -> Crash {
        Crash { error, location, handler: None }
    }
}

/// One facet of an actor.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Facet {
    /// Its number within the actor.
    pub id: u64,
    /// The facet that holds it.
    pub parent: Option<u64>,
    /// Where it was declared.
    pub location: Option<Location>,
}

impl Facet {
    /// Puts the parts together.
    pub fn new(id: u64, parent: Option<u64>, location: Option<Location>) -> Facet {
        Facet { id, parent, location }
    }
}

/// A stretch of missing records.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Gap {
    /// Why they are missing, in a few words.
    pub reason: String,
    /// How many steps are missing, if that is known.
    pub lost: Option<u64>,
}

impl Gap {
    /// Puts the parts together.
    pub fn new(reason: impl Into<String>, lost: Option<u64>) -> Gap {
        Gap { reason: reason.into(), lost }
    }
}

impl Display for Gap {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}", crate::Escaped(&self.reason))?;
        self.lost.map_or(Ok(()), |lost| write!(f, ", {lost} steps missing"))
    }
}

/// How much a log line matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the usual five")]
pub enum Level {
    Error,
    Warn,
    Info,
    Debug,
    Trace,
}

impl Level {
    /// The levels, most severe first.
    pub const ALL: [Level; 5] =
        [Level::Error, Level::Warn, Level::Info, Level::Debug, Level::Trace];

    /// The level's name, in lower case.
    pub fn name(self) -> &'static str {
        ["error", "warn", "info", "debug", "trace"][self as usize]
    }
}
