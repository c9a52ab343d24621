//! The text of a patch: each line is one path through a trie, in prefix tokens.

use std::collections::HashMap;
use std::iter;

use syndicate_runtime::trace::ActorPath;
use syndicate_runtime::{AssertionSet, Patch, Symbol, Term, Value};
use syndicate_tracer_format::limits::{MAX_DEPTH, MAX_RECORD_VALUES, set_budget};

use super::datum::Datum;
use super::value;

const TOO_LARGE: &str = "a patch describes too large a set";

#[derive(Clone, PartialEq, Eq, Hash)]
enum Token {
    /// A record, or without a label a sequence, of this many fields.
    Open(Option<Symbol>, usize),
    Atom(Value),
    /// Whatever the other edges of the same node do not name.
    Otherwise,
}

/// The terms of a patch: added, then removed.
type Sides = [Vec<Term>; 2];

/// A patch, and who owns which part of it.
pub(super) struct OwnedPatch {
    pub(super) patch: Patch,
    shares: HashMap<u64, Sides>,
    budget_per_share: usize,
}

impl OwnedPatch {
    pub(super) fn read(text: &str) -> Result<OwnedPatch, &'static str> {
        let mut tries = [Paths::default(), Paths::default()];
        for line in text.lines().filter(|line| !line.trim().is_empty()) {
            match line.split_at_checked(1) {
                Some(("+", path)) => tries[0].add(path)?,
                Some(("-", path)) => tries[1].add(path)?,
                _ => return Err("a patch's line starts with neither + nor -"),
            }
        }
        let budget = set_budget(text.len());
        let mut left = budget;
        let (mut all, mut shares) = (Sides::default(), HashMap::<u64, Sides>::new());
        for (side, trie) in tries.iter().enumerate() {
            for (tokens, owners) in &trie.members {
                let term = trie.term(tokens, &mut left)?;
                for owner in owners {
                    spend(&mut left, term.except.len())?;
                    shares.entry(*owner).or_default()[side].push(term.clone());
                }
                all[side].push(term);
            }
        }
        let patch = build(&all, budget).ok_or(TOO_LARGE)?;
        Ok(OwnedPatch { patch, budget_per_share: budget / shares.len().max(1), shares })
    }

    /// The part that belongs to the member with this id, if the text tells.
    pub(super) fn take_share(&mut self, owner: u64) -> Option<Patch> {
        build(&self.shares.remove(&owner)?, self.budget_per_share)
    }
}

fn build([added, removed]: &Sides, budget: usize) -> Option<Patch> {
    let set = |terms| AssertionSet::from_terms_within(terms, budget);
    Some(Patch::new(set(added)?, set(removed)?))
}

fn spend(budget: &mut usize, cost: usize) -> Result<(), &'static str> {
    *budget = budget.checked_sub(cost).ok_or(TOO_LARGE)?;
    Ok(())
}

/// One side of a patch. Nodes are numbered as they are met, and the root is 0.
#[derive(Default)]
struct Paths {
    edges: HashMap<(usize, Token), usize>,
    /// The tokens other than `Otherwise` that lead out of each node.
    named: HashMap<usize, Vec<Token>>,
    /// The paths that are not exceptions, with their owners.
    members: Vec<(Vec<Token>, Vec<u64>)>,
}

impl Paths {
    fn add(&mut self, line: &str) -> Result<(), &'static str> {
        let line = line.trim_end();
        let (path, owners) = match line.strip_suffix("::: nothing") {
            Some(path) => (path, None),
            None => {
                let parts = line.strip_suffix('}').and_then(|line| line.rsplit_once(" {"));
                let (path, owners) = parts.ok_or("a patch's line names no owner")?;
                (path, Some(owners.split(',').filter_map(owner).collect()))
            }
        };
        let tokens = tokens(path)?;
        let mut node = 0;
        for token in &tokens {
            let fresh = self.edges.len() + 1;
            let next = *self.edges.entry((node, token.clone())).or_insert(fresh);
            if next == fresh && *token != Token::Otherwise {
                self.named.entry(node).or_default().push(token.clone());
            }
            node = next;
        }
        self.members.extend(owners.map(|owners| (tokens, owners)));
        Ok(())
    }

    /// The values that take this path: at each ★, all but those that a sibling edge takes.
    fn term(&self, tokens: &[Token], budget: &mut usize) -> Result<Term, &'static str> {
        let mut rest = tokens.iter();
        let pattern = assemble(&mut rest, 0)?;
        if rest.next().is_some() {
            return Err("a patch's line holds more than one assertion");
        }
        let (mut except, mut node) = (Vec::new(), 0);
        for (i, token) in tokens.iter().enumerate() {
            let siblings = self.named.get(&node).filter(|_| *token == Token::Otherwise);
            for sibling in siblings.into_iter().flatten() {
                // A sibling's fields need not be in the text, so its arity is only a claim.
                let arity = if let Token::Open(_, arity) = sibling { *arity } else { 0 };
                spend(budget, arity.saturating_add(tokens.len()))?;
                let padding = iter::repeat(&Token::Otherwise);
                let mut path = tokens[..i].iter().chain([sibling]).chain(padding);
                except.push(assemble(&mut path, 0)?.into());
            }
            node = self.edges.get(&(node, token.clone())).copied().unwrap_or_default();
        }
        Ok(Term { pattern, except })
    }
}

fn owner(text: &str) -> Option<u64> {
    let text = text.trim();
    if text.starts_with("context of") { Some(ActorPath::LINK) } else { text.parse().ok() }
}

fn tokens(path: &str) -> Result<Vec<Token>, &'static str> {
    let (mut tokens, mut rest) = (Vec::new(), path.trim());
    while !rest.is_empty() {
        if tokens.len() >= MAX_RECORD_VALUES {
            return Err(TOO_LARGE);
        }
        let datum = Datum::next(&mut rest)?;
        tokens.push(match datum.text {
            "★" => Token::Otherwise,
            text => opening(text).unwrap_or_else(|| Token::Atom(value::data(&datum))),
        });
    }
    Ok(tokens)
}

fn opening(word: &str) -> Option<Token> {
    let (kind, arity) = word.strip_prefix('<')?.rsplit_once('/')?;
    let arity = arity.parse().ok()?;
    match kind {
        "list" | "vector" => Some(Token::Open(None, arity)),
        _ => Some(Token::Open(Some(Symbol::new(kind.strip_prefix("s:")?)), arity)),
    }
}

fn assemble<'a>(
    tokens: &mut impl Iterator<Item = &'a Token>,
    depth: usize,
) -> Result<Value, &'static str> {
    match tokens.next().ok_or("an assertion lacks some of its fields")? {
        Token::Otherwise => Ok(Value::WILDCARD),
        Token::Atom(atom) => Ok(atom.clone()),
        Token::Open(..) if depth >= MAX_DEPTH => Err("nested too deeply"),
        Token::Open(label, arity) => {
            let mut fields = Vec::new();
            while fields.len() < *arity {
                fields.push(assemble(tokens, depth + 1)?);
            }
            Ok(match label {
                Some(label) => Value::record(*label, fields),
                None => Value::sequence(fields),
            })
        }
    }
}
