//! The commonest records, in a form that borrows from the ground.
//!
//! To build a [`Record`] is to clone its actor, its values and its contributors. A tracer that
//! only encodes them takes entries instead, and every other tracer gets the records that they stand for.

use super::{ActorPath, Contributor, Delivery, Kind, Location, Payload, Record, Step, Time};
use crate::event::Event;
use crate::set::Patch;
use crate::value::Value;

/// What every record has. The order keeps the compiler from reading two fields that were just
/// written in one wide load, which stalls the processor.
#[derive(Clone, Copy)]
#[repr(C)]
#[allow(missing_docs, reason = "as in a record")]
pub struct RecordHead<'a> {
    pub step: Step,
    pub actor: &'a ActorPath,
    pub time: Option<Time>,
    pub relay: bool,
    pub cause: Option<Step>,
}

impl RecordHead<'_> {
    #[inline(always)]
    pub(super) fn with(&self, kind: Kind) -> Record {
        let RecordHead { step, time, actor, cause, relay } = *self;
        Record { time, cause, relay, ..Record::new(step, actor.clone(), kind) }
    }

    /// The head of a record that follows at once from this one.
    #[inline(always)]
    fn next(&self) -> Self {
        RecordHead { step: Step::new(self.step.get() + 1), cause: Some(self.step), ..*self }
    }
}

impl<'a> From<&'a Record> for RecordHead<'a> {
    #[inline(always)]
    fn from(record: &'a Record) -> RecordHead<'a> {
        let Record { step, time, ref actor, cause, relay, .. } = *record;
        RecordHead { step, actor, time, relay, cause }
    }
}

/// A [`Payload`], borrowed.
#[derive(Clone, Copy, PartialEq)]
#[allow(missing_docs, reason = "as in a payload")]
pub enum PayloadRef<'a> {
    Message(&'a Value),
    Patch(&'a Patch),
    Spawn(Option<&'a Value>),
    Quit,
    QuitDataspace,
    Batch(u64),
}

impl<'a> From<&'a Payload> for PayloadRef<'a> {
    #[inline(always)]
    fn from(payload: &'a Payload) -> PayloadRef<'a> {
        match payload {
            Payload::Message(body) => PayloadRef::Message(body),
            Payload::Patch(patch) => PayloadRef::Patch(patch),
            Payload::Spawn(name) => PayloadRef::Spawn(name.as_ref()),
            Payload::Quit => PayloadRef::Quit,
            Payload::QuitDataspace => PayloadRef::QuitDataspace,
            Payload::Batch(count) => PayloadRef::Batch(*count),
        }
    }
}

impl<'a> From<&'a Event> for PayloadRef<'a> {
    #[inline(always)]
    fn from(event: &'a Event) -> PayloadRef<'a> {
        match event {
            Event::Message(body) => PayloadRef::Message(body),
            Event::Patch(patch) => PayloadRef::Patch(patch),
        }
    }
}

impl PayloadRef<'_> {
    pub(super) fn to_payload(self) -> Payload {
        match self {
            PayloadRef::Message(body) => Payload::Message(body.clone()),
            PayloadRef::Patch(patch) => Payload::Patch(patch.clone()),
            PayloadRef::Spawn(name) => Payload::Spawn(name.cloned()),
            PayloadRef::Quit => Payload::Quit,
            PayloadRef::QuitDataspace => Payload::QuitDataspace,
            PayloadRef::Batch(count) => Payload::Batch(count),
        }
    }

    /// Whether a clone could keep the content of a sealed value alive.
    pub fn may_have_sealed(self) -> bool {
        match self {
            PayloadRef::Message(value) | PayloadRef::Spawn(Some(value)) => value.has_sealed(),
            PayloadRef::Patch(patch) => patch.may_have_sealed(),
            _ => false,
        }
    }
}

/// Where an event comes from.
#[derive(Clone, Copy)]
pub struct Arrival<'a> {
    /// The step at which the action that set it off was interpreted.
    pub trigger: Step,
    /// What that step shows, if it is at hand.
    pub action: Option<PayloadRef<'a>>,
    /// Whose message or assertions it carries.
    pub contributors: &'a [Contributor],
}

/// A message on its way to its only recipient.
#[allow(missing_docs, reason = "the names tell")]
pub struct Hop<'a> {
    pub message: &'a Event,
    pub recipient: &'a ActorPath,
    pub delivered_at: Time,
}

impl Hop<'_> {
    /// How many records it stands for.
    pub const RECORDS: u64 = 4;

    /// Calls `each` with the entries that it stands for.
    pub fn split(&self, head: &RecordHead<'_>, each: &mut dyn FnMut(&RecordHead<'_>, Entry<'_>)) {
        let (action, trigger) = (PayloadRef::from(self.message), head.step);
        let enqueued = RecordHead { actor: self.recipient, ..head.next() };
        let delivered = RecordHead { time: Some(self.delivered_at), ..enqueued.next() };
        let contributors = &[Contributor::new(head.actor.clone(), Some(trigger))];
        each(head, Entry::Interpreted { action, is_as_produced: true });
        each(&enqueued, Entry::EventEnqueued);
        each(
            &delivered,
            Entry::Delivery(self.message, &Arrival { trigger, action: Some(action), contributors }),
        );
    }
}

/// One record, or several that come together.
#[derive(Clone, Copy)]
pub enum Entry<'a> {
    /// [`Kind::Produced`], and then [`Kind::Enqueued`].
    Action(PayloadRef<'a>, Option<Location>),
    /// [`Kind::Interpreted`].
    #[allow(missing_docs)]
    Interpreted { action: PayloadRef<'a>, is_as_produced: bool },
    /// [`Kind::EventEnqueued`].
    EventEnqueued,
    /// [`Kind::Delivered`], and then [`Kind::TurnBegin`].
    Delivery(&'a Event, &'a Arrival<'a>),
    /// A message from one leaf to just one other, from its interpretation to the turn that it sets off.
    Hop(&'a Hop<'a>),
    /// [`Kind::TurnEnd`], without further causes.
    TurnEnd,
}

impl Entry<'_> {
    /// Calls `each` with the records that the entry stands for.
    #[inline]
    pub fn expand(self, head: &RecordHead<'_>, each: &mut dyn FnMut(&Record)) {
        match self {
            Entry::Action(action, location) => {
                each(&head.with(Kind::Produced(action.to_payload(), location)));
                each(&head.next().with(Kind::Enqueued));
            }
            Entry::Interpreted { action, .. } => {
                each(&head.with(Kind::Interpreted(action.to_payload())))
            }
            Entry::EventEnqueued => each(&head.with(Kind::EventEnqueued)),
            Entry::Delivery(event, arrival) => {
                let peers = arrival.contributors.iter().cloned().collect();
                let delivery = Delivery::new(event.clone(), arrival.trigger, peers);
                each(&head.with(Kind::Delivered(delivery)));
                each(&head.next().with(Kind::TurnBegin));
            }
            Entry::Hop(hop) => hop.split(head, &mut |head, entry| entry.expand(head, each)),
            Entry::TurnEnd => each(&head.with(Kind::TurnEnd)),
        }
    }
}
