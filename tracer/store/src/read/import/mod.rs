//! Other systems' traces as records. `docs/importing.md` says what becomes of each.
//!
//! These files are in no useful order, so each is read whole before its first record is made.

// Each uses only those above it.
mod causal_order;

mod chronicle;

mod texts;

mod warnings;

mod log_format;

mod sam;

mod spans;

mod vector_clocks;

use std::io::{self, Read};

use syndicate_tracer_format::budget;
use syndicate_tracer_format::error::Error;
use syndicate_tracer_format::header::Header;
use syndicate_tracer_format::limits::MAX_IMPORTED_BYTES;

use super::collector::{Collector, Place};
use super::foreign::Foreign;
use super::options::ReadOptions;
use chronicle::{Chronicle, Source};
pub use spans::trace_id_in;

/// A trace that has been read, and gives its records a few at a time.
pub(super) struct Import {
    source: Box<dyn Source>,
    chronicle: Chronicle,
}

impl Import {
    pub(super) fn open(
        format: Foreign,
        input: impl Read,
        options: &ReadOptions,
        collector: &mut Collector,
    ) -> Result<(Header, Import), Error> {
        let bytes = read_whole(input, options.length, collector)?;
        let source: Box<dyn Source> = match format {
            Foreign::PackedPreserves => Box::new(sam::of_packed(&bytes, collector)),
            Foreign::TextPreserves => Box::new(sam::of_text(&text_of(bytes, collector), collector)),
            Foreign::Spans => Box::new(spans::read(text_of(bytes, collector), collector)),
            Foreign::VectorClocks => {
                let (text, format) = (text_of(bytes, collector), options.log_format.as_deref());
                Box::new(vector_clocks::read(&text, format, collector)?)
            }
        };
        if source.is_empty() {
            let first = collector.warnings.first().and_then(|it| it.strip_prefix(&collector.name));
            let cause = format!("nothing in it can be imported{}", first.unwrap_or_default());
            return Err(failure(collector, io::Error::other(cause)));
        }
        (collector.expects_end, collector.has_content) = (false, true);
        Ok((source.header(), Import { source, chronicle: Chronicle::default() }))
    }

    /// Adds the next few records. Says `false` at the end.
    pub(super) fn advance(&mut self, collector: &mut Collector) -> bool {
        const BATCH: usize = 512;
        std::mem::swap(&mut collector.records, &mut self.chronicle.records);
        let mut more = true;
        while more && self.chronicle.records.len() < BATCH {
            more = self.source.advance(&mut self.chronicle);
        }
        if !more && !collector.cut {
            self.chronicle.end();
        }
        std::mem::swap(&mut collector.records, &mut self.chronicle.records);
        more
    }
}

fn failure(collector: &Collector, cause: io::Error) -> Error {
    Error::Read { name: collector.name.clone(), cause }
}

/// `length` is that of the file, if it is one, so that one that is too large need not be read.
fn read_whole(
    mut input: impl Read,
    length: Option<u64>,
    collector: &mut Collector,
) -> Result<Vec<u8>, Error> {
    let too_large = |collector: &Collector| {
        let limit = MAX_IMPORTED_BYTES >> 30;
        let cause = format!("it is over the limit of {limit} GiB for an import; split it");
        failure(collector, io::Error::other(cause))
    };
    let length = length.unwrap_or(0);
    if length > MAX_IMPORTED_BYTES {
        return Err(too_large(collector));
    }
    // Doubling the buffer must be paid for before it is done.
    const PIECE: u64 = 32 << 20;
    budget::earn_unpacked(length as usize);
    let mut bytes = Vec::with_capacity(length as usize + 1);
    loop {
        budget::earn_unpacked(2 * bytes.len().min(PIECE as usize));
        match input.by_ref().take(PIECE).read_to_end(&mut bytes) {
            Ok(0) => return Ok(bytes),
            Ok(_) if bytes.len() as u64 > MAX_IMPORTED_BYTES => return Err(too_large(collector)),
            Ok(_) => {}
            Err(error) => {
                collector.cut(Place::Byte(bytes.len() as u64), error);
                return Ok(bytes);
            }
        }
    }
}

fn text_of(bytes: Vec<u8>, collector: &mut Collector) -> String {
    String::from_utf8(bytes).unwrap_or_else(|error| {
        // A file that is cut off within a character is reported as cut off.
        if error.utf8_error().error_len().is_some() {
            let place = Place::Byte(error.utf8_error().valid_up_to() as u64);
            collector
                .warn(format_args!("{place}: the text is not UTF-8; some characters are lost"));
        }
        String::from_utf8_lossy(error.as_bytes()).into_owned()
    })
}
