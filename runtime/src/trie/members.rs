//! A trie leaf that lists who has a share in its values.

use std::collections::BTreeMap;

/// A sorted map that is never empty. Most have one entry, which needs no allocation.
#[derive(Clone, PartialEq)]
pub(crate) enum Members<K, V> {
    One(K, V),
    /// At least two.
    Many(BTreeMap<K, V>),
}

impl<K: Ord + Copy, V> Members<K, V> {
    /// Adds an entry to a leaf. Says whether it is the first.
    #[inline]
    pub(crate) fn join(leaf: &mut Option<Self>, key: K, value: V) -> bool {
        let first = leaf.is_none();
        *leaf = Some(match leaf.take() {
            Some(Members::One(k, v)) if k != key => {
                Members::Many(BTreeMap::from([(k, v), (key, value)]))
            }
            Some(Members::Many(mut map)) => {
                map.insert(key, value);
                Members::Many(map)
            }
            _ => Members::One(key, value),
        });
        first
    }

    /// Removes an entry from a leaf. Says whether none is left.
    #[inline]
    pub(crate) fn leave(leaf: &mut Option<Self>, key: K) -> bool {
        match leaf {
            Some(Members::One(k, _)) if *k == key => *leaf = None,
            Some(Members::Many(map)) => {
                map.remove(&key);
                if map.len() == 1 {
                    *leaf = map.pop_first().map(|(k, v)| Members::One(k, v));
                }
            }
            _ => {}
        }
        leaf.is_none()
    }

    pub(crate) fn get_mut(&mut self, key: K) -> Option<&mut V> {
        match self {
            Members::One(k, value) => (*k == key).then_some(value),
            Members::Many(map) => map.get_mut(&key),
        }
    }

    #[inline]
    pub(crate) fn iter(&self) -> Iter<'_, K, V> {
        match self {
            Members::One(key, value) => Iter::One(Some((*key, value))),
            Members::Many(map) => Iter::Many(map.iter()),
        }
    }

    #[inline]
    pub(crate) fn keys(&self) -> impl Iterator<Item = K> {
        self.iter().map(|(key, _)| key)
    }
}

pub(crate) enum Iter<'a, K, V> {
    One(Option<(K, &'a V)>),
    Many(std::collections::btree_map::Iter<'a, K, V>),
}

impl<'a, K: Copy, V> Iterator for Iter<'a, K, V> {
    type Item = (K, &'a V);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        match self {
            Iter::One(entry) => entry.take(),
            Iter::Many(entries) => entries.next().map(|(key, value)| (*key, value)),
        }
    }
}
