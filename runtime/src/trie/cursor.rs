//! A place in a trie, and the ways on from it.

use triomphe::Arc;

use super::edges::{self, Edges};
use super::{Branch, Token, Trie, deeper};
use crate::value::{Symbol, Value};

/// A place in a trie.
pub(crate) struct Cursor<'a, L> {
    node: &'a Trie<L>,
    /// [`Cursor::skip`] and [`Cursor::offset`]. As one word, they let a cursor travel in registers.
    place: u64,
}

/// One skipped wildcard, in [`Cursor::place`].
const SKIP: u64 = 1 << 8;

impl<L> Clone for Cursor<'_, L> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<L> Copy for Cursor<'_, L> {}

/// What a trie has for the values that fill in a pattern.
pub(crate) enum Meeting<'a, L> {
    Nothing,
    /// This leaf, for all of them.
    Whole(&'a L),
    /// It takes a walk of the region to tell. Only a pattern with a wildcard can give this.
    Mixed,
}

impl<'a, L> Cursor<'a, L> {
    const EMPTY: Self = Cursor { node: &Trie::Empty, place: 0 };

    #[inline]
    pub(super) fn new(node: &'a Trie<L>) -> Self {
        Cursor { node, place: 0 }
    }

    /// How many wildcards that are not built come before the node.
    #[inline(always)]
    fn skip(self) -> u64 {
        self.place / SKIP
    }

    /// How many tokens of a tail have been read.
    #[inline(always)]
    fn offset(self) -> u32 {
        (self.place % SKIP) as u32
    }

    #[inline(always)]
    fn past_skipped(self) -> Self {
        Cursor { place: self.place.checked_sub(SKIP).unwrap_or(self.place), ..self }
    }

    #[inline]
    pub(crate) fn is_empty(self) -> bool {
        self.node.is_empty()
    }

    /// The leaf at the end of the only path, unless there are branches on the way.
    #[inline]
    pub(super) fn last_leaf(self) -> Option<&'a L> {
        match self.node {
            Trie::Leaf(leaf) | Trie::Tail(_, leaf) => Some(leaf),
            _ => None,
        }
    }

    #[inline]
    pub(super) fn leaf(self) -> Option<&'a L> {
        match self.node {
            _ if self.skip() > 0 => None,
            Trie::Leaf(leaf) => Some(leaf),
            Trie::Tail(tail, leaf) if self.offset() == tail.tokens => Some(leaf),
            _ => None,
        }
    }

    #[inline]
    pub(super) fn branch(self) -> Option<&'a Branch<L>> {
        match self.node {
            Trie::Branch(branch) if self.skip() == 0 => Some(branch),
            _ => None,
        }
    }

    /// In a tail, the value that comes next, and the place after it.
    #[inline]
    pub(super) fn next_in_tail(self) -> Option<(&'a Value, Self)> {
        let (Trie::Tail(tail, _), 0) = (self.node, self.skip()) else { return None };
        let value = tail.value_at(self.offset())?;
        Some((value, Cursor { place: self.place + u64::from(value.size()), ..self }))
    }

    #[inline]
    fn edge_in_tail(self) -> Option<(Token<'a>, Self)> {
        let token = Token::unless_wild(self.next_in_tail()?.0)?;
        Some((token, Cursor { place: self.place + 1, ..self }))
    }

    #[inline]
    pub(super) fn edge_count(self) -> usize {
        self.branch().map_or_else(|| self.edge_in_tail().iter().len(), |it| it.edges.len())
    }

    #[inline]
    pub(super) fn edge(self, token: Token<'_>) -> Option<Self> {
        match self.branch() {
            Some(branch) => branch.edges.get(token).map(Trie::cursor),
            None => self.edge_in_tail().filter(|(own, _)| *own == token).map(|(_, next)| next),
        }
    }

    #[inline]
    pub(crate) fn each_edge(self) -> Ways<'a, L> {
        let edges = self.branch().map(|branch| &branch.edges);
        Ways { in_tail: self.edge_in_tail(), edges: edges.map(Edges::iter).unwrap_or_default() }
    }

    /// Where a value goes that no edge names.
    #[inline]
    pub(crate) fn wild(self) -> Self {
        match (self.branch(), self.next_in_tail()) {
            (Some(branch), _) => branch.wild.cursor(),
            (_, Some((value, after))) if value.is_wildcard() => after,
            (_, Some(_)) => Cursor::EMPTY,
            _ => self.past_skipped(),
        }
    }

    #[inline]
    pub(crate) fn child(self, token: Token<'_>) -> Self {
        self.edge(token).unwrap_or_else(|| self.wild().skipping(token.arity()))
    }

    #[inline]
    pub(super) fn skipping(self, count: usize) -> Self {
        Cursor { place: self.place + count as u64 * SKIP, ..self }
    }

    /// What the trie holds for `x`, where it holds something for `label(x)`.
    pub(crate) fn inside(self, label: Symbol) -> Self {
        let token = Token::Open(Some(label), 1);
        let Some(branch) = self.branch() else { return self.child(token) };
        branch.edges.get(token).map_or_else(|| branch.wild.after_wildcards(1), Trie::cursor)
    }

    /// The leaf for a value without wildcards.
    #[inline]
    pub(crate) fn get(self, value: &Value) -> Option<&'a L> {
        self.past(value)?.leaf()
    }

    #[inline]
    pub(crate) fn meet(self, pattern: &Value) -> Meeting<'a, L> {
        match self.past(pattern) {
            Some(end) => end.leaf().map_or(Meeting::Nothing, Meeting::Whole),
            None => Meeting::Mixed,
        }
    }

    /// Where `pattern` leads, unless the values that fill it in go different ways.
    #[inline(always)]
    pub(super) fn past(self, pattern: &Value) -> Option<Self> {
        let Some(branch) = self.branch() else { return self.past_unbranched(pattern) };
        let Some(token) = Token::unless_wild(pattern) else {
            return (branch.edges.len() == 0).then(|| branch.wild.cursor());
        };
        match (branch.edges.get(token), pattern.fields()) {
            (None, _) => Some(branch.wild.cursor()),
            (Some(child), []) => Some(child.cursor()),
            (Some(child), fields) => child.cursor().past_all(fields),
        }
    }

    fn past_all(mut self, patterns: &[Value]) -> Option<Self> {
        for pattern in patterns {
            if self.is_empty() {
                break;
            }
            self = self.past(pattern)?;
        }
        Some(self)
    }

    #[inline]
    fn past_unbranched(self, pattern: &Value) -> Option<Self> {
        match self.next_in_tail() {
            Some((own, after)) if own.covers(pattern) => Some(after),
            Some((own, _)) if pattern.has_wildcard() && own.overlaps(pattern) => None,
            Some(_) => Some(Cursor::EMPTY),
            None => Some(self.past_skipped()),
        }
    }
}

