//! The blocks of a trace, in order. It finds them, makes them or takes them in, and decodes them on demand.

mod block;
mod cache;
mod file;
mod in_place;
mod spool;

use std::collections::VecDeque;
use std::mem;
use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use syndicate_runtime::trace::{Record, Step, Time};
use syndicate_tracer_format::error::Error;

pub(crate) use cache::Decoded;
pub(crate) use file::SharedFile;
pub(crate) use in_place::TraceFile;

use crate::point::Point;
use crate::read::Reader;
use block::Block;
use cache::Cache;
use spool::Spool;

/// The blocks have been numbered anew, so a question has to start again.
pub(crate) struct Renumbered;

/// The first and the last step, with their times.
type Ends = [(Step, Option<Time>); 2];

pub(crate) type Progress = Box<dyn FnMut(u64) + Send>;

/// Where the blocks come from.
enum Source {
    /// A binary file whose chunks have not all been looked at.
    Unsearched(TraceFile),
    /// A binary file whose chunks are the blocks. The reader has seen its end.
    InPlace(TraceFile, Reader),
    /// A reader whose records are packed into blocks, as far as they are needed.
    Spooled(Reader),
    /// Records that are handed in. Past this many bytes, the oldest are dropped.
    Appended(Option<u64>),
}

pub(crate) struct Index {
    source: Source,
    blocks: VecDeque<Block>,
    /// How many blocks have been dropped from the front, and the size of the rest.
    dropped: usize,
    size: u64,
    spool: Spool,
    cache: Cache,
    /// The trace's file, if it has one, and how long that was.
    file: Option<(TraceFile, u64)>,
    has_times: bool,
    /// Grows whenever the blocks are numbered anew.
    pub(crate) generation: u64,
    pub(crate) warnings: Vec<String>,
    pub(crate) progress: Option<Progress>,
}

impl Index {
    fn new(source: Source, spool: Spool) -> Index {
        Index {
            source,
            blocks: VecDeque::new(),
            dropped: 0,
            size: 0,
            spool,
            cache: Cache::default(),
            file: None,
            has_times: false,
            generation: 0,
            warnings: Vec::new(),
            progress: None,
        }
    }

    /// `reader` has read no more than the header of `file`.
    pub(crate) fn of_file(file: TraceFile, reader: Reader) -> Index {
        let source = match file.is_binary() && !reader.is_flawed() {
            true => Source::Unsearched(file.clone()),
            false => Source::Spooled(reader),
        };
        let length = file.file.length();
        Index { file: Some((file, length)), ..Index::new(source, Spool::default()) }
    }

    pub(crate) fn of_stream(reader: Reader) -> Index {
        Index::new(Source::Spooled(reader), Spool::default())
    }

    pub(crate) fn empty(keep_bytes: Option<u64>) -> Index {
        let spool = if keep_bytes.is_some() { Spool::in_memory() } else { Spool::default() };
        Index::new(Source::Appended(keep_bytes), spool)
    }

    /// A reader for one pass that builds no index, if the source allows one. It starts at a snapshot
    /// before `from` if it can. A stream can be read so only once, and only if `is_last_use`.
    pub(crate) fn reader(
        &mut self,
        from: Option<Point>,
        is_last_use: bool,
    ) -> Result<Option<Reader>, Error> {
        let Some((trace, _)) = &self.file else {
            return Ok(if is_last_use { self.take_stream() } else { None });
        };
        if let Some(from) = from
            && self.is_in_place()
        {
            if let Source::Unsearched(_) = self.source {
                trace.add_chunks(&mut self.blocks);
            }
            // Damage in the first chunk of a pass would leave no gap, and so no doubt about the state.
            let is_sound = |block: &&Block| block.is_entry && trace.decode(block, true).is_some();
            let candidates = self.entry_before(from).map_or(0, |last| last + 1);
            if let Some(entry) = self.blocks.range(..candidates).rfind(is_sound) {
                return Ok(Some(trace.read_from(entry.bytes.range().start)));
            }
        }
        trace.read_whole().map(Some)
    }

