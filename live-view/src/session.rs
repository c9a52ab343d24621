//! One run of one program, as far as it has been read.

use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use syndicate_runtime::trace::Record;
use syndicate_tracer::programs::Program;
use syndicate_tracer::{Header, Store};

use crate::model::{Model, seconds, seconds_at};

/// How much is kept of a running program. It is packed, so this holds millions of records.
const KEPT_BYTES: u64 = 48 << 20;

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
pub struct Session {
    pub(crate) status: Status,
    /// Tells sessions apart. 0 until something has been opened.
    pub(crate) serial: u64,
    pub(crate) file: Option<PathBuf>,
    pub(crate) model: Model,
    pub(crate) store: Store,
    pub(crate) warnings: Vec<String>,
    /// The last record's place on the timeline, and when it arrived.
    latest: Option<(f64, Instant)>,
    /// Whether the window has been told of records that it has not drawn yet.
    announced: bool,
}

impl Default for Session {
    fn default() -> Session {
        let empty = Session::new(Header::default(), None);
        Session { status: Status::default(), serial: 0, ..empty }
    }
}

impl Session {
    /// An empty session for the run that `header` describes. It keeps the records that it takes in.
    pub fn new(header: Header, file: Option<PathBuf>) -> Session {
        static SERIAL: AtomicU64 = AtomicU64::new(1);
        let store = Store::empty(header, file.is_none().then_some(KEPT_BYTES));
        let (model, warnings, latest, announced) = Default::default();
        let serial = SERIAL.fetch_add(1, Relaxed);
        Session { status: Status::Reading, serial, file, model, store, warnings, latest, announced }
    }

    /// The seconds that the store covers.
    pub(crate) fn span(&self) -> RangeInclusive<f64> {
        let [first, last] = self.store.ends().map_or([0.0; 2], |ends| ends.map(seconds_at));
        first.min(last)..=last
    }

    /// Takes the records out of `batch`. Says whether the window needs telling.
    pub fn take_in(&mut self, batch: &mut Vec<Record>) -> bool {
        self.latest = batch.last().map(|last| (seconds(last), Instant::now())).or(self.latest);
        batch.iter().for_each(|record| self.model.observe(record));
        self.store.append(batch);
        !std::mem::replace(&mut self.announced, true)
    }

    pub(crate) fn finish(&mut self, warnings: Vec<String>) {
        (self.status, self.warnings) = (Status::Finished, warnings);
        self.model.review(true);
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
        self.model.review(false);
    }

    /// The program as of the last record.
    pub fn model(&self) -> &Model {
        &self.model
    }
}
