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

/// Which part of a set. It is usually all or nothing, which need no copy.
pub(crate) enum Share {
    Nothing,
    All,
    Some(AssertionSet),
}

impl Share {
    #[inline]
    pub(crate) fn of(self, whole: &AssertionSet) -> AssertionSet {
        match self {
            Share::Nothing => AssertionSet::new(),
            Share::All => whole.clone(),
            Share::Some(part) => part,
        }
    }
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
    pub(super) fn chosen(&self, choice: Choice) -> AssertionSet {
        let patterns = self.listed().unwrap_or_default();
        if choice.is_power_of_two() {
            return patterns[choice.ilog2() as usize].clone().into();
        }
        if choice == (1 << patterns.len()) - 1 {
            return self.clone();
        }
        let kept = patterns.iter().enumerate().filter(|(at, _)| choice >> at & 1 == 1);
        AssertionSet::from_list(kept.map(|(_, pattern)| pattern.clone()))
    }

    /// The union of a share of each pattern of this set, which must be a list.
    #[inline]
    pub(super) fn gather(&self, mut share_of: impl FnMut(&Value) -> Share) -> Share {
        match &self.0 {
            Repr::One(pattern) => share_of(pattern),
            _ => self.gather_several(&mut share_of),
        }
    }

    fn gather_several(&self, share_of: &mut dyn FnMut(&Value) -> Share) -> Share {
        let (patterns, mut whole, mut parts) = (self.listed().unwrap_or_default(), 0, None);
        for (at, pattern) in patterns.iter().enumerate() {
            match share_of(pattern) {
                Share::Nothing => {}
                Share::All => whole |= 1 << at,
                Share::Some(part) => parts = Some(part.union(&parts.unwrap_or_default())),
            }
        }
        match parts {
            None if whole == 0 => Share::Nothing,
            None if whole == (1 << patterns.len()) - 1 => Share::All,
            _ => Share::Some(self.chosen(whole).union(&parts.unwrap_or_default())),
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
                *self = AssertionSet::from_list(
                    if at == 0 { [new, old] } else { [old, new] }.into_iter(),
                );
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
        for (at, own) in self.listed()?.iter().enumerate().filter(|(_, own)| own.overlaps(pattern))
        {
            if !pattern.has_wildcard() || own.covers(pattern) {
                return Some(Share::All);
            }
            covered |= pattern.covers(own).then_some(1 << at)?;
        }
        Some(if covered == 0 { Share::Nothing } else { Share::Some(self.chosen(covered)) })
    }
}
