//! Who is left waiting for whom.

use std::sync::Arc;

use syndicate_runtime::trace::{ActorPath, Step};

use super::stuck::Unmet;
use crate::kinds::Kinds;
use crate::ledger::{Short, Who};

/// An interest that nothing meets.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct Wait {
    /// Its actor, and the key of that one's kind.
    pub waiter: (ActorPath, u64),
    /// The same for whoever it hangs on, if the trace tells.
    pub awaited: Option<(ActorPath, u64)>,
    /// Whether that one was never asked, and only seems to be the one to answer.
    pub is_guess: bool,
    pub is_in_cycle: bool,
    /// Where it was declared.
    pub step: Step,
    pub pattern: String,
}

/// Whom a wait hangs on.
#[derive(Clone)]
pub(super) struct Link {
    pub(super) awaited: Arc<Who>,
    pub(super) is_guess: bool,
    pub(super) is_in_cycle: bool,
}

impl Wait {
    pub(super) fn new(unmet: &Unmet<'_>, link: Option<&Link>, kinds: &Kinds) -> Wait {
        let party = |who: &Who| (who.path.shown().clone(), kinds.get(who.kind).key);
        let (interest, link) = (&unmet.wait.interest, link.cloned().or_else(|| answerer(unmet)));
        Wait {
            waiter: party(&interest.who),
            awaited: link.as_ref().map(|it| party(&it.awaited)),
            is_guess: link.as_ref().is_some_and(|it| it.is_guess),
            is_in_cycle: link.is_some_and(|it| it.is_in_cycle),
            step: interest.at.step,
            pattern: Short(interest).to_string(),
        }
    }
}

/// Others may overhear a request. Of several, the one whose kind has met its like is the answerer.
fn answerer(unmet: &Unmet<'_>) -> Option<Link> {
    let (asked, link) =
        (unmet.wait.asked(), |awaited, is_guess| Link { awaited, is_guess, is_in_cycle: false });
    let Some(usual) = unmet.class.met_by() else {
        return asked.first().map(|who| link(who.clone(), asked.len() > 1));
    };
    let was_asked = asked.into_iter().find(|who| who.kind == usual.kind);
    Some(was_asked.map_or_else(|| link(usual.clone(), true), |who| link(who, false)))
}
