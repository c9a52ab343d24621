//! Reading the paths of a trie back as values.

use smallvec::SmallVec;

use super::{Cursor, Token, Trie, deeper};
use crate::meter;
use crate::value::{Symbol, Value};

/// `None` stands for a wildcard.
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
        let mut edges: SmallVec<[_; 4]> = self.each_edge().collect();
        edges.sort_unstable_by_key(|(token, _)| *token);
        let mixed = mixed || (!edges.is_empty() && !self.wild().is_empty());
        let edges = edges.into_iter().map(|(token, child)| (Some(token), child.cursor()));
        for (token, child) in [(None, self.wild())].into_iter().chain(edges) {
            path.push(token);
            deeper(|| child.walk(path, mixed, each));
            path.pop();
        }
    }

    /// Calls `each` with the label and the number of fields of every record, perhaps more than once.
    pub(crate) fn each_label(self, each: &mut impl FnMut(Symbol, usize)) {
        let Trie::Branch(branch) = self.node else { return };
        deeper(|| {
            branch.wild.cursor().each_label(each);
            for (token, child) in branch.edges.iter() {
                if let Token::Open(Some(label), arity) = token {
                    each(label, arity);
                }
                child.cursor().each_label(each);
            }
        });
    }

    /// Takes one from `budget` for each node. Says `false` if that runs out.
    pub(crate) fn fits(self, budget: &mut usize) -> bool {
        let Some(rest) = budget.checked_sub(1) else { return false };
        *budget = rest;
        let Trie::Branch(branch) = self.node else { return true };
        deeper(|| {
            branch.wild.cursor().fits(budget)
                && branch.edges.iter().all(|(_, c)| c.cursor().fits(budget))
        })
    }
}

impl<L> Trie<L> {
    /// The trie's value, if it has just one.
    pub(crate) fn only_value(&self) -> Option<Value> {
        let (mut path, mut at) = (Path::new(), self);
        while let Trie::Branch(branch) = at {
            if !branch.wild.is_empty() || branch.edges.len() != 1 {
                return None;
            }
            let (token, child) = branch.edges.iter().next()?;
            path.push(Some(token));
            at = child;
        }
        (!at.is_empty()).then(|| assemble(&mut path.into_iter()))
    }
}
