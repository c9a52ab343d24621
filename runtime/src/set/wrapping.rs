//! Sets within the last field of a record.

use super::AssertionSet;
use crate::trie::{Token, Trie};
use crate::value::{Symbol, Value};

fn add_tokens<'a>(value: &'a Value, tokens: &mut Vec<Token<'a>>) {
    tokens.push(Token::first_of(value));
    value.fields().iter().for_each(|field| add_tokens(field, tokens));
}

/// The tokens that come before the last field.
fn opening(label: Symbol, leading: &[Value]) -> Vec<Token<'_>> {
    let mut tokens = vec![Token::Open(Some(label), leading.len() + 1)];
    leading.iter().for_each(|field| add_tokens(field, &mut tokens));
    tokens
}

impl AssertionSet {
    /// `label(leading…, x)` for each member `x`. The leading fields have no wildcards.
    pub(crate) fn wrapped_after(&self, label: Symbol, leading: &[Value]) -> AssertionSet {
        if leading.is_empty() {
            return self.wrapped(label);
        }
        let tokens = opening(label, leading).into_iter();
        let wrap = |inner, token| Trie::edge(token, inner);
        AssertionSet::from_trie(tokens.rfold(self.to_trie().into_owned(), wrap))
    }

    /// `x` for each member `label(leading…, x)`.
    pub(crate) fn inside_after(&self, label: Symbol, leading: &[Value]) -> AssertionSet {
        if leading.is_empty() {
            return self.inside(label);
        }
        let (trie, tokens) = (self.to_trie(), opening(label, leading).into_iter());
        AssertionSet::from_trie(tokens.fold(trie.cursor(), |at, token| at.child(token)).to_trie())
    }
}
