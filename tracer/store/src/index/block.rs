//! A run of records that can be decoded alone, and what is known of it without that.

use std::io::{Cursor, Read};
use std::ops::Range;
use std::sync::Arc;

use syndicate_tracer_format::binary::Span;

use super::file::SharedFile;
use crate::point::Point;

#[derive(Clone)]
pub(super) struct Block {
    /// One binary chunk.
    pub(super) bytes: Bytes,
    /// Its least step and time, and the greatest of this block and all before it. So even a trace
    /// that is out of order can be searched by halves.
    pub(super) span: Span,
    /// Whether it opens with a snapshot, from which the state can be rebuilt.
    pub(super) is_entry: bool,
}

#[derive(Clone)]
pub(super) enum Bytes {
    InFile(SharedFile, Range<u64>),
    InMemory(Arc<[u8]>),
}

impl Bytes {
    pub(super) fn range(&self) -> Range<u64> {
        match self {
            Bytes::InFile(_, range) => range.clone(),
            Bytes::InMemory(bytes) => 0..bytes.len() as u64,
        }
    }

    pub(super) fn size(&self) -> u64 {
        self.range().end - self.range().start
    }

    pub(super) fn open(&self) -> Box<dyn Read + Send> {
        match self {
            Bytes::InFile(file, range) => Box::new(file.at(range.start).take(self.size())),
            Bytes::InMemory(bytes) => Box::new(Cursor::new(bytes.clone())),
        }
    }
}

impl Block {
    /// Whether every record up to its end lies before `point`.
    pub(super) fn ends_before(&self, point: Point) -> bool {
        match point {
            Point::Step(step) => self.span.last_step < step.get(),
            Point::Time(time) => self.span.last_time < time.nanos(),
        }
    }

    pub(super) fn starts_before(&self, point: Point) -> bool {
        match point {
            Point::Step(step) => self.span.first_step < step.get(),
            Point::Time(time) => self.span.first_time < time.nanos(),
        }
    }
}
