//! A set as a region of a trie, to change or to ask about.

use smallvec::SmallVec;

use super::list::{Choice, Share};
use super::{AssertionSet, Repr};
use crate::trie::{Cursor, Marked, Meeting, Reach, Trie};
use crate::value::Value;

impl<L: Clone + PartialEq> Trie<L> {
    /// Calls `change` on the leaf of every value in `region`, present or not.
    /// Returns the values for which it said `true`.
    #[inline]
    pub(crate) fn insert_with(
        &mut self,
        region: &AssertionSet,
        mut change: impl FnMut(&mut Option<L>) -> bool,
    ) -> AssertionSet {
        self.alter(region, Reach::Everywhere, &mut change)
    }

    /// As [`Trie::insert_with`], for the values in `region` that have a leaf.
    #[inline]
    pub(crate) fn update_with(
        &mut self,
        region: &AssertionSet,
        mut change: impl FnMut(&mut Option<L>) -> bool,
    ) -> AssertionSet {
        self.alter(region, Reach::ExistingLeaves, &mut change)
    }

    #[inline]
    fn alter<F>(&mut self, region: &AssertionSet, reach: Reach, change: &mut F) -> AssertionSet
    where
        F: FnMut(&mut Option<L>) -> bool,
    {
        match &region.0 {
            Repr::Empty => AssertionSet::new(),
            Repr::Many(trie) => match self.alter_region(trie.cursor(), reach, change) {
                Marked::All => region.clone(),
                Marked::Part(part) => AssertionSet::from_trie(part),
            },
            _ => region.gather(|pattern| match self.alter_pattern(pattern, reach, change) {
                Some(is_marked) => is_marked.into(),
                None => self.alter_mixed(pattern, reach, change),
            }),
        }
    }

    #[inline(never)]
    fn alter_mixed<F>(&mut self, pattern: &Value, reach: Reach, change: &mut F) -> Share
    where
        F: FnMut(&mut Option<L>) -> bool,
    {
        match self.alter_region(Trie::of(pattern, ()).cursor(), reach, change) {
            Marked::All => Share::All,
            Marked::Part(part) => Share::Some(AssertionSet::from_trie(part)),
        }
    }
}

impl Trie<()> {
    /// Adds `set`, and returns the part that is new.
    #[inline]
    pub(crate) fn add(&mut self, set: &AssertionSet) -> AssertionSet {
        self.insert_with(set, |leaf| leaf.replace(()).is_none())
    }

    /// Removes `set`, and returns the part that was there.
    #[inline]
    pub(crate) fn remove(&mut self, set: &AssertionSet) -> AssertionSet {
        self.update_with(set, |leaf| leaf.take().is_some())
    }
}

impl<'a, L> Cursor<'a, L> {
    /// The values in `region` that have a leaf.
    #[inline]
    pub(crate) fn present(self, region: &AssertionSet) -> AssertionSet {
        match &region.0 {
            Repr::Empty => AssertionSet::new(),
            Repr::Many(trie) => AssertionSet::from_trie(self.select(trie.cursor(), &|_| ())),
            _ => region.gather(|pattern| self.share_of(pattern)),
        }
    }

    pub(super) fn share_of(self, pattern: &Value) -> Share {
        match self.meet(pattern) {
            Meeting::Nothing => Share::Nothing,
            Meeting::Whole(_) => Share::All,
            Meeting::Mixed => {
                let part = self.select(Trie::of(pattern, ()).cursor(), &|_| ());
                Share::Some(AssertionSet::from_trie(part))
            }
        }
    }

    /// Copies the part in `region`, leaves included, in pieces that share no value.
    pub(crate) fn copy_pieces(self, region: &AssertionSet, mut each: impl FnMut(Trie<L>))
    where
        L: Clone + PartialEq,
    {
        let Some(patterns) = region.listed() else {
            return each(self.select(region.to_trie().cursor(), &L::clone));
        };
        for pattern in patterns {
            match self.meet(pattern) {
                Meeting::Nothing => {}
                Meeting::Whole(leaf) => each(Trie::of(pattern, leaf.clone())),
                Meeting::Mixed => each(self.select(Trie::of(pattern, ()).cursor(), &L::clone)),
            }
        }
    }

    /// Splits `region` by the keys of its leaves: calls `each` once for each key, in order, with
    /// the values whose leaves have that key. `keys` must list a leaf's keys in order.
    #[inline]
    pub(crate) fn split<K: Ord + Clone, I: Iterator<Item = K>>(
        self,
        region: &AssertionSet,
        keys: impl Fn(&'a L) -> I,
        mut each: impl FnMut(K, AssertionSet),
    ) {
        if region.is_empty() {
            return;
        }
        match self.leaves_of(region).as_deref() {
            Some([]) => {}
            Some([(leaf, choice)]) => keys(leaf).for_each(|key| each(key, region.chosen(*choice))),
            Some(leaves) => {
                let mut all = SmallVec::<[(K, Choice); 8]>::new();
                for (leaf, choice) in leaves {
                    keys(leaf).for_each(|key| all.push((key, *choice)));
                }
                all.sort_by(|a, b| a.0.cmp(&b.0));
                for alike in all.chunk_by(|a, b| a.0 == b.0) {
                    let choice = alike.iter().fold(0, |choice, (_, one)| choice | one);
                    each(alike[0].0.clone(), region.chosen(choice));
                }
            }
            None => {
                for (key, part) in self.partition(region.to_trie().cursor(), &keys) {
                    each(key, AssertionSet::from_trie(part));
                }
            }
        }
    }

    /// The leaf of each pattern that has one, if `region` is a list and no pattern has several.
    #[inline]
    fn leaves_of(self, region: &AssertionSet) -> Option<SmallVec<[(&'a L, Choice); 4]>> {
        let mut leaves = SmallVec::new();
        for (at, pattern) in region.listed()?.iter().enumerate() {
            match self.meet(pattern) {
                Meeting::Nothing => {}
                Meeting::Whole(leaf) => leaves.push((leaf, 1 << at)),
                Meeting::Mixed => return None,
            }
        }
        Some(leaves)
    }
}
