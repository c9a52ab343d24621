//! Traces in the formats of other tools.

mod chrome;
mod origins;
mod otlp;
mod parquet;
mod sequence;
mod threads;
mod turns;

use std::ops::ControlFlow::{Break, Continue};

use anyhow::Result;
use syndicate_runtime::trace::{Kind, Record};
use syndicate_tracer_format::cast::Cast;
use syndicate_tracer_format::header::Header;

pub use self::parquet::Parquet;
pub use chrome::Chrome;
pub use otlp::{Otlp, Requests};
pub use sequence::Dialect;
pub use turns::Turns;

use crate::select::{Selected, Verdict};

const NAMED_GUESSES: usize = 40;

/// What an export says about the run as a whole.
pub struct Run {
    /// 32 hex digits, not all zero.
    id: String,
    program: String,
    /// Nanoseconds since the Unix epoch.
    started: u64,
    /// Whether it was imported from spans or from a log.
    has_spans: bool,
}

impl Run {
    /// A trace that does not tell gets a random id, and counts as starting now.
    pub fn of(header: &Header) -> Run {
        let fresh = Header::for_this_run(std::time::SystemTime::now());
        Run {
            id: format!("{:032x}", header.run.filter(|id| *id != 0).or(fresh.run).unwrap_or(1)),
            program: header.program.clone().unwrap_or_else(|| "syndicate".to_owned()),
            started: header.started_unix_nanos().or(fresh.started_unix_nanos()).unwrap_or(1),
            has_spans: header.has_spans(),
        }
    }
}

/// A format that is written record by record.
pub trait Exporter {
    /// Takes the next record of the window, which the selection may hide.
    fn record(&mut self, record: &Record, shown: bool, cast: &Cast) -> Result<()>;

    /// Returns what had to be left out, in words.
    fn finish(self) -> Result<Vec<String>>;
}

/// How an export went.
pub struct Exported {
    /// Whether the trace has times.
    pub timed: bool,
    pub warnings: Vec<String>,
}

/// Exports a selection.
pub fn stream(selected: &mut Selected, mut exporter: impl Exporter) -> Result<Exported> {
    let (mut written, mut timed) = (Ok(()), selected.header().started.is_some());
    let mut guesses = Vec::new();
    selected.for_each(|record, verdict, selected| {
        let is_told =
            matches!(record.kind, Kind::Interpreted(_) | Kind::Delivered(_)) && !record.relay;
        if verdict == Verdict::Shown && is_told && selected.is_guess(record.step) {
            guesses.push(record.step.to_string());
        }
        timed |= record.time.is_some();
        if verdict != Verdict::Before {
            written = exporter.record(record, verdict == Verdict::Shown, selected.cast());
        }
        if written.is_ok() { Continue(()) } else { Break(()) }
    })?;
    written?;
    let mut warnings = exporter.finish()?;
    if !guesses.is_empty() {
        let more = if guesses.len() > NAMED_GUESSES { " and more" } else { "" };
        let steps = guesses[..guesses.len().min(NAMED_GUESSES)].join(", ");
        warnings.push(format!("it is a guess that steps {steps}{more} belong to the conversation"));
    }
    Ok(Exported { timed, warnings })
}
