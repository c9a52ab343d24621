//! The two encodings of a trace. `docs/formats.md` specifies them.

pub(crate) mod binary;
mod header;
pub(crate) mod json;
mod writer;

pub use header::{FORMAT_VERSION, Header};
pub use writer::{Encoding, Writer};

use syndicate_runtime::{AssertionSet, Sealed, Term, ToValue, Value};

/// What is wrong with a record, in a few words.
pub(crate) type Malformed = std::borrow::Cow<'static, str>;

/// Written in place of what lies deeper than readers accept.
fn too_deep() -> Value {
    Sealed::empty("too deep", 0).to_value()
}

fn build_set(terms: &[Term], input_bytes: usize) -> Result<AssertionSet, Malformed> {
    AssertionSet::from_terms_within(terms, crate::limits::set_budget(input_bytes))
        .ok_or("a set's wildcards cross in too many ways".into())
}
