//! Changes to a set of assertions (thesis 4.6).

use std::fmt::{self, Display, Formatter};

use super::AssertionSet;
use crate::value::{Sealed, ToValue, Value};

/// Assertions to add and assertions to remove. No value is in both.
///
/// ```
/// use syndicate_runtime::{AssertionSet, Patch};
///
/// let mut set = AssertionSet::of("old");
/// Patch::retract("old").then(&Patch::assert("new")).apply_to(&mut set);
/// assert_eq!(set, AssertionSet::of("new"));
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Patch {
    pub(crate) added: AssertionSet,
    pub(crate) removed: AssertionSet,
}

impl Patch {
    /// The patch that retracts `removed`, then asserts `added`.
    #[inline]
    pub fn new(added: AssertionSet, removed: AssertionSet) -> Patch {
        Patch { removed: removed.subtract(&added), added }
    }

    #[inline]
    pub(crate) fn disjoint(added: AssertionSet, removed: AssertionSet) -> Patch {
        Patch { added, removed }
    }

    /// The patch that adds `pattern`.
    pub fn assert(pattern: impl ToValue) -> Patch {
        Patch::disjoint(AssertionSet::of(pattern), AssertionSet::new())
    }

    /// The patch that removes `pattern`.
    pub fn retract(pattern: impl ToValue) -> Patch {
        Patch::disjoint(AssertionSet::new(), AssertionSet::of(pattern))
    }

    /// What the patch adds.
    #[inline]
    pub fn added(&self) -> &AssertionSet {
        &self.added
    }

    /// What the patch removes.
    #[inline]
    pub fn removed(&self) -> &AssertionSet {
        &self.removed
    }

    /// Whether the patch changes nothing.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.added.is_empty() && self.removed.is_empty()
    }

    #[inline]
    pub(crate) fn may_have_sealed(&self) -> bool {
        let may_have =
            |set: &AssertionSet| set.listed().is_none_or(|all| all.iter().any(Value::has_sealed));
        Sealed::any_has_content() && (may_have(&self.added) || may_have(&self.removed))
    }

    /// One patch with the effect of this one followed by `next`.
    #[must_use]
    pub fn then(self, next: &Patch) -> Patch {
        Patch::disjoint(
            self.added.subtract(&next.removed).union(&next.added),
            self.removed.subtract(&next.added).union(&next.removed),
        )
    }

    /// The patch with both of its sets replaced.
    #[must_use]
    pub fn map(&self, mut replace: impl FnMut(&AssertionSet) -> AssertionSet) -> Patch {
        Patch::new(replace(&self.added), replace(&self.removed))
    }

    /// Takes back a real change to `set`.
    pub(crate) fn undo_in(&self, set: &mut AssertionSet) {
        set.remove(&self.added);
        set.insert(&self.removed);
    }

    /// Makes the change in `set`.
    pub fn apply_to(&self, set: &mut AssertionSet) {
        set.insert(&self.added);
        set.remove(&self.removed);
    }
}

/// A line of `-` for each term removed, then a line of `+` for each term added.
impl Display for Patch {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut separator = "";
        for (sign, set) in [('-', &self.removed), ('+', &self.added)] {
            for term in set.terms() {
                write!(f, "{separator}{sign} {term}")?;
                separator = "\n";
            }
        }
        Ok(())
    }
}
