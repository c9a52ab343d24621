//! One streaming reader for every kind of trace.

mod chunks;
mod racket;
mod scanner;
mod sniff;
mod tally;
mod text;
mod unpack;

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::vec;

use syndicate_runtime::Escaped;
use syndicate_runtime::trace::Record;

use crate::{Error, Header, Point, budget};
use chunks::Chunks;
use tally::Tally;
use text::Text;

type Input = Box<dyn Read + Send>;

enum Source {
    Binary(Chunks),
    Text(Text),
}

/// The records of a trace: ours in either encoding, or Syndicate/rkt's, perhaps compressed with
/// gzip, or with zstd if that feature is on.
///
/// Once a trace is open, nothing fails. Damage becomes a [`Gap`](syndicate_runtime::trace::Gap)
/// and a warning, and reading goes on behind it. Of several runs in one file, only the first is read.
pub struct Reader {
    header: Header,
    source: Option<Source>,
    tally: Tally,
    pending: vec::IntoIter<Record>,
    bytes_read: Arc<AtomicU64>,
}

struct Counted<R>(R, Arc<AtomicU64>);

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        self.1.fetch_add(count as u64, Relaxed);
        budget::earn_stored(count);
        Ok(count)
    }
}

impl Reader {
    /// Opens a file, or stdin if `path` is `-`.
    pub fn open(path: impl AsRef<Path>) -> Result<Reader, Error> {
        let path = path.as_ref();
        if path == Path::new("-") {
            return Reader::new(io::stdin(), "stdin");
        }
        Reader::new(open_file(path)?, &path.to_string_lossy())
    }

    /// Opens a file at the last snapshot before `point`, or at its start if it cannot be searched.
    pub(crate) fn open_near(
        path: &Path,
        name: &str,
        point: Option<Point>,
    ) -> Result<Reader, Error> {
        let mut reader = Reader::new(open_file(path)?, name)?;
        let found = point.and_then(|point| chunks::find_snapshot(open_file(path).ok()?, point));
        if let Some((file, offset)) = found {
            reader.bytes_read = Arc::new(offset.into());
            reader.source = Some(Source::Binary(Chunks::new(
                Box::new(Counted(file, reader.bytes_read.clone())),
                offset,
            )));
            reader.pending = Vec::new().into_iter();
            reader.tally = Tally::new(name);
            reader.tally.expect(&reader.header);
        }
        Ok(reader)
    }

    /// Reads from anything. `name` is for messages.
    pub fn new(input: impl Read + Send + 'static, name: &str) -> Result<Reader, Error> {
        let bytes_read = Arc::new(AtomicU64::new(0));
        let mut tally = Tally::new(name);
        let mut source =
            sniff::source(Box::new(Counted(input, bytes_read.clone())), &bytes_read, &tally.name)?;
        let header = match &mut source {
            Source::Binary(chunks) => chunks.header(&mut tally)?,
            Source::Text(text) => text.header(&mut tally)?,
        };
        tally.expect(&header);
        let pending = std::mem::take(&mut tally.records).into_iter();
        Ok(Reader { header, source: Some(source), tally, pending, bytes_read })
    }

    /// What the trace says about its run.
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// Once the records have run out: whether the trace was neither cut off nor damaged.
    pub fn is_complete(&self) -> bool {
        self.source.is_none() && !self.tally.flawed
    }

    /// Once the records have run out: whether the trace stopped short of its end.
    pub fn is_cut_off(&self) -> bool {
        self.tally.cut
    }

    /// Once the records have run out: fails if the input was damaged, and not one could be read.
    pub fn check_readable(&self) -> Result<(), Error> {
        match self.tally.is_unreadable() {
            true => Err(Error::Read {
                name: self.tally.name.clone(),
                cause: io::Error::other("not one of its records is readable"),
            }),
            false => Ok(()),
        }
    }

    /// The warnings since the last call, each with the file's name and a position.
    pub fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.tally.warnings)
    }

    /// How far into its input the reader is.
    pub fn bytes_read(&self) -> u64 {
        self.bytes_read.load(Relaxed)
    }

    /// Replaces `batch` with the next few records, and says whether there were any. This waits for
    /// no more input than it must, and is faster than taking records one by one.
    pub fn next_batch(&mut self, batch: &mut Vec<Record>) -> bool {
        batch.clear();
        batch.extend(&mut self.pending);
        std::mem::swap(batch, &mut self.tally.records);
        while let (true, Some(source)) = (self.tally.records.is_empty(), &mut self.source) {
            let more = match source {
                Source::Binary(chunks) => chunks.advance(&mut self.tally),
                Source::Text(text) => text.advance(&mut self.tally),
            };
            if !more || self.tally.stopped {
                self.tally.finish();
                self.source = None;
            }
        }
        std::mem::swap(batch, &mut self.tally.records);
        self.tally.records.clear();
        budget::earn_records(batch.len());
        !batch.is_empty()
    }
}

impl Iterator for Reader {
    type Item = Record;

    fn next(&mut self) -> Option<Record> {
        self.pending.next().or_else(|| {
            let mut batch = Vec::new();
            self.next_batch(&mut batch);
            self.pending = batch.into_iter();
            self.pending.next()
        })
    }
}

pub(crate) fn open_file(path: &Path) -> Result<File, Error> {
    let name = || Escaped(&path.to_string_lossy()).to_string();
    if path.is_dir() {
        return Err(Error::NotATrace { name: name(), what: "a folder" });
    }
    File::open(path).map_err(|cause| Error::Read { name: name(), cause })
}
