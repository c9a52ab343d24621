//! Records as bytes and as text, and back. `docs/formats.md` specifies the two encodings.
//!
//! This is a part of `syndicate-tracer`, which is the crate to depend on. Only what that exports is promised.

// Each uses only those above it.
#[doc(hidden)]
pub mod limits;

#[doc(hidden)]
pub mod budget;

#[doc(hidden)]
pub mod sets;

#[doc(hidden)]
pub mod json;

pub mod header;

#[doc(hidden)]
pub mod binary;

pub mod writer;

pub mod glossary;

pub mod cast;

pub mod line;

pub mod error;

pub mod pattern;
