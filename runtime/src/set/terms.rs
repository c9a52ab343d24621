//! A set written out as patterns with exceptions: the form in which it is printed and stored.

use std::fmt::{self, Debug, Display, Formatter};

use super::{AssertionSet, Repr};
use crate::trie::Trie;
use crate::value::Value;

/// The values that fill in `pattern`, but for those in `except`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Term {
    /// A value, perhaps with wildcards.
    pub pattern: Value,
    /// What the term leaves out.
    pub except: Vec<Term>,
}

impl From<Value> for Term {
    fn from(pattern: Value) -> Term {
        Term { pattern, except: Vec::new() }
    }
}

impl Term {
    /// The term with each of its patterns replaced.
    pub fn map(&self, replace: &mut impl FnMut(&Value) -> Value) -> Term {
        let pattern = replace(&self.pattern);
        Term { pattern, except: self.except.iter().map(|term| term.map(replace)).collect() }
    }
}

impl AssertionSet {
    /// Terms whose union is this set, in a fixed order. A finite set has one for each member.
    pub fn terms(&self) -> Vec<Term> {
        if let Some(patterns) = self.listed() {
            return patterns.iter().cloned().map(Term::from).collect();
        }
        let (mut terms, mut covered) = (Vec::new(), Trie::Empty);
        self.to_trie().cursor().each_path(|pattern, (), mixed| {
            if !mixed {
                return terms.push(pattern.into());
            }
            let whole = AssertionSet::of(&pattern);
            let inside = self.intersect(&whole);
            if !covered.add(&inside).of(&inside).is_empty() {
                terms.push(Term { pattern, except: whole.subtract(&inside).terms() });
            }
        });
        terms
    }

    /// The union of `terms`, unless that takes more than about `budget` trie nodes.
    ///
    /// A few crossing wildcards can describe an exponentially large trie, so terms that come from
    /// a file go through here.
    pub fn from_terms_within(terms: &[Term], mut budget: usize) -> Option<AssertionSet> {
        let mut list = AssertionSet::new();
        match terms
            .iter()
            .all(|term| term.except.is_empty() && list.add_to_list(&term.pattern).is_some())
        {
            true => Some(list),
            false => AssertionSet::build(terms, &mut budget),
        }
    }

    fn build(terms: &[Term], budget: &mut usize) -> Option<AssertionSet> {
        let mut all = AssertionSet::new();
        let mut wild_terms = 0_usize;
        for term in terms {
            let except = AssertionSet::build(&term.except, budget)?;
            all.insert(&AssertionSet::of(&term.pattern).subtract(&except));
            // A term at most doubles the trie. Checks thin out as a set proves to be tame.
            wild_terms += usize::from(term.pattern.has_wildcard());
            let due = wild_terms.is_multiple_of((wild_terms / 32).max(1).next_power_of_two());
            if term.pattern.has_wildcard()
                && due
                && !all.to_trie().cursor().fits(&mut budget.clone())
            {
                return None;
            }
        }
        (wild_terms == 0 || all.to_trie().cursor().fits(budget)).then_some(all)
    }

    /// The set's member, if it has just one.
    #[inline]
    pub fn only_member(&self) -> Option<&Value> {
        match &self.0 {
            Repr::One(value) if !value.has_wildcard() => Some(value),
            _ => None,
        }
    }
}

impl FromIterator<Term> for AssertionSet {
    fn from_iter<I: IntoIterator<Item = Term>>(terms: I) -> AssertionSet {
        let set = |term: Term| {
            AssertionSet::from(term.pattern).subtract(&term.except.into_iter().collect())
        };
        terms.into_iter().map(set).collect()
    }
}

fn write_terms(f: &mut Formatter<'_>, terms: &[Term]) -> fmt::Result {
    let terms: Vec<String> = terms.iter().map(Term::to_string).collect();
    write!(f, "{{{}}}", terms.join(", "))
}

impl Display for Term {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        Display::fmt(&self.pattern, f)?;
        match self.except.as_slice() {
            [] => Ok(()),
            [only] if only.except.is_empty() => write!(f, " except {only}"),
            several => f.write_str(" except ").and_then(|()| write_terms(f, several)),
        }
    }
}

impl Display for AssertionSet {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write_terms(f, &self.terms())
    }
}

impl Debug for AssertionSet {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        Display::fmt(self, f)
    }
}
