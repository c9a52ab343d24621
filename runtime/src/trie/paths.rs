//! Reading the paths of a trie back as values.

use smallvec::SmallVec;

use super::{Cursor, Token, deeper};
use crate::meter;
use crate::value::{Symbol, Value};

/// `None` stands for a wildcard. A value from a tail stands as an atom, whatever it is.
type Path<'a> = SmallVec<[Option<Token<'a>>; 8]>;

fn assemble<'a>(tokens: &mut impl Iterator<Item = Option<Token<'a>>>) -> Value {
    match tokens.next().flatten() {
        None => Value::WILDCARD,
        Some(Token::Atom(value)) => value.clone(),
        Some(Token::Open(label, arity)) => Value::compound(
            label,
            (0..arity).map(|_| assemble(tokens)).collect::<SmallVec<[Value; 4]>>(),
        ),
    }
}

impl<'a, L> Cursor<'a, L> {
    /// Calls `each` with the pattern and the leaf of every path, in order, wildcards first.
    ///
    /// Its last argument tells whether the path passed a node with both a wildcard and edges. Only
    /// then can the pattern have exceptions, or overlap another.
    pub(crate) fn each_path(self, mut each: impl FnMut(Value, &'a L, bool)) {
        self.walk(&mut Path::new(), false, &mut each);
    }

    fn walk(self, path: &mut Path<'a>, mixed: bool, each: &mut impl FnMut(Value, &'a L, bool)) {
        if self.is_empty() {
            return;
        }
        if let Some(leaf) = self.leaf() {
            meter::spend(path.len() as u64 / 4);
            return each(assemble(&mut path.iter().copied()), leaf, mixed);
        }
        if let Some((value, after)) = self.next_in_tail() {
            path.push(Some(Token::Atom(value)));
            deeper(|| after.walk(path, mixed, each));
            path.pop();
            return;
        }
        let mut edges: SmallVec<[_; 4]> = self.each_edge().collect();
        edges.sort_unstable_by_key(|(token, _)| *token);
        let mixed = mixed || (!edges.is_empty() && !self.wild().is_empty());
        let edges = edges.into_iter().map(|(token, child)| (Some(token), child));
        for (token, child) in [(None, self.wild())].into_iter().chain(edges) {
            path.push(token);
            deeper(|| child.walk(path, mixed, each));
            path.pop();
        }
    }

    /// Calls `each` with the label and the number of fields of every record, perhaps more than once.
    pub(crate) fn each_label(self, each: &mut impl FnMut(Symbol, usize)) {
        if self.is_empty() || self.leaf().is_some() {
            return;
        }
        deeper(|| {
            self.wild().each_label(each);
            for (token, child) in self.each_edge() {
                if let Token::Open(Some(label), arity) = token {
                    each(label, arity);
                }
                child.each_label(each);
            }
        });
    }

    /// Takes one from `budget` for each node. Says `false` if that runs out.
    pub(crate) fn fits(self, budget: &mut usize) -> bool {
        let Some(rest) = budget.checked_sub(1) else { return false };
        *budget = rest;
        self.branch().is_none()
            || deeper(|| {
                self.wild().fits(budget) && self.each_edge().all(|(_, it)| it.fits(budget))
            })
    }

    /// Whether there are at most `most` paths, and no node has both a wildcard and edges. The paths
    /// take their steps in turn, so that a long one does not put off a refusal near the root.
    pub(crate) fn has_plain_paths(self, most: usize) -> bool {
        let (mut open, mut paths) = (SmallVec::<[Self; 8]>::from_elem(self, 1), 1);
        while !open.is_empty() {
            meter::spend(open.len() as u64);
            for at in std::mem::take(&mut open).into_iter().filter(|at| at.branch().is_some()) {
                paths += at.edge_count().saturating_sub(1);
                match at.edge_count() {
                    0 => open.push(at.wild()),
                    _ if paths > most || !at.wild().is_empty() => return false,
                    _ => open.extend(at.each_edge().map(|(_, child)| child)),
                }
            }
        }
        true
    }
}
