//! An open WebSocket, and one that is being closed. This knows nothing of actors.

use std::io::{ErrorKind, Read, Write};
use std::net::Shutdown;

use mio::net::TcpStream;
use tungstenite::error::ProtocolError;
use tungstenite::protocol::CloseFrame;
use tungstenite::protocol::frame::coding::CloseCode;
use tungstenite::{Error, Message, Utf8Bytes, WebSocket};

use super::limits::{MAX_FRAME_BYTES, MAX_UNSENT_BYTES};

/// The most that a close frame can say.
const MAX_REASON_BYTES: usize = 123;

pub(super) struct Socket(pub(super) Box<WebSocket<TcpStream>>);

pub(super) enum Heard {
    Text(Utf8Bytes),
    /// A ping or a pong.
    SignOfLife,
}

/// Waiting is no fault. Any other becomes the reason that the connection ends.
fn unless_waiting<T>(outcome: Result<T, Error>) -> Result<Option<T>, String> {
    let lost = "the connection was lost";
    outcome.map(Some).or_else(|error| match error {
        Error::Io(error) if error.kind() == ErrorKind::WouldBlock => Ok(None),
        Error::Io(error) => Err(format!("{lost}: {error}")),
        Error::Protocol(ProtocolError::ResetWithoutClosingHandshake) => Err(lost.into()),
        Error::Capacity(_) => Err(format!("a frame is over the limit of {MAX_FRAME_BYTES} bytes")),
        Error::WriteBufferFull(_) => {
            Err(format!("the peer has left more than {MAX_UNSENT_BYTES} bytes unread"))
        }
        other => Err(other.to_string()),
    })
}

impl Socket {
    /// `None` once there is nothing more for now.
    pub(super) fn read(&mut self) -> Result<Option<Heard>, String> {
        let heard = |message| match message {
            Message::Text(text) => Ok(Heard::Text(text)),
            Message::Binary(_) => Err("a frame is binary, and not text".to_owned()),
            Message::Close(Some(frame)) if !frame.reason.is_empty() => {
                Err(format!("closed by the peer: {}", frame.reason))
            }
            Message::Close(_) => Err("closed by the peer".to_owned()),
            _ => Ok(Heard::SignOfLife),
        };
        unless_waiting(self.0.read())?.map(heard).transpose()
    }

    /// It may stay in the buffer until a flush.
    pub(super) fn write(&mut self, message: Message) -> Result<(), String> {
        unless_waiting(self.0.write(message)).map(drop)
    }

    pub(super) fn flush(&mut self) -> Result<(), String> {
        unless_waiting(self.0.flush()).map(drop)
    }

    /// Tells the peer why, if it still listens.
    pub(super) fn close(mut self, code: CloseCode, reason: &str) -> Closing {
        let reason = reason[..reason.floor_char_boundary(MAX_REASON_BYTES)].into();
        let _ = (self.0.close(Some(CloseFrame { code, reason })), self.0.flush());
        Closing { stream: self.0.into_inner(), unsent: Some(Vec::new()) }
    }
}

/// To close a socket with input unread would reset it, and could cost the peer our last words.
pub(super) struct Closing {
    pub(super) stream: TcpStream,
    /// `None` once our side is shut. To shut it again would wake us again.
    pub(super) unsent: Option<Vec<u8>>,
}

impl Closing {
    /// Says whether the peer has gone. One that sends without end is left to the timer.
    pub(super) fn is_over(&mut self) -> bool {
        while let Some(unsent) = self.unsent.as_mut().filter(|it| !it.is_empty()) {
            match self.stream.write(unsent) {
                Ok(count) => drop(unsent.drain(..count)),
                Err(error) => return error.kind() != ErrorKind::WouldBlock,
            }
        }
        if self.unsent.take().is_some() {
            let _ = self.stream.shutdown(Shutdown::Write);
        }
        let most = 4 * MAX_FRAME_BYTES as u64;
        match std::io::copy(&mut (&self.stream).take(most), &mut std::io::sink()) {
            Ok(count) => count < most,
            Err(error) => error.kind() != ErrorKind::WouldBlock,
        }
    }
}
