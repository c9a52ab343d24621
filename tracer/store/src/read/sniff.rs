//! Tells from its first bytes what an input is.

use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use encoding_rs_io::DecodeReaderBytesBuilder;
use syndicate_tracer_format::binary::{SIGNATURE, SYNC};
use syndicate_tracer_format::error::Error;

use super::foreign::{self, Content, Foreign, HEAD_BYTES, PACKED_ENTRY};
use super::options::ReadOptions;
use super::{Input, unpack};

/// An input from its start, uncompressed, and if it is text, as UTF-8.
pub(super) enum Sniffed {
    Binary(Input),
    Text(Input),
    Foreign(Foreign, Input),
}

const NOT_TRACES: [(&[u8], &str); 15] = [
    (b"\x89PNG", "a PNG picture"),
    (b"\xff\xd8\xff", "a JPEG picture"),
    (b"GIF8", "a GIF picture"),
    (b"%PDF", "a PDF document"),
    (b"%!PS", "a PostScript picture"),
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

pub(super) fn sniff(
    input: Input,
    bytes_read: &Arc<AtomicU64>,
    name: &str,
    options: &ReadOptions,
) -> Result<Sniffed, Error> {
    let failed = |cause| Error::Read { name: name.to_owned(), cause };
    let not_a_trace = |what| Err(Error::NotATrace { name: name.to_owned(), what });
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
        return not_a_trace(what);
    }
    if SIGNATURE.starts_with(&start) || start.starts_with(SYNC) {
        return Ok(Sniffed::Binary(input));
    }
    if start.starts_with(PACKED_ENTRY) {
        return imported(Foreign::PackedPreserves, input, name, options);
    }
    if start.windows(6).any(|window| window == &SIGNATURE[1..7]) {
        return not_a_trace("a binary trace ruined by being handled as text");
    }
    let (head, content, text) = recognise(as_utf8(&start, input), options);
    match content {
        Content::Native if head.starts_with('<') => not_a_trace("an SVG picture or a web page"),
        Content::Native => Ok(Sniffed::Text(text)),
        Content::Foreign(format) => imported(format, text, name, options),
        Content::Known(what, advice) => {
            Err(Error::Unsupported { name: name.to_owned(), what, advice })
        }
    }
}

/// `input` begins with `start`.
fn as_utf8(start: &[u8], input: Input) -> Input {
    // The text formats begin with ASCII, so a zero byte gives away UTF-16 without a byte-order mark.
    let mark: &[u8] = match start {
        [1..0x80, 0, ..] => b"\xff\xfe",
        [0, 1..0x80, ..] => b"\xfe\xff",
        _ => b"",
    };
    Box::new(
        DecodeReaderBytesBuilder::new()
            .utf8_passthru(true)
            .strip_bom(true)
            .build(mark.chain(input)),
    )
}

fn imported(
    format: Foreign,
    input: Input,
    name: &str,
    options: &ReadOptions,
) -> Result<Sniffed, Error> {
    if options.is_growing {
        let (what, advice) =
            ("another system's trace", "it must be read whole, so leave out --follow");
        return Err(Error::Unsupported { name: name.to_owned(), what, advice });
    }
    Ok(Sniffed::Foreign(format, input))
}

/// Reads no more of a text than it takes to tell what it is, since the rest of a pipe may be slow
/// to come. Returns that much, and an input that still starts with it.
fn recognise(mut text: Input, options: &ReadOptions) -> (String, Content, Input) {
    let (mut bytes, has_log_format) = (Vec::new(), options.log_format.is_some());
    let (mut buffer, mut failure) = (vec![0; HEAD_BYTES], None);
    loop {
        let count = match text.read(&mut buffer[bytes.len()..]) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            outcome => outcome.map_err(|error| failure = Some(error)).unwrap_or(0),
        };
        bytes.extend_from_slice(&buffer[bytes.len()..][..count]);
        let head = String::from_utf8_lossy(&bytes).into_owned();
        let is_all =
            count == 0 || bytes.len() == HEAD_BYTES || (options.is_growing && head.contains('\n'));
        let content = foreign::of_text(&head, has_log_format)
            .or_else(|| is_all.then(|| foreign::at_last(&head, has_log_format)));
        if let Some(content) = content {
            let whole = Cursor::new(bytes).chain(Failed(failure)).chain(text);
            return (head, content, Box::new(whole));
        }
    }
}

/// Gives a failure once, in the place where it came.
struct Failed(Option<io::Error>);

impl Read for Failed {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        self.0.take().map_or(Ok(0), Err)
    }
}
