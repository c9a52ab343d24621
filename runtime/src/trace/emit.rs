//! Hands records to a tracer.
//!
//! Nearly all records are of seven kinds. Each has a method here that is compiled for the tracer's
//! own type, so a tracer whose `record` is inlined knows the kind at compile time.

use std::mem;
use std::time::SystemTime;

use super::{
    ActorPath, Contributor, Delivery, FurtherCauses, Kind, Location, Payload, Record,
    SnapshotHandle, Step, Time, Tracer,
};
use crate::event::Event;
use crate::value::Value;

/// What every record has. The order keeps the compiler from reading two fields that were just
/// written in one wide load, which stalls the processor.
#[derive(Clone, Copy)]
#[repr(C)]
pub(super) struct Head<'a> {
    pub(super) step: Step,
    pub(super) actor: &'a ActorPath,
    pub(super) time: Time,
    pub(super) relay: bool,
    pub(super) cause: Option<Step>,
}

impl Head<'_> {
    #[inline(always)]
    pub(super) fn with(&self, kind: Kind) -> Record {
        let Head { step, time, actor, cause, relay } = *self;
        let further = FurtherCauses::default();
        Record { step, time: Some(time), actor: actor.clone(), cause, further, relay, kind }
    }

    /// Drops the action by itself, which is cheaper than dropping a kind that could be anything.
    #[inline(always)]
    fn carrying(&self, kind: Kind, tracer: &mut impl Tracer) {
        let record = self.with(kind);
        tracer.record(&record);
        if let Kind::Produced(action, _) | Kind::Interpreted(action) = record.kind {
            drop(action);
        }
    }

    /// For a kind without fields, which needs no destructor.
    #[inline(always)]
    fn bare(&self, kind: Kind, tracer: &mut impl Tracer) {
        let record = self.with(kind);
        tracer.record(&record);
        let Record { kind, .. } = record;
        mem::forget(kind);
    }
}

pub(super) trait Emit: Tracer {
    fn other(&mut self, head: &Head<'_>, kind: Kind);
    /// Writes stages 1 and 2, at this step and the next.
    fn produced(&mut self, head: &Head<'_>, action: Payload, location: Option<Location>);
    fn interpreted(&mut self, head: &Head<'_>, action: Payload);
    fn event_enqueued(&mut self, head: &Head<'_>);
    fn delivered(&mut self, head: &Head<'_>, delivery: Delivery);
    /// A message from a peer in the same dataspace, which is built in place.
    fn message_delivered(
        &mut self,
        head: &Head<'_>,
        body: &Value,
        trigger: Step,
        sender: &ActorPath,
    );
    fn turn_begin(&mut self, head: &Head<'_>);
    fn turn_end(&mut self, head: &Head<'_>);
}

impl<T: Tracer> Emit for T {
    fn other(&mut self, head: &Head<'_>, kind: Kind) {
        self.record(&head.with(kind));
    }

    fn produced(&mut self, head: &Head<'_>, action: Payload, location: Option<Location>) {
        head.carrying(Kind::Produced(action, location), self);
        Head { step: Step::new(head.step.get() + 1), cause: Some(head.step), ..*head }
            .bare(Kind::Enqueued, self);
    }

    fn interpreted(&mut self, head: &Head<'_>, action: Payload) {
        head.carrying(Kind::Interpreted(action), self);
    }

    fn event_enqueued(&mut self, head: &Head<'_>) {
        head.bare(Kind::EventEnqueued, self);
    }

    fn delivered(&mut self, head: &Head<'_>, delivery: Delivery) {
        self.record(&head.with(Kind::Delivered(delivery)));
    }

    fn message_delivered(
        &mut self,
        head: &Head<'_>,
        body: &Value,
        trigger: Step,
        sender: &ActorPath,
    ) {
        let contributors = Contributor::new(sender.clone(), Some(trigger)).into();
        self.record(&head.with(Kind::Delivered(Delivery {
            event: Event::Message(body.clone()),
            trigger,
            contributors,
        })));
    }

    fn turn_begin(&mut self, head: &Head<'_>) {
        head.bare(Kind::TurnBegin, self);
    }

    fn turn_end(&mut self, head: &Head<'_>) {
        head.bare(Kind::TurnEnd, self);
    }
}

/// A ground's tracers, as one.
pub(crate) struct Tracers(pub(super) Box<dyn Emit>);

struct Both(Tracers, Box<dyn Tracer>);

impl Tracer for Both {
    fn time_zero(&self) -> Option<SystemTime> {
        self.0.0.time_zero().into_iter().chain(self.1.time_zero()).min()
    }

    fn start(&mut self, snapshots: SnapshotHandle) {
        self.0.0.start(snapshots.clone());
        self.1.start(snapshots);
    }

    fn record(&mut self, record: &Record) {
        self.0.0.record(record);
        self.1.record(record);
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
