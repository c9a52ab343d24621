//! The binary encoding: a signature, then chunks that can each be read alone.
//!
//! ```text
//! file  = 89 'S' 'Y' 'N' 'M' 'S' 'D' 0A  version:u16  chunk*
//! chunk = F5 'S' 'Y' 'C'  content:u8  codec:u8  stored:u32  raw:u32
//!         first_step:u64  last_step:u64  first_time:u64  last_time:u64
//!         body_crc:u32  head_crc:u32  body
//! ```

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

/// A chunk before compression.
pub struct Chunk {
    pub content: u8,
    pub span: Span,
    pub body: Vec<u8>,
}

impl Chunk {
    pub fn framed(&self) -> Vec<u8> {
        let packed = lz4_flex::block::compress(&self.body);
        let (codec, stored) =
            if packed.len() < self.body.len() { (LZ4, &packed) } else { (PLAIN, &self.body) };
        let mut out = Vec::with_capacity(HEAD_BYTES + stored.len());
        out.extend(SYNC);
        out.extend([self.content, codec]);
        out.extend(
            [stored.len(), self.body.len()].into_iter().flat_map(|n| (n as u32).to_le_bytes()),
        );
        let Span { first_step, last_step, first_time, last_time } = self.span;
        out.extend(
            [first_step, last_step, first_time, last_time].into_iter().flat_map(u64::to_le_bytes),
        );
        out.extend(crc32fast::hash(stored).to_le_bytes());
        out.extend(crc32fast::hash(&out).to_le_bytes());
        out.extend_from_slice(stored);
        out
    }
}

pub fn opening(header: &Header) -> Vec<u8> {
    let body = header.to_json().to_string().into_bytes();
    let chunk = Chunk { content: content::HEADER, span: Span::default(), body };
    [SIGNATURE, &(FORMAT_VERSION as u16).to_le_bytes(), &chunk.framed()].concat()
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
        let head = Head {
            content: bytes[4],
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
    pub fn unpack(&self, stored: &[u8], body: &mut Vec<u8>) -> Result<(), Malformed> {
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
