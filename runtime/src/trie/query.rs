//! Questions about the part of a trie that lies in a region.

use std::collections::BTreeMap;

use smallvec::SmallVec;

use super::{Branch, Cursor, Meeting, Token, Trie, deeper};
use crate::value::Value;

/// The tokens at which two nodes can share something that their wildcards do not.
#[inline]
fn shared_tokens<'a, A, B>(a: Cursor<'a, A>, b: Cursor<'a, B>) -> impl Iterator<Item = Token<'a>> {
    let (from_a, from_b) = match (a.wild().is_empty(), b.wild().is_empty()) {
        (true, true) => (a.edge_count() <= b.edge_count(), a.edge_count() > b.edge_count()),
        (true, false) => (true, false),
        (false, true) => (false, true),
        (false, false) => (true, true),
    };
    let mut ours = if from_a { a.each_edge() } else { Default::default() };
    let mut theirs = if from_b { b.each_edge() } else { Default::default() };
    std::iter::from_fn(move || {
        let is_new = |token: &Token<'_>| !from_a || a.edge(*token).is_none();
        ours.next()
            .map(|(token, _)| token)
            .or_else(|| theirs.by_ref().map(|(token, _)| token).find(is_new))
    })
}

impl<'a, L> Cursor<'a, L> {
    /// The part of the trie that lies in `region`, with `map` applied to its leaves.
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

    /// The values of `pattern` that have a leaf, and that leaf, if they plainly lie on one path.
    pub(crate) fn only_path_in(mut self, pattern: &Value) -> Option<(Value, &'a L)> {
        let mut budget = 64;
        let path = self.narrow(pattern, &mut budget)?;
        Some((path, self.leaf()?))
    }

    /// Moves past one value. `budget` bounds the depth of the recursion.
    fn narrow(&mut self, pattern: &Value, budget: &mut u32) -> Option<Value> {
        *budget = budget.checked_sub(1)?;
        if let Some(end) = self.past(pattern) {
            *self = end;
            return Some(pattern.clone());
        }
        if let Some((own, after)) = self.next_in_tail() {
            *self = after;
            return pattern.covers(own).then(|| own.clone());
        }
        let is_lone = self.edge_count() == 1 && self.wild().is_empty();
        let (token, child) = match Token::unless_wild(pattern) {
            Some(token) => (token, self.edge(token)?),
            None => self.each_edge().next().filter(|_| is_lone)?,
        };
        *self = child;
        let (label, arity) = match token {
            Token::Atom(atom) => return Some(atom.clone()),
            Token::Open(label, arity) => (label, arity),
        };
        let mut fields = SmallVec::<[Value; 4]>::new();
        for at in 0..arity {
            fields.push(self.narrow(pattern.fields().get(at).unwrap_or(pattern), budget)?);
        }
        Some(Value::compound(label, fields))
    }

    /// Whether any value that fills in `pattern` has a leaf.
    pub(crate) fn overlaps(self, pattern: &Value) -> bool {
        match self.meet(pattern) {
            Meeting::Nothing => false,
            Meeting::Whole(_) => true,
            Meeting::Mixed => self.has_leaf_in(Trie::of(pattern, ()).cursor()),
        }
    }

    fn has_leaf_in(self, region: Cursor<'_, ()>) -> bool {
        if self.is_empty() || region.is_empty() {
            return false;
        }
        if self.leaf().is_some() {
            return true;
        }
        deeper(|| {
            self.wild().has_leaf_in(region.wild())
                || shared_tokens(self, region)
                    .any(|token| self.child(token).has_leaf_in(region.child(token)))
        })
    }

    /// For each key that a leaf in `region` has, in order: the values whose leaves have it.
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
            // Most nodes have one way on, and their parts need no merging.
            let mut tokens = shared_tokens(self, region);
            match (tokens.next(), tokens.next()) {
                (None, _) => {
                    return wild
                        .into_iter()
                        .map(|(key, part)| (key, Branch::new(part).finish()))
                        .collect();
                }
                (Some(token), None) if wild.is_empty() => {
                    let inner = self.child(token).partition(region.child(token), keys);
                    return inner
                        .into_iter()
                        .map(|(key, part)| (key, Trie::edge(token, part)))
                        .collect();
                }
                _ => {}
            }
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
