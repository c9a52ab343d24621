//! TCP, with one actor for each socket and no thread for any.
//!
//! | To | Assert | Observe |
//! |---|---|---|
//! | Listen | [`TcpListen`] | [`TcpListening`], [`TcpListenFailed`], [`TcpConnection`] |
//! | Take a connection | [`TcpAccepted`] | [`TcpFailed`] |
//! | Connect | [`TcpConnect`] | [`TcpConnected`], [`TcpFailed`] |
//! | Reply after the input has ended | [`TcpHalfOpen`] | [`TcpInputEnded`] |
//!
//! Data flows as [`TcpIn`] or [`TcpInLine`], and [`TcpOut`] or [`TcpOutLine`]. Reading starts as soon
//! as a connection is accepted or made, so declare the interest in it in the same turn as
//! `TcpAccepted` or `TcpConnect`: input that nobody listens for is dropped, as a trace shows.
//! Retracting either closes the connection, once its data is sent.
//! The driver then waits up to [`PATIENCE`] for the peer to close too, since leaving earlier could
//! cost the peer that data. Quitting the dataspace waits for nothing.
//!
//! When the peer's input ends, the driver lets the ground finish the work that the input set off,
//! for up to [`SETTLING_TIME`], and then retracts `TcpConnection` or `TcpConnected`. Work that waits
//! for a timer or a thread does not count: for that, assert [`TcpHalfOpen`].
//!
//! A peer is disconnected if it leaves [`MAX_UNSENT_BYTES`] unread, or sends a line of more than
//! [`MAX_LINE_BYTES`] to someone who reads lines.

mod connect;
mod linger;
mod listen;
mod socket;
mod stream;

use std::time::Duration;

#[cfg(feature = "broker")]
pub(super) use {
    connect::{NO_ADDRESS, Resolver, is_connected},
    listen::listen_with,
};

use crate::actor::Action;
use crate::facet::Turn;
use crate::trace::DiscardReason;
use crate::value::{Id, ToValue, Value};
use crate::{Record, pat};

/// How much output may wait for a peer that does not read.
pub const MAX_UNSENT_BYTES: usize = 4 << 20;
/// The longest line, without its ending.
pub const MAX_LINE_BYTES: usize = 64 << 10;
/// How long a connection waits to be accepted, and how long a closed one tries to send the rest.
pub const PATIENCE: Duration = Duration::from_secs(10);
/// How long a connection outlasts its input if the ground is never idle: two seconds of real time.
pub const SETTLING_TIME: Duration = crate::reactor::LONGEST_LULL_WAIT;

/// Assert this to listen.
#[derive(Record, Clone, Debug, PartialEq)]
pub struct TcpListen {
    /// `HOST:PORT`. Port 0 lets the system choose.
    pub address: String,
}

/// The listener is ready.
#[derive(Record, Clone, Debug, PartialEq)]
pub struct TcpListening {
    /// As in [`TcpListen`].
    pub address: String,
    /// The address that it really has.
    pub local: String,
}

/// The port could not be had, or for the moment no connection can be taken.
#[derive(Record, Clone, Debug, PartialEq)]
pub struct TcpListenFailed {
    /// As in [`TcpListen`].
    pub address: String,
    /// What the system said.
    pub error: String,
}

/// A peer has connected. Retracted when it has no more to say, and what it said has been dealt with.
#[derive(Record, Clone, Debug, PartialEq)]
pub struct TcpConnection {
    /// Names the connection.
    pub id: Id,
    /// As in [`TcpListen`].
    pub address: String,
    /// The peer's address.
    pub peer: String,
}

/// Assert this to take a [`TcpConnection`].
#[derive(Record, Clone, Copy, Debug, PartialEq)]
pub struct TcpAccepted {
    /// The connection.
    pub id: Id,
}

/// Assert this to connect.
#[derive(Record, Clone, Debug, PartialEq)]
pub struct TcpConnect {
    /// A fresh id, which names the connection.
    pub id: Id,
    /// `HOST:PORT`.
    pub address: String,
}

/// A [`TcpConnect`] has succeeded, and data can be sent. Retracted as [`TcpConnection`] is.
#[derive(Record, Clone, Copy, Debug, PartialEq)]
pub struct TcpConnected {
    /// The connection.
    pub id: Id,
}

/// Assert this, beside [`TcpAccepted`] or [`TcpConnect`], to keep a connection after its input has
/// ended. It then lasts until you retract this or close it, or a write fails.
#[derive(Record, Clone, Copy, Debug, PartialEq)]
pub struct TcpHalfOpen {
    /// The connection.
    pub id: Id,
}

/// The peer of a [`TcpHalfOpen`] connection has no more to say, and may still be listening.
#[derive(Record, Clone, Copy, Debug, PartialEq)]
pub struct TcpInputEnded {
    /// The connection.
    pub id: Id,
}

/// The connection was refused or reset, or met a limit.
#[derive(Record, Clone, Debug, PartialEq)]
pub struct TcpFailed {
    /// The connection.
    pub id: Id,
    /// What went wrong.
    pub error: String,
}

/// A message with bytes from the peer.
#[derive(Record, Clone, Debug, PartialEq)]
pub struct TcpIn {
    /// The connection.
    pub id: Id,
    /// What was read.
    pub bytes: Vec<u8>,
}

/// A message with a line from the peer.
#[derive(Record, Clone, Debug, PartialEq)]
pub struct TcpInLine {
    /// The connection.
    pub id: Id,
    /// The line, without LF or CRLF. Bytes that are not UTF-8 are replaced.
    pub line: String,
}

/// Send this to write bytes.
#[derive(Record, Clone, Debug, PartialEq)]
pub struct TcpOut {
    /// The connection.
    pub id: Id,
    /// What to write.
    pub bytes: Vec<u8>,
}

/// Send this to write a line.
#[derive(Record, Clone, Debug, PartialEq)]
pub struct TcpOutLine {
    /// The connection.
    pub id: Id,
    /// The line. LF is added.
    pub line: String,
}

/// The name of a socket's actor, and of its stimuli.
#[derive(Record)]
#[record(shared)]
struct Socket(Id);

#[derive(Record)]
#[record(shared)]
struct Listener(String);

/// Tells a trace of input that is thrown away: as lines where it is text, and otherwise as bytes.
fn note_unheard(t: &Turn<'_>, id: Id, bytes: &[u8]) {
    if !t.is_traced() {
        return;
    }
    let note = |input: Value| {
        _ = t.note_discard(DiscardReason::NoListener, Some(Action::Send(input)), None)
    };
    let lines_end = bytes.iter().rposition(|byte| *byte == b'\n').map_or(0, |last| last + 1);
    let text = str::from_utf8(&bytes[..lines_end]).unwrap_or_default();
    text.lines().for_each(|line| note(TcpInLine { id, line: line.into() }.to_value()));
    if text.len() < bytes.len() {
        note(TcpIn { id, bytes: bytes[text.len()..].to_vec() }.to_value());
    }
}

/// Starts the driver.
#[track_caller]
pub fn start(t: &mut Turn<'_>) {
    super::start_once(t, "tcp-driver", |t| {
        t.during_spawn(pat!(TcpListen { address }).skip_wildcards(), listen::listen)
            .named(Listener);
        let resolver = connect::Resolver::default();
        t.during_spawn(
            pat!(TcpConnect { id, address }).skip_wildcards(),
            move |t, (id, address)| connect::connect(t, id, address, &resolver),
        )
        .named(|(id, _)| Socket(id));
    });
}
