//! How long turns take, and how long actions wait.

use std::collections::VecDeque;

use syndicate_runtime::trace::{Kind, Record, Step, Time};

/// What one record says about time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Measure {
    /// An event was delivered this long after its action was enqueued.
    QueueDelay(Time),
    /// The turn that began at this step has ended, after this long. The ground's do not count.
    Turn(Step, Time),
}

/// Pairs each record with the earlier one that it is measured against.
#[derive(Clone, Debug, Default)]
pub struct Timing {
    queue: VecDeque<(Step, Option<Time>)>,
    /// The action being interpreted, and when it was enqueued.
    current: Option<(Step, Time)>,
    turn: Option<(Step, Time)>,
}

impl Timing {
    /// Takes note of the next record. A trace without times gives no measures.
    #[inline(always)]
    pub fn observe(&mut self, record: &Record) -> Option<Measure> {
        let since = |earlier: Time| {
            Some(Time::from_nanos(record.time?.nanos().saturating_sub(earlier.nanos())))
        };
        match &record.kind {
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
            Kind::Gap(_) => *self = Timing::default(),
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

    /// The `TurnBegin` of the turn that is running, if one is.
    pub fn open_turn(&self) -> Option<Step> {
        self.turn.map(|(step, _)| step)
    }
}
