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

/// Whom a wait of a cycle hangs on, and whether that is a guess.
pub(super) type Link = (Arc<Who>, bool);

impl Wait {
    pub(super) fn new(unmet: &Unmet<'_>, link: Option<&Link>, kinds: &Kinds) -> Wait {
        let party = |who: &Who| (who.path.shown().clone(), kinds.get(who.kind).key);
        let (interest, awaited) = (&unmet.wait.interest, link.cloned().or_else(|| answerer(unmet)));
        Wait {
            waiter: party(&interest.who),
            awaited: awaited.as_ref().map(|(who, _)| party(who)),
            is_guess: awaited.is_some_and(|(_, is_guess)| is_guess),
            is_in_cycle: link.is_some(),
            step: interest.at.step,
            pattern: Short(interest).to_string(),
        }
    }
}

/// Others may overhear a request. Of several, the one whose kind has met its like is the answerer.
fn answerer(unmet: &Unmet<'_>) -> Option<Link> {
    let asked = unmet.wait.asked();
    let Some(usual) = &unmet.class.met_by else {
        return asked.first().map(|who| (who.clone(), asked.len() > 1));
    };
    let was_asked = asked.into_iter().find(|who| who.kind == usual.kind);
    Some(was_asked.map_or_else(|| (usual.clone(), true), |who| (who, false)))
}
