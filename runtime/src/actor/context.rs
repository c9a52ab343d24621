//! What a behaviour can reach during its turn.

use crate::actor::Action;
use crate::agenda::Agenda;
use crate::key::MemberKey;
use crate::reactor::Reactor;
use crate::trace::{Form, Journal, Location, SharedJournal};
use crate::value::{Id, Value};

pub(crate) struct Context {
    /// The actions of the running turn, each with the handler that produced it.
    pub(crate) actions: Vec<(Action, Option<Location>)>,
    /// The actor whose turn it is.
    pub(crate) member: MemberKey,
    /// Where that actor was spawned.
    pub(crate) spawned_at: Option<Location>,
    /// The handler that is running.
    pub(crate) location: Option<Location>,
    pub(crate) reactor: Reactor,
    pub(crate) journal: Option<SharedJournal>,
    pub(crate) agenda: Agenda,
    /// Set by a turn that was woken, to be woken once more before anything else happens.
    pub(crate) wakes_again: bool,
    ids_made: u64,
}

impl Context {
    pub(crate) fn new(reactor: Reactor, journal: Option<SharedJournal>) -> Context {
        let member = MemberKey { serial: 0, slot: 0 };
        Context {
            actions: Vec::new(),
            member,
            spawned_at: None,
            location: None,
            reactor,
            journal,
            agenda: Agenda::default(),
            wakes_again: false,
            ids_made: 0,
        }
    }

    #[inline]
    pub(crate) fn act(&mut self, action: Action) {
        self.actions.push((action, self.location));
    }

    pub(crate) fn fresh_id(&mut self) -> Id {
        self.ids_made += 1;
        Id::new(self.ids_made)
    }

    /// Tells a trace of a line that adds endpoints to the running actor.
    #[inline]
    pub(crate) fn note_site(&self, form: Form, location: Location, pattern: &Value) {
        let spawned_at = self.spawned_at.unwrap_or(location);
        self.traced(|journal| journal.site(form, [spawned_at, location], pattern));
    }

    /// Runs `write` if there is a tracer.
    #[inline(always)]
    pub(crate) fn traced<R>(&self, write: impl FnOnce(&mut Journal) -> R) -> Option<R> {
        Some(write(&mut self.journal.as_ref()?.borrow_mut()))
    }
}
