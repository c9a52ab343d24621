//! Records, reads and questions traces of Syndicate programs.

// In the order that data flows.
mod analysis;
mod check;
#[cfg(feature = "options")]
#[doc(hidden)]
pub mod cli;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod command;
mod encoding;
#[cfg(feature = "cli")]
mod export;
mod line;
pub mod programs;
mod read;
mod select;
mod sink;
pub mod story;
pub mod testing;
#[cfg(feature = "tracing")]
pub mod tracing;

mod error;
mod limits;

use syndicate_runtime::{Ground, Outcome, Turn};

pub use analysis::{
    BusyActor, Cast, Counter, Influence, Measure, Percentiles, Reason, Resident, SlowTurn, State,
    Stats, Timing, causes, explain, influences,
};
pub use check::{Checker, Finding, Rule};
pub use encoding::{Encoding, FORMAT_VERSION, Header, Writer};
pub use error::Error;
pub use line::Line;
pub use read::Reader;
pub use select::{Point, Selected, Selection, Verdict, parse_value};
pub use sink::{Recorder, Recording, from_env};

/// Runs a program, with the tracing that the environment asks for. This is short for
/// `Ground::new().trace(from_env()?).run(setup)`.
#[track_caller]
pub fn run<R: Outcome>(setup: impl FnOnce(&mut Turn<'_>) -> R + 'static) -> Result<(), Error> {
    Ok(Ground::new().trace(from_env()?).run(setup)?)
}
