//! The requests in a file of spans: each trace id is one.

use std::cmp::Reverse;
use std::sync::Arc;

use foldhash::HashMap;
use serde::Serialize;
use syndicate_runtime::Escaped;
use syndicate_runtime::trace::{ActorPath, Record, Work};
use syndicate_tracer_format::cast::Cast;

/// One trace id.
#[derive(Clone, Debug, Serialize)]
pub struct SlowTrace {
    pub id: String,
    /// From the start of its first span to the end of its last.
    pub duration_ns: u64,
    pub spans: u64,
    /// The service and the name of its first span.
    pub service: String,
    pub span: String,
}

struct Extent {
    first: (ActorPath, Arc<Work>),
    nanos: [u64; 2],
    spans: u64,
}

#[derive(Default)]
pub(super) struct Traces(HashMap<Arc<str>, Extent>);

impl Traces {
    pub(super) fn add(&mut self, record: &Record, work: &Arc<Work>) {
        let Some(id) = &work.trace else { return };
        let start = record.time.map_or(0, |time| time.nanos());
        let end = start.saturating_add(work.length.map_or(0, |length| length.nanos()));
        let extent = self.0.entry(id.clone()).or_insert_with(|| Extent {
            first: (record.actor.clone(), work.clone()),
            nanos: [start, end],
            spans: 0,
        });
        extent.nanos[1] = extent.nanos[1].max(end);
        extent.spans += 1;
    }

    pub(super) fn count(&self) -> u64 {
        self.0.len() as u64
    }

    pub(super) fn slowest(&self, count: usize, cast: &Cast) -> Vec<SlowTrace> {
        let mut all =
            Vec::from_iter(self.0.iter().map(|(id, it)| (it.nanos[1] - it.nanos[0], id, it)));
        all.sort_unstable_by_key(|(nanos, id, _)| (Reverse(*nanos), *id));
        let describe = |(duration_ns, id, extent): (u64, &Arc<str>, &Extent)| SlowTrace {
            id: Escaped(id).to_string(),
            duration_ns,
            spans: extent.spans,
            service: cast.label(&extent.first.0),
            span: extent.first.1.title().to_string(),
        };
        all.into_iter().take(count).map(describe).collect()
    }
}
