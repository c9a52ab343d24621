//! What the two encodings share in reading and writing values and sets.

use syndicate_runtime::{AssertionSet, Sealed, Term, ToValue, Value};

/// What is wrong with a record, in a few words.
pub type Malformed = std::borrow::Cow<'static, str>;

/// Written in place of what lies deeper than readers accept.
pub(crate) fn too_deep() -> Value {
    Sealed::empty("too deep", 0).to_value()
}

pub(crate) fn build_set(terms: &[Term], input_bytes: usize) -> Result<AssertionSet, Malformed> {
    AssertionSet::from_terms_within(terms, crate::limits::set_budget(input_bytes))
        .ok_or("a set's wildcards cross in too many ways".into())
}
