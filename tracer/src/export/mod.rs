//! Traces in the formats of other tools.

mod chrome;
mod otlp;
mod parquet;
mod sequence;
mod turns;

use std::ops::ControlFlow::{Break, Continue};

use anyhow::Result;
use syndicate_runtime::trace::Record;

pub(crate) use self::parquet::Parquet;
pub(crate) use chrome::Chrome;
pub(crate) use otlp::{Otlp, Requests};
pub(crate) use sequence::Dialect;
pub(crate) use turns::Turns;

use crate::{Cast, Header, Selected, Verdict};

/// What an export says about the run as a whole.
pub(crate) struct Run {
    /// 32 hex digits, not all zero.
    id: String,
    program: String,
    /// Nanoseconds since the Unix epoch.
    started: u64,
}

impl Run {
    /// A trace that does not tell gets a random id, and counts as starting now.
    pub(crate) fn of(header: &Header) -> Run {
        let fresh = Header::for_this_run(std::time::SystemTime::now());
        Run {
            id: format!("{:032x}", header.run.filter(|id| *id != 0).or(fresh.run).unwrap_or(1)),
            program: header.program.clone().unwrap_or_else(|| "syndicate".to_owned()),
            started: header.started_unix_nanos().or(fresh.started_unix_nanos()).unwrap_or(1),
        }
    }
}

/// A format that is written record by record.
pub(crate) trait Exporter {
    /// Takes the next record of the window, which the selection may hide.
    fn record(&mut self, record: &Record, shown: bool, cast: &Cast) -> Result<()>;

    fn finish(self) -> Result<()>;
}

/// Exports a selection. Returns false if the trace has no times.
pub(crate) fn stream(selected: &mut Selected, mut exporter: impl Exporter) -> Result<bool> {
    let (mut written, mut timed) = (Ok(()), selected.header().started.is_some());
    selected.for_each(|record, verdict, selected| {
        timed |= record.time.is_some();
        if verdict != Verdict::Before {
            written = exporter.record(record, verdict == Verdict::Shown, selected.cast());
        }
        if written.is_ok() { Continue(()) } else { Break(()) }
    })?;
    written?;
    exporter.finish()?;
    Ok(timed)
}
