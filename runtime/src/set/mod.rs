//! Sets of assertions, changes to them, and projections of them.

mod alternatives;
mod patch;
mod projection;
mod regions;
mod terms;

use std::borrow::Cow;
use std::mem;

pub(crate) use alternatives::Alternatives;
pub use patch::Patch;
pub(crate) use projection::Captures;
pub use projection::{Infinite, Projection};
pub use terms::Term;

use crate::trie::{Token, Trie};
use crate::value::{Symbol, ToValue, Value};

/// A set of values, possibly infinite. Equal sets have the same form, and clones share it.
///
/// ```
/// use syndicate_runtime::{AssertionSet, Value};
///
/// let all_but_three = AssertionSet::everything().subtract(&AssertionSet::of(3));
/// assert_eq!(all_but_three.to_string(), "{_ except 3}");
/// assert_eq!(all_but_three.union(&AssertionSet::of(3)), AssertionSet::of(Value::WILDCARD));
/// ```
///
/// ```
/// use syndicate_runtime::{AssertionSet, ToValue, Value};
///
/// let seat = |number: Value| AssertionSet::of(Value::record("seat", [number]));
/// let free = seat(Value::WILDCARD).subtract(&seat(7.to_value()));
/// assert_eq!(free.to_string(), "{seat(_) except seat(7)}");
/// ```
#[derive(Clone, Default, PartialEq)]
pub struct AssertionSet(Repr);

impl Eq for AssertionSet {}

/// Most patches carry one plain value. It travels as it is, and no trie is built for it.
#[derive(Clone, Default, PartialEq)]
pub(crate) enum Repr {
    #[default]
    Empty,
    /// A value without wildcards.
    One(Value),
    /// Any other set.
    Many(Trie<()>),
}

impl AssertionSet {
    /// The empty set.
    #[inline]
    pub const fn new() -> AssertionSet {
        AssertionSet(Repr::Empty)
    }

    /// Every value there is.
    pub fn everything() -> AssertionSet {
        Value::WILDCARD.into()
    }

    /// The values that fill in the wildcards of `pattern`. Without wildcards, that is itself.
    #[inline]
    pub fn of(pattern: impl ToValue) -> AssertionSet {
        match pattern.alternative_values() {
            None => pattern.to_value().into(),
            Some(all) => all.into_iter().collect(),
        }
    }

    pub(crate) fn from_trie(trie: Trie<()>) -> AssertionSet {
        if trie.is_empty() {
            return AssertionSet::new();
        }
        AssertionSet(trie.only_value().map_or(Repr::Many(trie), Repr::One))
    }

    #[inline]
    pub(crate) fn repr(&self) -> &Repr {
        &self.0
    }

    pub(crate) fn to_trie(&self) -> Cow<'_, Trie<()>> {
        match &self.0 {
            Repr::Empty => Cow::Owned(Trie::Empty),
            Repr::One(value) => Cow::Owned(Trie::prefixed(value, Trie::Leaf(()))),
            Repr::Many(trie) => Cow::Borrowed(trie),
        }
    }

    fn take_trie(&mut self) -> Trie<()> {
        match mem::take(self) {
            AssertionSet(Repr::Many(trie)) => trie,
            small => small.to_trie().into_owned(),
        }
    }

    /// Whether the set has no member.
    #[inline]
    pub fn is_empty(&self) -> bool {
        matches!(self.0, Repr::Empty)
    }

    /// Whether every value that fills in `pattern` is a member.
    pub fn contains(&self, pattern: &Value) -> bool {
        if pattern.has_wildcard() {
            return AssertionSet::of(pattern).subtract(self).is_empty();
        }
        self.overlaps(pattern)
    }

    /// Whether some value that fills in `pattern` is a member.
    pub fn overlaps(&self, pattern: &Value) -> bool {
        match &self.0 {
            Repr::Empty => false,
            Repr::One(value) => value.overlaps(pattern),
            Repr::Many(trie) => trie.cursor().overlaps(pattern),
        }
    }

    /// Adds the members of `other`, and returns those that are new.
    #[inline]
    pub fn insert(&mut self, other: &AssertionSet) -> AssertionSet {
        if other.is_empty() {
            return AssertionSet::new();
        }
        if self.is_empty() {
            *self = other.clone();
            return other.clone();
        }
        let mut trie = self.take_trie();
        let new = trie.add(other);
        *self = AssertionSet::from_trie(trie);
        new
    }

    /// Removes the members of `other`, and returns those that were there.
    #[inline]
    pub fn remove(&mut self, other: &AssertionSet) -> AssertionSet {
        match &self.0 {
            Repr::One(value) if other.overlaps(value) => mem::take(self),
            Repr::Many(_) if !other.is_empty() => {
                let mut trie = self.take_trie();
                let gone = trie.remove(other);
                *self = AssertionSet::from_trie(trie);
                gone
            }
            _ => AssertionSet::new(),
        }
    }

    /// The members of either set.
    #[must_use]
    pub fn union(mut self, other: &AssertionSet) -> AssertionSet {
        self.insert(other);
        self
    }

    /// The members that `other` lacks.
    #[must_use]
    pub fn subtract(mut self, other: &AssertionSet) -> AssertionSet {
        self.remove(other);
        self
    }

    /// The members of both sets.
    #[must_use]
    pub fn intersect(&self, other: &AssertionSet) -> AssertionSet {
        match &self.0 {
            Repr::One(value) if other.overlaps(value) => self.clone(),
            Repr::Many(trie) => trie.cursor().present(other),
            _ => AssertionSet::new(),
        }
    }

    /// `label(x)` for each member `x`.
    #[must_use]
    pub fn wrapped(&self, label: Symbol) -> AssertionSet {
        AssertionSet(match &self.0 {
            Repr::Empty => Repr::Empty,
            Repr::One(value) => Repr::One(Value::record(label, [value.clone()])),
            Repr::Many(trie) => Repr::Many(Trie::edge(Token::Open(Some(label), 1), trie.clone())),
        })
    }

    /// `x` for each member `label(x)`.
    #[must_use]
    #[inline]
    pub fn inside(&self, label: Symbol) -> AssertionSet {
        match &self.0 {
            Repr::Empty => AssertionSet::new(),
            Repr::One(value) => value.inside(label).map(AssertionSet::of).unwrap_or_default(),
            Repr::Many(trie) => AssertionSet::from_trie(trie.cursor().inside(label).to_trie()),
        }
    }

    /// The members in order, or `None` if there are infinitely many.
    pub fn members(&self) -> Option<Vec<Value>> {
        let patterns = self.terms().into_iter().map(|term| term.pattern);
        patterns.map(|pattern| (!pattern.has_wildcard()).then_some(pattern)).collect()
    }
}

impl From<Value> for AssertionSet {
    #[inline]
    fn from(pattern: Value) -> AssertionSet {
        AssertionSet(match pattern.has_wildcard() {
            true => Repr::Many(Trie::prefixed(&pattern, Trie::Leaf(()))),
            false => Repr::One(pattern),
        })
    }
}

impl FromIterator<AssertionSet> for AssertionSet {
    fn from_iter<I: IntoIterator<Item = AssertionSet>>(sets: I) -> AssertionSet {
        sets.into_iter().fold(AssertionSet::new(), |all, set| all.union(&set))
    }
}

impl FromIterator<Value> for AssertionSet {
    fn from_iter<I: IntoIterator<Item = Value>>(patterns: I) -> AssertionSet {
        patterns.into_iter().map(AssertionSet::from).collect()
    }
}
