//! Changes to a trie, in place, at a cost that follows the region changed.

use std::mem;

use smallvec::SmallVec;
use triomphe::Arc;

use super::{Branch, Cursor, Token, Trie, deeper};
use crate::value::Value;

/// Whether a change can put a leaf where there is none.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Reach {
    Everywhere,
    ExistingLeaves,
}

impl<L: Clone + PartialEq> Trie<L> {
    /// Calls `change` on the leaf of a value without wildcards, and returns what that says.
    #[inline]
    pub(crate) fn alter_value<F>(&mut self, value: &Value, reach: Reach, change: &mut F) -> bool
    where
        F: FnMut(&mut Option<L>) -> bool,
    {
        self.alter_sibling(value, reach, change).unwrap_or_else(|| {
            let mut tokens = SmallVec::new();
            tokenize(value, &mut tokens);
            self.alter_path(&tokens, reach, change)
        })
    }

    #[inline]
    fn alter_leaf(&mut self, change: &mut impl FnMut(&mut Option<L>) -> bool) -> bool {
        let mut leaf = match mem::take(self) {
            Trie::Leaf(leaf) => Some(leaf),
            _ => None,
        };
        let marked = change(&mut leaf);
        *self = leaf.map_or(Trie::Empty, Trie::Leaf);
        marked
    }

    /// Runs `change` on this node as a branch that nobody shares, and prunes it afterwards.
    #[inline]
    fn with_branch<R>(&mut self, change: impl FnOnce(&mut Branch<L>) -> R) -> R {
        let Trie::Branch(shared) = self else {
            let mut branch = Branch::new(Trie::Empty);
            let result = change(&mut branch);
            *self = branch.finish();
            return result;
        };
        let branch = Arc::make_mut(shared);
        let result = change(branch);
        if branch.is_empty() {
            *self = Trie::Empty;
        }
        result
    }

    /// The usual change: a record of plain fields comes or goes beside others that differ from it
    /// only in the last. No node is made or pruned for that. Gives `None` in any other case.
    #[inline]
    fn alter_sibling<F>(&mut self, value: &Value, reach: Reach, change: &mut F) -> Option<bool>
    where
        F: FnMut(&mut Option<L>) -> bool,
    {
        let (mut token, fields) = Token::first_of(value);
        let mut branch = self.plain_branch()?;
        for field in fields {
            branch = branch.edges.get_mut(token)?.plain_branch()?;
            token = field.parts().is_none().then_some(Token::Atom(field))?;
        }
        let others = branch.edges.len() > 1;
        match branch.edges.get_mut(token) {
            Some(leaf) if others => {
                let marked = leaf.alter_leaf(change);
                if leaf.is_empty() {
                    branch.edges.remove(token);
                }
                Some(marked)
            }
            Some(_) => None,
            None if reach == Reach::ExistingLeaves => Some(false),
            None => {
                let mut leaf = None;
                let marked = change(&mut leaf);
                leaf.into_iter().for_each(|leaf| branch.edges.insert(token, Trie::Leaf(leaf)));
                Some(marked)
            }
        }
    }

    /// This node, if nobody shares it and it has no wildcard.
    #[inline(always)]
    fn plain_branch(&mut self) -> Option<&mut Branch<L>> {
        let Trie::Branch(shared) = self else { return None };
        Arc::get_mut(shared).filter(|branch| branch.wild.is_empty())
    }

    fn alter_path<F>(&mut self, tokens: &[Token<'_>], reach: Reach, change: &mut F) -> bool
    where
        F: FnMut(&mut Option<L>) -> bool,
    {
        if self.is_empty() && reach == Reach::ExistingLeaves {
            return false;
        }
        let [token, rest @ ..] = tokens else { return self.alter_leaf(change) };
        self.with_branch(|branch| {
            branch.with_child(*token, |child| match rest.len() {
                0 => (!child.is_empty() || reach == Reach::Everywhere) && child.alter_leaf(change),
                1..16 => child.alter_path(rest, reach, change),
                _ => deeper(|| child.alter_path(rest, reach, change)),
            })
        })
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
    #[inline]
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
                    .with_child(token, |child| child.alter_region(inner.cursor(), reach, change));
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
        let part = self.part.get_or_insert_with(|| match self.region.node {
            Trie::Branch(branch) if self.region.skip == 0 => Branch::clone(branch),
            _ => Branch::new(self.region.wild().to_trie()),
        });
        part.edges.remove(token);
        part.add(token, child);
    }

    fn finish(self) -> Marked {
        self.part.map_or(Marked::All, |part| Marked::Part(part.finish()))
    }
}

fn tokenize<'a>(value: &'a Value, tokens: &mut SmallVec<[Token<'a>; 8]>) {
    let (token, fields) = Token::first_of(value);
    tokens.push(token);
    fields.iter().for_each(|field| tokenize(field, tokens));
}
