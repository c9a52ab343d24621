//! A span, whichever format it came in.

use std::sync::Arc;

use syndicate_runtime::Value;
use syndicate_runtime::trace::{ActorPath, Level, Role, Work};

/// A trace's number, and a span's id within it.
pub(super) type Name = (u32, u64);

pub(super) struct Span {
    pub(super) name: Name,
    pub(super) parent: Option<u64>,
    /// Our own export says so, of a span that was imported.
    pub(super) is_parent_a_guess: bool,
    pub(super) links: Vec<Name>,
    /// Whether it is the server's half of a call, under the id of the client's.
    pub(super) is_shared: bool,
    pub(super) service: Service,
    /// Nanoseconds since the Unix epoch.
    pub(super) start: Option<u64>,
    pub(super) events: Vec<SpanEvent>,
    pub(super) work: Arc<Work>,
    pub(super) turn: Option<Box<OwnTurn>>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Service {
    /// The number of its name.
    Named(u32),
    /// The number of a key into Jaeger's table of processes, which may come later.
    Keyed(u32),
    /// OTLP names it outside the span.
    Unknown,
}

pub(super) struct SpanEvent {
    pub(super) nanos: Option<u64>,
    pub(super) level: Level,
    pub(super) text: Box<str>,
}

/// What our own OTLP export says of the turn that a span stands for.
pub(super) struct OwnTurn {
    pub(super) actor: ActorPath,
    pub(super) actor_name: Value,
}

impl Span {
    pub(super) fn role(&self) -> Role {
        self.work.role
    }

    /// In nanoseconds, and 0 if the file does not tell.
    pub(super) fn length(&self) -> u64 {
        self.work.length.map_or(0, |length| length.nanos())
    }

    /// Where a time by its clock belongs.
    pub(super) fn placed(&self, stated: u64) -> u64 {
        self.work.shift.map_or(stated, |shift| shift.apply(stated))
    }

    /// Whether it is a server, and `caller` a client that had no error, and so had a reply.
    pub(super) fn answers(&self, caller: &Span) -> bool {
        (self.role(), caller.role()) == (Role::Server, Role::Client) && caller.work.error.is_none()
    }

    pub(super) fn work_mut(&mut self) -> &mut Work {
        Arc::make_mut(&mut self.work)
    }

    /// Whether the two ran in one actor.
    pub(super) fn is_beside(&self, other: &Span) -> bool {
        self.service == other.service
            && self.turn.as_ref().map(|it| &it.actor) == other.turn.as_ref().map(|it| &it.actor)
    }
}
