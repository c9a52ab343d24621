//! The edges out of one trie node, and the tokens that label them.

use std::hash::BuildHasher;
use std::slice;

use foldhash::fast::{FixedState, RandomState};
use hashbrown::{HashTable, hash_table};

use super::Trie;
use crate::value::{Symbol, Value, View};

/// One step in reading a value from left to right.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Token<'a> {
    Atom(&'a Value),
    /// The start of a record (or, without a label, a sequence) with this many fields.
    Open(Option<Symbol>, usize),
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
    pub(crate) fn unless_wild(pattern: &'a Value) -> Option<Token<'a>> {
        (!pattern.is_wildcard()).then(|| Token::first_of(pattern))
    }

    #[inline]
    pub(crate) fn arity(self) -> usize {
        match self {
            Token::Atom(_) => 0,
            Token::Open(_, arity) => arity,
        }
    }

    /// A word that equal tokens share, and others seldom do. It reads only the ends of a long text.
    #[inline(always)]
    pub(crate) fn code(self) -> u64 {
        match self {
            Token::Open(label, arity) => {
                (label.map_or(0, Symbol::address) as u64).wrapping_add((arity as u64) << 48)
            }
            Token::Atom(value) => value.word().unwrap_or_else(|| digest(value)),
        }
    }

    /// For a table, in which texts that differ only in the middle must not collide.
    #[inline(always)]
    fn hash(self, code: u64, state: &RandomState) -> u64 {
        match self {
            Token::Atom(atom) if atom.word().is_none() => full_hash(atom, state),
            _ => state.hash_one(code),
        }
    }
}

#[inline(never)]
fn full_hash(atom: &Value, state: &RandomState) -> u64 {
    state.hash_one(atom)
}

#[inline(never)]
fn digest(atom: &Value) -> u64 {
    const END_BYTES: usize = 16;
    let bytes = match atom.view() {
        View::String(text) => text.as_bytes(),
        View::Bytes(bytes) => bytes,
        _ => return FixedState::default().hash_one(atom),
    };
    let end = END_BYTES.min(bytes.len());
    FixedState::default().hash_one((bytes.len(), &bytes[..end], &bytes[bytes.len() - end..]))
}

#[derive(Clone)]
enum Key {
    Atom(Value),
    Open(Option<Symbol>, usize),
}

#[derive(Clone)]
struct Edge<L> {
    code: u64,
    key: Key,
    child: Trie<L>,
}

impl<L> Edge<L> {
    #[inline]
    fn hash(&self, state: &RandomState) -> u64 {
        self.key.token().hash(self.code, state)
    }

    #[inline(always)]
    fn is(&self, code: u64, token: Token<'_>) -> bool {
        self.code == code
            && match (&self.key, token) {
                (Key::Open(a, m), Token::Open(b, n)) => *a == b && *m == n,
                (Key::Atom(a), Token::Atom(b)) => a.is_atom(b),
                _ => false,
            }
    }
}

impl Key {
    #[inline]
    fn token(&self) -> Token<'_> {
        match self {
            Key::Atom(value) => Token::Atom(value),
            Key::Open(label, arity) => Token::Open(*label, *arity),
        }
    }
}

/// Up to this many edges are searched in line; more are hashed.
const FEW: usize = 8;

/// A map from tokens to subtries. Its order is arbitrary: what shows an order sorts first.
#[derive(Clone)]
pub(crate) struct Edges<L>(Store<L>);

#[derive(Clone)]
#[repr(u8)]
enum Store<L> {
    Few(Vec<Edge<L>>),
    Many(HashTable<Edge<L>>, RandomState),
}

/// Where an edge is, until the next one comes or goes.
#[derive(Clone, Copy)]
pub(super) struct Place(usize);

impl<L> Edges<L> {
    pub(crate) fn new() -> Self {
        Edges(Store::Few(Vec::new()))
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        match &self.0 {
            Store::Few(edges) => edges.len(),
            Store::Many(table, _) => table.len(),
        }
    }

