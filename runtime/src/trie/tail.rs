//! The end of a path that no other path shares. It is kept as the values that it came from.

use super::{Branch, Token, Trie, deeper};
use crate::value::Value;

/// The most tokens in a tail. Finding one of them takes a search from the start.
const LONGEST: u32 = 64;

/// The last fields of a value, or all of the value.
#[derive(Clone)]
pub(crate) struct Tail {
    source: Value,
    /// How many fields. Zero stands for `source` itself.
    fields: u32,
    pub(super) tokens: u32,
}

impl Tail {
    #[inline]
    pub(super) fn values(&self) -> &[Value] {
        let all = self.source.fields();
        match self.fields {
            0 => std::slice::from_ref(&self.source),
            count => &all[all.len() - count as usize..],
        }
    }

    /// The value that starts after this many tokens.
    #[inline]
    pub(super) fn value_at(&self, mut offset: u32) -> Option<&Value> {
        let mut values = self.values();
        loop {
            let (first, others) = values.split_first()?;
            (values, offset) = match offset {
                0 => return Some(first),
                _ if offset < first.size() => (first.fields(), offset - 1),
                _ => (others, offset - first.size()),
            };
        }
    }

    #[inline]
    pub(super) fn rest(&self) -> Rest<'_> {
        let is_whole = self.fields == 0;
        Rest { source: &self.source, is_whole, values: self.values(), outer: None, tokens: self.tokens }
    }
}

/// What a walk along a pattern has yet to read: `values`, and then what is `outer`.
#[derive(Clone, Copy)]
pub(super) struct Rest<'a> {
    /// The value whose last fields are `values`, unless they are the whole of it.
    source: &'a Value,
    is_whole: bool,
    /// Empty only at the end.
    values: &'a [Value],
    outer: Option<&'a Rest<'a>>,
    tokens: u32,
}

impl<'a> Rest<'a> {
    #[inline]
    pub(super) fn of(pattern: &'a Value) -> Rest<'a> {
        let values = std::slice::from_ref(pattern);
        Rest { source: pattern, is_whole: true, values, outer: None, tokens: pattern.size() }
    }

    #[inline]
    pub(super) fn first(&self) -> Option<&'a Value> {
        self.values.first()
    }

    /// Calls `next` with what follows the first token, which there must be.
    #[inline(always)]
    pub(super) fn past_token<R>(&self, next: impl FnOnce(&Rest<'_>) -> R) -> R {
        let (first, tokens) = (&self.values[0], self.tokens.saturating_sub(1));
        let after = match (&self.values[1..], self.outer) {
            ([], Some(outer)) => *outer,
            (values, _) => Rest { values, ..*self },
        };
        let rest = match first.fields() {
            [] => Rest { tokens, ..after },
            values => {
                let outer = Some(&after).filter(|after| !after.values.is_empty());
                Rest { source: first, is_whole: false, values, outer, tokens }
            }
        };
        if tokens > LONGEST { deeper(|| next(&rest)) } else { next(&rest) }
    }

    /// Whether `tail` spells the same. It may say `false` though it does.
    #[inline]
    pub(super) fn is(&self, tail: &Tail) -> bool {
        self.outer.is_none() && self.tokens == tail.tokens && self.values == tail.values()
    }

    /// The trie that leads from here to `leaf`.
    #[inline]
    pub(super) fn leading_to<L: PartialEq>(&self, leaf: L) -> Trie<L> {
        if self.values.is_empty() {
            return Trie::Leaf(leaf);
        }
        if self.outer.is_some() || self.tokens > LONGEST {
            return self.branch_leading_to(leaf).finish();
        }
        let fields = if self.is_whole { 0 } else { self.values.len() as u32 };
        Trie::Tail(Tail { source: self.source.clone(), fields, tokens: self.tokens }, leaf)
    }

    /// The same, with a branch for the first token.
    pub(super) fn branch_leading_to<L: PartialEq>(&self, leaf: L) -> Branch<L> {
        let child = self.past_token(|rest| rest.leading_to(leaf));
        Branch::single(Token::unless_wild(&self.values[0]), child)
    }
}
