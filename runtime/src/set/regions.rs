//! A set as a region of a trie, to change or to ask about.

use super::{AssertionSet, Repr};
use crate::trie::{Cursor, Marked, Reach, Trie};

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
        match region.repr() {
            Repr::Empty => AssertionSet::new(),
            Repr::One(value) => {
                if self.alter_value(value, reach, change) {
                    region.clone()
                } else {
                    AssertionSet::new()
                }
            }
            Repr::Many(trie) => match self.alter_region(trie.cursor(), reach, change) {
                Marked::All => region.clone(),
                Marked::Part(part) => AssertionSet::from_trie(part),
            },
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
    pub(crate) fn present(self, region: &AssertionSet) -> AssertionSet {
        match region.repr() {
            Repr::One(value) if self.get(value).is_some() => region.clone(),
            Repr::Many(trie) => AssertionSet::from_trie(self.select(trie.cursor(), &|_| ())),
            _ => AssertionSet::new(),
        }
    }

    /// A copy of the part in `region`, leaves included.
    pub(crate) fn restricted(self, region: &AssertionSet) -> Trie<L>
    where
        L: Clone + PartialEq,
    {
        self.select(region.to_trie().cursor(), &L::clone)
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
        match region.repr() {
            Repr::Empty => {}
            Repr::One(value) => {
                if let Some(leaf) = self.get(value) {
                    keys(leaf).for_each(|key| each(key, region.clone()));
                }
            }
            Repr::Many(trie) => {
                for (key, part) in self.partition(trie.cursor(), &keys) {
                    each(key, AssertionSet::from_trie(part));
                }
            }
        }
    }
}
