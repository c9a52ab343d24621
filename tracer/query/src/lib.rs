//! What the tools work out from a trace: selections, causes, checks, stories and exports.
//!
//! This is a part of `syndicate-tracer`, which is the crate to depend on. Only what that exports is promised.

// Each uses only those above it.
#[doc(hidden)]
pub mod bookkeeping;

mod difference;

pub mod topic;

pub mod kinds;

pub mod influence;

pub mod timing;

pub mod select;

pub mod why;

mod ledger;

pub mod check;

pub mod graph;

pub mod story;

pub mod testing;

#[cfg(feature = "commands")]
#[doc(hidden)]
pub mod stats;

#[cfg(feature = "commands")]
#[doc(hidden)]
pub mod mentions;

#[doc(hidden)]
pub mod slow;

#[cfg(feature = "commands")]
#[doc(hidden)]
pub mod why_not;

#[cfg(feature = "commands")]
#[doc(hidden)]
pub mod diff;

#[cfg(feature = "commands")]
#[doc(hidden)]
pub mod export;

#[cfg(feature = "options")]
#[doc(hidden)]
pub mod merge;
