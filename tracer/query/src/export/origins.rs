//! Which turn each step stems from, in memory that does not grow with the trace.

use std::mem;
use std::ops::RangeInclusive;

use foldhash::HashMap;
use syndicate_runtime::trace::Step;

/// How many steps' origins make one generation. Two are kept.
pub(super) const GENERATION: usize = 400_000;

/// A step that lies further than this beyond the last goes among the scattered ones.
const LONGEST_JUMP: usize = 16;

/// Enough of a turn to point at it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Mark {
    pub(super) step: Step,
    /// A number for its actor, from 1.
    pub(super) thread: u64,
    /// Nanoseconds since the run began.
    pub(super) begin: u64,
}

/// Steps nearly always come in order, and those need no hashing.
#[derive(Default)]
struct Generation {
    first: u64,
    in_order: Vec<Option<Mark>>,
    scattered: HashMap<Step, Mark>,
}

impl Generation {
    fn place(&self, step: Step) -> Option<usize> {
        step.get().checked_sub(self.first)?.try_into().ok()
    }

    fn get(&self, step: Step) -> Option<Mark> {
        let in_order = self.place(step).and_then(|at| *self.in_order.get(at)?);
        in_order.or_else(|| self.scattered.get(&step).copied())
    }

    fn set(&mut self, step: Step, mark: Mark) {
        if self.in_order.is_empty() {
            self.first = step.get();
        }
        match self.place(step).filter(|at| *at <= self.in_order.len() + LONGEST_JUMP) {
            Some(at) => {
                self.in_order.resize(self.in_order.len().max(at + 1), None);
                self.in_order[at] = Some(mark);
            }
            None => _ = self.scattered.insert(step, mark),
        }
    }
}

/// The turn behind each step that was recorded or asked about lately.
#[derive(Default)]
pub(super) struct Origins {
    young: Generation,
    old: Generation,
    /// The steps that have had an origin, in order. Nearly all do, so the ranges are few.
    known: Vec<RangeInclusive<Step>>,
    /// Whether one was asked for that had been forgotten.
    pub(super) missed: bool,
}

impl Origins {
    pub(super) fn get(&mut self, step: Step) -> Option<Mark> {
        let found = self.young.get(step).or_else(|| {
            let mark = self.old.get(step)?;
            self.young.scattered.insert(step, mark);
            Some(mark)
        });
        self.missed |= found.is_none() && self.was_known(step);
        found
    }

    fn was_known(&self, step: Step) -> bool {
        let at = self.known.partition_point(|range| *range.end() < step);
        self.known.get(at).is_some_and(|range| range.contains(&step))
    }

    pub(super) fn set(&mut self, step: Step, mark: Mark) {
        match self.known.last_mut() {
            Some(last) if step <= *last.end() => {}
            Some(last) if step.get() - 1 == last.end().get() => *last = *last.start()..=step,
            _ => self.known.push(step..=step),
        }
        if self.young.in_order.len() + self.young.scattered.len() >= GENERATION {
            mem::swap(&mut self.young, &mut self.old);
            self.young.in_order.clear();
            self.young.scattered.clear();
        }
        self.young.set(step, mark);
    }
}
