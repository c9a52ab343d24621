//! Records, reads and questions traces of Syndicate programs.
//!
//! A program calls [`run`], and the `SYNDICATE_*` variables then decide what is recorded. It should
//! depend on this crate with `default-features = false`. The same from code, and reading it back:
//!
//! ```
//! use syndicate_runtime::Ground;
//! use syndicate_tracer::{Cast, Line, Reader, Recording};
//!
//! let folder = tempfile::tempdir()?;
//! let file = folder.path().join("run.msd");
//! let recorder = Recording::new().file(&file).open()?;
//! Ground::new().trace(recorder).run(|t| t.spawn("greeter", |t| t.send("hello")))?;
//!
//! let (mut cast, mut lines) = (Cast::default(), String::new());
//! for record in Reader::open(&file)? {
//!     cast.observe(&record);
//!     lines += &format!("{}\n", Line::new(&record, &cast));
//! }
//! assert!(lines.contains(r#"greeter sends "hello""#));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// In the order that data flows.
mod sink;

pub mod programs;

mod encoding;

mod read;

mod select;

mod analysis;

mod check;

pub mod story;

mod line;

#[cfg(feature = "cli")]
mod export;

pub mod testing;

#[cfg(feature = "tracing")]
pub mod tracing;

#[cfg(feature = "options")]
#[doc(hidden)]
pub mod cli;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod command;

mod budget;
mod descriptor;
mod error;
mod leftovers;
mod limits;

use syndicate_runtime::{Ground, Outcome, Turn};

pub use analysis::{
    Cast, Influence, Measure, Reason, Resident, State, Timing, causes, explain, influences,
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