    /// The reader of a stream of which nothing has been packed yet.
    fn take_stream(&mut self) -> Option<Reader> {
        let is_untouched = self.blocks.is_empty() && self.spool.open.is_empty();
        match mem::replace(&mut self.source, Source::Appended(None)) {
            Source::Spooled(reader) if is_untouched => Some(reader),
            other => {
                self.source = other;
                None
            }
        }
    }

    /// Takes in what a file has gained.
    pub(crate) fn refresh(&mut self) {
        let Some((trace, length)) = &mut self.file else { return };
        let before = mem::replace(length, trace.file.length());
        match self.source {
            _ if *length == before => {}
            Source::Unsearched(_) | Source::InPlace(..) if *length > before => {
                self.source = Source::Unsearched(trace.clone());
            }
            _ => _ = self.start_again(),
        }
    }

    /// Makes the blocks from a plain pass over the file.
    fn start_again(&mut self) -> Renumbered {
        let (file, progress) = (self.file.take(), self.progress.take());
        let reader = file.as_ref().map(|(trace, _)| trace.read_whole());
        let (source, warnings) = match reader {
            Some(Ok(reader)) => (Source::Spooled(reader), Vec::new()),
            Some(Err(error)) => (Source::Appended(None), vec![error.to_string()]),
            None => (Source::Appended(None), Vec::new()),
        };
        let generation = self.generation + 1;
        *self =
            Index { file, progress, generation, warnings, ..Index::new(source, Spool::default()) };
        Renumbered
    }

    fn search_file(&mut self) -> Result<(), Renumbered> {
        let Source::Unsearched(trace) = &self.source else { return Ok(()) };
        trace.add_chunks(&mut self.blocks);
        let ending = self.blocks.back().and_then(|last| {
            let records = trace.decode(last, true)?;
            Some((trace.read_end(last, records.len())?, records))
        });
        let Some((mut end, records)) = ending else { return Err(self.start_again()) };
        self.has_times = records.iter().any(|record| record.time.is_some());
        self.warnings = end.take_warnings();
        self.source = Source::InPlace(trace.clone(), end);
        Ok(())
    }

    /// Makes blocks until `is_enough` holds of them, or the source has no more.
    fn extend_until(&mut self, is_enough: impl Fn(&Index) -> bool) -> Result<(), Renumbered> {
        self.search_file()?;
        let mut batch = Vec::new();
        while !is_enough(self)
            && let Source::Spooled(reader) = &mut self.source
        {
            let more = reader.next_batch(&mut batch);
            self.warnings.append(&mut reader.take_warnings());
            let (bytes_read, blocks) = (reader.bytes_read(), self.blocks.len());
            self.append(&mut batch);
            if !more {
                self.blocks.extend(self.spool.seal());
                break;
            }
            if self.blocks.len() > blocks {
                self.report(bytes_read);
            }
        }
        Ok(())
    }

    pub(crate) fn report(&mut self, bytes: u64) {
        self.progress.iter_mut().for_each(|report| report(bytes));
    }

    pub(crate) fn is_in_place(&self) -> bool {
        matches!(self.source, Source::Unsearched(_) | Source::InPlace(..))
    }

    pub(crate) fn takes_records(&self) -> bool {
        matches!(self.source, Source::Appended(_)) && self.file.is_none()
    }

    pub(crate) fn append(&mut self, records: &mut Vec<Record>) {
        for record in records.drain(..) {
            self.has_times |= record.time.is_some();
            if let Some(block) = self.spool.push(record) {
                self.size += block.bytes.size();
                self.blocks.push_back(block);
                self.trim();
            }
        }
        self.warnings.extend(self.spool.take_warning());
    }

    /// What is kept must open with a snapshot.
    fn trim(&mut self) {
        while let Source::Appended(Some(keep)) = self.source
            && self.size > keep
            && let Some(before_next) = self.blocks.iter().skip(1).position(|block| block.is_entry)
        {
            self.size -=
                self.blocks.drain(..=before_next).map(|block| block.bytes.size()).sum::<u64>();
            self.dropped += before_next + 1;
        }
    }

    /// The numbers of the blocks that are full. The records that come after them count as one more.
    pub(crate) fn numbers(&self) -> Range<usize> {
        self.dropped..self.dropped + self.blocks.len()
    }

