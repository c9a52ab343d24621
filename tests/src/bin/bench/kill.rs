//! How much of a run is missing from its trace after SIGKILL.

use std::process::Stdio;
use std::thread;
use std::time::{Duration, SystemTime};

use anyhow::{Context, Result};
use syndicate_tracer::Reader;

use crate::programs::{Programs, Work};

/// The seconds between the last record on disk and the kill, for a program that is busy throughout.
pub(crate) fn seconds_lost(programs: &Programs, work: Work, after: Duration) -> Result<f64> {
    let trace = programs.file("killed.msd");
    let mut program = programs.recording(work, &trace).stdout(Stdio::null()).spawn()?;
    thread::sleep(after);
    let killed = SystemTime::now();
    program.kill()?;
    program.wait()?;
    let reader = Reader::open(&trace)?;
    let started = reader.header().started.context("the trace has no start")?;
    let last = reader.filter_map(|record| record.time).last().context("the trace is empty")?;
    let reached = started + Duration::from_nanos(last.nanos());
    Ok(killed.duration_since(reached).unwrap_or_default().as_secs_f64())
}
