//! An actor's assertions, counted, and the patch that its turn has made of them so far.

use crate::trie::Trie;
use crate::{AssertionSet, Patch};

/// A value that several endpoints assert stays until the last of them lets go. Changes that undo
/// each other within one patch are never seen outside (thesis 5.6).
#[derive(Default)]
pub(super) struct Outbox {
    counts: Trie<usize>,
    pending: Patch,
}

impl Outbox {
    #[inline]
    pub(super) fn add(&mut self, set: &AssertionSet) {
        let new = self.counts.insert_with(set, |count| *count.insert(count.unwrap_or(0) + 1) == 1);
        let restored = self.pending.removed.remove(&new);
        self.pending.added.insert(&new.subtract(&restored));
    }

    #[inline]
    pub(super) fn remove(&mut self, set: &AssertionSet) {
        let gone = self.counts.update_with(set, |count| {
            let before = *count;
            *count = before.filter(|count| *count > 1).map(|count| count - 1);
            before == Some(1)
        });
        let unsent = self.pending.added.remove(&gone);
        self.pending.removed.insert(&gone.subtract(&unsent));
    }

    #[inline]
    pub(super) fn take(&mut self) -> Option<Patch> {
        (!self.pending.is_empty()).then(|| std::mem::take(&mut self.pending))
    }
}
