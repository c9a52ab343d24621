//! How far along a path of a trie the reader or the writer has come. Both keep the same limits.

use smallvec::{SmallVec, smallvec};

use crate::drivers::broker::limits::{MAX_NESTING, MAX_TOKENS};

#[derive(Clone)]
pub(super) struct Place {
    /// The tokens so far, and at least one for each value that is still due.
    tokens: usize,
    /// How many values are due at each level. The first level is the assertion itself.
    due: SmallVec<[usize; 6]>,
}

pub(super) fn too_deep() -> String {
    format!("a value nests deeper than the limit of {MAX_NESTING}")
}

impl Place {
    pub(super) fn start() -> Place {
        Place { tokens: 1, due: smallvec![1] }
    }

    pub(super) fn is_at_the_end(&self) -> bool {
        self.due.is_empty()
    }

    /// The place after a token with `arity` fields. An atom and a wildcard have none.
    pub(super) fn after(&self, arity: usize) -> Result<Place, String> {
        let mut next = Place { tokens: self.tokens.saturating_add(arity), due: self.due.clone() };
        if next.tokens > MAX_TOKENS {
            return Err(format!("an assertion has more parts than the limit of {MAX_TOKENS}"));
        }
        if let Some(due) = next.due.last_mut() {
            *due -= 1;
        }
        next.due.push(arity);
        while next.due.last() == Some(&0) {
            next.due.pop();
        }
        if next.due.len() > MAX_NESTING + 1 { Err(too_deep()) } else { Ok(next) }
    }
}
