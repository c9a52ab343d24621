//! What one member asserts, so that its patches can be cut down to real changes, and all of it be
//! retracted when it exits.

use crate::set::{AssertionSet, Patch, PatternMap, Share};

pub(super) enum Account {
    /// Kept here, patch by patch.
    Kept(PatternMap<()>),
    /// Kept by the actor's behaviour, whose patches are real changes already.
    Trusted,
    /// What such an actor will hold once its last patches have been interpreted.
    Closed(AssertionSet),
}

impl Default for Account {
    fn default() -> Account {
        Account::Kept(PatternMap::default())
    }
}

impl Account {
    /// Cuts `patch` down to what it really changes. Says whether that is all of it.
    #[inline]
    pub(super) fn enter(&mut self, patch: &mut Patch) -> bool {
        let Account::Kept(asserted) = self else { return true };
        let (new, gone) = (asserted.add(&patch.added), asserted.remove(&patch.removed));
        let is_whole = matches!((&new, &gone), (Share::All, Share::All));
        if !is_whole {
            *patch = Patch::disjoint(new.of(&patch.added), gone.of(&patch.removed));
        }
        is_whole
    }

    /// All that a member which has exited still asserts.
    pub(super) fn into_set(self) -> AssertionSet {
        match self {
            Account::Kept(asserted) => asserted.into_set(),
            Account::Closed(held) => held,
            Account::Trusted => unreachable!("an actor's account is closed when it exits"),
        }
    }
}
