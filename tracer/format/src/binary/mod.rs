//! The binary encoding: a signature, then chunks that can each be read alone.
//!
//! ```text
//! file  = 89 'S' 'Y' 'N' 'M' 'S' 'D' 0A  version:u16  chunk*
//! chunk = F5 'S' 'Y' 'C'  content:u8  codec:u8  stored:u32  raw:u32
//!         first_step:u64  last_step:u64  first_time:u64  last_time:u64
//!         body_crc:u32  head_crc:u32  body
//! ```

mod backlog;
mod decode;
mod encode;
mod input;
mod tag;

pub use decode::Decoder;
pub use encode::Encoder;

use crate::header::{FORMAT_VERSION, Header};
use crate::limits::{MAX_HEADER_BYTES, MAX_RECORD_BYTES};
use crate::sets::Malformed;

pub const SIGNATURE: &[u8] = b"\x89SYNMSD\n";
pub const PREAMBLE_BYTES: usize = SIGNATURE.len() + 2;
pub const SYNC: &[u8] = b"\xf5SYC";
pub const HEAD_BYTES: usize = 54;

/// The size at which a writer closes a chunk, before compression.
pub const CHUNK_BYTES: usize = 128 << 10;

/// What a chunk holds. Readers skip other contents.
pub mod content {
    pub const HEADER: u8 = 0;
    pub const RECORDS: u8 = 1;
    /// Records, of which the first is a snapshot.
    pub const SNAPSHOT: u8 = 2;
}

/// Added to the content of a chunk of records whose body is of version 2.
const VERSION_2: u8 = 0x20;

const PLAIN: u8 = 0;
const LZ4: u8 = 1;

/// The steps and times that a chunk covers.
#[derive(Clone, Copy, Debug, Default)]
pub struct Span {
    pub first_step: u64,
    pub last_step: u64,
    pub first_time: u64,
    pub last_time: u64,
}

/// What a chunk holds, unpacked.
#[derive(Default)]
pub struct Body {
    /// The records, or the header.
    pub bytes: Vec<u8>,
    /// The times and the large numbers of the records. They are noise, and the rest compresses far
    /// better without them. Version 1 has them among the records.
    pub numbers: Vec<u8>,
    is_version_1: bool,
}

impl Body {
    #[inline]
    pub fn size(&self) -> usize {
        self.bytes.len() + self.numbers.len()
    }

    pub fn clear(&mut self) {
        self.bytes.clear();
        self.numbers.clear();
    }
}

/// A chunk of records before compression.
pub struct Chunk {
    pub content: u8,
    pub span: Span,
    pub body: Body,
}

impl Chunk {
    pub fn framed(&self) -> Vec<u8> {
        let Body { bytes, numbers, .. } = &self.body;
        let raw = [bytes, numbers, &(numbers.len() as u32).to_le_bytes()[..]].concat();
        frame(self.content | VERSION_2, self.span, &raw)
    }
}

fn frame(content: u8, span: Span, raw: &[u8]) -> Vec<u8> {
    let packed = lz4_flex::block::compress(raw);
    let (codec, stored) = if packed.len() < raw.len() { (LZ4, &*packed) } else { (PLAIN, raw) };
    let mut out = Vec::with_capacity(HEAD_BYTES + stored.len());
    out.extend(SYNC);
    out.extend([content, codec]);
    out.extend([stored.len(), raw.len()].into_iter().flat_map(|n| (n as u32).to_le_bytes()));
    let Span { first_step, last_step, first_time, last_time } = span;
    out.extend(
        [first_step, last_step, first_time, last_time].into_iter().flat_map(u64::to_le_bytes),
    );
    out.extend(crc32fast::hash(stored).to_le_bytes());
    out.extend(crc32fast::hash(&out).to_le_bytes());
    out.extend_from_slice(stored);
    out
}

pub fn opening(header: &Header) -> Vec<u8> {
    let body = header.to_json().to_string().into_bytes();
    let chunk = frame(content::HEADER, Span::default(), &body);
    [SIGNATURE, &(FORMAT_VERSION as u16).to_le_bytes(), &chunk].concat()
}

/// The header in the body of a header chunk.
pub fn parse_header(body: &[u8]) -> Option<Header> {
    let body = Some(body).filter(|body| body.len() <= MAX_HEADER_BYTES)?;
    serde_json::from_slice(body).ok().map(|json| Header::from_json(&json))
}

/// The fixed-size start of a chunk, checked.
pub struct Head {
    pub content: u8,
    pub span: Span,
    pub stored: usize,
    is_version_2: bool,
    codec: u8,
    raw: usize,
    body_crc: u32,
}

impl Head {
    pub fn parse(bytes: &[u8]) -> Result<Head, Malformed> {
        let number = |at: usize, size: usize| {
            bytes[at..at + size].iter().rev().fold(0, |n, &b| n << 8 | u64::from(b))
        };
        if bytes.len() < HEAD_BYTES
            || !bytes.starts_with(SYNC)
            || number(50, 4) != u64::from(crc32fast::hash(&bytes[..50]))
        {
            return Err("a chunk's head is damaged".into());
        }
        let [first_step, last_step, first_time, last_time] =
            [14, 22, 30, 38].map(|at| number(at, 8));
        let is_version_2 = matches!(bytes[4] ^ VERSION_2, content::RECORDS | content::SNAPSHOT);
        let head = Head {
            content: if is_version_2 { bytes[4] ^ VERSION_2 } else { bytes[4] },
            is_version_2,
            codec: bytes[5],
            stored: number(6, 4) as usize,
            raw: number(10, 4) as usize,
            span: Span { first_step, last_step, first_time, last_time },
            body_crc: number(46, 4) as u32,
        };
        if head.stored.max(head.raw) > MAX_RECORD_BYTES {
            return Err(
                format!("a chunk is over the limit of {} MiB", MAX_RECORD_BYTES >> 20).into()
            );
        }
        Ok(head)
    }

    /// Checks the stored body, and expands it into `body`.
    pub fn unpack(&self, stored: &[u8], body: &mut Body) -> Result<(), Malformed> {
        self.expand(stored, &mut body.bytes)?;
        body.is_version_1 = !self.is_version_2;
        body.numbers.clear();
        if self.is_version_2 {
            let split = body.bytes.split_last_chunk().and_then(|(rest, length)| {
                rest.split_at_checked(rest.len().checked_sub(u32::from_le_bytes(*length) as usize)?)
            });
            let (records, numbers) = split.ok_or("a chunk's numbers run past its start")?;
            body.numbers.extend_from_slice(numbers);
            body.bytes.truncate(records.len());
        }
        Ok(())
    }

    fn expand(&self, stored: &[u8], body: &mut Vec<u8>) -> Result<(), Malformed> {
        if crc32fast::hash(stored) != self.body_crc {
            return Err("a chunk fails its checksum".into());
        }
        match self.codec {
            PLAIN => stored.clone_into(body),
            // LZ4 cannot shrink its input by more than 255 to 1.
            LZ4 if self.raw / 256 <= stored.len() => {
                body.resize(self.raw, 0);
                if lz4_flex::block::decompress_into(stored, body).ok() != Some(self.raw) {
                    return Err("a chunk does not decompress".into());
                }
            }
            _ => return Err("a chunk's compression is unknown or impossible".into()),
        }
        Ok(())
    }
}
