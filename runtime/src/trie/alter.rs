//! Changes to a trie, in place, at a cost that follows the region changed.

use std::mem;

use triomphe::Arc;

use super::edges::Place;
use super::{Branch, Cursor, Rest, Token, Trie, deeper};
use crate::value::Value;

/// Whether a change can put a leaf where there is none.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Reach {
    Everywhere,
    ExistingLeaves,
}

/// Changes a leaf, and says whether to mark its values. It is no type parameter, since one copy of
/// each walk is all that the processor's cache has room for.
pub(crate) type Change<'a, L> = &'a mut dyn FnMut(&mut Option<L>) -> bool;

impl<L: Clone + PartialEq> Trie<L> {
    /// The trie that has `leaf` for the values that fill in `pattern`.
    #[inline]
    pub(crate) fn of(pattern: &Value, leaf: L) -> Trie<L> {
        Trie::leading(Rest::of(pattern), leaf)
    }

    #[inline]
    fn leading(rest: Rest<'_>, leaf: L) -> Trie<L> {
        let mut trie = Trie::Empty;
        trie.grow(rest, leaf);
        trie
    }

    /// Makes this empty trie lead from `rest` to `leaf`.
    fn grow(&mut self, mut rest: Rest<'_>, leaf: L) {
        let mut node = self;
        *node = loop {
            if let Some(tail) = rest.to_tail() {
                break Trie::Tail(tail, leaf);
            }
            let Some(next) = rest.next() else { break Trie::Leaf(leaf) };
            let branch = node.own_branch();
            node = match Token::unless_wild(next) {
                Some(token) => branch.edges.insert(token, Trie::Empty),
                None => &mut branch.wild,
            };
        };
    }

    /// Calls `change` on the one leaf that all the values of `pattern` share, and returns what that
    /// says. If they may have several, it does nothing: that is for [`Trie::alter_region`].
    pub(crate) fn alter_pattern(
        &mut self,
        pattern: &Value,
        reach: Reach,
        change: Change<'_, L>,
    ) -> Option<bool> {
        let mut is_untidy = false;
        let is_marked = self.alter_path(Rest::of(pattern), reach, change, &mut is_untidy);
        if is_untidy {
            self.tidy(&mut Rest::of(pattern));
        }
        is_marked
    }

    /// Sets `is_untidy` if it may leave an empty node, or an edge that repeats a wildcard.
    #[inline(always)]
    fn alter_path(
        &mut self,
        mut rest: Rest<'_>,
        reach: Reach,
        change: Change<'_, L>,
        is_untidy: &mut bool,
    ) -> Option<bool> {
        let mut node = self;
        while !node.is_empty() {
            if node.ends_with(&rest) {
                return Some(node.alter_leaf(change));
            }
            let (branch, next) = (node.own_branch(), rest.next()?);
            let Some(token) = Token::unless_wild(next) else {
                *is_untidy = true;
                node = (branch.edges.len() == 0).then_some(&mut branch.wild)?;
                continue;
            };
            let has_wild = !branch.wild.is_empty();
            let place = match branch.edges.find(token) {
                Some(place) => place,
                None if has_wild => branch.spell_out(token),
                None if reach == Reach::ExistingLeaves => return Some(false),
                None => {
                    node = branch.edges.insert(token, Trie::Empty);
                    break;
                }
            };
            if !branch.edges.at(place).ends_with(&rest) {
                *is_untidy |= has_wild;
                node = branch.edges.at(place);
                continue;
            }
            let child = branch.edges.at(place);
            let is_marked = child.alter_leaf(change);
            if branch.wild.implies(token, child) {
                branch.edges.remove(place);
                *is_untidy |= branch.is_empty();
            }
            return Some(is_marked);
        }
        let mut leaf = None;
        let is_marked = reach == Reach::Everywhere && change(&mut leaf);
        match leaf {
            Some(leaf) => node.grow(rest, leaf),
            None => *is_untidy = true,
        }
        Some(is_marked)
    }

    /// Whether `rest` leads from here straight to the only leaf.
    #[inline(always)]
    fn ends_with(&self, rest: &Rest<'_>) -> bool {
        match self {
            Trie::Tail(tail, _) => rest.is(tail),
            other => matches!(other, Trie::Leaf(_)),
        }
    }

