//! What the end-to-end tests and the conformance runner are built from.

mod peer;
mod scenario;
mod spans;

pub use peer::{build_peers, cache_folder};
pub use scenario::{Probes, Scenario, run_scenarios};
pub use spans::{Span, SpanFormat, random_spans};

/// The Rust blocks of the README and the manual, compiled and run as tests.
#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
#[doc = include_str!("../../docs/programs.md")]
#[doc = include_str!("../../docs/recording.md")]
#[doc = include_str!("../../docs/debugging.md")]
#[doc = include_str!("../../docs/processes.md")]
struct Manual;
