//! The edges out of one trie node, and the tokens that label them.

use std::hash::{BuildHasher, Hash, Hasher};
use std::slice;

use foldhash::fast::RandomState;
use hashbrown::{HashTable, hash_table};
use smallvec::SmallVec;

use super::Trie;
use crate::value::{Symbol, Value};

/// One step in reading a value from left to right.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Token<'a> {
    Atom(&'a Value),
    /// The start of a record (or, without a label, a sequence) with this many fields.
    Open(Option<Symbol>, usize),
}

impl Hash for Token<'_> {
    #[inline(always)]
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self {
            Token::Open(label, arity) => (label, arity).hash(state),
            Token::Atom(value) => match value.word() {
                Some(bits) => state.write_u64(bits),
                None => value.hash(state),
            },
        }
    }
}

impl<'a> Token<'a> {
    #[inline(always)]
    pub(crate) fn first_of(value: &'a Value) -> Token<'a> {
        match value.parts() {
            Some((label, fields)) => Token::Open(label, fields.len()),
            None => Token::Atom(value),
        }
    }

    #[inline(always)]
    pub(super) fn unless_wild(pattern: &'a Value) -> Option<Token<'a>> {
        (!pattern.is_wildcard()).then(|| Token::first_of(pattern))
    }

    #[inline]
    pub(crate) fn arity(self) -> usize {
        match self {
            Token::Atom(_) => 0,
            Token::Open(_, arity) => arity,
        }
    }
}

#[derive(Clone)]
enum Key {
    Atom(Value),
    Open(Option<Symbol>, usize),
}

impl Key {
    #[inline(always)]
    fn is(&self, token: Token<'_>) -> bool {
        match (self, token) {
            (Key::Open(a, m), Token::Open(b, n)) => *a == b && *m == n,
            (Key::Atom(a), Token::Atom(b)) => a.is_atom(b),
            _ => false,
        }
    }

    #[inline]
    fn token(&self) -> Token<'_> {
        match self {
            Key::Atom(value) => Token::Atom(value),
            Key::Open(label, arity) => Token::Open(*label, *arity),
        }
    }
}

type Edge<L> = (Key, Trie<L>);

/// Up to this many edges are searched in line; more are hashed.
const FEW: usize = 4;

/// A map from tokens to subtries. Its order is arbitrary: what shows an order sorts first.
#[derive(Clone)]
pub(crate) struct Edges<L>(Store<L>);

#[derive(Clone)]
enum Store<L> {
    Few(SmallVec<[Edge<L>; 2]>),
    Many(HashTable<Edge<L>>, RandomState),
}

impl<L> Edges<L> {
    pub(crate) fn new() -> Self {
        Edges(Store::Few(SmallVec::new()))
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        match &self.0 {
            Store::Few(edges) => edges.len(),
            Store::Many(table, _) => table.len(),
        }
    }

    #[inline(always)]
    pub(crate) fn get(&self, token: Token<'_>) -> Option<&Trie<L>> {
        let is_it = |edge: &Edge<L>| edge.0.is(token);
        let edge = match &self.0 {
            Store::Few(edges) => edges.iter().find(|edge| is_it(edge)),
            Store::Many(table, state) => table.find(state.hash_one(token), is_it),
        };
        edge.map(|edge| &edge.1)
    }

    #[inline(always)]
    pub(crate) fn get_mut(&mut self, token: Token<'_>) -> Option<&mut Trie<L>> {
        let is_it = |edge: &Edge<L>| edge.0.is(token);
        let edge = match &mut self.0 {
            Store::Few(edges) => edges.iter_mut().find(|edge| is_it(edge)),
            Store::Many(table, state) => table.find_mut(state.hash_one(token), is_it),
        };
        edge.map(|edge| &mut edge.1)
    }

    /// Adds an edge for a token that has none.
    #[inline]
    pub(crate) fn insert(&mut self, token: Token<'_>, child: Trie<L>) {
        let key = match token {
            Token::Atom(value) => Key::Atom(value.clone()),
            Token::Open(label, arity) => Key::Open(label, arity),
        };
        match &mut self.0 {
            Store::Few(edges) if edges.len() < FEW => edges.push((key, child)),
            Store::Few(edges) => {
                let (mut table, state) =
                    (HashTable::with_capacity(FEW + 1), RandomState::default());
                for edge in edges.drain(..).chain([(key, child)]) {
                    insert_hashed(&mut table, &state, edge);
                }
                self.0 = Store::Many(table, state);
            }
            Store::Many(table, state) => insert_hashed(table, state, (key, child)),
        }
    }

    #[inline]
    pub(crate) fn remove(&mut self, token: Token<'_>) {
        let is_it = |edge: &Edge<L>| edge.0.is(token);
        match &mut self.0 {
            Store::Few(edges) => {
                if let Some(at) = edges.iter().position(is_it) {
                    edges.swap_remove(at);
                }
            }
            Store::Many(table, state) => {
                if let Ok(entry) = table.find_entry(state.hash_one(token), is_it) {
                    entry.remove();
                }
                // Iteration costs the capacity, so a table that was once large must shrink.
                if table.capacity() > 32 && table.len() < table.capacity() / 8 {
                    table.shrink_to(table.len() * 2, |edge| state.hash_one(edge.0.token()));
                }
            }
        }
    }

    pub(crate) fn retain(&mut self, mut keep: impl FnMut(Token<'_>, &mut Trie<L>) -> bool) {
        match &mut self.0 {
            Store::Few(edges) => edges.retain(|(key, child)| keep(key.token(), child)),
            Store::Many(table, _) => table.retain(|(key, child)| keep(key.token(), child)),
        }
    }

    #[inline]
    pub(crate) fn iter(&self) -> Iter<'_, L> {
        match &self.0 {
            Store::Few(edges) => Iter(Way::Few(edges.iter())),
            Store::Many(table, _) => Iter(Way::Many(table.iter())),
        }
    }
}

pub(crate) struct Iter<'a, L>(Way<'a, L>);

enum Way<'a, L> {
    Few(slice::Iter<'a, Edge<L>>),
    Many(hash_table::Iter<'a, Edge<L>>),
}

impl<L> Default for Iter<'_, L> {
    #[inline]
    fn default() -> Self {
        Iter(Way::Few([].iter()))
    }
}

impl<'a, L> Iterator for Iter<'a, L> {
    type Item = (Token<'a>, &'a Trie<L>);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let (key, child) = match &mut self.0 {
            Way::Few(edges) => edges.next(),
            Way::Many(edges) => edges.next(),
        }?;
        Some((key.token(), child))
    }
}

fn insert_hashed<L>(table: &mut HashTable<Edge<L>>, state: &RandomState, edge: Edge<L>) {
    let hash = |edge: &Edge<L>| state.hash_one(edge.0.token());
    table.insert_unique(hash(&edge), edge, hash);
}
