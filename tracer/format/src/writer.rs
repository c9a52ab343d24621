//! Writes records as a trace.

use std::io::{self, Write};
use std::path::Path;

use syndicate_runtime::trace::{Kind, Record};

use crate::binary::{self, Body, Encoder};
use crate::header::Header;
use crate::json;

/// One of the two ways to store a trace.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "options", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Encoding {
    /// Compressed, checksummed chunks.
    Binary,
    /// One JSON object a line.
    Jsonl,
}

impl Encoding {
    /// JSON Lines for a name that ends in `.jsonl` or `.json`, otherwise binary.
    pub fn for_path(path: &Path) -> Encoding {
        let is = |wanted: &str| {
            path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
        };
        if is("jsonl") || is("json") { Encoding::Jsonl } else { Encoding::Binary }
    }

    #[doc(hidden)]
    pub fn opening(self, header: &Header) -> Vec<u8> {
        match self {
            Encoding::Binary => binary::opening(header),
            Encoding::Jsonl => {
                format!("{}\n", json::to_safe_string(&header.to_json())).into_bytes()
            }
        }
    }

    /// The header of a trace whose first bytes are `start`, if they are as [`Encoding::opening`] wrote them.
    #[doc(hidden)]
    pub fn header_of(start: &[u8]) -> Option<Header> {
        if !start.starts_with(binary::SIGNATURE) {
            let line = start.split(|byte| *byte == b'\n').next()?;
            return serde_json::from_slice(line).ok().map(|json| Header::from_json(&json));
        }
        let (chunk, mut body) = (start.get(binary::PREAMBLE_BYTES..)?, Body::default());
        let head = binary::Head::parse(chunk).ok()?;
        head.unpack(chunk[binary::HEAD_BYTES..].get(..head.stored)?, &mut body).ok()?;
        binary::parse_header(&body.bytes)
    }

    /// A few records as bytes that can follow any others.
    #[doc(hidden)]
    pub fn encode(self, records: &[Record]) -> Vec<u8> {
        let mut bytes = Vec::new();
        let mut encoder = Encoder::default();
        for record in records {
            match self {
                Encoding::Binary => encoder.record(record),
                Encoding::Jsonl => json::write_record(record, &mut bytes),
            }
        }
        if encoder.size() > 0 {
            bytes = encoder.finish(Body::default()).framed();
        }
        bytes
    }
}

/// Writes a trace from records that already exist. To record a running program, see
/// `Recording`.
///
/// ```
/// use syndicate_runtime::trace::{ActorPath, Kind, Record, Step};
/// use syndicate_tracer::{Encoding, Header, Writer};
///
/// let mut writer = Writer::new(Vec::new(), Encoding::Jsonl, &Header::default())?;
/// writer.write(&Record::new(Step::new(0), ActorPath::GROUND, Kind::End))?;
/// assert_eq!(String::from_utf8(writer.finish()?)?.lines().count(), 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Writer<W: Write> {
    out: W,
    encoding: Encoding,
    encoder: Encoder,
}

impl<W: Write> Writer<W> {
    /// Writes the header.
    pub fn new(mut out: W, encoding: Encoding, header: &Header) -> io::Result<Writer<W>> {
        out.write_all(&encoding.opening(header))?;
        Ok(Writer { out, encoding, encoder: Encoder::default() })
    }

    /// Adds one record.
    pub fn write(&mut self, record: &Record) -> io::Result<()> {
        if self.encoding == Encoding::Jsonl {
            return self.out.write_all(&self.encoding.encode(std::slice::from_ref(record)));
        }
        let alone = matches!(record.kind, Kind::Snapshot(_));
        if alone {
            self.close_chunk()?;
        }
        self.encoder.record(record);
        if alone || self.encoder.size() >= binary::CHUNK_BYTES {
            self.close_chunk()?;
        }
        Ok(())
    }

    fn close_chunk(&mut self) -> io::Result<()> {
        if self.encoder.size() == 0 {
            return Ok(());
        }
        self.out.write_all(&self.encoder.finish(Body::default()).framed())
    }

    /// Writes what is buffered, and hands the output back.
    pub fn finish(mut self) -> io::Result<W> {
        self.close_chunk()?;
        self.out.flush()?;
        Ok(self.out)
    }
}
