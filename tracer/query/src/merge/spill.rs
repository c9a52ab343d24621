//! Bytes that are only added to, and of which memory holds only the last.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

const KEPT_BYTES: usize = 256 << 10;

#[derive(Default)]
pub(super) struct Spill {
    file: Option<File>,
    /// How many bytes the file has.
    spilt: u64,
    tail: Vec<u8>,
}

impl Spill {
    pub(super) fn len(&self) -> u64 {
        self.spilt + self.tail.len() as u64
    }

    #[inline]
    pub(super) fn push(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.tail.extend_from_slice(bytes);
        if self.tail.len() >= 2 * KEPT_BYTES { self.spill() } else { Ok(()) }
    }

    fn spill(&mut self) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile()?),
        };
        let count = self.tail.len() - KEPT_BYTES;
        file.seek(SeekFrom::End(0))?;
        file.write_all(&self.tail[..count])?;
        self.tail.drain(..count);
        self.spilt += count as u64;
        Ok(())
    }

    /// Fills `bytes` from `offset`. They must all have been pushed.
    #[inline]
    pub(super) fn read(&self, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
        let old = (self.spilt.saturating_sub(offset)).min(bytes.len() as u64) as usize;
        let (old, recent) = bytes.split_at_mut(old);
        if let Some(mut file) = self.file.as_ref().filter(|_| !old.is_empty()) {
            file.seek(SeekFrom::Start(offset))?;
            file.read_exact(old)?;
        }
        let start = offset.saturating_sub(self.spilt) as usize;
        recent.copy_from_slice(&self.tail[start..start + recent.len()]);
        Ok(())
    }
}
