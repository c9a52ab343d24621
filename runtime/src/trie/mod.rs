//! Assertion tries (thesis 7.1): maps from possibly infinite sets of values to leaves.
//!
//! A node consumes one value. It follows the edge for that value's first token and goes on with
//! the value's fields; with no such edge it skips the whole value and follows `wild`. An edge to
//! an empty trie is therefore an exception to `wild`.
//!
//! Every trie is canonical: no edge repeats what `wild` says, and no node is without content.
//! Nodes are shared between clones, and changed in place when they are not.

mod alter;
mod edges;
mod members;
mod paths;
mod query;

use triomphe::Arc;

pub(crate) use alter::{Marked, Reach};
pub(crate) use edges::Token;
pub(crate) use members::Members;

use crate::meter;
use crate::value::{Symbol, Value};
use edges::Edges;

#[derive(Clone, Default)]
pub(crate) enum Trie<L> {
    #[default]
    Empty,
    Leaf(L),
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
        Cursor { skip: 0, node: self }
    }

    #[inline]
    fn after_wildcards(&self, skip: usize) -> Cursor<'_, L> {
        Cursor { skip, node: self }
    }
}

impl<L: PartialEq> Trie<L> {
    /// The trie that leads from `pattern` to `rest`.
    pub(crate) fn prefixed(pattern: &Value, rest: Trie<L>) -> Trie<L> {
        if pattern.is_wildcard() {
            return Branch::new(rest).finish();
        }
        let (token, fields) = Token::first_of(pattern);
        Trie::edge(token, fields.iter().rev().fold(rest, |rest, field| Trie::prefixed(field, rest)))
    }

    pub(crate) fn edge(token: Token<'_>, child: Trie<L>) -> Trie<L> {
        let mut branch = Branch::new(Trie::Empty);
        branch.add(token, child);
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

/// A place in a trie: `node`, behind `skip` wildcards that are not built.
pub(crate) struct Cursor<'a, L> {
    skip: usize,
    node: &'a Trie<L>,
}

impl<L> Clone for Cursor<'_, L> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<L> Copy for Cursor<'_, L> {}

impl<'a, L> Cursor<'a, L> {
    #[inline]
    pub(crate) fn is_empty(self) -> bool {
        self.node.is_empty()
    }

    #[inline]
    fn leaf(self) -> Option<&'a L> {
        match self.node {
            Trie::Leaf(leaf) if self.skip == 0 => Some(leaf),
            _ => None,
        }
    }

    #[inline]
    fn edges(self) -> Option<&'a Edges<L>> {
        match self.node {
            Trie::Branch(branch) if self.skip == 0 => Some(&branch.edges),
            _ => None,
        }
    }

    fn edge_count(self) -> usize {
        self.edges().map_or(0, Edges::len)
    }

    #[inline]
    fn edge(self, token: Token<'_>) -> Option<&'a Trie<L>> {
        self.edges()?.get(token)
    }

    #[inline]
    fn each_edge(self) -> edges::Iter<'a, L> {
        self.edges().map(Edges::iter).unwrap_or_default()
    }

    /// Where a value goes that no edge names.
    #[inline]
    fn wild(self) -> Self {
        match self.node {
            Trie::Branch(branch) if self.skip == 0 => branch.wild.cursor(),
            _ => Cursor { skip: self.skip.saturating_sub(1), node: self.node },
        }
    }

    #[inline]
    fn child(self, token: Token<'_>) -> Self {
        self.edge(token).map_or_else(|| self.wild().skipping(token.arity()), Trie::cursor)
    }

    #[inline]
    fn skipping(self, count: usize) -> Self {
        Cursor { skip: self.skip + count, node: self.node }
    }

    /// What the trie holds for `x`, where it holds something for `label(x)`.
    #[inline]
    pub(crate) fn inside(self, label: Symbol) -> Self {
        self.child(Token::Open(Some(label), 1))
    }

    /// The leaf for a value without wildcards.
    #[inline]
    pub(crate) fn get(self, value: &Value) -> Option<&'a L> {
        self.past(value).leaf()
    }

    fn past(self, value: &Value) -> Self {
        let (token, fields) = Token::first_of(value);
        let Some(child) = self.edge(token) else { return self.wild() };
        fields.iter().fold(child.cursor(), |at, field| match at.edge_count() {
            0 => at.wild(),
            _ => at.past(field),
        })
    }
}

impl<L: PartialEq> Cursor<'_, L> {
    fn same_as(self, other: Self) -> bool {
        match (self.node, other.node) {
            (Trie::Empty, _) | (_, Trie::Empty) => return self.is_empty() && other.is_empty(),
            (Trie::Leaf(a), Trie::Leaf(b)) => return a == b,
            (Trie::Branch(a), Trie::Branch(b)) if Arc::ptr_eq(a, b) => return true,
            _ => {}
        }
        self.edge_count() == other.edge_count()
            && deeper(|| {
                self.each_edge().all(|(token, child)| other.edge(token) == Some(child))
                    && self.wild().same_as(other.wild())
            })
    }

    /// The trie that this cursor stands for.
    pub(crate) fn to_trie(self) -> Trie<L>
    where
        L: Clone,
    {
        if self.is_empty() {
            return Trie::Empty;
        }
        (0..self.skip).fold(self.node.clone(), |rest, _| Branch::new(rest).finish())
    }
}