impl<L: PartialEq> Cursor<'_, L> {
    pub(super) fn same_as(self, other: Self) -> bool {
        match (self.node, other.node) {
            (Trie::Empty, _) | (_, Trie::Empty) => return self.is_empty() && other.is_empty(),
            (Trie::Branch(a), Trie::Branch(b)) if Arc::ptr_eq(a, b) => return true,
            _ => {}
        }
        if self.last_leaf().zip(other.last_leaf()).is_some_and(|(a, b)| a != b) {
            return false;
        }
        if self.leaf().is_some() || other.leaf().is_some() {
            return self.leaf().is_some() && other.leaf().is_some();
        }
        if let (Some((a, after_a)), Some((b, after_b))) =
            (self.next_in_tail(), other.next_in_tail())
        {
            return a == b && after_a.same_as(after_b);
        }
        let has_edge =
            |(token, child): (_, Self)| other.edge(token).is_some_and(|it| child.same_as(it));
        self.edge_count() == other.edge_count()
            && deeper(|| self.each_edge().all(has_edge) && self.wild().same_as(other.wild()))
    }
}

impl<L: Clone + PartialEq> Cursor<'_, L> {
    /// The trie that this cursor stands for.
    #[inline]
    pub(crate) fn to_trie(self) -> Trie<L> {
        match (self.skip(), self.offset()) {
            _ if self.is_empty() => Trie::Empty,
            (0, 0) => self.node.clone(),
            _ => self.built(),
        }
    }

    fn built(self) -> Trie<L> {
        let inner = Cursor { place: self.offset().into(), ..self };
        let trie = match inner.leaf() {
            Some(leaf) => Trie::Leaf(leaf.clone()),
            None if self.offset() == 0 => self.node.clone(),
            None => deeper(|| inner.to_branch().finish()),
        };
        (0..self.skip()).fold(trie, |rest, _| Branch::new(rest).finish())
    }

    /// A copy of the node here, which must be no leaf.
    pub(super) fn to_branch(self) -> Branch<L> {
        match (self.branch(), self.edge_in_tail()) {
            (Some(branch), _) => branch.clone(),
            (_, Some((token, child))) => Branch::single(Some(token), child.to_trie()),
            _ => Branch::new(self.wild().to_trie()),
        }
    }
}

/// The edges at a cursor. Every walk goes through this, and a chain of adapters costs more than the walk.
pub(crate) struct Ways<'a, L> {
    in_tail: Option<(Token<'a>, Cursor<'a, L>)>,
    edges: edges::Iter<'a, L>,
}

impl<L> Default for Ways<'_, L> {
    #[inline]
    fn default() -> Self {
        Ways { in_tail: None, edges: edges::Iter::default() }
    }
}

impl<'a, L> Iterator for Ways<'a, L> {
    type Item = (Token<'a>, Cursor<'a, L>);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let next = self.edges.next().map(|(token, child)| (token, child.cursor()));
        next.or_else(|| self.in_tail.take())
    }
}
