//! Tells from its first bytes what an input is.

use std::io::{self, BufReader, Cursor, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;

use super::{Chunks, Input, Source, Text};
use crate::Error;
use crate::encoding::binary::SIGNATURE;
use crate::limits::{MAX_GZIP_RATIO, MAX_RECORD_BYTES};

const NOT_TRACES: [(&[u8], &str); 10] = [
    (b"\x89PNG", "a PNG picture"),
    (b"\xff\xd8\xff", "a JPEG picture"),
    (b"GIF8", "a GIF picture"),
    (b"%PDF", "a PDF document"),
    (b"%!PS", "a PostScript picture"),
    (b"<", "an SVG picture or a web page"),
    (b"PK\x03\x04", "a zip archive"),
    (b"PAR1", "a Parquet file"),
    (b"\x7fELF", "a program (put -- before it to run it)"),
    (b"\x1f\x8b", "gzipped twice"),
];

/// The first bytes, and an input that still starts with them.
fn peek(mut input: Input) -> io::Result<(Vec<u8>, Input)> {
    let mut start = Vec::new();
    input.by_ref().take(SIGNATURE.len() as u64).read_to_end(&mut start)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(input))))
}

pub(super) fn source(
    input: Input,
    bytes_read: &Arc<AtomicU64>,
    name: &str,
) -> Result<Source, Error> {
    let failed = |cause| Error::Read { name: name.to_owned(), cause };
    let (mut start, mut input) = peek(input).map_err(failed)?;
    if start.starts_with(b"\x1f\x8b") {
        let inflated =
            Inflated { inner: MultiGzDecoder::new(input), packed: bytes_read.clone(), produced: 0 };
        (start, input) = peek(Box::new(inflated)).map_err(failed)?;
    }
    let known = NOT_TRACES
        .iter()
        .find(|(signature, _)| start.starts_with(signature))
        .map(|(_, what)| *what);
    if let Some(what) = known.or(start.is_empty().then_some("empty")) {
        return Err(Error::NotATrace { name: name.to_owned(), what });
    }
    if SIGNATURE.starts_with(&start) {
        return Ok(Source::Binary(Chunks::new(input, 0)));
    }
    if start.windows(6).any(|window| window == &SIGNATURE[1..7]) {
        return Err(Error::NotATrace {
            name: name.to_owned(),
            what: "a binary trace ruined by being handled as text",
        });
    }
    // Both text formats begin with ASCII, so a zero byte gives away UTF-16 without a byte-order mark.
    let mark: &[u8] = match start[..] {
        [1..0x80, 0, ..] => b"\xff\xfe",
        [0, 1..0x80, ..] => b"\xfe\xff",
        _ => b"",
    };
    let text = DecodeReaderBytesBuilder::new()
        .utf8_passthru(true)
        .strip_bom(true)
        .build(mark.chain(input));
    Ok(Source::Text(Text::new(BufReader::with_capacity(64 << 10, Box::new(text)))))
}

/// Stops a gzip file that expands beyond all reason.
struct Inflated {
    inner: MultiGzDecoder<Input>,
    packed: Arc<AtomicU64>,
    produced: u64,
}

impl Read for Inflated {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.produced > MAX_RECORD_BYTES as u64 + MAX_GZIP_RATIO * self.packed.load(Relaxed) {
            return Err(io::Error::other(format!(
                "it expands past the limit of {MAX_GZIP_RATIO} times its size; gunzip it first"
            )));
        }
        self.inner.read(buffer).inspect(|count| self.produced += *count as u64)
    }
}
