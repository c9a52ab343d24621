//! One streaming reader for every kind of trace.

mod chunks;
mod collector;
mod foreign;
#[cfg(feature = "import")]
mod import;
mod options;
mod racket;
mod scanner;
mod sniff;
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
use syndicate_tracer_format::budget;
use syndicate_tracer_format::error::Error;
use syndicate_tracer_format::header::Header;

#[cfg(feature = "import")]
#[doc(hidden)]
pub use import::trace_id_in;
pub use options::ReadOptions;

use chunks::Chunks;
use collector::Collector;
use foreign::Foreign;
use sniff::Sniffed;
use text::Text;

type Input = Box<dyn Read + Send>;

/// Whether some chunks are at the start of their trace, and at its end.
#[derive(Clone, Copy)]
pub(crate) struct Part {
    pub(crate) is_first: bool,
    pub(crate) is_last: bool,
}

enum Source {
    Binary(Box<Chunks>),
    Text(Box<Text>),
    #[cfg(feature = "import")]
    Imported(Box<import::Import>),
}

/// The records of a trace: ours in either encoding, or Syndicate/rkt's, perhaps compressed with
/// gzip. The feature `zstd` adds that compression, and `import` the traces of other systems.
///
/// Once a trace is open, nothing fails. Damage becomes a [`Gap`](syndicate_runtime::trace::Gap)
/// and a warning, and reading goes on behind it. Of several runs in one file, only the first is read.
///
/// ```
/// use syndicate_tracer::Reader;
///
/// let text = "(#f #s(spacetime (0) 1) spawn \"clerk\")\nnonsense\n";
/// let mut reader = Reader::new(text.as_bytes(), "example")?;
/// let kinds: Vec<_> = reader.by_ref().map(|record| record.kind.name()).collect();
/// assert_eq!(kinds, ["spawn", "gap"]);
/// assert!(reader.take_warnings()[0].starts_with("example: line 2"));
/// # Ok::<(), syndicate_tracer::Error>(())
/// ```
pub struct Reader {
    header: Header,
    source: Option<Source>,
    collector: Collector,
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
        Reader::open_with(path.as_ref(), &ReadOptions::default())
    }

    pub(crate) fn open_with(path: &Path, options: &ReadOptions) -> Result<Reader, Error> {
        if path == Path::new("-") {
            return Reader::with(io::stdin(), "stdin", options);
        }
        Reader::with(open_file(path)?, &path.to_string_lossy(), options)
    }

    /// Reads binary chunks, of which the first lies at `offset` in the trace that `header` opens.
    pub(crate) fn within(
        chunks: impl Read + Send + 'static,
        offset: u64,
        header: &Header,
        name: &str,
        part: Part,
    ) -> Reader {
        let (bytes_read, mut collector) = (Arc::new(AtomicU64::new(offset)), Collector::new(name));
        collector.expect(header);
        (collector.in_gap, collector.expects_end) = (!part.is_first, part.is_last);
        let source = Source::Binary(Box::new(Chunks::new(
            Box::new(Counted(chunks, bytes_read.clone())),
            offset,
        )));
        let pending = Vec::new().into_iter();
        Reader { header: header.clone(), source: Some(source), collector, pending, bytes_read }
    }

    pub(crate) fn read_all(&mut self) -> Vec<Record> {
        let (mut all, mut batch) = (Vec::new(), Vec::new());
        while self.next_batch(&mut batch) {
            all.append(&mut batch);
        }
        all
    }

    /// Whether anything has been wrong so far.
    pub(crate) fn is_flawed(&self) -> bool {
        self.collector.flawed
    }

    /// Whether the whole input has been taken in, so that to read it again would cost as much again.
    pub(crate) fn is_an_import(&self) -> bool {
        !matches!(self.source, Some(Source::Binary(_) | Source::Text(_)))
    }

    /// Whether reading has stopped where another run begins.
    pub(crate) fn has_stopped(&self) -> bool {
        self.collector.stopped
    }

    /// Reads from anything. `name` is for messages.
    pub fn new(input: impl Read + Send + 'static, name: &str) -> Result<Reader, Error> {
        Reader::with(input, name, &ReadOptions::default())
    }

    /// The same, with options.
    pub fn with(
        input: impl Read + Send + 'static,
        name: &str,
        options: &ReadOptions,
    ) -> Result<Reader, Error> {
        let (bytes_read, mut collector) = (Arc::new(AtomicU64::new(0)), Collector::new(name));
        let input = Box::new(Counted(input, bytes_read.clone()));
        let (header, source) = match sniff::sniff(input, &bytes_read, &collector.name, options)? {
            Sniffed::Binary(input) => {
                let mut chunks = Box::new(Chunks::new(input, 0));
                (chunks.header(&mut collector)?, Source::Binary(chunks))
            }
            Sniffed::Text(input) => {
                let mut text = Box::new(Text::new(input));
                (text.header(&mut collector)?, Source::Text(text))
            }
            Sniffed::Foreign(format, input) => import(format, input, options, &mut collector)?,
        };
        collector.expect(&header);
        let pending = std::mem::take(&mut collector.records).into_iter();
        Ok(Reader { header, source: Some(source), collector, pending, bytes_read })
    }

    /// What the trace says about its run.
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// Once the records have run out: whether the trace was neither cut off nor damaged.
    pub fn is_complete(&self) -> bool {
        self.source.is_none() && !self.collector.flawed
    }

    /// Once the records have run out: whether the trace stopped short of its end.
    pub fn is_cut_off(&self) -> bool {
        self.collector.cut
    }

    /// Once the records have run out: fails if the input was damaged, and not one could be read.
    pub fn check_readable(&self) -> Result<(), Error> {
        match self.collector.is_unreadable() {
            true => Err(Error::Read {
                name: self.collector.name.clone(),
                cause: io::Error::other("not one of its records is readable"),
            }),
            false => Ok(()),
        }
    }

    /// The warnings since the last call, each with the file's name and a position.
    pub fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.collector.warnings)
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
        std::mem::swap(batch, &mut self.collector.records);
        while let (true, Some(source)) = (self.collector.records.is_empty(), &mut self.source) {
            let more = match source {
                Source::Binary(chunks) => chunks.advance(&mut self.collector),
                Source::Text(text) => text.advance(&mut self.collector),
                #[cfg(feature = "import")]
                Source::Imported(import) => import.advance(&mut self.collector),
            };
            if !more || self.collector.stopped {
                self.collector.finish();
                self.source = None;
            }
        }
        std::mem::swap(batch, &mut self.collector.records);
        self.collector.records.clear();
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

#[cfg(feature = "import")]
fn import(
    format: Foreign,
    input: Input,
    options: &ReadOptions,
    collector: &mut Collector,
) -> Result<(Header, Source), Error> {
    let (header, import) = import::Import::open(format, input, options, collector)?;
    Ok((header, Source::Imported(Box::new(import))))
}

#[cfg(not(feature = "import"))]
fn import(
    _: Foreign,
    _: Input,
    _: &ReadOptions,
    collector: &mut Collector,
) -> Result<(Header, Source), Error> {
    let advice = "turn on the feature `import` of syndicate-tracer to read it";
    Err(Error::Unsupported { name: collector.name.clone(), what: "another system's trace", advice })
}
