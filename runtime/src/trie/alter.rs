//! Changes to a trie, in place, at a cost that follows the region changed.

use std::mem;

use triomphe::Arc;

use super::{Branch, Cursor, Rest, Token, Trie, deeper};
use crate::value::Value;

/// Whether a change can put a leaf where there is none.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Reach {
    Everywhere,
    ExistingLeaves,
}

impl<L: Clone + PartialEq> Trie<L> {
    /// Calls `change` on the one leaf that all the values of `pattern` share, and returns what that
    /// says. If they may have several, it does nothing: that is for [`Trie::alter_region`].
    #[inline]
    pub(crate) fn alter_pattern<F>(&mut self, pattern: &Value, reach: Reach, change: &mut F) -> Option<bool>
    where
        F: FnMut(&mut Option<L>) -> bool,
    {
        self.alter_path(&Rest::of(pattern), reach, change)
    }

    fn alter_path<F>(&mut self, rest: &Rest<'_>, reach: Reach, change: &mut F) -> Option<bool>
    where
        F: FnMut(&mut Option<L>) -> bool,
    {
        match (&*self, rest.first()) {
            (Trie::Empty, _) if reach == Reach::ExistingLeaves => Some(false),
            (Trie::Empty, _) => {
                let mut leaf = None;
                let marked = change(&mut leaf);
                if let Some(leaf) = leaf {
                    *self = rest.leading_to(leaf);
                }
                Some(marked)
            }
            (_, None) => Some(self.alter_leaf(change)),
            (Trie::Tail(tail, _), _) if rest.is(tail) => Some(self.alter_leaf(change)),
            (_, Some(first)) => self.with_branch(|branch| match Token::unless_wild(first) {
                Some(token) => branch.with_child(token, |child| {
                    rest.past_token(|rest| child.alter_path(rest, reach, change))
                }),
                None if branch.edges.len() > 0 => None,
                None => rest.past_token(|rest| branch.wild.alter_path(rest, reach, change)),
            }),
        }
    }

    #[inline]
    fn alter_leaf(&mut self, change: &mut impl FnMut(&mut Option<L>) -> bool) -> bool {
        let (tail, mut leaf) = match mem::take(self) {
            Trie::Leaf(leaf) => (None, Some(leaf)),
            Trie::Tail(tail, leaf) => (Some(tail), Some(leaf)),
            _ => (None, None),
        };
        let marked = change(&mut leaf);
        match (tail, leaf) {
            (Some(tail), Some(leaf)) => *self = Trie::Tail(tail, leaf),
            (None, Some(leaf)) => *self = Trie::Leaf(leaf),
            _ => {}
        }
        marked
    }

    #[inline(never)]
    fn make_branch(&mut self) {
        *self = Trie::Branch(Arc::new(match mem::take(self) {
            Trie::Tail(tail, leaf) => tail.rest().branch_leading_to(leaf),
            _ => Branch::new(Trie::Empty),
        }));
    }

    /// Runs `change` on this node as a branch that nobody shares, and prunes it afterwards.
    #[inline(always)]
    fn with_branch<R>(&mut self, change: impl FnOnce(&mut Branch<L>) -> R) -> R {
        let shared = loop {
            match self {
                Trie::Branch(shared) => break shared,
                _ => self.make_branch(),
            }
        };
        let branch = Arc::make_mut(shared);
        let result = change(branch);
        if branch.is_empty() {
            *self = Trie::Empty;
        }
        result
    }

    pub(crate) fn alter_region<F>(
        &mut self,
        region: Cursor<'_, ()>,
        reach: Reach,
        change: &mut F,
    ) -> Marked
    where
        F: FnMut(&mut Option<L>) -> bool,
    {
        if region.is_empty() {
            return Marked::All;
        }
        if self.is_empty() && reach == Reach::ExistingLeaves {
            return Marked::Part(Trie::Empty);
        }
        if region.leaf().is_some() {
            return if self.alter_leaf(change) { Marked::All } else { Marked::Part(Trie::Empty) };
        }
        deeper(|| self.with_branch(|branch| branch.alter_region(region, reach, change)))
    }
}

/// The part of a region where a change said `true`. It is usually all, which needs no copy.
pub(crate) enum Marked {
    All,
    Part(Trie<()>),
}

impl<L: Clone + PartialEq> Branch<L> {
    /// Runs `change` on what follows `token`, and keeps an edge only if it differs from `wild`.
    #[inline(always)]
    fn with_child<R>(&mut self, token: Token<'_>, change: impl FnOnce(&mut Trie<L>) -> R) -> R {
        if let Some(child) = self.edges.get_mut(token) {
            let result = change(child);
            if self.wild.implies(token, child) {
                self.edges.remove(token);
            }
            return result;
        }
        let mut child = self.wild.after_wildcards(token.arity()).to_trie();
        let result = change(&mut child);
        self.add(token, child);
        result
    }

    pub(crate) fn alter_region<F>(
        &mut self,
        region: Cursor<'_, ()>,
        reach: Reach,
        change: &mut F,
    ) -> Marked
    where
        F: FnMut(&mut Option<L>) -> bool,
    {
        let mut marks = Marks { region, part: None };
        if region.wild().is_empty() {
            for (token, inner) in region.each_edge() {
                let marked = self
                    .with_child(token, |child| child.alter_region(inner, reach, change));
                marks.set(token, marked);
            }
            return marks.finish();
        }
        // `wild` is about to change, so each token that the region names needs its own edge first.
        for (token, _) in region.each_edge() {
            if self.edges.get(token).is_none() {
                self.edges.insert(token, self.wild.after_wildcards(token.arity()).to_trie());
            }
        }
        if let Marked::Part(part) = self.wild.alter_region(region.wild(), reach, change) {
            marks.part = Some(Branch::new(part));
        }
        let rebuilding = marks.part.is_some();
        let wild = &self.wild;
        self.edges.retain(|token, child| {
            match child.alter_region(region.child(token), reach, change) {
                Marked::All if rebuilding => {
                    marks.set(token, Marked::Part(region.child(token).to_trie()))
                }
                marked => marks.set(token, marked),
            }
            !wild.implies(token, child)
        });
        marks.finish()
    }
}

/// Collects what was marked under one node: a copy of the region's node, made at the first
/// difference.
struct Marks<'a> {
    region: Cursor<'a, ()>,
    part: Option<Branch<()>>,
}

impl Marks<'_> {
    fn set(&mut self, token: Token<'_>, marked: Marked) {
        let Marked::Part(child) = marked else { return };
        let part = self.part.get_or_insert_with(|| self.region.to_branch());
        part.edges.remove(token);
        part.add(token, child);
    }

    fn finish(self) -> Marked {
        self.part.map_or(Marked::All, |part| Marked::Part(part.finish()))
    }
}

