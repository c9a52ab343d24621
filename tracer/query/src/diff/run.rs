//! One of the two runs: its records go in, and batches of their essences come out.

use std::collections::VecDeque;
use std::mem;
use std::ops::Range;

use syndicate_runtime::Value;
use syndicate_runtime::trace::{Kind, Record, Step};
use syndicate_tracer_format::cast::Cast;

use super::essence::Distiller;
use super::spelling::Spelling;
use crate::select::Verdict;
use crate::why::{Reason, explain};

/// How many records before a divergence are kept to explain it with.
const RECENT: usize = 50_000;

/// A batch is full with this many records, or sooner if their essences are large.
const BATCH: usize = 1024;
const BATCH_BYTES: usize = 256 << 10;

const MAX_REASONS: usize = 24;

/// The essences of some records in a row.
#[derive(Default)]
pub struct Essences {
    spelling: Spelling,
    entries: Vec<Entry>,
    records: usize,
}

struct Entry {
    step: Step,
    strictly: Range<usize>,
    loosely: Range<usize>,
    gap: Option<Box<str>>,
}

pub(super) struct Essence<'a> {
    pub(super) step: Step,
    pub(super) strictly: &'a [u8],
    /// With any number that equals a port taken for that port. This comes second, since a number
    /// may be a port of one run by chance.
    pub(super) loosely: &'a [u8],
    /// What is missing, if the record is a gap.
    pub(super) gap: Option<&'a str>,
}

pub(super) struct Reader<I> {
    batches: I,
    batch: Essences,
    read: usize,
}

impl Essences {
    /// How many batches may wait between a [`Run`] and the comparison.
    pub const MOST_WAITING: usize = 2;

    pub(super) fn reader<I>(batches: I) -> Reader<I> {
        Reader { batches, batch: Essences::default(), read: 0 }
    }
}

impl<I: Iterator<Item = Essences>> Reader<I> {
    pub(super) fn next(&mut self) -> Option<Essence<'_>> {
        while self.read == self.batch.entries.len() {
            (self.batch, self.read) = (self.batches.next()?, 0);
        }
        let (entry, bytes) = (&self.batch.entries[self.read], &self.batch.spelling.0);
        self.read += 1;
        let [strictly, loosely] = [&entry.strictly, &entry.loosely].map(|it| &bytes[it.clone()]);
        Some(Essence { step: entry.step, strictly, loosely, gap: entry.gap.as_deref() })
    }
}

/// Takes the records of one run.
pub struct Run<'a> {
    recent: VecDeque<Record>,
    cast: Cast,
    distiller: Distiller<'a>,
    batch: Essences,
}

impl<'a> Run<'a> {
    /// Values that match one of `ignored` are left out.
    pub fn new(ignored: &'a [Value]) -> Run<'a> {
        let (recent, cast, batch) = Default::default();
        Run { recent, cast, distiller: Distiller::new(ignored), batch }
    }

    /// Takes the next record. Says whether the batch is full.
    #[inline]
    pub fn observe(&mut self, record: &Record, verdict: Verdict) -> bool {
        self.cast.observe(record);
        self.distiller.names.ports.observe(record);
        if verdict == Verdict::Shown {
            self.distil(record);
        }
        // Besides those that wait, one batch is being compared, and one being filled.
        if self.recent.len() == RECENT + (Essences::MOST_WAITING + 2) * BATCH {
            self.recent.pop_front();
        }
        self.recent.push_back(record.clone());
        self.batch.records += 1;
        self.batch.records == BATCH || self.batch.spelling.0.len() >= BATCH_BYTES
    }

    fn distil(&mut self, record: &Record) {
        let (distiller, spelling) = (&mut self.distiller, &mut self.batch.spelling);
        let (step, start) = (record.step, spelling.0.len());
        if let Kind::Gap(gap) = &record.kind {
            let gap = Some(format!("records are missing from step {step}: {gap}").into());
            return self.batch.entries.push(Entry { step, strictly: 0..0, loosely: 0..0, gap });
        }
        distiller.names.ports.has_met_a_lookalike = false;
        if !distiller.spell(record, spelling) {
            return;
        }
        let strictly = start..spelling.0.len();
        let mut loosely = strictly.clone();
        if distiller.names.ports.has_met_a_lookalike {
            distiller.names.ports.is_loose = true;
            distiller.spell(record, spelling);
            distiller.names.ports.is_loose = false;
            loosely = strictly.end..spelling.0.len();
        }
        self.batch.entries.push(Entry { step, strictly, loosely, gap: None });
    }

    /// The essences since the last call.
    pub fn take_batch(&mut self) -> Essences {
        let spelling = Spelling(Vec::with_capacity(self.batch.spelling.0.len().min(BATCH_BYTES)));
        let entries = Vec::with_capacity(self.batch.entries.len());
        mem::replace(&mut self.batch, Essences { spelling, entries, records: 0 })
    }

    /// The record at `step`, then what led to it.
    pub(super) fn explain(mut self, step: Step) -> Vec<Reason> {
        let records = self.recent.make_contiguous();
        let end = records.iter().rposition(|record| record.step == step).map_or(0, |at| at + 1);
        explain(&records[end.saturating_sub(RECENT)..end], &self.cast, step, false, MAX_REASONS)
    }
}
