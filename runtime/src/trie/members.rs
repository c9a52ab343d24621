//! A list of who has a share in something, such as the values of a trie leaf.

use std::collections::BTreeMap;

/// A sorted map that is never empty. Most have one entry, which needs no allocation.
#[derive(Clone, PartialEq)]
pub(crate) enum Members<K, V> {
    One(K, V),
    /// From two to [`FEW`].
    Few(Vec<(K, V)>),
    /// More.
    Many(BTreeMap<K, V>),
}

const FEW: usize = 16;

impl<K: Ord + Copy, V> Members<K, V> {
    /// Adds an entry to a leaf. Says whether it is the first.
    #[inline]
    pub(crate) fn join(leaf: &mut Option<Self>, key: K, value: V) -> bool {
        let first = leaf.is_none();
        *leaf = Some(match leaf.take() {
            Some(Members::One(k, v)) if k != key => {
                let mut entries = Vec::with_capacity(4);
                entries.extend(if k < key {
                    [(k, v), (key, value)]
                } else {
                    [(key, value), (k, v)]
                });
                Members::Few(entries)
            }
            Some(Members::Few(mut entries)) => {
                match entries.binary_search_by_key(&key, |(k, _)| *k) {
                    Ok(at) => entries[at].1 = value,
                    Err(at) => entries.insert(at, (key, value)),
                }
                match entries.len() {
                    ..=FEW => Members::Few(entries),
                    _ => Members::Many(entries.into_iter().collect()),
                }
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
            Some(Members::Few(entries)) => {
                entries.retain(|(k, _)| *k != key);
                if entries.len() == 1 {
                    *leaf = entries.pop().map(|(k, v)| Members::One(k, v));
                }
            }
            Some(Members::Many(map)) => {
                map.remove(&key);
                if map.len() == FEW {
                    *leaf = Some(Members::Few(std::mem::take(map).into_iter().collect()));
                }
            }
            _ => {}
        }
        leaf.is_none()
    }

    pub(crate) fn get_mut(&mut self, key: K) -> Option<&mut V> {
        match self {
            Members::One(k, value) => (*k == key).then_some(value),
            Members::Few(entries) => entries.iter_mut().find(|(k, _)| *k == key).map(|(_, v)| v),
            Members::Many(map) => map.get_mut(&key),
        }
    }

    #[inline]
    pub(crate) fn iter(&self) -> Iter<'_, K, V> {
        match self {
            Members::One(key, value) => Iter::One(Some((*key, value))),
            Members::Few(entries) => Iter::Few(entries.iter()),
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
    Few(std::slice::Iter<'a, (K, V)>),
    Many(std::collections::btree_map::Iter<'a, K, V>),
}

impl<'a, K: Copy, V> Iterator for Iter<'a, K, V> {
    type Item = (K, &'a V);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        match self {
            Iter::One(entry) => entry.take(),
            Iter::Few(entries) => entries.next().map(|(key, value)| (*key, value)),
            Iter::Many(entries) => entries.next().map(|(key, value)| (*key, value)),
        }
    }
}
