//! Runs actors, and keeps the trace.

use std::sync::mpsc::{Sender, channel};

use syndicate_runtime::trace::{Record, Tracer};
use syndicate_runtime::{Actor, Ground};

struct Forward(Sender<Record>);

impl Tracer for Forward {
    fn record(&mut self, record: &Record) {
        self.0.send(record.clone()).unwrap();
    }
}

pub(crate) fn traced(actors: impl IntoIterator<Item = Actor>) -> Vec<Record> {
    let (sender, records) = channel();
    Ground::new().trace([Forward(sender)]).on_crash(|_, _, _| ()).run_actors(actors).unwrap();
    records.try_iter().collect()
}
