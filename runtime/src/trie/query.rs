//! Questions about the part of a trie that lies in a region.

use std::collections::BTreeMap;

use super::{Branch, Cursor, Token, Trie, deeper};
use crate::value::Value;

/// The tokens at which two nodes can share something that their wildcards do not.
fn shared_tokens<'a, A, B>(a: Cursor<'a, A>, b: Cursor<'a, B>) -> impl Iterator<Item = Token<'a>> {
    let (from_a, from_b) = match (a.wild().is_empty(), b.wild().is_empty()) {
        (true, true) => (a.edge_count() <= b.edge_count(), a.edge_count() > b.edge_count()),
        (true, false) => (true, false),
        (false, true) => (false, true),
        (false, false) => (true, true),
    };
    let ours = from_a.then(|| a.each_edge()).into_iter().flatten().map(|(token, _)| token);
    let theirs = from_b.then(|| b.each_edge()).into_iter().flatten().map(|(token, _)| token);
    ours.chain(theirs.filter(move |token| !from_a || a.edge(*token).is_none()))
}

impl<'a, L> Cursor<'a, L> {
    pub(crate) fn select<M: PartialEq>(
        self,
        region: Cursor<'_, ()>,
        map: &impl Fn(&L) -> M,
    ) -> Trie<M> {
        if self.is_empty() || region.is_empty() {
            return Trie::Empty;
        }
        if let Some(leaf) = self.leaf() {
            return Trie::Leaf(map(leaf));
        }
        deeper(|| {
            let mut branch = Branch::new(self.wild().select(region.wild(), map));
            for token in shared_tokens(self, region) {
                branch.add(token, self.child(token).select(region.child(token), map));
            }
            branch.finish()
        })
    }

    /// Whether any value that fills in `pattern` has a leaf.
    pub(crate) fn overlaps(self, pattern: &Value) -> bool {
        if !pattern.has_wildcard() {
            return self.get(pattern).is_some();
        }
        self.any_leaf(Trie::prefixed(pattern, Trie::Leaf(())).cursor(), &mut |_| true)
    }

    /// Whether `test` holds for some leaf in `region`. Stops at the first.
    pub(crate) fn any_leaf(
        self,
        region: Cursor<'_, ()>,
        test: &mut impl FnMut(&L) -> bool,
    ) -> bool {
        if self.is_empty() || region.is_empty() {
            return false;
        }
        if let Some(leaf) = self.leaf() {
            return test(leaf);
        }
        deeper(|| {
            self.wild().any_leaf(region.wild(), test)
                || shared_tokens(self, region)
                    .any(|token| self.child(token).any_leaf(region.child(token), test))
        })
    }

    pub(crate) fn partition<K: Ord + Clone, I: Iterator<Item = K>>(
        self,
        region: Cursor<'_, ()>,
        keys: &impl Fn(&'a L) -> I,
    ) -> Vec<(K, Trie<()>)> {
        if self.is_empty() || region.is_empty() {
            return Vec::new();
        }
        if let Some(leaf) = self.leaf() {
            return keys(leaf).map(|key| (key, Trie::Leaf(()))).collect();
        }
        deeper(|| {
            let wild = self.wild().partition(region.wild(), keys);
            let wild_keys: Vec<K> = wild.iter().map(|(key, _)| key.clone()).collect();
            let mut parts: BTreeMap<K, Branch<()>> = BTreeMap::new();
            parts.extend(wild.into_iter().map(|(key, part)| (key, Branch::new(part))));
            for token in shared_tokens(self, region) {
                let inner = self.child(token).partition(region.child(token), keys);
                let absent = wild_keys
                    .iter()
                    .filter(|key| inner.binary_search_by(|(k, _)| k.cmp(key)).is_err());
                let exceptions: Vec<_> = absent.map(|key| (key.clone(), Trie::Empty)).collect();
                for (key, part) in inner.into_iter().chain(exceptions) {
                    parts.entry(key).or_insert_with(|| Branch::new(Trie::Empty)).add(token, part);
                }
            }
            parts.into_iter().map(|(key, branch)| (key, branch.finish())).collect()
        })
    }
}
