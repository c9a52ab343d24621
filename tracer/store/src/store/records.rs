//! Walking forward through a store.

use std::cmp::Ordering;

use syndicate_runtime::trace::{Record, Step};

use super::Store;
use crate::index::{Decoded, Index, Renumbered};
use crate::point::Point;

/// The records of a [`Store`], in order. At the end it gives more once the store has more.
pub struct Records {
    pub(super) store: Store,
    start: Start,
    /// The index's generation, and the number of `block` in it. `None` before the first record.
    place: Option<(u64, usize)>,
    block: Decoded,
    next: usize,
    /// The last step given, and how many records in a row have had it.
    given: Option<(Step, usize)>,
    /// What to pass over: the records up to a step, and this many of those that have it.
    skipping: Option<(Step, usize)>,
}

#[derive(Clone, Copy)]
enum Start {
    Beginning,
    SnapshotBefore(Point),
    BlockOf(Point),
}

impl Store {
    /// Records from which the state can be rebuilt: from the last snapshot before `from`, or else
    /// from the start.
    pub fn records(&self, from: Option<Point>) -> Records {
        Records::new(self, from.map_or(Start::Beginning, Start::SnapshotBefore), None)
    }

    /// The records from the first whose step is greater than `step`.
    pub fn records_after(&self, step: Step) -> Records {
        Records::new(self, Start::BlockOf(Point::Step(step)), Some((step, usize::MAX)))
    }

    /// The records from just before `point`.
    pub(super) fn records_near(&self, point: Point) -> Records {
        Records::new(self, Start::BlockOf(point), None)
    }
}

impl Records {
    fn new(store: &Store, start: Start, skipping: Option<(Step, usize)>) -> Records {
        let (store, block) = (store.clone(), Decoded::default());
        Records { store, start, place: None, block, next: 0, given: None, skipping }
    }

    fn first_block(&mut self, index: &mut Index) -> Result<usize, Renumbered> {
        if let Some((step, _)) = self.given {
            (self.start, self.skipping) = (Start::BlockOf(Point::Step(step)), self.given);
        }
        Ok(match self.start {
            Start::Beginning => 0,
            Start::SnapshotBefore(point) => {
                index.locate(point)?;
                index.entry_before(point).unwrap_or(0)
            }
            Start::BlockOf(point) => index.locate(point)?.saturating_sub(1),
        })
    }

    /// Says `false` if the store has no more for now.
    fn load(&mut self, index: &mut Index) -> Result<bool, Renumbered> {
        self.store.watch.note(&self.block);
        if self.store.watch.is_called_off() {
            return Ok(false);
        }
        let (mut number, mut next) = match self.place {
            Some((generation, number)) if generation == index.generation => (number, self.next),
            _ => (self.first_block(index)?, 0),
        };
        if number < index.numbers().start {
            (number, next) = (index.numbers().start, 0);
        }
        loop {
            let block = index.records(number)?;
            if next < block.len() || number >= index.numbers().end {
                (self.place, self.block, self.next) =
                    (Some((index.generation, number)), block, next);
                return Ok(next < self.block.len());
            }
            (number, next) = (number + 1, 0);
        }
    }

    fn passes_over(&mut self, step: Step) -> bool {
        let Some((until, count)) = &mut self.skipping else { return false };
        match step.cmp(until) {
            Ordering::Less => {}
            Ordering::Equal if *count > 0 => *count -= 1,
            _ => self.skipping = None,
        }
        self.skipping.is_some()
    }

    /// Replaces `batch` with the next few records, and says whether there were any.
    pub fn next_batch(&mut self, batch: &mut Vec<Record>) -> bool {
        batch.clear();
        batch.extend(self.take(128));
        !batch.is_empty()
    }
}

impl Iterator for Records {
    type Item = Record;

    fn next(&mut self) -> Option<Record> {
        loop {
            if self.next >= self.block.len() && !self.store.clone().ask(|index| self.load(index)) {
                return None;
            }
            let (at, step) = (self.next, self.block[self.next].step);
            self.next += 1;
            if !self.passes_over(step) {
                let earlier =
                    self.given.filter(|(last, _)| *last == step).map_or(0, |(_, count)| count);
                self.given = Some((step, earlier + 1));
                return Some(self.block[at].clone());
            }
        }
    }
}
