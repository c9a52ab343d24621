//! The handshake of a WebSocket, at either end, without blocking. This knows nothing of actors.

use std::io::{self, ErrorKind, Read, Write};
use std::net::SocketAddr;
use std::rc::Rc;
use std::vec;

use mio::net::TcpStream;
use tungstenite::handshake::client::ClientHandshake;
use tungstenite::handshake::machine::TryParse;
use tungstenite::handshake::server::Request;
use tungstenite::handshake::{HandshakeError, MidHandshake};
use tungstenite::protocol::{Role, WebSocketConfig};
use tungstenite::{Error, WebSocket};

use super::gate::{Answer, Gate, refusal};
use super::limits::{MAX_FRAME_BYTES, MAX_REQUEST_BYTES, MAX_UNSENT_BYTES};
use crate::drivers::tcp::is_connected;

pub(super) enum Opening {
    /// A server's, with the request so far.
    Listening(TcpStream, Vec<u8>, Rc<Gate>),
    /// A client's, with the addresses that it has yet to try.
    Dialling(TcpStream, vec::IntoIter<SocketAddr>, Box<Request>),
    Asking(Box<MidHandshake<ClientHandshake<TcpStream>>>),
}

pub(super) enum Progress {
    Waiting(Opening),
    /// It has gone on to another address, and so to another socket.
    Redialling(Opening),
    Open(Box<WebSocket<TcpStream>>),
    /// These bytes are the last, for the reason if there is one.
    Answered(TcpStream, Vec<u8>, Option<String>),
}

fn configuration() -> WebSocketConfig {
    WebSocketConfig::default()
        .read_buffer_size(16 << 10)
        .write_buffer_size(64 << 10)
        .max_write_buffer_size(MAX_UNSENT_BYTES)
        .max_message_size(Some(MAX_FRAME_BYTES))
        .max_frame_size(Some(MAX_FRAME_BYTES))
}

impl Opening {
    /// Tries each address in turn. If all fail, the last error stands.
    pub(super) fn dial(
        mut addresses: vec::IntoIter<SocketAddr>,
        request: Box<Request>,
        mut last_error: String,
    ) -> Result<Opening, String> {
        while let Some(address) = addresses.next() {
            match TcpStream::connect(address) {
                Ok(stream) => return Ok(Opening::Dialling(stream, addresses, request)),
                Err(error) => last_error = error.to_string(),
            }
        }
        Err(last_error)
    }

    pub(super) fn stream(&mut self) -> &mut TcpStream {
        match self {
            Opening::Listening(stream, ..) | Opening::Dialling(stream, ..) => stream,
            Opening::Asking(handshake) => handshake.get_mut().get_mut(),
        }
    }

    /// Goes as far as the socket allows. The error says why it has failed.
    pub(super) fn advance(self) -> Result<Progress, String> {
        match self {
            Opening::Listening(stream, head, gate) => {
                listen(stream, head, gate).map_err(|error| error.to_string())
            }
            Opening::Dialling(stream, rest, request) => match is_connected(&stream) {
                Ok(false) => Ok(Progress::Waiting(Opening::Dialling(stream, rest, request))),
                Ok(true) => ClientHandshake::start(stream, *request, Some(configuration()))
                    .map_err(|error| error.to_string())
                    .and_then(ask),
                Err(error) => {
                    Opening::dial(rest, request, error.to_string()).map(Progress::Redialling)
                }
            },
            Opening::Asking(handshake) => ask(*handshake),
        }
    }
}

fn ask(handshake: MidHandshake<ClientHandshake<TcpStream>>) -> Result<Progress, String> {
    match handshake.handshake() {
        Ok((socket, _)) => Ok(Progress::Open(Box::new(socket))),
        Err(HandshakeError::Interrupted(rest)) => {
            Ok(Progress::Waiting(Opening::Asking(Box::new(rest))))
        }
        Err(HandshakeError::Failure(Error::Http(response))) => {
            // Its body might quote the request, and with that the token.
            let hint =
                if response.status() == 401 { ": the token is missing or wrong" } else { "" };
            Err(format!("the server answers {}{hint}", response.status()))
        }
        Err(HandshakeError::Failure(error)) => Err(error.to_string()),
    }
}

fn listen(mut stream: TcpStream, mut head: Vec<u8>, gate: Rc<Gate>) -> io::Result<Progress> {
    let room = (MAX_REQUEST_BYTES - head.len()) as u64;
    let is_all = match (&stream).take(room).read_to_end(&mut head) {
        Err(error) if error.kind() == ErrorKind::WouldBlock => false,
        outcome => outcome.map(|_| true)?,
    };
    let (length, answer) = match Request::try_parse(&head) {
        Ok(Some((length, request))) => (length, gate.answer(&request)),
        Ok(None) if !is_all => {
            return Ok(Progress::Waiting(Opening::Listening(stream, head, gate)));
        }
        // A browser opens connections in case it needs them.
        Ok(None) if head.is_empty() => (0, Answer::Last(Vec::new(), None)),
        Ok(None) => (0, refusal("400 Bad Request", "the request is cut off, or too long")),
        Err(_) => (0, refusal("400 Bad Request", "this is no GET request of HTTP/1.1")),
    };
    Ok(match answer {
        Answer::Last(bytes, reason) => Progress::Answered(stream, bytes, reason),
        Answer::Upgrade(bytes) => {
            // A new socket has room for these few bytes.
            stream.write_all(&bytes)?;
            let (rest, configuration) = (head.split_off(length), Some(configuration()));
            let socket = WebSocket::from_partially_read(stream, rest, Role::Server, configuration);
            Progress::Open(Box::new(socket))
        }
    })
}
