//! What one actor asserts, knows or listens for: a map from values to leaves, as a trie is.
//!
//! Most actors have a few dozen patterns at most, of which no two overlap. To look through those
//! is quicker than to walk a trie, and builds no nodes. Any other map is a trie, until it is empty.

use super::AssertionSet;
use super::list::Share;
use super::regions::split_listed;
use crate::trie::{Change, Meeting, Members, Reach, Token, Trie};
use crate::value::Value;

/// The most patterns in a list.
const LONGEST: usize = 64;

/// A list is given up if one search has to compare this many patterns in full.
const MOST_LOOKALIKES: usize = 6;

/// A hash of each of a pattern's first tokens. Patterns whose fingerprints disagree share no value.
#[derive(Clone, Copy)]
struct Fingerprint {
    bits: u64,
    /// The bits that are known: none from the first wildcard on.
    known: u64,
}

impl Fingerprint {
    fn of(mut pattern: &Value) -> Fingerprint {
        let mut print = Fingerprint { bits: 0, known: 0 };
        while let Some(token) = Token::unless_wild(pattern).filter(|_| print.known != u64::MAX) {
            let place = (print.known << 16 | 0xffff) ^ print.known;
            print.bits |= spread(token.code()) & place;
            print.known |= place;
            let Some(first) = pattern.fields().first() else { break };
            pattern = first;
        }
        print
    }

    #[inline(always)]
    fn agrees(self, other: Fingerprint) -> bool {
        (self.bits ^ other.bits) & self.known & other.known == 0
    }
}

#[inline(always)]
fn spread(code: u64) -> u64 {
    let product = u128::from(code) * 0x9e37_79b9_7f4a_7c15;
    product as u64 ^ (product >> 64) as u64
}

struct Entry<L> {
    print: Fingerprint,
    pattern: Value,
    /// It is absent only while it is being changed.
    leaf: Option<L>,
}

/// At most one of the two has anything in it.
pub(crate) struct PatternMap<L> {
    list: Vec<Entry<L>>,
    trie: Option<Box<Trie<L>>>,
}

impl<L> Default for PatternMap<L> {
    fn default() -> Self {
        PatternMap { list: Vec::new(), trie: None }
    }
}

impl<L: Clone + PartialEq> PatternMap<L> {
    /// As [`Trie::insert_with`].
    #[inline]
    pub(crate) fn insert_with(
        &mut self,
        region: &AssertionSet,
        mut change: impl FnMut(&mut Option<L>) -> bool,
    ) -> Share {
        self.alter(region, Reach::Everywhere, &mut change)
    }

    /// As [`Trie::update_with`].
    #[inline]
    pub(crate) fn update_with(
        &mut self,
        region: &AssertionSet,
        mut change: impl FnMut(&mut Option<L>) -> bool,
    ) -> Share {
        self.alter(region, Reach::ExistingLeaves, &mut change)
    }

    #[inline]
    fn alter(&mut self, region: &AssertionSet, reach: Reach, change: Change<'_, L>) -> Share {
        match region.listed() {
            Some([]) => Share::All,
            Some(_) => region.gather(|pattern| self.alter_pattern(pattern, reach, change)),
            None => self.alter_many(region, reach, change),
        }
    }

    /// One patch may be too long to be a list, and yet leave the map short enough to be one.
    #[inline(never)]
    fn alter_many(&mut self, region: &AssertionSet, reach: Reach, change: Change<'_, L>) -> Share {
        if self.trie.is_some() || !region.to_trie().cursor().has_plain_paths(LONGEST / 2) {
            return self.alter_trie(|trie| trie.alter(region, reach, change));
        }
        let mut marked = AssertionSet::new();
        region.to_trie().cursor().each_path(|pattern, (), _| {
            marked.insert(&self.alter_pattern(&pattern, reach, change).of(&pattern.into()));
        });
        if marked == *region { Share::All } else { Share::Some(marked) }
    }

