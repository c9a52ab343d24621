//! One pass over a trace, in the cheapest way that its source allows.

use std::path::Path;
use std::sync::Arc;

use syndicate_runtime::trace::Record;
use syndicate_tracer_format::error::Error;
use syndicate_tracer_format::header::Header;

use super::{Records, Store};
use crate::growing::Growing;
use crate::point::Point;
use crate::read::{ReadOptions, Reader, open_file};
use crate::watch::Watch;

/// The records of a trace, each read once. Nothing is cached, and a pipe is not copied.
///
/// ```
/// use syndicate_tracer::{Reader, Store};
///
/// let text = "(#f #s(spacetime (0) 1) spawn \"clerk\")";
/// let mut pass = Store::new(Reader::new(text.as_bytes(), "example")?).into_pass(None)?;
/// let (mut batch, mut count) = (Vec::new(), 0);
/// while pass.next_batch(&mut batch) {
///     count += batch.len();
/// }
/// assert_eq!((count, pass.take_warnings().len()), (1, 0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Pass(Way);

enum Way {
    Streamed(Box<Reader>, Watch),
    /// With the number of warnings that have been taken.
    Stored(Records, usize),
}

impl From<Reader> for Pass {
    fn from(reader: Reader) -> Pass {
        Pass(Way::Streamed(Box::new(reader), Watch::default()))
    }
}

impl Store {
    /// A pass that covers `from`. It starts at the last snapshot before that, if the source can be
    /// searched, and otherwise at the start.
    pub fn into_pass(self, from: Option<Point>) -> Result<Pass, Error> {
        // The searching is over, and its progress bar must not stand among a pass's output.
        self.index().progress = None;
        let reader = self.index().reader(from, Arc::strong_count(&self.shared) == 1)?;
        Ok(Pass(match reader {
            Some(reader) => Way::Streamed(Box::new(reader), self.watch),
            None => Way::Stored(self.records(from), 0),
        }))
    }

    /// A pass over a file that waits at its end for more, until `is_over` says so. It goes on into
    /// the new file when a recording with a size limit rolls over.
    pub fn follow(path: &Path, is_over: impl Fn() -> bool + Send + 'static) -> Result<Pass, Error> {
        let file = Growing::new(open_file(path)?, path, Box::new(is_over));
        let options = ReadOptions { is_growing: true, ..ReadOptions::default() };
        Reader::with(file, &path.to_string_lossy(), &options).map(Pass::from)
    }
}

impl Pass {
    /// What the trace says about its run.
    pub fn header(&self) -> &Header {
        match &self.0 {
            Way::Streamed(reader, _) => reader.header(),
            Way::Stored(records, _) => records.store.header(),
        }
    }

    /// Replaces `batch` with the next few records, and says whether there were any.
    #[inline]
    pub fn next_batch(&mut self, batch: &mut Vec<Record>) -> bool {
        match &mut self.0 {
            Way::Streamed(reader, watch) => {
                watch.note(batch);
                batch.clear();
                !watch.is_called_off() && reader.next_batch(batch)
            }
            Way::Stored(records, _) => records.next_batch(batch),
        }
    }

    /// The warnings since the last call.
    pub fn take_warnings(&mut self) -> Vec<String> {
        match &mut self.0 {
            Way::Streamed(reader, _) => reader.take_warnings(),
            Way::Stored(records, taken) => {
                let new: Vec<_> =
                    records.store.index().warnings.iter().skip(*taken).cloned().collect();
                *taken += new.len();
                new
            }
        }
    }

    /// How far into its input the pass is, where that can be told.
    pub fn bytes_read(&self) -> u64 {
        match &self.0 {
            Way::Streamed(reader, _) => reader.bytes_read(),
            Way::Stored(records, _) => records.store.index().ending().map_or(0, Reader::bytes_read),
        }
    }

    /// Once the records have run out: whether the trace stopped short of its end.
    pub fn is_cut_off(&self) -> bool {
        match &self.0 {
            Way::Streamed(reader, _) => reader.is_cut_off(),
            Way::Stored(records, _) => {
                records.store.index().ending().is_some_and(Reader::is_cut_off)
            }
        }
    }

    /// Once the records have run out: fails if the input was damaged, and not one could be read.
    pub fn check_readable(&self) -> Result<(), Error> {
        match &self.0 {
            Way::Streamed(reader, _) => reader.check_readable(),
            Way::Stored(records, _) => records.store.check_readable(),
        }
    }
}
