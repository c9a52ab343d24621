//! Indexes a binary file as it is, from the heads of its chunks.
//!
//! That is sound only while each chunk reads the same alone as behind the others. Wherever this
//! finds otherwise, it gives up, and the index goes by a plain pass instead.

use std::collections::VecDeque;
use std::io::Read;
use std::ops::Range;

use syndicate_runtime::Escaped;
use syndicate_runtime::trace::{Kind, Record};
use syndicate_tracer_format::binary::{HEAD_BYTES, Head, PREAMBLE_BYTES, SIGNATURE, content};
use syndicate_tracer_format::error::Error;
use syndicate_tracer_format::header::Header;

use super::block::{Block, Bytes};
use super::file::SharedFile;
use crate::read::{Part, Reader};

#[derive(Clone)]
pub(crate) struct TraceFile {
    pub(crate) file: SharedFile,
    pub(crate) header: Header,
    pub(crate) name: String,
}

impl TraceFile {
    pub(super) fn is_binary(&self) -> bool {
        let mut start = [0; SIGNATURE.len()];
        self.file.at(0).read_exact(&mut start).is_ok() && start == SIGNATURE
    }

    /// Fails if the file has since been written over with another run.
    pub(super) fn read_whole(&self) -> Result<Reader, Error> {
        let reader = Reader::new(self.file.at(0), &self.name)?;
        if reader.header().run != self.header.run {
            let name = Escaped(&self.name);
            return Err(Error::Selection(format!("{name} now holds another run; open it again")));
        }
        Ok(reader)
    }

    /// Reads from the chunk at `offset` to the end of the file.
    pub(super) fn read_from(&self, offset: u64) -> Reader {
        let part = Part { is_first: false, is_last: true };
        Reader::within(self.file.at(offset), offset, &self.header, &self.name, part)
    }

    fn read_range(&self, range: Range<u64>, is_first: bool) -> Reader {
        let chunks = self.file.at(range.start).take(range.end - range.start);
        let part = Part { is_first, is_last: false };
        Reader::within(chunks, range.start, &self.header, &self.name, part)
    }

    /// Adds the chunks behind the last of `blocks`, as far as they are whole and in order.
    pub(super) fn add_chunks(&self, blocks: &mut VecDeque<Block>) {
        const FIRST_CHUNK: u64 = PREAMBLE_BYTES as u64;
        let mut offset = blocks.back().map_or(FIRST_CHUNK, |last| last.bytes.range().end);
        let (length, mut bytes) = (self.file.length(), [0; HEAD_BYTES]);
        while self.file.at(offset).read_exact(&mut bytes).is_ok()
            && let Ok(head) = Head::parse(&bytes)
        {
            let range = offset..offset + (HEAD_BYTES + head.stored) as u64;
            offset = range.end;
            let is_snapshot = head.content == content::SNAPSHOT;
            let block = Block {
                bytes: Bytes::InFile(self.file.clone(), range.clone()),
                span: head.span,
                // A snapshot without a time is only Syndicate/rkt's list of names.
                is_entry: is_snapshot && head.span.first_time > 0,
            };
            match head.content {
                _ if range.end > length => return,
                content::HEADER if range.start == FIRST_CHUNK => {}
                content::RECORDS | content::SNAPSHOT
                    if self.follows(blocks.back(), &block, is_snapshot) =>
                {
                    blocks.push_back(block);
                }
                _ => return,
            }
        }
    }

    fn follows(&self, before: Option<&Block>, block: &Block, is_snapshot: bool) -> bool {
        let first_step = block.span.first_step;
        let jump = match before {
            Some(before) if first_step < before.span.last_step => return false,
            Some(before) if block.span.last_time < before.span.last_time => return false,
            Some(before) => first_step - before.span.last_step,
            None => first_step.saturating_add(1),
        };
        if jump == 1 || (jump == 2 && is_snapshot) || (jump > 0 && !self.header.dense) {
            return true;
        }
        // Only the records tell whether the steps in between are accounted for.
        let range = before.unwrap_or(block).bytes.range().start..block.bytes.range().end;
        let mut both = self.read_range(range, before.is_none());
        both.by_ref().for_each(drop);
        !both.is_flawed()
    }

    /// `None` if the block is damaged, or is not as its head says.
    pub(super) fn decode(&self, block: &Block, is_last: bool) -> Option<Vec<Record>> {
        let mut reader = self.read_range(block.bytes.range(), false);
        let records = reader.read_all();
        let steps = block.span.first_step..=block.span.last_step;
        let times = || records.iter().filter_map(|record| record.time);
        let (last, others) = records.split_last()?;
        let are_steps_sound = records.is_sorted_by_key(|record| record.step)
            && [&records[0], last].iter().all(|record| steps.contains(&record.step.get()));
        let are_times_sound = times().is_sorted()
            && times().next_back().is_none_or(|time| time.nanos() <= block.span.last_time);
        let before_the_end = if is_last { others } else { &records };
        let ends_early = before_the_end.iter().any(|record| matches!(record.kind, Kind::End));
        let is_sound = !reader.is_flawed() && are_steps_sound && are_times_sound && !ends_early;
        is_sound.then_some(records)
    }

    /// A reader that has come to the end of the file, if there is no record behind `last`, which has `count`.
    pub(super) fn read_end(&self, last: &Block, count: usize) -> Option<Reader> {
        let mut reader = self.read_from(last.bytes.range().start);
        (reader.nth(count).is_none() && !reader.has_stopped()).then_some(reader)
    }
}
