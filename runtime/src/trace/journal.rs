//! Numbers and times the records of a run. A ground has a journal only if it has a tracer.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use super::Redactor;
use super::emit::Head;
use super::stopwatch::Stopwatch;
use super::{
    ActorPath, Contributors, Delivery, Kind, Level, Location, Payload, SnapshotHandle, Step, Time,
    Tracers,
};
use crate::event::Event;
use crate::set::Patch;
use crate::value::Value;

pub(crate) type SharedJournal = Rc<RefCell<Journal>>;

/// An action, as a record tells it.
pub(crate) trait ToPayload {
    fn to_payload(&self, redactor: &Redactor) -> Payload;
}

thread_local! {
    /// The journal of the ground that runs on this thread.
    static CURRENT: RefCell<Option<SharedJournal>> = const { RefCell::new(None) };
}

/// Puts a line on the lifeline of the actor whose turn is running on this thread.
/// Outside a traced turn it does nothing, and `text` is not called.
pub fn log(level: Level, text: impl FnOnce() -> String) {
    let Ok(Some(journal)) = CURRENT.try_with(|current| current.borrow().clone()) else { return };
    // The journal is busy if the tracer itself is logging.
    if journal.try_borrow().is_ok_and(|journal| journal.turn.is_some()) {
        let kind = Kind::Log(level, text().into());
        let mut journal = journal.borrow_mut();
        journal.tick();
        journal.within_turn(kind);
    }
}

pub(crate) struct Journal {
    tracers: Tracers,
    pub(crate) redactor: Redactor,
    next_step: u64,
    stopwatch: Stopwatch,
    now: Time,
    /// Whether the dataspace has worked since the clock was read. Neighbouring records share a
    /// reading, since a reading costs as much as a record.
    stale: bool,
    /// The leaf actor that is running, and its `TurnBegin`.
    turn: Option<(ActorPath, Step)>,
}

impl Journal {
    pub(crate) fn start(mut tracers: Tracers, snapshots: SnapshotHandle) -> Journal {
        let stopwatch = Stopwatch::new(tracers.0.time_zero());
        tracers.0.start(snapshots);
        Journal {
            stopwatch,
            tracers,
            redactor: Redactor::new(),
            next_step: 0,
            now: Time::default(),
            stale: false,
            turn: None,
        }
    }

    /// Makes `journal` the one that [`log`] writes to, and returns the one before.
    pub(crate) fn install(journal: Option<SharedJournal>) -> Option<SharedJournal> {
        CURRENT.replace(journal)
    }

    #[inline]
    pub(crate) fn tick(&mut self) {
        self.now = self.now.max(Time::from_nanos(self.stopwatch.nanos()));
        self.stale = false;
    }

    /// As [`Journal::tick`], after a sleep in which the machine may have been suspended.
    pub(crate) fn wake(&mut self) {
        self.stopwatch.synchronise();
        self.tick();
    }

    #[inline]
    pub(crate) fn now(&self) -> Time {
        self.now
    }

    pub(crate) fn skip_step(&mut self) {
        self.next_step += 1;
    }

    /// Takes the next step.
    #[inline(always)]
    fn head<'a>(&mut self, actor: &'a ActorPath, cause: Option<Step>, relay: bool) -> Head<'a> {
        self.next_step += 1;
        Head { step: Step::new(self.next_step - 1), time: self.now, actor, cause, relay }
    }

    pub(crate) fn write(
        &mut self,
        actor: &ActorPath,
        cause: Option<Step>,
        relay: bool,
        kind: Kind,
    ) -> Step {
        let head = self.head(actor, cause, relay);
        self.tracers.0.other(&head, kind);
        head.step
    }

    pub(crate) fn within_turn(&mut self, kind: Kind) {
        if let Some((actor, begin)) = self.turn.take() {
            self.write(&actor, Some(begin), false, kind);
            self.turn = Some((actor, begin));
        }
    }

    #[inline(always)]
    pub(crate) fn begin_turn(
        &mut self,
        actor: &ActorPath,
        cause: Option<Step>,
        relay: bool,
    ) -> Step {
        let head = self.head(actor, cause, relay);
        self.tracers.0.turn_begin(&head);
        self.turn = Some((actor.clone(), head.step));
        head.step
    }

    #[inline(always)]
    pub(crate) fn end_turn(&mut self, actor: &ActorPath, begin: Option<Step>, relay: bool) -> Step {
        self.turn = None;
        self.tick();
        let head = self.head(actor, begin, relay);
        self.tracers.0.turn_end(&head);
        head.step
    }

    #[inline(always)]
    pub(crate) fn payload(&self, action: &impl ToPayload) -> Payload {
        action.to_payload(&self.redactor)
    }

    /// Stages 1 and 2. Returns the step of the second.
    #[inline(always)]
    pub(crate) fn produced(
        &mut self,
        actor: &ActorPath,
        cause: Option<Step>,
        relay: bool,
        action: &impl ToPayload,
        location: Option<Location>,
    ) -> Step {
        let (head, payload) = (self.head(actor, cause, relay), self.payload(action));
        self.tracers.0.produced(&head, payload, location);
        self.head(actor, None, relay).step
    }

    /// Stage 3.
    #[inline(always)]
    pub(crate) fn interpreted(
        &mut self,
        actor: &ActorPath,
        cause: Option<Step>,
        relay: bool,
        action: &impl ToPayload,
    ) -> Step {
        if self.stale {
            self.tick();
        }
        self.stale = true;
        let (head, payload) = (self.head(actor, cause, relay), self.payload(action));
        self.tracers.0.interpreted(&head, payload);
        head.step
    }

    /// Stage 4.
    #[inline(always)]
    pub(crate) fn event_enqueued(
        &mut self,
        actor: &ActorPath,
        trigger: Option<Step>,
        relay: bool,
    ) -> Step {
        let head = self.head(actor, trigger, relay);
        self.tracers.0.event_enqueued(&head);
        head.step
    }

    /// Stage 5.
    #[inline(always)]
    pub(crate) fn delivered(
        &mut self,
        actor: &ActorPath,
        (enqueued, trigger): (Step, Step),
        relay: bool,
        event: &Event,
        mut contributors: Contributors,
    ) -> Step {
        if self.stale {
            self.tick();
        }
        let event = match event {
            Event::Message(body) => Event::Message(self.redactor.value(body)),
            Event::Patch(patch) => Event::Patch(self.redact(patch, &mut contributors)),
        };
        let head = self.head(actor, Some(enqueued), relay);
        self.tracers.0.delivered(&head, Delivery { event, trigger, contributors });
        head.step
    }

    /// Stage 5, for a message that has no secret and was not relayed.
    #[inline(always)]
    pub(crate) fn message_delivered(
        &mut self,
        actor: &ActorPath,
        (enqueued, trigger): (Step, Step),
        body: &Value,
        sender: &ActorPath,
    ) -> Step {
        if self.stale {
            self.tick();
        }
        let head = self.head(actor, Some(enqueued), false);
        self.tracers.0.message_delivered(&head, body, trigger, sender);
        head.step
    }

    fn redact(&self, patch: &Patch, contributors: &mut Contributors) -> Patch {
        for share in contributors.0.iter_mut().filter_map(|peer| peer.share.as_mut()) {
            *share = Arc::new(self.redactor.patch(share));
        }
        self.redactor.patch(patch)
    }
}
