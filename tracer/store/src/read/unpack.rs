//! Decompresses an input, within a limit.

use std::io::{self, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use flate2::read::MultiGzDecoder;
use syndicate_tracer_format::limits::{MAX_EXPANSION, MAX_RECORD_BYTES};

use super::Input;

pub(super) const GZIP: &[u8] = b"\x1f\x8b";
pub(super) const ZSTD: &[u8] = b"\x28\xb5\x2f\xfd";

/// `input` begins with `start`. If that names no compression that we read, it comes back as it is.
pub(super) fn unpacked(start: &[u8], input: Input, bytes_read: &Arc<AtomicU64>) -> Input {
    let inner: Input = match start {
        _ if start.starts_with(GZIP) => Box::new(MultiGzDecoder::new(input)),
        #[cfg(feature = "zstd")]
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            Box::new(zstd::Frames::new(input))
        }
        _ => return input,
    };
    Box::new(Limited { inner, packed: bytes_read.clone(), produced: 0 })
}

/// Stops a file that expands beyond all reason.
struct Limited {
    inner: Input,
    packed: Arc<AtomicU64>,
    produced: u64,
}

impl Read for Limited {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.produced > MAX_RECORD_BYTES as u64 + MAX_EXPANSION * self.packed.load(Relaxed) {
            return Err(io::Error::other(format!(
                "it expands past the limit of {MAX_EXPANSION} times its size; unpack it first"
            )));
        }
        self.inner.read(buffer).inspect(|count| self.produced += *count as u64)
    }
}

#[cfg(feature = "zstd")]
mod zstd {
    use std::io::{self, BufRead, BufReader, Read};

    use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
    use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

    use super::Input;

    /// All the frames of a file. The library's own reader stops after the first.
    pub(super) struct Frames {
        input: BufReader<Input>,
        decoder: FrameDecoder,
    }

    impl Frames {
        pub(super) fn new(input: Input) -> Frames {
            Frames { input: BufReader::new(input), decoder: FrameDecoder::new() }
        }

        /// Says `false` at the end of the input.
        fn next_frame(&mut self) -> io::Result<bool> {
            let stated = self.decoder.get_checksum_from_data();
            if stated.is_some() && stated != self.decoder.get_calculated_checksum() {
                return Err(io::Error::other("its zstd checksum is wrong"));
            }
            while !self.input.fill_buf()?.is_empty() {
                match self.decoder.reset(&mut self.input) {
                    Ok(()) => return Ok(true),
                    Err(FrameDecoderError::ReadFrameHeaderError(
                        ReadFrameHeaderError::SkipFrame { length, .. },
                    )) => {
                        _ = io::copy(&mut (&mut self.input).take(length.into()), &mut io::sink())?
                    }
                    Err(error) => return Err(io::Error::other(format!("zstd: {error}"))),
                }
            }
            Ok(false)
        }
    }

    impl Read for Frames {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            while self.decoder.can_collect() == 0 {
                if !self.decoder.is_finished() {
                    let block = BlockDecodingStrategy::UptoBlocks(1);
                    let decoded = self.decoder.decode_blocks(&mut self.input, block);
                    decoded.map_err(|_| io::Error::other("its zstd data is cut off or damaged"))?;
                } else if !self.next_frame()? {
                    return Ok(0);
                }
            }
            self.decoder.read(buffer)
        }
    }
}
