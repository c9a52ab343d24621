//! A socket with its two buffers. This knows nothing of actors.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read, Write};

use mio::net::TcpStream;

use super::{MAX_LINE_BYTES, MAX_UNSENT_BYTES};

/// How much one turn reads, so that a fast peer does not crowd out the rest.
const READ_BYTES: usize = 32 << 10;

pub(super) struct Stream {
    pub(super) socket: TcpStream,
    unsent: VecDeque<u8>,
    /// The start of a line that has not ended.
    partial: Vec<u8>,
}

/// Why reading stopped.
#[derive(PartialEq)]
pub(super) enum Pause {
    Drained,
    MoreToCome,
    Ended,
}

impl Stream {
    pub(super) fn new(socket: TcpStream) -> Stream {
        // Messages are written whole, so holding small ones back only adds delay.
        let _ = socket.set_nodelay(true);
        Stream { socket, unsent: VecDeque::new(), partial: Vec::new() }
    }

    pub(super) fn has_unsent(&self) -> bool {
        !self.unsent.is_empty()
    }

    pub(super) fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        if self.unsent.len() > MAX_UNSENT_BYTES {
            return Err(io::Error::other(format!(
                "the peer has left more than {MAX_UNSENT_BYTES} bytes unread"
            )));
        }
        self.unsent.extend(bytes);
        self.flush()
    }

    pub(super) fn flush(&mut self) -> io::Result<()> {
        while self.has_unsent() {
            match self.socket.write(self.unsent.as_slices().0) {
                Ok(count) => drop(self.unsent.drain(..count)),
                Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(()),
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        self.unsent.shrink_to(1024);
        Ok(())
    }

    /// What was read before an error is in `bytes` all the same.
    pub(super) fn read(&mut self, bytes: &mut Vec<u8>) -> io::Result<Pause> {
        match (&self.socket).take(READ_BYTES as u64).read_to_end(bytes) {
            Ok(READ_BYTES) => Ok(Pause::MoreToCome),
            Ok(_) => Ok(Pause::Ended),
            Err(error) if error.kind() == ErrorKind::WouldBlock => Ok(Pause::Drained),
            Err(error) => Err(error),
        }
    }

    /// Calls `each` with the lines that `bytes` completes. At the end, a line needs no ending.
    pub(super) fn lines(
        &mut self,
        bytes: &[u8],
        ended: bool,
        mut each: impl FnMut(String),
    ) -> io::Result<()> {
        for piece in bytes.split_inclusive(|byte| *byte == b'\n').chain(ended.then_some(&[][..])) {
            self.partial.extend_from_slice(piece);
            let line = self.partial.strip_suffix(b"\n").unwrap_or(&self.partial);
            let line = line.strip_suffix(b"\r").unwrap_or(line);
            if line.len() > MAX_LINE_BYTES {
                return Err(io::Error::other(format!(
                    "the peer sent a line of more than {MAX_LINE_BYTES} bytes"
                )));
            }
            if piece.ends_with(b"\n") || (piece.is_empty() && !self.partial.is_empty()) {
                each(String::from_utf8_lossy(line).into_owned());
                self.partial.clear();
            }
        }
        Ok(())
    }
}
