//! Tells a trace what a turn throws away.

use super::Turn;
use crate::actor::Action;
use crate::agenda::Edge;
use crate::pattern::Misfit;
use crate::set::{Alternatives, AssertionSet, Patch};
use crate::trace::{Discard, DiscardReason, Location, Payload, Step};
use crate::value::Value;

/// A match that a capture's type has turned down.
pub(crate) struct Rejection {
    pub(crate) misfit: Misfit,
    pub(crate) edge: Edge,
    pub(crate) captures: Vec<Value>,
    pub(crate) message: Option<Value>,
}

/// `alloc::vec::Vec<alloc::string::String>` as `Vec<String>`.
fn without_paths(type_name: &str) -> String {
    let parts = type_name.split_inclusive(|c: char| !c.is_alphanumeric() && c != '_' && c != ':');
    parts.filter_map(|part| part.rsplit("::").next()).collect()
}

impl Turn<'_> {
    #[inline]
    pub(crate) fn is_traced(&self) -> bool {
        self.cx.journal.is_some()
    }

    pub(crate) fn note_discard(
        &self,
        reason: DiscardReason,
        what: Option<Action>,
        location: Option<Location>,
    ) -> Option<Step> {
        self.cx.traced(|journal| {
            let what = what.map(|action| journal.redactor.payload(&action));
            let kind = journal.discard(Discard::new(reason, what, location));
            journal.within_turn(kind)
        })?
    }

    pub(crate) fn note_rejection(
        &self,
        pattern: &Alternatives,
        location: Location,
        rejection: Rejection,
    ) {
        let Rejection { misfit, edge, captures, message } = rejection;
        let known = || {
            let instances: AssertionSet = pattern.iter().map(|it| it.instance(&captures)).collect();
            let terms = self.actor.knowledge.present(&instances).terms();
            terms.into_iter().next().map(|term| term.pattern)
        };
        let whole = message.filter(|_| edge == Edge::Message).or_else(known);
        let whole = whole.unwrap_or_else(|| pattern.instance(&captures));
        let position =
            misfit.capture.and_then(|n| pattern.chosen_by(&whole).positions().nth(n as usize));
        self.cx.traced(|journal| {
            // The part is taken from the value as it is shown, since it may be a secret or lie in one.
            let shown = journal.redactor.value(&whole);
            let part = position.map(|position| {
                position
                    .iter()
                    .fold(&shown, |at, i| at.fields().get(*i as usize).unwrap_or(at))
                    .clone()
            });
            let what = match edge {
                Edge::Asserted => Payload::Patch(Patch::assert(shown)),
                Edge::Retracted => Payload::Patch(Patch::retract(shown)),
                _ => Payload::Message(shown),
            };
            let reason =
                DiscardReason::WrongType { part, wanted: without_paths((misfit.wanted)()) };
            let kind = journal.discard(Discard::new(reason, Some(what), Some(location)));
            journal.within_turn(kind)
        });
    }
}
