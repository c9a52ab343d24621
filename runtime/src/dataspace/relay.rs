//! What crosses a nested dataspace's boundary, and under which label (thesis 4.3, 7.2.5).

use std::sync::LazyLock;

use super::Index;
use crate::actor::Action;
use crate::event::Event;
use crate::set::{AssertionSet, Patch};
use crate::value::{Symbol, Value};

/// What an event from outside becomes inside.
pub(crate) fn inward(event: &Event) -> Action {
    match event {
        Event::Message(body) => Action::Send(Value::record(Symbol::INBOUND, [body.clone()])),
        Event::Patch(patch) => Action::Patch(inward_patch(patch)),
    }
}

pub(crate) fn inward_patch(patch: &Patch) -> Patch {
    Patch::disjoint(patch.added.wrapped(Symbol::INBOUND), patch.removed.wrapped(Symbol::INBOUND))
}

/// `outbound(x)` is `x` outside, and `?inbound(x)` is `?x`.
fn outside(inner: &AssertionSet) -> AssertionSet {
    let interests = inner.inside(Symbol::OBSERVE).inside(Symbol::INBOUND);
    inner.inside(Symbol::OUTBOUND).union(&interests.wrapped(Symbol::OBSERVE))
}

/// Everything inside that would be asserted outside as one of `outer`.
pub(crate) fn sources(outer: &AssertionSet) -> AssertionSet {
    let interests = outer.inside(Symbol::OBSERVE).wrapped(Symbol::INBOUND).wrapped(Symbol::OBSERVE);
    outer.wrapped(Symbol::OUTBOUND).union(&interests)
}

/// The part of a change that concerns the outside.
pub(crate) fn addressed_outward(visible: &Patch) -> Patch {
    static OUTWARD: LazyLock<AssertionSet> = LazyLock::new(|| sources(&AssertionSet::everything()));
    Patch::disjoint(visible.added.intersect(&OUTWARD), visible.removed.intersect(&OUTWARD))
}

pub(crate) fn outward_patch(patch: &Patch) -> Patch {
    patch.map(outside)
}

/// What an event for the link becomes outside.
pub(crate) fn outward(event: &Event, index: &Index) -> Action {
    match event {
        Event::Message(body) => {
            Action::Send(body.inside(Symbol::OUTBOUND).cloned().unwrap_or_default())
        }
        Event::Patch(patch) => {
            // `outbound(?x)` and `?inbound(x)` both assert `?x`, which stays while either does.
            let Patch { added, removed } = outward_patch(patch);
            let still_held = outside(&index.present(&sources(&removed)));
            Action::Patch(Patch::disjoint(added, removed.subtract(&still_held)))
        }
    }
}
