//! A socket with its two buffers. This knows nothing of actors.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read, Write};
use std::net::Shutdown;
use std::time::Duration;

use mio::net::TcpStream;

use super::{MAX_LINE_BYTES, MAX_UNSENT_BYTES};

/// How much one turn reads, so that a fast peer does not crowd out the rest.
const READ_BYTES: usize = 32 << 10;
const FIRST_READ_BYTES: usize = 1000;

pub(super) struct Stream {
    pub(super) socket: TcpStream,
    unsent: VecDeque<u8>,
    /// The start of a line that has not ended.
    partial: Vec<u8>,
    output: Output,
    /// Why writing failed. It waits here until the input that came before it has been read.
    write_error: Option<io::Error>,
}

#[derive(PartialEq)]
enum Output {
    Unused,
    Used,
    Ended,
}

impl Drop for Stream {
    /// Output that is cut short ends in a reset, so that the peer cannot take it for the whole.
    fn drop(&mut self) {
        if self.has_unsent() {
            let _ = socket2::SockRef::from(&self.socket).set_linger(Some(Duration::ZERO));
        }
    }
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
        Stream {
            socket,
            unsent: VecDeque::new(),
            partial: Vec::new(),
            output: Output::Unused,
            write_error: None,
        }
    }

    pub(super) fn has_unsent(&self) -> bool {
        !self.unsent.is_empty()
    }

    pub(super) fn take_write_error(&mut self) -> Option<io::Error> {
        self.write_error.take()
    }

    /// Fails only if too much is waiting already.
    pub(super) fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        check_backlog(self.unsent.len())?;
        self.output = Output::Used;
        self.unsent.extend(bytes);
        self.flush();
        Ok(())
    }

    pub(super) fn flush(&mut self) {
        while self.has_unsent() {
            match self.socket.write(self.unsent.as_slices().0) {
                Ok(count) => drop(self.unsent.drain(..count)),
                Err(error) if error.kind() == ErrorKind::WouldBlock => return,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => {
                    self.write_error.get_or_insert(error);
                    self.unsent.clear();
                }
            }
        }
        self.unsent.shrink_to(1024);
    }

    /// Sends the rest, ends the output and reads on into `input`. After `Ended`, dropping loses nothing.
    pub(super) fn wind_down(&mut self, input: &mut Vec<u8>) -> Pause {
        self.flush();
        if !self.has_unsent() && self.output == Output::Used {
            self.output = Output::Ended;
            let _ = self.socket.shutdown(Shutdown::Write);
        }
        match self.read(input) {
            _ if self.output == Output::Unused || self.write_error.is_some() => Pause::Ended,
            Ok(Pause::Ended) if self.has_unsent() => Pause::Drained,
            Ok(pause) => pause,
            Err(_) => Pause::Ended,
        }
    }

    /// What was read before an error is in `bytes` all the same.
    pub(super) fn read(&mut self, bytes: &mut Vec<u8>) -> io::Result<Pause> {
        // An empty buffer would be grown by one system call after another.
        bytes.reserve(FIRST_READ_BYTES);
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

pub(super) fn check_backlog(unsent_bytes: usize) -> io::Result<()> {
    match unsent_bytes > MAX_UNSENT_BYTES {
        true => Err(io::Error::other(format!(
            "the peer has left more than {MAX_UNSENT_BYTES} bytes unread"
        ))),
        false => Ok(()),
    }
}
