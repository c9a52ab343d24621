//! Sets of assertions, changes to them, and projections of them.

mod alternatives;
mod list;
mod map;
mod patch;
mod projection;
mod regions;
mod terms;
#[cfg(feature = "broker")]
mod wrapping;

use std::borrow::Cow;
use std::mem;

use triomphe::Arc;

pub(crate) use alternatives::Alternatives;
pub(crate) use list::Share;
pub(crate) use map::PatternMap;
pub use patch::Patch;
pub(crate) use projection::{Captures, Position};
pub use projection::{Infinite, Projection};
pub use terms::Term;

use crate::trie::{Token, Trie};
use crate::value::{Symbol, ToValue, Value};
use list::{FEW, Patterns};

/// A set of values, possibly infinite. Equal sets have the same form, and clones share it.
///
/// ```
/// use syndicate_runtime::{AssertionSet, ToValue, Value};
///
/// let seat = |number: Value| AssertionSet::of(Value::record("seat", [number]));
/// let free = seat(Value::WILDCARD).subtract(&seat(7.to_value()));
/// assert_eq!(free.to_string(), "{seat(_) except seat(7)}");
/// assert_eq!(free.union(&seat(7.to_value())), seat(Value::WILDCARD));
/// ```
#[derive(Clone, Default, PartialEq)]
pub struct AssertionSet(Repr);

impl Eq for AssertionSet {}

/// Most patches carry a few patterns. They travel as they are, and no trie is built for them.
#[derive(Clone, Default, PartialEq)]
enum Repr {
    #[default]
    Empty,
    One(Value),
    /// Two or more, as [`list`] describes.
    Few(Arc<Patterns>),
    /// Any other set.
    Many(Arc<Trie<()>>),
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
        if !trie.cursor().has_plain_paths(FEW) {
            return AssertionSet(Repr::Many(Arc::new(trie)));
        }
        let mut patterns = Patterns::new();
        trie.cursor().each_path(|pattern, (), _| patterns.push(pattern));
        AssertionSet::from_list(patterns.into_iter())
    }

    pub(crate) fn to_trie(&self) -> Cow<'_, Trie<()>> {
        if let Repr::Many(trie) = &self.0 {
            return Cow::Borrowed(trie);
        }
        let mut trie = Trie::Empty;
        trie.add(self);
        Cow::Owned(trie)
    }

    fn take_trie(&mut self) -> Trie<()> {
        match mem::take(self) {
            AssertionSet(Repr::Many(trie)) => Arc::unwrap_or_clone(trie),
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
        match self.listed() {
            Some(patterns) => patterns.iter().any(|own| own.overlaps(pattern)),
            None => self.to_trie().cursor().overlaps(pattern),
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
        self.merge(other)
    }

    fn merge(&mut self, other: &AssertionSet) -> AssertionSet {
        if other.listed().is_none() {
            return self.change_trie(|trie| trie.add(other)).of(other);
        }
        other
            .gather(|pattern| match self.add_to_list(pattern) {
                Some(is_new) => is_new.into(),
                None => self.change_trie(|trie| trie.add(&pattern.clone().into())),
            })
            .of(other)
    }

    fn change_trie(&mut self, change: impl FnOnce(&mut Trie<()>) -> Share) -> Share {
        let mut trie = self.take_trie();
        let changed = change(&mut trie);
        *self = AssertionSet::from_trie(trie);
        changed
    }

    /// Removes the members of `other`, and returns those that were there.
    #[inline]
    pub fn remove(&mut self, other: &AssertionSet) -> AssertionSet {
        if self.is_empty() || other.is_empty() { AssertionSet::new() } else { self.take_out(other) }
    }

    fn take_out(&mut self, other: &AssertionSet) -> AssertionSet {
        if self.listed().is_some() {
            let gone = self.intersect(other);
            if gone.is_empty() {
                return gone;
            }
            if let Some(rest) = self.list_without(&gone) {
                *self = rest;
                return gone;
            }
        }
        self.change_trie(|trie| trie.remove(other)).of(other)
    }

    /// The members of either set.
    #[must_use]
    #[inline]
    pub fn union(mut self, other: &AssertionSet) -> AssertionSet {
        if self.is_empty() {
            return other.clone();
        }
        self.insert(other);
        self
    }

    /// The members that `other` lacks.
    #[must_use]
    #[inline]
    pub fn subtract(mut self, other: &AssertionSet) -> AssertionSet {
        self.remove(other);
        self
    }

    /// The members of both sets.
    #[must_use]
    #[inline]
    pub fn intersect(&self, other: &AssertionSet) -> AssertionSet {
        if self.is_empty() || other.is_empty() { AssertionSet::new() } else { self.common(other) }
    }

    fn common(&self, other: &AssertionSet) -> AssertionSet {
        match (&self.0, &other.0) {
            (Repr::Many(trie), _) => trie.cursor().present(other),
            (_, Repr::Many(trie)) => trie.cursor().present(self),
            _ => self
                .gather(|pattern| {
                    let crossing = || other.to_trie().cursor().share_of(pattern);
                    other.listed_share(pattern).unwrap_or_else(crossing)
                })
                .of(self),
        }
    }

    /// `label(x)` for each member `x`.
    #[must_use]
    #[inline]
    pub fn wrapped(&self, label: Symbol) -> AssertionSet {
        let wrap = |pattern: &Value| Value::record(label, [pattern.clone()]);
        match &self.0 {
            Repr::Empty => AssertionSet::new(),
            Repr::One(pattern) => wrap(pattern).into(),
            Repr::Few(patterns) => AssertionSet::from_list(patterns.iter().map(wrap)),
            Repr::Many(trie) => {
                let wrapped = Trie::edge(Token::Open(Some(label), 1), Trie::clone(trie));
                AssertionSet(Repr::Many(Arc::new(wrapped)))
            }
        }
    }

    /// `x` for each member `label(x)`.
    #[must_use]
    #[inline]
    pub fn inside(&self, label: Symbol) -> AssertionSet {
        let unwrap = |pattern: &Value| pattern.inside(label).cloned();
        match &self.0 {
            Repr::Empty => AssertionSet::new(),
            Repr::One(pattern) => unwrap(pattern).map(AssertionSet::from).unwrap_or_default(),
            Repr::Few(patterns) => AssertionSet::from_list(patterns.iter().filter_map(unwrap)),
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
        AssertionSet(Repr::One(pattern))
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
