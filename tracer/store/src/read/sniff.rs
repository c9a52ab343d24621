//! Tells from its first bytes what an input is.

use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use encoding_rs_io::DecodeReaderBytesBuilder;
use syndicate_tracer_format::binary::{SIGNATURE, SYNC};
use syndicate_tracer_format::error::Error;

use super::{Chunks, Input, Source, Text, unpack};

const NOT_TRACES: [(&[u8], &str); 16] = [
    (b"\x89PNG", "a PNG picture"),
    (b"\xff\xd8\xff", "a JPEG picture"),
    (b"GIF8", "a GIF picture"),
    (b"%PDF", "a PDF document"),
    (b"%!PS", "a PostScript picture"),
    (b"<", "an SVG picture or a web page"),
    (b"PK\x03\x04", "a zip archive (unpack it first)"),
    (b"\xfd7zXZ", "compressed with xz (unpack it first, with xz -d)"),
    (b"BZh", "compressed with bzip2 (unpack it first, with bzip2 -d)"),
    (b"\x04\x22\x4d\x18", "compressed with lz4 (unpack it first, with lz4 -d)"),
    (b"\x5d\0\0", "compressed with lzma (unpack it first, with xz -d)"),
    (b"7z\xbc\xaf", "a 7z archive (unpack it first)"),
    (b"PAR1", "a Parquet file"),
    (b"\x7fELF", "a program (put -- before it to run it)"),
    (unpack::GZIP, "gzipped twice (unpack it first, with gunzip)"),
    (unpack::ZSTD, "compressed with zstd (unpack it first, with zstd -d)"),
];

/// The first bytes, and an input that still starts with them.
fn peek(mut input: Input) -> io::Result<(Vec<u8>, Input)> {
    let mut start = Vec::new();
    input.by_ref().take(SIGNATURE.len() as u64).read_to_end(&mut start)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(input))))
}

/// A file that was truncated under its writer has zeros in place of its start.
fn skip_zeros(input: Input) -> io::Result<Input> {
    let mut input = BufReader::new(input);
    loop {
        match input.fill_buf()?.iter().take_while(|byte| **byte == 0).count() {
            0 => return Ok(Box::new(input)),
            zeros => input.consume(zeros),
        }
    }
}

pub(super) fn source(
    input: Input,
    bytes_read: &Arc<AtomicU64>,
    name: &str,
) -> Result<Source, Error> {
    let failed = |cause| Error::Read { name: name.to_owned(), cause };
    let (mut start, mut input) = peek(input).map_err(failed)?;
    (start, input) = peek(unpack::unpacked(&start, input, bytes_read)).map_err(failed)?;
    if start.starts_with(&[0; 4]) {
        (start, input) = skip_zeros(input).and_then(peek).map_err(failed)?;
    }
    let known = NOT_TRACES
        .iter()
        .find(|(signature, _)| start.starts_with(signature))
        .map(|(_, what)| *what);
    if let Some(what) = known.or(start.is_empty().then_some("empty")) {
        return Err(Error::NotATrace { name: name.to_owned(), what });
    }
    if SIGNATURE.starts_with(&start) || start.starts_with(SYNC) {
        return Ok(Source::Binary(Box::new(Chunks::new(input, 0))));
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
    Ok(Source::Text(Box::new(Text::new(BufReader::with_capacity(64 << 10, Box::new(text))))))
}
