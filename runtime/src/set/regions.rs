//! A set as a region of a trie, to change or to ask about.

use smallvec::SmallVec;

use super::list::{Choice, Share};
use super::{AssertionSet, Repr};
use crate::trie::{Change, Cursor, Marked, Meeting, Reach, Trie};
use crate::value::Value;

impl<L: Clone + PartialEq> Trie<L> {
    /// Calls `change` on the leaf of every value in `region`, present or not.
    /// Returns the values for which it said `true`.
    #[inline]
    pub(crate) fn insert_with(
        &mut self,
        region: &AssertionSet,
        mut change: impl FnMut(&mut Option<L>) -> bool,
    ) -> Share {
        self.alter(region, Reach::Everywhere, &mut change)
    }

    /// As [`Trie::insert_with`], for the values in `region` that have a leaf.
    #[inline]
    pub(crate) fn update_with(
        &mut self,
        region: &AssertionSet,
        mut change: impl FnMut(&mut Option<L>) -> bool,
    ) -> Share {
        self.alter(region, Reach::ExistingLeaves, &mut change)
    }

    #[inline]
    pub(super) fn alter(
        &mut self,
        region: &AssertionSet,
        reach: Reach,
        change: Change<'_, L>,
    ) -> Share {
        if region.is_empty() { Share::All } else { self.alter_each(region, reach, change) }
    }

    fn alter_each(&mut self, region: &AssertionSet, reach: Reach, change: Change<'_, L>) -> Share {
        if let Repr::Many(trie) = &region.0 {
            return self.alter_mixed(trie, reach, change);
        }
        region.gather(|pattern| self.alter_one(pattern, reach, change))
    }

    #[inline(never)]
    pub(super) fn alter_one(
        &mut self,
        pattern: &Value,
        reach: Reach,
        change: Change<'_, L>,
    ) -> Share {
        match self.alter_pattern(pattern, reach, change) {
            Some(is_marked) => is_marked.into(),
            None => self.alter_mixed(&Trie::of(pattern, ()), reach, change),
        }
    }

    #[inline(never)]
    fn alter_mixed(&mut self, region: &Trie<()>, reach: Reach, change: Change<'_, L>) -> Share {
        match self.alter_region(region.cursor(), reach, change) {
            Marked::All => Share::All,
            Marked::Part(part) => Share::Some(AssertionSet::from_trie(part)),
        }
    }
}

impl Trie<()> {
    /// Adds `set`, and returns the part that is new.
    #[inline]
    pub(crate) fn add(&mut self, set: &AssertionSet) -> Share {
        self.insert_with(set, |leaf| leaf.replace(()).is_none())
    }

    /// Removes `set`, and returns the part that was there.
    #[inline]
    pub(crate) fn remove(&mut self, set: &AssertionSet) -> Share {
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
            _ => region.gather(|pattern| self.share_of(pattern)).of(region),
        }
    }

    pub(super) fn share_of(self, pattern: &Value) -> Share {
        match self.meet(pattern) {
            Meeting::Nothing => Share::Nothing,
            Meeting::Whole(_) => Share::All,
            Meeting::Mixed => Share::Some(match self.only_path_in(pattern) {
                Some((path, _)) => path.into(),
                None => {
                    AssertionSet::from_trie(self.select(Trie::of(pattern, ()).cursor(), &|_| ()))
                }
            }),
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
                Meeting::Mixed => each(match self.only_path_in(pattern) {
                    Some((path, leaf)) => Trie::of(&path, leaf.clone()),
                    None => self.select(Trie::of(pattern, ()).cursor(), &L::clone),
                }),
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
        if !split_listed(region, |pattern| self.meet(pattern), &keys, &mut each) {
            self.split_mixed(region, keys, &mut each);
        }
    }

    #[inline(never)]
    pub(super) fn split_mixed<K: Ord + Clone, I: Iterator<Item = K>>(
        self,
        region: &AssertionSet,
        keys: impl Fn(&'a L) -> I,
        each: &mut dyn FnMut(K, AssertionSet),
    ) {
        for (key, part) in self.partition(region.to_trie().cursor(), &keys) {
            each(key, AssertionSet::from_trie(part));
        }
    }
}

/// As [`Cursor::split`], if `region` is a list and none of its patterns meets several leaves.
/// Otherwise it does nothing, and says `false`.
#[inline(always)]
pub(super) fn split_listed<'a, L: 'a, K: Ord + Clone, I: Iterator<Item = K>>(
    region: &AssertionSet,
    meet: impl Fn(&Value) -> Meeting<'a, L>,
    keys: impl Fn(&'a L) -> I,
    each: &mut impl FnMut(K, AssertionSet),
) -> bool {
    let patterns = match region.listed() {
        None => return false,
        Some([]) => return true,
        Some(patterns) => patterns,
    };
    let (mut first, mut others) = (None, Vec::new());
    for (at, pattern) in patterns.iter().enumerate() {
        match meet(pattern) {
            Meeting::Nothing => {}
            Meeting::Whole(leaf) if first.is_none() => first = Some((leaf, 1 << at)),
            Meeting::Whole(leaf) => others.push((leaf, 1 << at)),
            Meeting::Mixed => return false,
        }
    }
    match first {
        None => {}
        Some((leaf, choice)) if others.is_empty() => {
            for key in keys(leaf) {
                each(key, region.chosen(choice));
            }
        }
        Some(first) => {
            others.push(first);
            split_among(region, &others, keys, each);
        }
    }
    true
}

#[inline(never)]
fn split_among<'a, L, K: Ord + Clone, I: Iterator<Item = K>>(
    region: &AssertionSet,
    leaves: &[(&'a L, Choice)],
    keys: impl Fn(&'a L) -> I,
    each: &mut dyn FnMut(K, AssertionSet),
) {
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
