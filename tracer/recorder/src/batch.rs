//! Records on their way from the writer to the outputs, and the gate in front of each output.

use std::cell::OnceCell;
use std::sync::Arc;

use syndicate_runtime::trace::{ActorPath, Gap, Kind, Record, Step, Time};
use syndicate_tracer_format::binary::{Body, Chunk, Decoder, Span, content};
use syndicate_tracer_format::json;

/// One chunk. It is compressed or turned into JSON only if some output asks.
pub(crate) struct Batch {
    pub(crate) chunk: Chunk,
    framed: OnceCell<Arc<[u8]>>,
}

impl Batch {
    pub(crate) fn new(chunk: Chunk) -> Batch {
        Batch { chunk, framed: OnceCell::new() }
    }

    pub(crate) fn is_snapshot(&self) -> bool {
        self.chunk.content == content::SNAPSHOT
    }

    pub(crate) fn binary(&self) -> &Arc<[u8]> {
        self.framed.get_or_init(|| self.chunk.framed().into())
    }

    pub(crate) fn json(&self) -> Vec<u8> {
        let mut lines = Vec::new();
        each_record(&mut Decoder::default(), &self.chunk.body, |record| {
            json::write_record(record, &mut lines)
        });
        lines
    }
}

/// Calls `each` with the records of `body` that `decoder` has not yet read.
pub(crate) fn each_record(decoder: &mut Decoder, body: &Body, mut each: impl FnMut(&Record)) {
    let mut records = Vec::new();
    while decoder.has_more(body) {
        // Only a record beyond the readers' limits fails. They will report the missing steps.
        let _ = decoder.next(body, &mut records);
        records.drain(..).for_each(|record| each(&record));
    }
}

/// Lets a stream break off, and go on only from a snapshot, with a gap that counts the loss.
pub(crate) struct Gate {
    open: bool,
    reason: &'static str,
    /// The last step let through.
    last: Option<u64>,
    /// Why all that was let through so far is lost, if the stream has not yet been told.
    start_lost: Option<&'static str>,
}

impl Gate {
    pub(crate) fn new(open: bool, reason: &'static str) -> Gate {
        Gate { open, reason, last: None, start_lost: None }
    }

    pub(crate) fn is_open(&self) -> bool {
        self.open
    }

    pub(crate) fn shut(&mut self) {
        self.open = false;
    }

    /// Notes that the stream begins anew, without what it had.
    pub(crate) fn lose_start(&mut self, reason: &'static str) {
        self.start_lost = self.last.take().map(|_| reason).or(self.start_lost);
    }

    /// `None` if the batch must be dropped; otherwise the records that go before it.
    pub(crate) fn admit(&mut self, batch: &Batch) -> Option<Vec<Record>> {
        let Span { first_step, last_step, first_time, .. } = batch.chunk.span;
        if !self.open && !batch.is_snapshot() {
            return None;
        }
        let broke_off = self.start_lost.is_some() || (!self.open && self.last.is_some());
        let gap = broke_off.then(|| self.gap(first_step - 1, Some(Time::from_nanos(first_time))));
        (self.open, self.last, self.start_lost) = (true, Some(last_step), None);
        Some(gap.into_iter().collect())
    }

    /// The records that close the stream.
    pub(crate) fn ending(&self, end: &Record) -> Vec<Record> {
        if self.open && self.start_lost.is_none() {
            return vec![end.clone()];
        }
        let mut moved = Record::new(Step::new(end.step.get() + 1), ActorPath::GROUND, Kind::End);
        moved.time = end.time;
        vec![self.gap(end.step.get(), end.time), moved]
    }

    fn gap(&self, step: u64, time: Option<Time>) -> Record {
        let lost = step.saturating_sub(self.last.map_or(0, |last| last + 1));
        let mut record = Record::new(
            Step::new(step),
            ActorPath::GROUND,
            Kind::Gap(Gap::new(self.start_lost.unwrap_or(self.reason), Some(lost))),
        );
        record.time = time;
        record
    }
}
