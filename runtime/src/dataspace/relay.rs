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
    if inner.is_empty() {
        return AssertionSet::new();
    }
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
    // This is true of whatever overlaps `OUTWARD`, and spares most patches a walk of that trie.
    let may_go_out = |pattern: &Value| {
        pattern.inside(Symbol::OUTBOUND).is_some()
            || pattern
                .inside(Symbol::OBSERVE)
                .is_some_and(|it| it.inside(Symbol::INBOUND).is_some())
    };
    let part = |set: &AssertionSet| match set.listed() {
        Some(patterns) if !patterns.iter().any(may_go_out) => AssertionSet::new(),
        Some([only]) if only.label() == Some(Symbol::OUTBOUND) => set.clone(),
        _ => set.intersect(&OUTWARD),
    };
    Patch::disjoint(part(&visible.added), part(&visible.removed))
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
            let mut outer = outward_patch(patch);
            let interests = outer.removed.inside(Symbol::OBSERVE);
            if !interests.is_empty() {
                for labels in
                    [[Symbol::OUTBOUND, Symbol::OBSERVE], [Symbol::OBSERVE, Symbol::INBOUND]]
                {
                    outer
                        .removed
                        .remove(&index.present_inside(labels, &interests).wrapped(Symbol::OBSERVE));
                }
            }
            Action::Patch(outer)
        }
    }
}
