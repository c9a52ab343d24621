//! One run of one program, as far as it has been read.

use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use syndicate_runtime::trace::Record;
use syndicate_tracer::Header;
use syndicate_tracer::programs::Program;

use crate::Model;
use crate::history::History;
use crate::model::seconds;

/// What the feed is doing.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Status {
    /// Looking for a program. These are running, but none stands out.
    Choosing(Vec<Program>),
    /// Waiting for this address or command to serve a stream.
    Waiting(String),
    Reading,
    Finished,
    Failed(String),
}

impl Default for Status {
    fn default() -> Status {
        Status::Choosing(Vec::new())
    }
}

/// What has been read of one run.
#[derive(Default)]
pub struct Session {
    pub(crate) status: Status,
    /// Tells sessions apart. 0 until something has been opened.
    pub(crate) serial: u64,
    pub(crate) header: Header,
    pub(crate) file: Option<PathBuf>,
    pub(crate) model: Model,
    pub(crate) history: History,
    pub(crate) warnings: Vec<String>,
    /// The last record's place on the timeline, and when it arrived.
    latest: Option<(f64, Instant)>,
    /// Whether the window has been told of records that it has not drawn yet.
    announced: bool,
}

impl Session {
    /// An empty session for the run that `header` describes.
    pub fn new(header: Header, file: Option<PathBuf>) -> Session {
        static SERIAL: AtomicU64 = AtomicU64::new(1);
        Session {
            status: Status::Reading,
            serial: SERIAL.fetch_add(1, Relaxed),
            history: History::new(file.is_some()),
            header,
            file,
            ..Session::default()
        }
    }

    /// Takes the records out of `batch`. Says whether the window needs telling.
    pub fn take_in(&mut self, batch: &mut Vec<Record>) -> bool {
        self.latest = batch.last().map(|last| (seconds(last), Instant::now())).or(self.latest);
        for record in batch.drain(..) {
            self.model.observe(&record);
            self.history.push(record, self.model.state());
        }
        !std::mem::replace(&mut self.announced, true)
    }

    pub(crate) fn finish(&mut self, warnings: Vec<String>) {
        (self.status, self.warnings) = (Status::Finished, warnings);
        self.model.collect_findings(self.model.step);
    }

    pub(crate) fn is_live(&self) -> bool {
        self.status == Status::Reading && self.file.is_none()
    }

    /// Call before drawing. An idle program sends nothing, so its time is taken from our clock.
    pub(crate) fn catch_up(&mut self) {
        self.announced = false;
        if let Some((latest, arrived)) = self.latest.filter(|_| self.is_live()) {
            self.model.advance(latest + (arrived.elapsed().as_secs_f64() - 0.1).max(0.0));
        }
    }

    /// The program as of the last record.
    pub fn model(&self) -> &Model {
        &self.model
    }
}
