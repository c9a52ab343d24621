//! An actor's assertions, counted, and the patch that its turn has made of them so far.

use crate::set::{AssertionSet, Patch, PatternMap};

/// A value that several endpoints assert stays until the last of them lets go. Changes that undo
/// each other within one patch are never seen outside (thesis 5.6).
#[derive(Default)]
pub(super) struct Outbox {
    counts: PatternMap<usize>,
    pending: Patch,
}

impl Outbox {
    pub(super) fn add(&mut self, set: &AssertionSet) {
        let new = self.counts.count(set);
        note(new.of(set), &mut self.pending.added, &mut self.pending.removed);
    }

    #[inline]
    pub(super) fn remove(&mut self, set: &AssertionSet) {
        if set.is_empty() {
            return;
        }
        let gone = self.counts.uncount(set);
        note(gone.of(set), &mut self.pending.removed, &mut self.pending.added);
    }

    /// What the patches that have been taken add up to.
    pub(super) fn sent(&self) -> AssertionSet {
        let mut all = self.counts.present(&AssertionSet::everything());
        self.pending.undo_in(&mut all);
        all
    }

    #[inline]
    pub(super) fn has_news(&self) -> bool {
        !self.pending.is_empty()
    }

    #[inline]
    pub(super) fn take(&mut self) -> Patch {
        std::mem::take(&mut self.pending)
    }
}

/// Puts a change on one side of a patch, but for what merely undoes the other side.
fn note(mut change: AssertionSet, side: &mut AssertionSet, other_side: &mut AssertionSet) {
    if !other_side.is_empty() {
        change.remove(&other_side.remove(&change));
    }
    if side.is_empty() { *side = change } else { drop(side.insert(&change)) }
}
