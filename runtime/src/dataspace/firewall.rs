//! Limits on what an actor may assert and send (thesis figure 91).

use crate::actor::Action;
use crate::set::{AssertionSet, Patch};
use crate::value::Value;

/// Facets need the runtime's own protocols, so single values of those always pass.
fn is_exempt(value: &Value) -> bool {
    value.is_bookkeeping() && !value.has_wildcard()
}

pub(crate) fn filter_set(allowed: &AssertionSet, set: &AssertionSet) -> AssertionSet {
    let exempt = set.terms().into_iter().map(|term| term.pattern).filter(is_exempt);
    set.intersect(allowed).union(&exempt.collect())
}

fn lets_through(allowed: &AssertionSet, body: &Value) -> bool {
    allowed.contains(body) || is_exempt(body)
}

/// What the firewall takes out of `action`. Retracting what was refused is no news.
pub(crate) fn refused(allowed: &AssertionSet, action: &Action) -> Option<Action> {
    match action {
        Action::Send(body) if !lets_through(allowed, body) => Some(Action::Send(body.clone())),
        Action::Patch(patch) => {
            let lost = patch.added.clone().subtract(&filter_set(allowed, &patch.added));
            (!lost.is_empty()).then(|| Action::Patch(Patch::disjoint(lost, AssertionSet::new())))
        }
        Action::QuitDataspace => Some(Action::QuitDataspace),
        _ => None,
    }
}

/// Cuts `action` down to what the firewall lets through, and says whether anything is left.
#[inline(never)]
pub(crate) fn filter(allowed: &AssertionSet, action: &mut Action) -> bool {
    match action {
        Action::Send(body) => return lets_through(allowed, body),
        Action::Patch(patch) => *patch = patch.map(|set| filter_set(allowed, set)),
        Action::Spawn(actor) => actor.restrict(allowed),
        Action::Quit => {}
        Action::QuitDataspace => return false,
    }
    true
}
