//! Numbers and times the records of a run. A ground has a journal only if it has a tracer.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use super::{
    ActorPath, Contributors, Delivery, Kind, Level, Location, Payload, Record, Step, Time, Tracer,
};
use crate::value::Redactor;
use crate::{Action, Event};

pub(crate) type SharedJournal = Rc<RefCell<Journal>>;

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
    tracers: Vec<Box<dyn Tracer>>,
    pub(crate) redactor: Redactor,
    next_step: u64,
    clock: quanta::Clock,
    started: u64,
    now: Time,
    /// Whether the dataspace has worked since the clock was read. Neighbouring records share a
    /// reading, since a reading costs as much as a record.
    stale: bool,
    /// The leaf actor that is running, and its `TurnBegin`.
    turn: Option<(ActorPath, Step)>,
}

impl Journal {
    pub(crate) fn new(tracers: Vec<Box<dyn Tracer>>) -> Journal {
        let clock = quanta::Clock::new();
        Journal {
            tracers,
            redactor: Redactor::new(),
            next_step: 0,
            started: clock.raw(),
            clock,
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
        let nanos = self.clock.delta_as_nanos(self.started, self.clock.raw());
        self.now = self.now.max(Time::from_nanos(nanos));
        self.stale = false;
    }

    #[inline]
    pub(crate) fn now(&self) -> Time {
        self.now
    }

    pub(crate) fn skip_step(&mut self) {
        self.next_step += 1;
    }

    #[inline]
    pub(crate) fn write(
        &mut self,
        actor: &ActorPath,
        cause: Option<Step>,
        relay: bool,
        kind: Kind,
    ) -> Step {
        let step = Step::new(self.next_step);
        self.next_step += 1;
        let record =
            Record { step, time: Some(self.now), actor: actor.clone(), cause, relay, kind };
        self.tracers.iter_mut().for_each(|tracer| tracer.record(&record));
        step
    }

    pub(crate) fn within_turn(&mut self, kind: Kind) {
        if let Some((actor, begin)) = self.turn.take() {
            self.write(&actor, Some(begin), false, kind);
            self.turn = Some((actor, begin));
        }
    }

    #[inline]
    pub(crate) fn begin_turn(
        &mut self,
        actor: &ActorPath,
        cause: Option<Step>,
        relay: bool,
    ) -> Step {
        let begin = self.write(actor, cause, relay, Kind::TurnBegin);
        self.turn = Some((actor.clone(), begin));
        begin
    }

    #[inline]
    pub(crate) fn end_turn(&mut self, actor: &ActorPath, begin: Option<Step>, relay: bool) -> Step {
        self.turn = None;
        self.tick();
        self.write(actor, begin, relay, Kind::TurnEnd)
    }

    #[inline]
    pub(crate) fn payload(&self, action: &Action) -> Payload {
        match action {
            Action::Send(body) => Payload::Message(self.redactor.value(body)),
            Action::Patch(patch) => Payload::Patch(self.redactor.patch(patch)),
            Action::Spawn(actor) => {
                Payload::Spawn(actor.name().map(|name| self.redactor.value(name)))
            }
            Action::Quit => Payload::Quit,
            Action::QuitDataspace => Payload::QuitDataspace,
        }
    }

    /// Stages 1 and 2. Returns the step of the second.
    #[inline]
    pub(crate) fn produced(
        &mut self,
        actor: &ActorPath,
        cause: Option<Step>,
        relay: bool,
        action: &Action,
        location: Option<Location>,
    ) -> Step {
        let produced =
            self.write(actor, cause, relay, Kind::Produced(self.payload(action), location));
        self.write(actor, Some(produced), relay, Kind::Enqueued)
    }

    /// Stage 3.
    #[inline]
    pub(crate) fn interpreted(
        &mut self,
        actor: &ActorPath,
        cause: Option<Step>,
        relay: bool,
        action: &Action,
    ) -> Step {
        if self.stale {
            self.tick();
        }
        self.stale = true;
        self.write(actor, cause, relay, Kind::Interpreted(self.payload(action)))
    }

    /// Stage 5.
    #[inline]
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
            Event::Patch(patch) => {
                for share in contributors.0.iter_mut().filter_map(|peer| peer.share.as_mut()) {
                    *share = Arc::new(self.redactor.patch(share));
                }
                Event::Patch(self.redactor.patch(patch))
            }
        };
        self.write(
            actor,
            Some(enqueued),
            relay,
            Kind::Delivered(Delivery { event, trigger, contributors }),
        )
    }
}
