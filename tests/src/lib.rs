//! What the end-to-end tests and the conformance runner are built from.

mod scenario;

pub use scenario::{Probes, Scenario, run_scenarios};