    #[inline(never)]
    fn alter_pattern(&mut self, pattern: &Value, reach: Reach, change: Change<'_, L>) -> Share {
        if self.trie.is_none()
            && let Some(is_marked) = self.alter_listed(pattern, reach, change)
        {
            return is_marked.into();
        }
        self.alter_trie(|trie| trie.alter_one(pattern, reach, change))
    }

    /// Does nothing if the change would leave no list.
    #[inline(always)]
    fn alter_listed(
        &mut self,
        pattern: &Value,
        reach: Reach,
        change: Change<'_, L>,
    ) -> Option<bool> {
        let (print, mut lookalikes) = (Fingerprint::of(pattern), 0);
        for (at, entry) in self.list.iter_mut().enumerate().filter(|(_, it)| it.print.agrees(print))
        {
            if entry.pattern.is_clone_of(pattern) || entry.pattern == *pattern {
                let is_marked = change(&mut entry.leaf);
                if entry.leaf.is_none() {
                    self.list.swap_remove(at);
                }
                return Some(is_marked);
            }
            lookalikes += 1;
            if lookalikes == MOST_LOOKALIKES || entry.pattern.overlaps(pattern) {
                return None;
            }
        }
        match reach {
            Reach::ExistingLeaves => Some(false),
            Reach::Everywhere if self.list.len() == LONGEST => None,
            Reach::Everywhere => {
                let mut leaf = None;
                let is_marked = change(&mut leaf);
                if leaf.is_some() {
                    if self.list.capacity() == 0 {
                        self.list = Vec::with_capacity(2);
                    }
                    self.list.push(Entry { print, pattern: pattern.clone(), leaf });
                }
                Some(is_marked)
            }
        }
    }

    #[inline]
    fn alter_trie(&mut self, change: impl FnOnce(&mut Trie<L>) -> Share) -> Share {
        let list = &mut self.list;
        let share =
            change(self.trie.get_or_insert_with(|| Box::new(trie_of(std::mem::take(list).iter()))));
        self.trie.take_if(|trie| trie.is_empty());
        share
    }

    #[inline]
    fn overlapping<'a>(&'a self, pattern: &Value) -> impl Iterator<Item = &'a Entry<L>> {
        let print = if self.list.len() > 1 {
            Fingerprint::of(pattern)
        } else {
            Fingerprint { bits: 0, known: 0 }
        };
        self.list.iter().filter(move |it| it.print.agrees(print) && it.pattern.overlaps(pattern))
    }

    /// A trie that has what the list has in `region`.
    #[inline(never)]
    fn listed_in(&self, region: &AssertionSet) -> Trie<L> {
        trie_of(self.list.iter().filter(|entry| region.overlaps(&entry.pattern)))
    }

    pub(crate) fn meet(&self, pattern: &Value) -> Meeting<'_, L> {
        if let Some(trie) = &self.trie {
            return trie.cursor().meet(pattern);
        }
        match self.overlapping(pattern).next() {
            Some(entry) if pattern.has_wildcard() && !entry.pattern.covers(pattern) => {
                Meeting::Mixed
            }
            found => found.and_then(|it| it.leaf.as_ref()).map_or(Meeting::Nothing, Meeting::Whole),
        }
    }

    /// Whether any value that fills in `pattern` has a leaf.
    pub(crate) fn overlaps(&self, pattern: &Value) -> bool {
        match &self.trie {
            None => self.overlapping(pattern).next().is_some(),
            Some(trie) => trie.cursor().overlaps(pattern),
        }
    }

    /// The values in `region` that have a leaf.
    pub(crate) fn present(&self, region: &AssertionSet) -> AssertionSet {
        match (&self.trie, region.listed()) {
            (Some(trie), _) => trie.cursor().present(region),
            _ if self.list.is_empty() => AssertionSet::new(),
            (_, Some([pattern])) => {
                let parts =
                    self.overlapping(pattern).map(|it| AssertionSet::from(it.pattern.clone()));
                parts.map(|part| part.intersect(region)).collect()
            }
            _ => self.listed_in(region).cursor().present(region),
        }
    }
}