    #[inline(always)]
    pub(super) fn find(&self, token: Token<'_>) -> Option<Place> {
        let code = token.code();
        match &self.0 {
            Store::Few(edges) => edges.iter().position(|edge| edge.is(code, token)),
            Store::Many(table, state) => {
                table.find_bucket_index(token.hash(code, state), |edge| edge.is(code, token))
            }
        }
        .map(Place)
    }

    #[inline(always)]
    pub(crate) fn get(&self, token: Token<'_>) -> Option<&Trie<L>> {
        let code = token.code();
        let edge = match &self.0 {
            Store::Few(edges) => edges.iter().find(|edge| edge.is(code, token)),
            Store::Many(table, state) => {
                table.find(token.hash(code, state), |it| it.is(code, token))
            }
        };
        edge.map(|edge| &edge.child)
    }

    #[inline(always)]
    pub(super) fn at(&mut self, Place(place): Place) -> &mut Trie<L> {
        let edge = match &mut self.0 {
            Store::Few(edges) => edges.get_mut(place),
            Store::Many(table, _) => table.get_bucket_mut(place),
        };
        &mut edge.expect("a place is used before the edges change").child
    }

    /// Adds an edge for a token that has none.
    pub(crate) fn insert(&mut self, token: Token<'_>, child: Trie<L>) -> &mut Trie<L> {
        let key = match token {
            Token::Atom(value) => Key::Atom(value.clone()),
            Token::Open(label, arity) => Key::Open(label, arity),
        };
        let edge = Edge { code: token.code(), key, child };
        if matches!(&self.0, Store::Few(edges) if edges.len() == FEW) {
            self.hash();
        }
        match &mut self.0 {
            Store::Few(edges) => {
                if edges.capacity() == 0 {
                    *edges = Vec::with_capacity(2);
                }
                &mut edges.push_mut(edge).child
            }
            Store::Many(table, state) => &mut insert_hashed(table, state, edge).child,
        }
    }

    #[cold]
    fn hash(&mut self) {
        let Store::Few(edges) = &mut self.0 else { return };
        let (mut table, state) = (HashTable::with_capacity(FEW + 1), RandomState::default());
        edges.drain(..).for_each(|edge| _ = insert_hashed(&mut table, &state, edge));
        self.0 = Store::Many(table, state);
    }

    pub(super) fn remove(&mut self, Place(place): Place) {
        match &mut self.0 {
            Store::Few(edges) => drop(edges.swap_remove(place)),
            Store::Many(table, state) => {
                if let Ok(entry) = table.get_bucket_entry(place) {
                    entry.remove();
                }
                // Iteration costs the capacity, so a table that was once large must shrink.
                if table.capacity() > 128 && table.len() < table.capacity() / 8 {
                    table.shrink_to(table.len() * 2, |edge| edge.hash(state));
                }
            }
        }
    }

    pub(crate) fn retain(&mut self, mut keep: impl FnMut(Token<'_>, &mut Trie<L>) -> bool) {
        let keep = |edge: &mut Edge<L>| keep(edge.key.token(), &mut edge.child);
        match &mut self.0 {
            Store::Few(edges) => edges.retain_mut(keep),
            Store::Many(table, _) => table.retain(keep),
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
        let edge = match &mut self.0 {
            Way::Few(edges) => edges.next(),
            Way::Many(edges) => edges.next(),
        }?;
        Some((edge.key.token(), &edge.child))
    }
}

fn insert_hashed<'a, L>(
    table: &'a mut HashTable<Edge<L>>,
    state: &RandomState,
    edge: Edge<L>,
) -> &'a mut Edge<L> {
    let hash = |edge: &Edge<L>| edge.hash(state);
    table.insert_unique(hash(&edge), edge, hash).into_mut()
}
