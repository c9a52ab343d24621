//! Hands entries to a tracer.
//!
//! Each kind of entry has a method here that is compiled for the tracer's own type, so a tracer
//! whose `record_entry` is inlined knows the kind at compile time.

use std::time::SystemTime;

use super::{
    Arrival, Entry, Hop, Location, PayloadRef, Record, RecordHead, SnapshotHandle, Tracer,
};
use crate::event::Event;

pub(super) trait Emit: Tracer {
    fn action(
        &mut self,
        head: &RecordHead<'_>,
        action: PayloadRef<'_>,
        location: Option<Location>,
    ) {
        self.record_entry(head, Entry::Action(action, location));
    }

    fn interpreted(&mut self, head: &RecordHead<'_>, action: PayloadRef<'_>, is_as_produced: bool) {
        self.record_entry(head, Entry::Interpreted { action, is_as_produced });
    }

    fn event_enqueued(&mut self, head: &RecordHead<'_>) {
        self.record_entry(head, Entry::EventEnqueued);
    }

    fn delivery(&mut self, head: &RecordHead<'_>, event: &Event, arrival: &Arrival<'_>) {
        self.record_entry(head, Entry::Delivery(event, arrival));
    }

    fn hop(&mut self, head: &RecordHead<'_>, hop: &Hop<'_>) {
        self.record_entry(head, Entry::Hop(hop));
    }

    fn turn_end(&mut self, head: &RecordHead<'_>) {
        self.record_entry(head, Entry::TurnEnd);
    }
}

impl<T: Tracer> Emit for T {}

/// A ground's tracers, as one.
pub(crate) struct Tracers(pub(super) Box<dyn Emit>);

struct Both(Tracers, Box<dyn Tracer>);

impl Tracer for Both {
    fn time_zero(&self) -> Option<SystemTime> {
        self.0.0.time_zero().into_iter().chain(self.1.time_zero()).min()
    }

    fn run(&self) -> Option<u128> {
        self.0.0.run().or(self.1.run())
    }

    fn start(&mut self, snapshots: SnapshotHandle) {
        self.0.0.start(snapshots.clone());
        self.1.start(snapshots);
    }

    fn record(&mut self, record: &Record) {
        self.0.0.record(record);
        self.1.record(record);
    }

    fn record_entry(&mut self, head: &RecordHead<'_>, entry: Entry<'_>) {
        self.0.0.record_entry(head, entry);
        self.1.record_entry(head, entry);
    }
}

impl Tracers {
    pub(crate) fn add(earlier: Option<Tracers>, tracer: impl Tracer + 'static) -> Tracers {
        match earlier {
            None => Tracers(Box::new(tracer)),
            Some(earlier) => Tracers(Box::new(Both(earlier, Box::new(tracer)))),
        }
    }
}
