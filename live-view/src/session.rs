//! One run of one program, as far as it has been read.

use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use syndicate_runtime::trace::{Record, Step};
use syndicate_tracer::programs::Program;
use syndicate_tracer::{Header, Store};

use crate::model::Model;
use crate::model::clock::{SECOND, Span, has_a_place, nanos, nanos_at};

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
    /// The first and the last step of the store, each with its place on the timeline.
    ends: Option<[(Step, u64); 2]>,
    pub(crate) warnings: Vec<String>,
    /// Whether all of the run has been read. The status moves on, to waiting for the next.
    pub(crate) has_ended: bool,
    /// The last record's place on the timeline, and when it arrived.
    latest: Option<(u64, Instant)>,
    /// Whether the window has been told of records that it has not drawn yet.
    announced: bool,
    /// Whether the store is a file that had all its records from the start.
    is_in_place: bool,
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
        Session::of(Store::empty(header, file.is_none().then_some(KEPT_BYTES)), file)
    }

    /// A session that is to take in the records of `store`.
    pub(crate) fn of(store: Store, file: Option<PathBuf>) -> Session {
        static SERIAL: AtomicU64 = AtomicU64::new(1);
        let (model, (warnings, latest, announced)) =
            (Model::new(store.header()), Default::default());
        let (status, serial) = (Status::Reading, SERIAL.fetch_add(1, Relaxed));
        let ends = ends_of(&store);
        let is_in_place = ends.is_some();
        Session {
            status,
            serial,
            file,
            model,
            store,
            ends,
            warnings,
            has_ended: false,
            latest,
            announced,
            is_in_place,
        }
    }

    /// The stretch of time whose records can be reached.
    pub(crate) fn span(&self) -> Span {
        self.ends.map_or_else(Span::default, |[(_, first), (_, last)]| Span::between(first, last))
    }

    /// The same, with the time for which a running program has been idle since.
    pub(crate) fn whole_span(&self) -> Span {
        let Span { from, to } = self.span();
        Span {
            from: from.min(self.model.tracks.start().unwrap_or(from)),
            to: to.max(self.model.activity.now),
        }
    }

    pub(crate) fn steps(&self) -> [Step; 2] {
        self.ends.map_or_else(Default::default, |ends| ends.map(|(step, _)| step))
    }

    /// Which share of the store lies before `step`.
    pub(crate) fn share_before(&self, step: Step) -> f32 {
        let [first, last] = self.steps().map(Step::get);
        (step.get().saturating_sub(first) as f32 / last.saturating_sub(first).max(1) as f32)
            .min(1.0)
    }

    /// Takes the records out of `batch`. Says whether the window needs telling.
    pub fn take_in(&mut self, batch: &mut Vec<Record>) -> bool {
        let last = batch.iter().rfind(|record| has_a_place(record));
        self.latest = last.map(|last| (nanos(last), Instant::now())).or(self.latest);
        batch.iter().for_each(|record| self.model.observe(record));
        self.store.append(batch);
        !std::mem::replace(&mut self.announced, true)
    }

    pub(crate) fn finish(&mut self, warnings: Vec<String>) {
        (self.status, self.ends) = (Status::Finished, ends_of(&self.store));
        self.has_ended = true;
        self.warnings.extend(warnings);
        self.model.problems.review(&self.store, self.model.activity.now, true);
    }

    /// Whether the store has all that there will be, though the model may still be catching up.
    pub(crate) fn has_every_record(&self) -> bool {
        self.has_ended || self.is_in_place
    }

    /// Whether the start has been dropped. A file's store is not asked, as a question may hold it.
    pub(crate) fn is_trimmed(&self) -> bool {
        self.file.is_none() && self.store.is_trimmed()
    }

    pub(crate) fn is_live(&self) -> bool {
        self.status == Status::Reading && self.file.is_none()
    }

    /// Call before drawing. An idle program sends nothing, so its time is taken from our clock.
    pub(crate) fn catch_up(&mut self) {
        if std::mem::take(&mut self.announced) {
            self.ends = ends_of(&self.store);
        }
        if let Some((latest, arrived)) = self.latest.filter(|_| self.is_live()) {
            let idle_nanos = (arrived.elapsed().as_nanos() as u64).saturating_sub(SECOND / 10);
            self.model.advance(latest.saturating_add(idle_nanos));
        }
        self.model.problems.review(&self.store, self.model.activity.now, false);
    }

    /// The program as of the last record.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The records that can be reached.
    pub fn store(&self) -> &Store {
        &self.store
    }
}

fn ends_of(store: &Store) -> Option<[(Step, u64); 2]> {
    Some(store.ends()?.map(|end| (end.0, nanos_at(end))))
}
