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

#[cfg(feature = "tracing")]
pub mod tracing;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod command;

use syndicate_runtime::{Ground, Outcome, Turn};

// The crates behind this one, in the order that data flows.
pub use syndicate_tracer_format::cast::Cast;
pub use syndicate_tracer_format::error::Error;
pub use syndicate_tracer_format::glossary::Glossary;
pub use syndicate_tracer_format::header::{FORMAT_VERSION, Header, Lack};
pub use syndicate_tracer_format::line::Line;
pub use syndicate_tracer_format::pattern::parse_value;
pub use syndicate_tracer_format::writer::{Encoding, Writer};

pub use syndicate_tracer_recorder::env::from_env;
pub use syndicate_tracer_recorder::programs;
pub use syndicate_tracer_recorder::recording::{Recorder, Recording};

pub use syndicate_tracer_store::point::Point;
pub use syndicate_tracer_store::read::{ReadOptions, Reader};
pub use syndicate_tracer_store::state::{Resident, State};
pub use syndicate_tracer_store::steps::causes;
pub use syndicate_tracer_store::store::{Pass, Records, Store};

pub use syndicate_tracer_query::check::{Checker, Evidence, Finding, Rule};
pub use syndicate_tracer_query::influence::{Influence, influences};
pub use syndicate_tracer_query::kinds::ActorKind;
pub use syndicate_tracer_query::select::{Selected, Selection, Verdict};
pub use syndicate_tracer_query::timing::{Measure, Timing};
pub use syndicate_tracer_query::topic::Sort;
pub use syndicate_tracer_query::why::{Reason, explain, explain_stored};
pub use syndicate_tracer_query::{graph, story, testing};

// What the renderer and the dashboard share with the commands.
#[cfg(feature = "options")]
#[doc(hidden)]
pub use syndicate_tracer_cli as cli;
#[doc(hidden)]
pub use syndicate_tracer_format::limits::STACK_BYTES;
#[cfg(feature = "options")]
#[doc(hidden)]
pub use syndicate_tracer_query::merge;
#[doc(hidden)]
pub use syndicate_tracer_query::{
    bookkeeping, check::Problem, check::Wait, kinds::Kinds, select::ActorPattern, slow, topic,
};
#[doc(hidden)]
pub use syndicate_tracer_store::watch::Watch;

/// Runs a program, with the tracing that the environment asks for. This is short for
/// `Ground::new().trace(from_env()?).run(setup)`.
#[track_caller]
pub fn run<R: Outcome>(setup: impl FnOnce(&mut Turn<'_>) -> R + 'static) -> Result<(), Error> {
    Ok(Ground::new().trace(from_env()?).run(setup)?)
}
