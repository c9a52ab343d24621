//! An actor's assertions, counted, and the patch that its turn has made of them so far.

use crate::set::{AssertionSet, Patch};
use crate::trie::Trie;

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
        note(new, &mut self.pending.added, &mut self.pending.removed);
    }

    #[inline]
    pub(super) fn remove(&mut self, set: &AssertionSet) {
        let gone = self.counts.update_with(set, |count| {
            let before = *count;
            *count = before.filter(|count| *count > 1).map(|count| count - 1);
            before == Some(1)
        });
        note(gone, &mut self.pending.removed, &mut self.pending.added);
    }

    #[inline]
    pub(super) fn take(&mut self) -> Option<Patch> {
        (!self.pending.is_empty()).then(|| std::mem::take(&mut self.pending))
    }
}

/// Puts a change on one side of a patch, but for what merely undoes the other side.
#[inline(always)]
fn note(mut change: AssertionSet, side: &mut AssertionSet, other_side: &mut AssertionSet) {
    let undone = other_side.remove(&change);
    if !undone.is_empty() {
        change.remove(&undone);
    }
    if side.is_empty() { *side = change } else { drop(side.insert(&change)) }
}