    /// Prunes what says nothing along a path.
    fn tidy(&mut self, rest: &mut Rest<'_>) {
        let (Trie::Branch(_), Some(next)) = (&*self, rest.next()) else { return };
        deeper(|| {
            self.with_branch(|branch| {
                let Some(token) = Token::unless_wild(next) else { return branch.wild.tidy(rest) };
                if branch.edges.get(token).is_some() {
                    branch.with_child(token, |child| child.tidy(rest));
                }
            })
        });
    }

    fn alter_leaf(&mut self, change: Change<'_, L>) -> bool {
        let (tail, mut leaf) = match mem::take(self) {
            Trie::Leaf(leaf) => (None, Some(leaf)),
            Trie::Tail(tail, leaf) => (Some(tail), Some(leaf)),
            _ => (None, None),
        };
        let is_marked = change(&mut leaf);
        match (tail, leaf) {
            (Some(tail), Some(leaf)) => *self = Trie::Tail(tail, leaf),
            (None, Some(leaf)) => *self = Trie::Leaf(leaf),
            _ => {}
        }
        is_marked
    }

    /// This node, as a branch that nobody shares.
    #[inline(always)]
    fn own_branch(&mut self) -> &mut Branch<L> {
        if !matches!(self, Trie::Branch(shared) if shared.is_unique()) {
            self.make_own_branch();
        }
        match self {
            Trie::Branch(shared) => Arc::get_mut(shared),
            _ => None,
        }
        .expect("the node has just been made a branch of its own")
    }

    #[inline(never)]
    fn make_own_branch(&mut self) {
        *self = Trie::Branch(Arc::new(match mem::take(self) {
            Trie::Branch(shared) => Branch::clone(&shared),
            Trie::Tail(tail, leaf) => {
                let mut rest = tail.rest();
                Branch::single(rest.next().and_then(Token::unless_wild), Trie::leading(rest, leaf))
            }
            _ => Branch::new(Trie::Empty),
        }));
    }

    /// Runs `change` on this node as a branch that nobody shares, and prunes it afterwards.
    #[inline]
    fn with_branch<R>(&mut self, change: impl FnOnce(&mut Branch<L>) -> R) -> R {
        let branch = self.own_branch();
        let result = change(branch);
        if branch.is_empty() {
            *self = Trie::Empty;
        }
        result
    }

    pub(crate) fn alter_region(
        &mut self,
        region: Cursor<'_, ()>,
        reach: Reach,
        change: Change<'_, L>,
    ) -> Marked {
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
    /// Gives a token that has no edge one that says what `wild` does.
    #[inline(never)]
    fn spell_out(&mut self, token: Token<'_>) -> Place {
        self.edges.insert(token, self.wild.after_wildcards(token.arity()).to_trie());
        self.edges.find(token).expect("the edge has just been added")
    }

    /// Runs `change` on what follows `token`, and keeps an edge only if it differs from `wild`.
    #[inline]
    fn with_child<R>(&mut self, token: Token<'_>, change: impl FnOnce(&mut Trie<L>) -> R) -> R {
        if let Some(place) = self.edges.find(token) {
            let result = change(self.edges.at(place));
            if self.wild.implies(token, self.edges.at(place)) {
                self.edges.remove(place);
            }
            return result;
        }
        let mut child = self.wild.after_wildcards(token.arity()).to_trie();
        let result = change(&mut child);
        self.add(token, child);
        result
    }

    pub(crate) fn alter_region(
        &mut self,
        region: Cursor<'_, ()>,
        reach: Reach,
        change: Change<'_, L>,
    ) -> Marked {
        let mut marks = Marks { region, part: None };
        if region.wild().is_empty() {
            for (token, inner) in region.each_edge() {
                let marked =
                    self.with_child(token, |child| child.alter_region(inner, reach, change));
                marks.set(token, marked);
            }
            return marks.finish();
        }
        // `wild` is about to change, so each token that the region names needs its own edge first.
        for (token, _) in region.each_edge() {
            if self.edges.get(token).is_none() {
                self.spell_out(token);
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
        part.edges.find(token).into_iter().for_each(|place| part.edges.remove(place));
        part.add(token, child);
    }

    fn finish(self) -> Marked {
        self.part.map_or(Marked::All, |part| Marked::Part(part.finish()))
    }
}
