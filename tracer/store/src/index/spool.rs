//! Packs records into blocks, for a source that cannot be searched as it is.

use syndicate_runtime::trace::{Kind, Record};
use syndicate_tracer_format::binary::{
    Body, CHUNK_BYTES, Decoder, Encoder, HEAD_BYTES, Head, Span,
};

use super::block::{Block, Bytes};
use super::file::SharedFile;

const BLOCK_RECORDS: usize = 2048;

#[derive(Default)]
pub(super) struct Spool {
    /// Whether the blocks stay in memory. Otherwise they go to a file that has no name.
    in_memory: bool,
    overflowed: bool,
    has_warned: bool,
    file: Option<SharedFile>,
    encoder: Encoder,
    /// The records of the block that is not yet full, and what that block will span.
    pub(super) open: Vec<Record>,
    pub(super) span: Span,
    pub(super) is_out_of_order: bool,
}

fn is_entry(record: &Record) -> bool {
    matches!(record.kind, Kind::Snapshot(_)) && record.time.is_some()
}

impl Spool {
    pub(super) fn in_memory() -> Spool {
        Spool { in_memory: true, ..Spool::default() }
    }

    /// Returns the block that this record no longer fits in, if there is one.
    #[inline]
    pub(super) fn push(&mut self, record: Record) -> Option<Block> {
        let is_full = self.open.len() >= BLOCK_RECORDS || self.encoder.size() >= CHUNK_BYTES;
        let sealed = if is_full || is_entry(&record) { self.seal() } else { None };
        let (span, step) = (&mut self.span, record.step.get());
        let time = record.time.map_or(span.last_time, |time| time.nanos());
        if self.open.is_empty() {
            (span.first_step, span.first_time) = (step, time);
        }
        self.is_out_of_order |= step < span.last_step;
        (span.first_step, span.last_step) = (span.first_step.min(step), span.last_step.max(step));
        span.last_time = span.last_time.max(time);
        self.encoder.record(&record);
        self.open.push(record);
        sealed
    }

    pub(super) fn seal(&mut self) -> Option<Block> {
        let is_entry = is_entry(self.open.first()?);
        self.open.clear();
        let chunk = self.encoder.finish(Body::default()).framed();
        // Without room on the disk, memory has to do.
        let on_disk = self.write(&chunk);
        self.overflowed |= on_disk.is_none() && !self.in_memory;
        let bytes = on_disk.unwrap_or_else(|| Bytes::InMemory(chunk.into()));
        Some(Block { bytes, span: self.span, is_entry })
    }

    /// Says once that memory has had to stand in for the disk.
    pub(super) fn take_warning(&mut self) -> Option<String> {
        let is_news = self.overflowed && !std::mem::replace(&mut self.has_warned, true);
        is_news.then(|| {
            "cannot write a temporary file, so the trace is kept in memory; check TMPDIR".into()
        })
    }

    fn write(&mut self, chunk: &[u8]) -> Option<Bytes> {
        if self.file.is_none() && !self.in_memory {
            self.file = tempfile::tempfile().ok().map(SharedFile::new);
        }
        let file = self.file.as_ref()?;
        let start = file.append(chunk).ok()?;
        Some(Bytes::InFile(file.clone(), start..start + chunk.len() as u64))
    }
}

/// The records of a block that a spool made. They are taken as they are, in whatever order.
pub(super) fn decode(block: &Block) -> Option<Vec<Record>> {
    let (mut chunk, mut body, mut records) = (Vec::new(), Body::default(), Vec::new());
    block.bytes.open().read_to_end(&mut chunk).ok()?;
    Head::parse(&chunk).ok()?.unpack(&chunk[HEAD_BYTES..], &mut body).ok()?;
    let mut decoder = Decoder::default();
    while decoder.has_more(&body) {
        decoder.next(&body, &mut records).ok()?;
    }
    Some(records)
}
