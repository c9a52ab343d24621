//! Assertion tries (thesis 7.1): maps from possibly infinite sets of values to leaves.
//!
//! A node consumes one value. It follows the edge for that value's first token and goes on with
//! the value's fields; with no such edge it skips the whole value and follows `wild`. An edge to
//! an empty trie is therefore an exception to `wild`.
//!
//! No edge repeats what `wild` says, and no node is without content. Where a path goes on alone, it
//! is a tail and needs no nodes; a [`Cursor`] sees no difference. Nodes are shared between clones,
//! and changed in place when they are not.

mod alter;
mod cursor;
mod edges;
mod members;
mod paths;
mod query;
mod tail;

use triomphe::Arc;

pub(crate) use alter::{Change, Marked, Reach};
pub(crate) use cursor::{Cursor, Meeting};
pub(crate) use edges::Token;
pub(crate) use members::Members;

use crate::meter;
use edges::Edges;
use tail::{Rest, Tail};

#[derive(Clone, Default)]
#[repr(u8)] // A tag of its own is quicker to read than one packed into a value.
pub(crate) enum Trie<L> {
    #[default]
    Empty,
    Leaf(L),
    Tail(Tail, L),
    Branch(Arc<Branch<L>>),
}

#[derive(Clone)]
pub(crate) struct Branch<L> {
    wild: Trie<L>,
    edges: Edges<L>,
}

/// Runs one level of a recursion. A trie is as deep as its values are long, which can be more
/// than any stack holds.
#[inline(always)]
fn deeper<R>(level: impl FnOnce() -> R) -> R {
    meter::spend(1);
    meter::with_stack(level)
}

impl<L> Drop for Branch<L> {
    fn drop(&mut self) {
        if self.edges.len() > 0 || matches!(self.wild, Trie::Branch(_)) {
            meter::with_stack(|| {
                self.wild = Trie::Empty;
                self.edges = Edges::new();
            });
        }
    }
}

impl<L: PartialEq> Branch<L> {
    fn new(wild: Trie<L>) -> Self {
        Branch { wild, edges: Edges::new() }
    }

    /// A node with one way on. `None` stands for a wildcard.
    fn single(token: Option<Token<'_>>, child: Trie<L>) -> Self {
        let Some(token) = token else { return Branch::new(child) };
        let mut branch = Branch::new(Trie::Empty);
        branch.add(token, child);
        branch
    }

    /// Adds an edge for a new token, unless `wild` already says the same.
    fn add(&mut self, token: Token<'_>, child: Trie<L>) {
        if !self.wild.implies(token, &child) {
            self.edges.insert(token, child);
        }
    }

    fn is_empty(&self) -> bool {
        self.wild.is_empty() && self.edges.len() == 0
    }

    fn finish(self) -> Trie<L> {
        if self.is_empty() { Trie::Empty } else { Trie::Branch(Arc::new(self)) }
    }
}

impl<L> Trie<L> {
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        matches!(self, Trie::Empty)
    }

    #[inline]
    pub(crate) fn cursor(&self) -> Cursor<'_, L> {
        Cursor::new(self)
    }

    #[inline]
    fn after_wildcards(&self, skip: usize) -> Cursor<'_, L> {
        Cursor::new(self).skipping(skip)
    }
}

impl<L: PartialEq> Trie<L> {
    pub(crate) fn edge(token: Token<'_>, child: Trie<L>) -> Trie<L> {
        Branch::single(Some(token), child).finish()
    }

    /// No token may come twice.
    #[cfg(feature = "broker")]
    pub(crate) fn node(wild: Trie<L>, edges: Vec<(Token<'_>, Trie<L>)>) -> Trie<L> {
        let mut branch = Branch::new(wild);
        edges.into_iter().for_each(|(token, child)| branch.add(token, child));
        branch.finish()
    }

    /// Whether this trie, as a node's `wild`, makes an edge from `token` to `child` redundant.
    #[inline]
    fn implies(&self, token: Token<'_>, child: &Trie<L>) -> bool {
        if self.is_empty() || child.is_empty() {
            return self.is_empty() && child.is_empty();
        }
        self.after_wildcards(token.arity()).same_as(child.cursor())
    }
}

impl<L: PartialEq> PartialEq for Trie<L> {
    fn eq(&self, other: &Self) -> bool {
        self.cursor().same_as(other.cursor())
    }
}
