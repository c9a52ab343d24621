//! How long the imported spans of each name took.

use std::sync::Arc;

use foldhash::HashMap;
use hdrhistogram::Histogram;
use serde::Serialize;
use syndicate_runtime::Value;
use syndicate_runtime::trace::{ActorPath, Kind, Record, Step, Work};
use syndicate_tracer_format::cast::Cast;

use super::requests::{MOST_KINDS, SIGNIFICANT_DIGITS};
use crate::timing::{Measure, Timing};

#[derive(Debug, Serialize)]
pub struct SpanKind {
    pub service: String,
    pub span: String,
    pub count: u64,
    pub median_nanos: u64,
    pub p99_nanos: u64,
    pub max_nanos: u64,
    /// The steps at which the slowest began and ended.
    pub from: u64,
    pub to: u64,
}

#[derive(Default)]
pub struct Spans {
    timing: Timing,
    open: HashMap<Step, Arc<Work>>,
    kinds: HashMap<(ActorPath, Value), (SpanKind, Histogram<u64>)>,
}

impl Spans {
    /// Takes the next record. A span counts if its beginning is `chosen`.
    #[inline]
    pub fn observe(&mut self, record: &Record, chosen: bool, cast: &Cast) {
        if let (Kind::Work(work), true) = (&record.kind, chosen) {
            self.open.extend(work.length.map(|_| (record.step, work.clone())));
        }
        if let Some(Measure::Work { step, length, .. }) = self.timing.observe(record) {
            self.count(step, length.nanos(), record, cast);
        }
    }

    fn count(&mut self, begin: Step, nanos: u64, end: &Record, cast: &Cast) -> Option<()> {
        let work = self.open.remove(&begin)?;
        let key = (end.actor.clone(), work.name.clone());
        if self.kinds.len() < MOST_KINDS && !self.kinds.contains_key(&key) {
            let (service, span) = (cast.label(&end.actor), work.title().to_string());
            let [count, median_nanos, p99_nanos, max_nanos, from, to] = [0; 6];
            let kind =
                SpanKind { service, span, count, median_nanos, p99_nanos, max_nanos, from, to };
            self.kinds.insert(key.clone(), (kind, Histogram::new(SIGNIFICANT_DIGITS).ok()?));
        }
        let (kind, histogram) = self.kinds.get_mut(&key)?;
        if nanos >= kind.max_nanos {
            (kind.max_nanos, kind.from, kind.to) = (nanos, begin.get(), end.step.get());
        }
        histogram.record(nanos).ok()
    }

    /// The slowest kind first.
    pub fn kinds(self) -> Vec<SpanKind> {
        let mut kinds = Vec::from_iter(self.kinds.into_values().map(|(kind, histogram)| {
            let [median_nanos, p99_nanos] =
                [0.5, 0.99].map(|it| histogram.value_at_quantile(it).min(kind.max_nanos));
            SpanKind { count: histogram.len(), median_nanos, p99_nanos, ..kind }
        }));
        kinds.sort_by_key(|kind| (std::cmp::Reverse(kind.p99_nanos), kind.from));
        kinds
    }
}
