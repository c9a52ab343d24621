//! Reads the binary encoding, chunk by chunk.

use std::io::{self, Read};

use syndicate_tracer_format::binary::{
    Body, Decoder, HEAD_BYTES, Head, PREAMBLE_BYTES, SIGNATURE, SYNC, content, parse_header,
};
use syndicate_tracer_format::budget;
use syndicate_tracer_format::error::Error;
use syndicate_tracer_format::header::{FORMAT_VERSION, Header};
use syndicate_tracer_format::sets::Malformed;

use super::collector::Place;
use super::{Collector, Input};

/// Few enough that a batch stays in the processor's first cache.
const BATCH_RECORDS: usize = 128;

pub(super) struct Chunks {
    input: Input,
    /// Bytes read and not yet used are `buffer[used..]`. They start at `offset` in the trace.
    buffer: Vec<u8>,
    used: usize,
    offset: u64,
    failure: Option<io::Error>,
    body: Body,
    body_offset: u64,
    decoder: Decoder,
}

impl Chunks {
    pub(super) fn new(input: Input, offset: u64) -> Chunks {
        let (buffer, body, decoder) = Default::default();
        Chunks { input, buffer, used: 0, offset, failure: None, body, body_offset: 0, decoder }
    }

    /// Up to `count` of the unused bytes. Fewer means that the input has ended.
    fn peek(&mut self, count: usize) -> &[u8] {
        while self.buffer.len() - self.used < count && self.failure.is_none() {
            self.buffer.drain(..self.used);
            self.used = 0;
            let mut block = [0; 32 << 10];
            match self.input.read(&mut block) {
                Ok(0) => break,
                Ok(read) => self.buffer.extend_from_slice(&block[..read]),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => self.failure = Some(error),
            }
        }
        &self.buffer[self.used..self.buffer.len().min(self.used + count)]
    }

    fn unused(&self) -> &[u8] {
        &self.buffer[self.used..]
    }

    fn consume(&mut self, count: usize) {
        self.used += count;
        self.offset += count as u64;
    }

    pub(super) fn header(&mut self, collector: &mut Collector) -> Result<Header, Error> {
        let preamble = Some(self.peek(PREAMBLE_BYTES)).filter(|start| !start.starts_with(SYNC));
        let preamble = preamble.unwrap_or_default();
        if let Some(&[low, high]) = preamble.get(SIGNATURE.len()..) {
            let version = u16::from_le_bytes([low, high]).into();
            if version > FORMAT_VERSION {
                return Err(Error::NewerVersion { name: collector.name.clone(), version });
            }
        }
        let length = preamble.len();
        self.consume(length);
        let content = self.load(collector);
        let header = content
            .filter(|content| *content == content::HEADER)
            .and_then(|_| parse_header(&self.body.bytes));
        if !matches!(content, Some(content::RECORDS | content::SNAPSHOT)) {
            self.body.clear();
        }
        if header.is_none() {
            collector.lacks_header();
        }
        Ok(header.unwrap_or_default())
    }

    /// Loads the next sound chunk into `body`, and returns its content.
    fn load(&mut self, collector: &mut Collector) -> Option<u8> {
        self.decoder = Decoder::default();
        while !collector.stopped && self.peek(HEAD_BYTES).len() == HEAD_BYTES {
            // The header that follows tells whether this is another run.
            if self.unused().starts_with(SIGNATURE) {
                self.consume(PREAMBLE_BYTES);
                continue;
            }
            match self.take_chunk() {
                Ok(Some(content)) => return Some(content),
                Ok(None) => break,
                Err(fault) => collector.damage(Place::Byte(self.offset), fault),
            }
            // Bytes may be missing from this chunk, so the next could start anywhere.
            self.consume(1);
            while !collector.stopped
                && self.peek(HEAD_BYTES).len() == HEAD_BYTES
                && !is_head(self.unused())
            {
                self.consume(1);
            }
        }
        self.finish(collector);
        None
    }

    /// Unpacks the chunk that starts here, and returns its content. `None` if the input ends within it.
    fn take_chunk(&mut self) -> Result<Option<u8>, Malformed> {
        let head = Head::parse(self.unused())?;
        let length = HEAD_BYTES + head.stored;
        if self.peek(length).len() < length {
            let rest = self.unused();
            let is_followed = (1..rest.len()).any(|at| is_head(&rest[at..]));
            return if is_followed {
                Err("a chunk has lost some of its bytes".into())
            } else {
                Ok(None)
            };
        }
        head.unpack(&self.buffer[self.used..][HEAD_BYTES..length], &mut self.body)?;
        budget::earn_unpacked(self.body.size());
        self.body_offset = self.offset;
        self.consume(length);
        Ok(Some(head.content))
    }

    /// Reports whatever is left, once no more chunks can be read.
    fn finish(&mut self, collector: &mut Collector) {
        self.body.clear();
        let place = Place::Byte(self.offset);
        match self.failure.take() {
            Some(error) => collector.cut(place, error),
            None if !self.unused().is_empty() && !collector.trailing(place) => {
                collector.cut(place, "a chunk is unfinished")
            }
            None => {}
        }
        self.used = self.buffer.len();
    }

    /// Reads some more. Says `false` at the end.
    pub(super) fn advance(&mut self, collector: &mut Collector) -> bool {
        if !self.decoder.has_more(&self.body) {
            match self.load(collector) {
                None => return false,
                Some(content::RECORDS | content::SNAPSHOT) => {}
                Some(content::HEADER) => {
                    let start = self.body_offset.saturating_sub(PREAMBLE_BYTES as u64);
                    collector.another_header(
                        &parse_header(&self.body.bytes).unwrap_or_default(),
                        Place::Byte(start),
                    );
                    self.body.clear();
                }
                Some(_) => self.body.clear(),
            }
        }
        let place = Place::Byte(self.body_offset);
        while self.decoder.has_more(&self.body)
            && collector.records.len() < BATCH_RECORDS
            && !collector.stopped
        {
            let before = collector.records.len();
            match self.decoder.next(&self.body, &mut collector.records) {
                Ok(step) => collector.read(step, before, place),
                Err(fault) => collector.damage(place, fault),
            }
        }
        true
    }
}

fn is_head(bytes: &[u8]) -> bool {
    bytes.starts_with(SYNC) && Head::parse(bytes).is_ok()
}
