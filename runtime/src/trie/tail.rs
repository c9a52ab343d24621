//! The end of a path that no other path shares. It is kept as the values that it came from.

use smallvec::SmallVec;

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
        if values.len() == self.tokens as usize {
            return values.get(offset as usize);
        }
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
        Rest { values: self.values(), tokens: self.tokens, ..Rest::of(&self.source) }
    }
}

/// What a walk along a pattern has yet to read.
pub(super) struct Rest<'a> {
    /// The value whose last fields are `values`, unless they are the whole of it.
    source: &'a Value,
    /// Empty only at the end.
    values: &'a [Value],
    /// The same for the values around `source` that have more to come, innermost last.
    outer: SmallVec<[(&'a Value, &'a [Value]); 2]>,
    tokens: u32,
}

impl<'a> Rest<'a> {
    #[inline]
    pub(super) fn of(pattern: &'a Value) -> Rest<'a> {
        let (values, outer) = (std::slice::from_ref(pattern), SmallVec::new());
        Rest { source: pattern, values, outer, tokens: pattern.size() }
    }

    /// Reads one token, and gives the value that it starts.
    #[inline(always)]
    pub(super) fn next(&mut self) -> Option<&'a Value> {
        let first = self.values.split_off_first()?;
        self.tokens = self.tokens.saturating_sub(1);
        if let fields @ [_, ..] = first.fields() {
            if !self.values.is_empty() {
                self.outer.push((self.source, self.values));
            }
            (self.source, self.values) = (first, fields);
        } else if self.values.is_empty()
            && let Some(outer) = self.outer.pop()
        {
            (self.source, self.values) = outer;
        }
        Some(first)
    }

    /// Whether `tail` spells the same. It may say `false` though it does.
    #[inline]
    pub(super) fn is(&self, tail: &Tail) -> bool {
        self.tokens == tail.tokens
            && self.outer.is_empty()
            && (self.source.is_clone_of(&tail.source) || self.values == tail.values())
    }

    #[inline]
    pub(super) fn to_tail(&self) -> Option<Tail> {
        let is_whole = std::ptr::eq(self.source, self.values.first()?);
        let fields = if is_whole { 0 } else { self.values.len() as u32 };
        (self.outer.is_empty() && self.tokens <= LONGEST).then(|| Tail {
            source: self.source.clone(),
            fields,
            tokens: self.tokens,
        })
    }
}
