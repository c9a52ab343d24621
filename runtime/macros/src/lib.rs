//! The macros of `syndicate-runtime`, which re-exports and documents them.

mod pattern;
mod record;

use proc_macro::TokenStream;
use syn::parse_macro_input;

/// Lets a struct or an enum be asserted, sent and matched.
#[proc_macro_derive(Record, attributes(record))]
pub fn derive_record(input: TokenStream) -> TokenStream {
    record::derive(&parse_macro_input!(input)).unwrap_or_else(syn::Error::into_compile_error).into()
}

/// Builds a `Pattern` with typed captures.
#[proc_macro]
pub fn pat(input: TokenStream) -> TokenStream {
    parse_macro_input!(input with pattern::expand).into()
}
