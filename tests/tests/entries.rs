//! The recorder's entries against the records that they stand for.
//!
//! This runs samples in its own process. A process keeps one set of field names for each label, so
//! within the suite they would take the names of other tests' records.
#![allow(clippy::unwrap_used)]

use std::cell::RefCell;
use std::rc::Rc;

use syndicate_runtime::trace::{Entry, Record, RecordHead, SnapshotHandle, Tracer};
use syndicate_runtime::{Clock, Ground};
use syndicate_samples::Sample;
use syndicate_tests::Scenario;
use syndicate_tracer::{Reader, Recorder, Recording};

/// Passes entries on to a recorder as they are, and keeps the records that they stand for.
struct Tee(Recorder, Rc<RefCell<Vec<Record>>>);

impl Tracer for Tee {
    fn start(&mut self, snapshots: SnapshotHandle) {
        self.0.start(snapshots);
    }

    fn record(&mut self, record: &Record) {
        self.0.record(record);
        self.1.borrow_mut().push(record.clone());
    }

    fn record_entry(&mut self, head: &RecordHead<'_>, entry: Entry<'_>) {
        self.0.record_entry(head, entry);
        entry.expand(head, &mut |record| self.1.borrow_mut().push(record.clone()));
    }
}

#[track_caller]
fn assert_recorded_whole(run: impl FnOnce(Ground)) {
    let (folder, records) = (tempfile::tempdir().unwrap(), Rc::default());
    let path = folder.path().join("t.msd");
    let recording = Recording::new().file(&path).leave_signals();
    let tee = Tee(recording.open().unwrap().unwrap(), Rc::clone(&records));
    run(Ground::new().clock(Clock::Virtual).on_crash(|_, _, _| ()).trace([tee]));
    let (read, told) = (Vec::from_iter(Reader::open(&path).unwrap()), records.take());
    assert_eq!(read.iter().zip(&told).find(|(read, told)| read != told), None);
    assert_eq!(read.len(), told.len());
}

#[test]
fn a_recording_has_every_record_that_a_tracer_is_told() {
    #[derive(clap::Parser)]
    struct Arguments {
        #[command(subcommand)]
        sample: Sample,
    }
    for seed in 0..40 {
        assert_recorded_whole(|ground| ground.run_actors(Scenario::random(seed).actors()).unwrap());
    }
    // These fill several chunks, so that some actions are interpreted in a later one.
    for words in ["shop --orders 150", "building --passengers 100", "ping-pong --count 20000"] {
        let arguments =
            <Arguments as clap::Parser>::parse_from([""].into_iter().chain(words.split(' ')));
        assert_recorded_whole(|ground| arguments.sample.run(ground).unwrap());
    }
}
