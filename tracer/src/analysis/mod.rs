//! What all the tools work out from a stream of records.

mod cast;
#[cfg(feature = "cli")]
pub(crate) mod diff;
mod difference;
mod influence;
mod state;
#[cfg(feature = "cli")]
mod stats;
mod steps;
mod timing;
mod why;
#[cfg(feature = "cli")]
mod why_not;

pub use cast::Cast;
pub(crate) use cast::name_text;
pub(crate) use difference::Difference;
pub use influence::{Influence, influences};
pub use state::{Resident, State};
#[cfg(feature = "cli")]
pub(crate) use stats::{Counter, Stats};
pub(crate) use steps::StepMap;
pub use steps::causes;
pub use timing::{Measure, Timing};
pub use why::{Reason, explain};
#[cfg(feature = "cli")]
pub(crate) use why_not::WhyNot;
