//! Limits on what an actor may assert and send (thesis figure 91).

use crate::actor::Action;
use crate::set::AssertionSet;
use crate::value::Value;

/// Facets need the runtime's own protocols, so single values of those always pass.
fn is_exempt(value: &Value) -> bool {
    value.is_bookkeeping() && !value.has_wildcard()
}

pub(crate) fn filter_set(allowed: &AssertionSet, set: &AssertionSet) -> AssertionSet {
    let exempt = set.terms().into_iter().map(|term| term.pattern).filter(is_exempt);
    set.intersect(allowed).union(&exempt.collect())
}

/// What is left of `action` behind the firewall.
pub(crate) fn filter(allowed: &AssertionSet, action: Action) -> Option<Action> {
    match action {
        Action::Send(body) => {
            (allowed.contains(&body) || is_exempt(&body)).then_some(Action::Send(body))
        }
        Action::Patch(patch) => Some(Action::Patch(patch.map(|set| filter_set(allowed, set)))),
        Action::Spawn(actor) => Some(Action::Spawn(actor.firewall(allowed))),
        Action::Quit => Some(Action::Quit),
        Action::QuitDataspace => None,
    }
}
