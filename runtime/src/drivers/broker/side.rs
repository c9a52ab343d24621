//! What an event on the wire is in the dataspace, and the reverse, at each end.

use super::holdings::Holdings;
use super::protocol::{FromServer, ToServer};
use crate::actor::Action;
use crate::event::Event;
use crate::set::{AssertionSet, Patch};
use crate::value::{Observe, Symbol, ToValue, Value};

pub(super) enum Side {
    Server(Holdings),
    Client(Outgoing),
}

/// What a client has its server hold. Both parts can have `?x`, which stays while either does.
#[derive(Default)]
pub(super) struct Outgoing {
    /// What is asserted as `ToServer`.
    said: AssertionSet,
    /// The interests in `FromServer`.
    wanted: AssertionSet,
}

impl Side {
    /// What its actor must observe.
    pub(super) fn interests(&self) -> AssertionSet {
        let said = Observe(ToServer(Value::WILDCARD)).to_value();
        let wanted = Observe(Observe(FromServer(Value::WILDCARD))).to_value();
        match self {
            Side::Server(..) => AssertionSet::new(),
            Side::Client(_) => AssertionSet::from_iter([said, wanted]),
        }
    }

    /// The error says which limit the peer has passed.
    pub(super) fn inward(&mut self, event: Event) -> Result<Action, String> {
        Ok(match (self, event) {
            (Side::Server(held), Event::Message(body)) => Action::Send(held.wrapper.around(body)),
            (Side::Server(held), Event::Patch(patch)) => {
                Action::Patch(held.change(&patch)?.map(|set| held.wrapper.inward(set)))
            }
            (Side::Client(_), Event::Message(body)) => {
                Action::Send(Value::record(Symbol::FROM_SERVER, [body]))
            }
            (Side::Client(_), Event::Patch(patch)) => {
                Action::Patch(patch.map(|set| set.wrapped(Symbol::FROM_SERVER)))
            }
        })
    }

    /// `None` if there is nothing to tell the peer.
    pub(super) fn outward(&mut self, event: &Event) -> Option<Event> {
        let patch = match (self, event) {
            (Side::Client(_), Event::Message(body)) if body.label() == Some(Symbol::OBSERVE) => {
                return None;
            }
            (_, Event::Message(body)) => {
                return Some(Event::Message(body.fields().last().unwrap_or(body).clone()));
            }
            (Side::Server(held), Event::Patch(patch)) => patch.map(|set| held.wrapper.unwrap(set)),
            (Side::Client(outgoing), Event::Patch(patch)) => outgoing.change(patch),
        };
        (!patch.is_empty()).then_some(Event::Patch(patch))
    }
}

impl Outgoing {
    /// Takes a change in the dataspace, and returns the patch for the server.
    fn change(&mut self, patch: &Patch) -> Patch {
        let said = patch.map(|set| set.inside(Symbol::TO_SERVER));
        let wanted = patch.map(|set| {
            set.inside(Symbol::OBSERVE).inside(Symbol::FROM_SERVER).wrapped(Symbol::OBSERVE)
        });
        said.apply_to(&mut self.said);
        wanted.apply_to(&mut self.wanted);
        let removed = said.removed().clone().union(wanted.removed());
        let removed = removed.subtract(&self.said).subtract(&self.wanted);
        Patch::new(said.added().clone().union(wanted.added()), removed)
    }
}
