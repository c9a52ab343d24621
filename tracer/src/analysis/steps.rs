//! The steps that a record stems from, and a compact map keyed by step.

use foldhash::HashMap;
use syndicate_runtime::trace::{Kind, Record, Step};

/// Every earlier step that a record names: its cause, and for an event its trigger and the steps
/// at which its contributors asserted. A later step, which only damage can produce, is left out,
/// so that no walk over causes can go round in circles.
#[inline]
pub fn causes(record: &Record) -> impl Iterator<Item = Step> {
    let (trigger, contributors) = match &record.kind {
        Kind::Delivered(delivery) => (Some(delivery.trigger), &delivery.contributors[..]),
        _ => (None, &[][..]),
    };
    let asserted =
        contributors.iter().flat_map(|peer| [peer.step, peer.origin.as_ref().map(|far| far.step)]);
    [record.cause, trigger].into_iter().chain(asserted).flatten().filter(|step| *step < record.step)
}

const PAGE: u64 = 64;

/// A number for each step, 0 unless set. Steps lie close together, so they are stored in pages.
#[derive(Clone, Debug, Default)]
pub(crate) struct StepMap(HashMap<u64, Box<[u32; PAGE as usize]>>);

impl StepMap {
    #[inline]
    pub(crate) fn get(&self, step: Step) -> u32 {
        self.0.get(&(step.get() / PAGE)).map_or(0, |page| page[(step.get() % PAGE) as usize])
    }

    #[inline]
    pub(crate) fn set(&mut self, step: Step, number: u32) {
        if number != 0 {
            let page =
                self.0.entry(step.get() / PAGE).or_insert_with(|| Box::new([0; PAGE as usize]));
            page[(step.get() % PAGE) as usize] = number;
        }
    }
}
