//! A small set as a list of patterns, which is what nearly every patch carries.
//!
//! The patterns of a list *fork*: read from the left, any two first differ at a place where neither
//! has a wildcard. So they share no value, and they are just the paths of the set's trie, in order.

use std::cmp::Ordering;

use smallvec::SmallVec;
use triomphe::Arc;

use super::{AssertionSet, Repr};
use crate::trie::Token;
use crate::value::Value;

/// The most patterns in a list.
pub(super) const FEW: usize = 8;

pub(super) type Patterns = SmallVec<[Value; 4]>;

/// Which patterns of a list: a bit for each, the first lowest.
pub(super) type Choice = u32;

/// Which part of a pattern's values.
pub(super) enum Share {
    Nothing,
    All,
    Some(AssertionSet),
}

impl From<bool> for Share {
    #[inline]
    fn from(is_all: bool) -> Share {
        if is_all { Share::All } else { Share::Nothing }
    }
}

/// The order of two patterns, if they are equal or fork.
fn order(a: &Value, b: &Value) -> Option<Ordering> {
    match Token::first_of(a).cmp(&Token::first_of(b)) {
        Ordering::Equal if a.is_clone_of(b) => Some(Ordering::Equal),
        Ordering::Equal => {
            let mut fields = a.fields().iter().zip(b.fields()).map(|(a, b)| order(a, b));
            fields.find(|found| *found != Some(Ordering::Equal)).unwrap_or(Some(Ordering::Equal))
        }
        _ if a.is_wildcard() || b.is_wildcard() => None,
        unequal => Some(unequal),
    }
}

impl AssertionSet {
    /// The set's terms, if they are few, share no value and have no exceptions. It costs nothing.
    #[doc(hidden)]
    #[inline]
    pub fn listed(&self) -> Option<&[Value]> {
        match &self.0 {
            Repr::Empty => Some(&[]),
            Repr::One(pattern) => Some(std::slice::from_ref(pattern)),
            Repr::Few(patterns) => Some(patterns),
            Repr::Many(_) => None,
        }
    }

    /// The patterns must fork, be in order and be few.
    #[inline]
    pub(super) fn from_list(mut patterns: impl Iterator<Item = Value>) -> AssertionSet {
        let Some(first) = patterns.next() else { return AssertionSet::new() };
        let Some(second) = patterns.next() else { return AssertionSet(Repr::One(first)) };
        let mut all = Patterns::new();
        all.push(first);
        all.push(second);
        patterns.for_each(|pattern| all.push(pattern));
        AssertionSet(Repr::Few(Arc::new(all)))
    }

    /// Some patterns of this set, which must be a list.
    #[inline]
    pub(super) fn chosen(&self, choice: Choice) -> AssertionSet {
        let patterns = self.listed().unwrap_or_default();
        if choice == (1 << patterns.len()) - 1 {
            return self.clone();
        }
        let kept = patterns.iter().enumerate().filter(|(at, _)| choice >> at & 1 == 1);
        AssertionSet::from_list(kept.map(|(_, pattern)| pattern.clone()))
    }

    /// The union of a share of each pattern of this set, which must be a list.
    #[inline(always)]
    pub(super) fn gather(&self, mut share_of: impl FnMut(&Value) -> Share) -> AssertionSet {
        let (mut whole, mut parts) = (0, AssertionSet::new());
        for (at, pattern) in self.listed().unwrap_or_default().iter().enumerate() {
            match share_of(pattern) {
                Share::Nothing => {}
                Share::All => whole |= 1 << at,
                Share::Some(part) => parts = parts.union(&part),
            }
        }
        match (whole, parts.is_empty()) {
            (0, _) => parts,
            (_, true) => self.chosen(whole),
            _ => parts.union(&self.chosen(whole)),
        }
    }

    /// Adds a pattern, and says whether it is new. If that would leave no list, it does nothing.
    pub(super) fn add_to_list(&mut self, new: &Value) -> Option<bool> {
        let (patterns, mut at) = (self.listed()?, 0);
        for pattern in patterns {
            match order(pattern, new)? {
                Ordering::Less => at += 1,
                Ordering::Equal => return Some(false),
                Ordering::Greater => break,
            }
        }
        if patterns.len() == FEW {
            return None;
        }
        match &mut self.0 {
            Repr::Few(patterns) => Arc::make_mut(patterns).insert(at, new.clone()),
            Repr::One(old) => {
                let (old, new) = (std::mem::take(old), new.clone());
                *self = AssertionSet::from_list(if at == 0 { [new, old] } else { [old, new] }.into_iter());
            }
            empty => *empty = Repr::One(new.clone()),
        }
        Some(true)
    }

    /// This list without `part`, if that is made of its own patterns.
    pub(super) fn list_without(&self, part: &AssertionSet) -> Option<AssertionSet> {
        let (patterns, mut gone) = (self.listed()?, 0);
        for pattern in part.listed()? {
            gone |= 1 << patterns.iter().position(|own| own == pattern)?;
        }
        Some(self.chosen(((1 << patterns.len()) - 1) ^ gone))
    }

    /// What this list has of `pattern`, unless the wildcards of the two cross.
    pub(super) fn listed_share(&self, pattern: &Value) -> Option<Share> {
        let mut covered = 0;
        for (at, own) in self.listed()?.iter().enumerate().filter(|(_, own)| own.overlaps(pattern)) {
            if !pattern.has_wildcard() || own.covers(pattern) {
                return Some(Share::All);
            }
            covered |= pattern.covers(own).then_some(1 << at)?;
        }
        Some(if covered == 0 { Share::Nothing } else { Share::Some(self.chosen(covered)) })
    }
}
