//! The steps that a record stems from, and a compact map and set of steps.

use std::ops::RangeInclusive;

use foldhash::HashMap;
use syndicate_runtime::trace::{Kind, Record, Step, Tie};

/// Every earlier step that a record names: its cause, for an event its trigger and the steps at
/// which its contributors asserted, and its further causes but for a guess. A later step, which
/// only damage can produce, is left out, so that no walk over causes can go round in circles.
#[inline]
pub fn causes(record: &Record) -> impl Iterator<Item = Step> {
    let (trigger, contributors) = match &record.kind {
        Kind::Delivered(delivery) => (Some(delivery.trigger), &delivery.contributors[..]),
        _ => (None, &[][..]),
    };
    let asserted =
        contributors.iter().flat_map(|peer| [peer.step, peer.origin.as_ref().map(|far| far.step)]);
    let further = record.further.iter().filter(|it| !matches!(it.tie, Tie::Guess | Tie::Awaited));
    let further = further.map(|it| it.step);
    let named = [record.cause, trigger].into_iter().chain(asserted).flatten().chain(further);
    named.filter(|step| *step < record.step)
}

/// The same, and then the step that is guessed to be the cause.
#[inline]
pub fn likely_causes(record: &Record) -> impl Iterator<Item = Step> {
    causes(record).chain(record.further.guess().filter(|step| *step < record.step))
}

const PAGE: u64 = 64;

/// A number for each step, 0 unless set. Steps lie close together, so they are stored in pages.
#[derive(Clone, Debug, Default)]
pub struct StepMap(HashMap<u64, Box<[u32; PAGE as usize]>>);

impl StepMap {
    #[inline]
    pub fn get(&self, step: Step) -> u32 {
        self.0.get(&(step.get() / PAGE)).map_or(0, |page| page[(step.get() % PAGE) as usize])
    }

    #[inline]
    pub fn set(&mut self, step: Step, number: u32) {
        if number != 0 {
            let page =
                self.0.entry(step.get() / PAGE).or_insert_with(|| Box::new([0; PAGE as usize]));
            page[(step.get() % PAGE) as usize] = number;
        }
    }
}

const STEPS_PER_PAGE: u64 = 4096;

/// A bit for each step, in pages.
#[derive(Clone, Debug, Default)]
pub struct StepSet(HashMap<u64, Box<[u64; STEPS_PER_PAGE as usize / 64]>>);

fn word_and_bit(step: Step) -> (usize, u64) {
    ((step.get() % STEPS_PER_PAGE / 64) as usize, 1 << (step.get() % 64))
}

impl StepSet {
    #[inline]
    pub fn contains(&self, step: Step) -> bool {
        let (word, bit) = word_and_bit(step);
        self.0.get(&(step.get() / STEPS_PER_PAGE)).is_some_and(|page| page[word] & bit != 0)
    }

    /// `false` only if none of these steps is in the set.
    pub(crate) fn may_overlap(&self, steps: RangeInclusive<u64>) -> bool {
        let mut pages = steps.start() / STEPS_PER_PAGE..=steps.end() / STEPS_PER_PAGE;
        pages.clone().nth(64).is_some() || pages.any(|page| self.0.contains_key(&page))
    }
}

impl Extend<Step> for StepSet {
    #[inline]
    fn extend<I: IntoIterator<Item = Step>>(&mut self, steps: I) {
        for step in steps {
            let (word, bit) = word_and_bit(step);
            self.0.entry(step.get() / STEPS_PER_PAGE).or_insert_with(|| Box::new([0; _]))[word] |=
                bit;
        }
    }
}
