//! What all the tools work out from a stream of records.

mod cast;
mod influence;
mod state;
mod stats;
mod steps;
mod timing;
mod why;

pub use cast::Cast;
pub(crate) use cast::name_text;
pub use influence::{Influence, influences};
pub use state::{Resident, State};
pub use stats::{BusyActor, Counter, Percentiles, SlowTurn, Stats};
pub(crate) use steps::StepMap;
pub use steps::causes;
pub use timing::{Measure, Timing};
pub use why::{Reason, explain};
