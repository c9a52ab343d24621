//! How long turns take, and how long actions wait.

use std::collections::VecDeque;

use foldhash::HashMap;
use syndicate_runtime::trace::{ActorPath, Kind, Record, Step, Time};
use syndicate_tracer_format::header::{Header, Lack};

/// What one record says about time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Measure {
    /// An event was delivered this long after its action was enqueued.
    QueueDelay(Time),
    /// The turn that began at this step has ended, after this long. The ground's do not count.
    Turn(Step, Time),
    /// The turn of an imported span has ended. Those of one actor can overlap.
    #[non_exhaustive]
    Work {
        /// The step of its [`Kind::Work`].
        step: Step,
        /// How long it took.
        length: Time,
        /// For how long up to now its actor has had work, as far as no earlier measure has that.
        busy: Time,
    },
}

/// Pairs each record with the earlier one that it is measured against.
#[derive(Clone, Debug, Default)]
pub struct Timing {
    queue: VecDeque<(Step, Option<Time>)>,
    /// The action being interpreted, and when it was enqueued.
    current: Option<(Step, Time)>,
    turn: Option<(Step, Time)>,
    works: Works,
    /// Whether the trace has times, but not those that these measures take.
    is_blind: bool,
}

/// The imported spans that are open.
#[derive(Clone, Debug, Default)]
struct Works {
    /// The last that began.
    latest: Option<Step>,
    /// Each under the step of its turn.
    open: HashMap<Step, (Step, Time)>,
    /// How many each actor has, and since when its time has not been measured.
    actors: HashMap<ActorPath, (usize, Time)>,
}

impl Works {
    fn begin(&mut self, turn: &Record) -> Option<()> {
        self.open.insert(turn.step, (self.latest.take()?, turn.time?));
        self.actors.entry(turn.actor.clone()).or_insert((0, turn.time?)).0 += 1;
        Some(())
    }

    fn end(&mut self, end: &Record) -> Option<Measure> {
        let ((step, began), now) = (self.open.remove(&end.cause?)?, end.time?);
        let own = self.actors.get_mut(&end.actor)?;
        let (count, since) = std::mem::replace(own, (own.0 - 1, now));
        if count == 1 {
            self.actors.remove(&end.actor);
        }
        let [length, busy] =
            [began, since].map(|it| Time::from_nanos(now.nanos().saturating_sub(it.nanos())));
        Some(Measure::Work { step, length, busy })
    }
}

impl Timing {
    /// One that gives no measure for which the trace with this header lacks the times.
    pub fn suited_to(header: &Header) -> Timing {
        Timing { is_blind: header.lacks.contains(&Lack::TurnLengths), ..Timing::default() }
    }

    /// One for the same trace, that has seen nothing.
    #[must_use]
    #[doc(hidden)]
    pub fn blank(&self) -> Timing {
        Timing { is_blind: self.is_blind, ..Timing::default() }
    }

    /// Whether the trace tells how long its turns took, if it has times at all.
    #[doc(hidden)]
    pub fn measures_turns(&self) -> bool {
        !self.is_blind
    }

    /// Takes note of the next record. A trace without times gives no measures.
    #[inline(always)]
    pub fn observe(&mut self, record: &Record) -> Option<Measure> {
        let since = |earlier: Time| {
            Some(Time::from_nanos(record.time?.nanos().saturating_sub(earlier.nanos())))
        };
        match &record.kind {
            _ if self.is_blind => {}
            Kind::Work(_) => self.works.latest = Some(record.step),
            Kind::TurnBegin if self.works.latest.is_some() && self.works.latest == record.cause => {
                self.works.begin(record);
            }
            Kind::TurnEnd if !self.works.open.is_empty() => return self.works.end(record),
            Kind::Enqueued => self.queue.push_back((record.step, record.time)),
            Kind::Interpreted(_) => {
                // Initial assertions are never enqueued, and an ended dataspace's actions never interpreted.
                let enqueued = record.cause.and_then(|cause| self.take_enqueued(cause));
                self.current = enqueued.map(|time| (record.step, time));
            }
            Kind::Delivered(delivery) => {
                let (_, enqueued) = self.current.filter(|(step, _)| *step == delivery.trigger)?;
                return since(enqueued).map(Measure::QueueDelay);
            }
            Kind::TurnBegin if !record.actor.is_ground() => {
                self.turn = record.time.map(|time| (record.step, time))
            }
            Kind::TurnEnd => {
                let (begin, began) =
                    self.turn.take_if(|(begin, _)| Some(*begin) == record.cause)?;
                return Some(Measure::Turn(begin, since(began)?));
            }
            Kind::Snapshot(snapshot) => {
                self.queue =
                    snapshot.queue.iter().map(|queued| (queued.step, queued.time)).collect()
            }
            Kind::Gap(_) => *self = self.blank(),
            _ => {}
        }
        None
    }

    #[inline]
    fn take_enqueued(&mut self, step: Step) -> Option<Time> {
        let at = match self.queue.front() {
            Some((first, _)) if *first == step => 0,
            _ => self.queue.binary_search_by_key(&step, |(step, _)| *step).ok()?,
        };
        (0..=at).fold(None, |_, _| self.queue.pop_front())?.1
    }

    /// How many actions are waiting.
    pub fn queue_depth(&self) -> usize {
        self.queue.len()
    }

    /// Whether a turn is running, or an imported span.
    #[doc(hidden)]
    pub fn is_busy(&self) -> bool {
        self.turn.is_some() || !self.works.open.is_empty()
    }

    /// The `TurnBegin` of the turn that is running, if one is.
    pub fn open_turn(&self) -> Option<Step> {
        self.turn.map(|(step, _)| step)
    }
}
