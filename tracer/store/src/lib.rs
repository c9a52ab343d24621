//! Any source of a trace as indexed records. It knows nothing of what is asked of them.
//!
//! This is a part of `syndicate-tracer`, which is the crate to depend on. Only what that exports is promised.

// Each uses only those above it.
pub mod point;

#[doc(hidden)]
pub mod steps;

#[doc(hidden)]
pub mod watch;

mod fields;

pub mod state;

mod growing;

pub mod read;

mod index;

pub mod store;