    /// The first block that reaches `point`, or the end of [`Index::numbers`].
    pub(crate) fn locate(&mut self, point: Point) -> Result<usize, Renumbered> {
        self.extend_until(|index| {
            index.blocks.back().is_some_and(|last| !last.ends_before(point))
        })?;
        Ok(self.dropped + self.blocks.partition_point(|block| block.ends_before(point)))
    }

    /// The last block known so far that opens with a snapshot, with nothing from `point` on before it.
    pub(crate) fn entry_before(&self, point: Point) -> Option<usize> {
        let candidates = self.blocks.partition_point(|block| block.ends_before(point)) + 1;
        let mut blocks = self.blocks.iter().take(candidates);
        blocks
            .rposition(|block| block.is_entry && block.starts_before(point))
            .map(|at| self.dropped + at)
    }

    pub(crate) fn is_entry(&self, number: usize) -> bool {
        self.block(number).is_some_and(|block| block.is_entry)
    }

    fn block(&self, number: usize) -> Option<&Block> {
        self.blocks.get(number.checked_sub(self.dropped)?)
    }

    /// No step of the block lies outside these.
    pub(crate) fn steps(&self, number: usize) -> RangeInclusive<u64> {
        let span = self.block(number).map_or(self.spool.span, |block| block.span);
        span.first_step..=span.last_step
    }

    pub(crate) fn stored_size(&self, number: usize) -> u64 {
        self.block(number).map_or(0, |block| block.bytes.size())
    }

    /// Empty beyond the end.
    pub(crate) fn records(&mut self, number: usize) -> Result<Decoded, Renumbered> {
        self.extend_until(|index| number < index.numbers().end)?;
        let Some(block) = self.block(number).cloned() else {
            let is_open = number == self.numbers().end;
            return Ok(Arc::new(if is_open { self.spool.open.clone() } else { Vec::new() }));
        };
        if let Some(records) = self.cache.get(number) {
            return Ok(records);
        }
        let records = match &self.source {
            Source::InPlace(trace, _) => {
                match trace.decode(&block, number + 1 == self.numbers().end) {
                    Some(records) => records,
                    None => return Err(self.start_again()),
                }
            }
            _ => spool::decode(&block).unwrap_or_else(|| {
                self.warnings
                    .push("some records could not be read back from a temporary file".into());
                Vec::new()
            }),
        };
        let records = Arc::new(records);
        self.cache.insert(number, records.clone(), block.bytes.size());
        Ok(records)
    }

    /// Whether a step may lie behind a greater one. To know that, this reads all there is.
    pub(crate) fn is_out_of_order(&mut self) -> Result<bool, Renumbered> {
        self.extend_until(|index| index.spool.is_out_of_order)?;
        Ok(self.spool.is_out_of_order)
    }

    /// Whether the blocks made so far are in order.
    pub(crate) fn is_sorted_so_far(&self) -> bool {
        !self.spool.is_out_of_order
    }

    /// The first and the last step and time that are known so far.
    pub(crate) fn ends(&mut self) -> Result<Option<Ends>, Renumbered> {
        self.search_file()?;
        let open = (!self.spool.open.is_empty()).then_some(self.spool.span);
        let first = self.blocks.front().map(|block| block.span).or(open);
        let last = open.or(self.blocks.back().map(|block| block.span));
        let place =
            |step, nanos| (Step::new(step), self.has_times.then_some(Time::from_nanos(nanos)));
        Ok(first.zip(last).map(|(first, last)| {
            [place(first.first_step, first.first_time), place(last.last_step, last.last_time)]
        }))
    }

    /// The reader that knows how the trace ends, once it has been read that far.
    pub(crate) fn ending(&self) -> Option<&Reader> {
        match &self.source {
            Source::InPlace(_, reader) | Source::Spooled(reader) => Some(reader),
            Source::Unsearched(_) | Source::Appended(_) => None,
        }
    }

    pub(crate) fn check_readable(&self) -> Result<(), Error> {
        match &self.source {
            Source::Spooled(reader) => reader.check_readable(),
            _ => Ok(()),
        }
    }
}