fn trie_of<'a, L: Clone + PartialEq + 'a>(entries: impl Iterator<Item = &'a Entry<L>>) -> Trie<L> {
    let mut trie = Trie::Empty;
    for entry in entries {
        trie.alter_one(&entry.pattern, Reach::Everywhere, &mut |leaf| {
            leaf.clone_from(&entry.leaf);
            true
        });
    }
    trie
}

impl PatternMap<()> {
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

    pub(crate) fn into_set(self) -> AssertionSet {
        match self.trie {
            Some(trie) => AssertionSet::from_trie(*trie),
            None => self.list.into_iter().map(|entry| entry.pattern).collect(),
        }
    }
}

impl PatternMap<usize> {
    /// Counts each value of `set` once more, and returns the part that had no count.
    #[inline]
    pub(crate) fn count(&mut self, set: &AssertionSet) -> Share {
        self.insert_with(set, |count| *count.insert(count.unwrap_or(0) + 1) == 1)
    }

    /// Counts each value of `set` once less, and returns the part that has no count left.
    #[inline]
    pub(crate) fn uncount(&mut self, set: &AssertionSet) -> Share {
        self.update_with(set, |count| {
            let before = *count;
            *count = before.filter(|count| *count > 1).map(|count| count - 1);
            before == Some(1)
        })
    }
}

impl<K: Ord + Copy> PatternMap<Members<K, ()>> {
    /// Calls `each` once for each member that has some of `region`, in order, with its part.
    #[inline]
    pub(crate) fn split(&self, region: &AssertionSet, mut each: impl FnMut(K, AssertionSet)) {
        if split_listed(region, |pattern| self.meet(pattern), Members::keys, &mut each) {
            return;
        }
        let listed = self.listed_in(region);
        let trie = self.trie.as_deref().unwrap_or(&listed);
        trie.cursor().split_mixed(region, Members::keys, &mut each);
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::value::ToValue;

    /// With few keys, patterns look alike. With many, there are more than a list holds.
    fn pattern(rng: &mut Rng, keys: u64, wildness: f64) -> Value {
        let mut field = |most| match rng.f64() < wildness {
            true => Value::WILDCARD,
            false => rng.u64(..most).to_value(),
        };
        let inner = Value::record("job", [field(keys), field(12)]);
        if rng.bool() { inner } else { Value::record("observe", [inner]) }
    }

    #[test]
    fn a_map_does_what_a_trie_does() {
        for seed in 0..120 {
            let rng = &mut Rng::with_seed(seed);
            let (keys, wildness) = ([1, 6, 200][rng.usize(..3)], [0.0, 0.02, 0.3][rng.usize(..3)]);
            let region = |rng: &mut Rng| -> AssertionSet {
                (0..[1, 1, 1, 3, 12][rng.usize(..5)])
                    .map(|_| pattern(rng, keys, wildness))
                    .collect()
            };
            let (mut map, mut trie) = (PatternMap::default(), Trie::<Members<u8, ()>>::Empty);
            let mut joined = Vec::new();
            for _ in 0..80 {
                let (set, ours, theirs) = if joined.is_empty() || rng.f64() < 0.6 {
                    let (set, key) = joined.push_mut((region(rng), rng.u8(..3))).clone();
                    let join = |leaf: &mut _| Members::join(leaf, key, ());
                    (set.clone(), map.insert_with(&set, join), trie.insert_with(&set, join))
                } else {
                    let (set, key) = joined.swap_remove(rng.usize(..joined.len()));
                    let leave = |leaf: &mut _| Members::leave(leaf, key);
                    (set.clone(), map.update_with(&set, leave), trie.update_with(&set, leave))
                };
                assert_eq!(ours.of(&set), theirs.of(&set), "seed {seed}");

                let (asked, mut ours, mut theirs) = (region(rng), Vec::new(), Vec::new());
                map.split(&asked, |key, part| ours.push((key, part)));
                trie.cursor()
                    .split_mixed(&asked, Members::keys, &mut |key, part| theirs.push((key, part)));
                assert_eq!(ours, theirs, "seed {seed}");
                assert_eq!(map.present(&asked), theirs.into_iter().map(|(_, part)| part).collect());
            }
        }
    }
}
