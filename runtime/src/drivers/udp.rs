//! UDP sockets (thesis 8.28).
//!
//! | A client | The driver |
//! |---|---|
//! | Asserts [`UdpBind`] | Opens a socket for that long and asserts [`UdpBound`], or else [`UdpFailed`] |
//! | Observes [`UdpIn`] | Sends one for each datagram that arrives |
//! | Sends [`UdpOut`], once bound | Sends a datagram |
//!
//! - Addresses are numeric, as `127.0.0.1:5999` or `[::1]:0`. Host names are not looked up.
//! - The text of the address names the socket, so clients that assert the same text share one.
//! - A failed bind is tried again only if it is retracted and asserted anew.
//! - A datagram that cannot be sent (too long, a bad peer, a full buffer) is dropped, with a log
//!   line in the trace. One that arrives while nobody listens is dropped too.
//! - An open socket keeps the ground running. One turn reads at most 64 datagrams.

use std::cell::OnceCell;
use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::rc::Rc;

use mio::Interest;
use mio::net::UdpSocket;

use crate::facet::Turn;
use crate::trace::Location;
use crate::value::{ToValue, Value};
use crate::{Record, pat};

const READS_PER_TURN: usize = 64;
const LARGEST_DATAGRAM: usize = 65_536;

/// Assertion: a client wants a socket.
#[derive(Record, Clone, Debug, PartialEq, Eq)]
pub struct UdpBind {
    /// Where to bind. With port 0 the system picks one.
    pub address: String,
}

/// Assertion: the socket is open.
#[derive(Record, Clone, Debug, PartialEq, Eq)]
pub struct UdpBound {
    /// As in the [`UdpBind`].
    pub address: String,
    /// The address that it really has.
    pub local: String,
}

/// Assertion: the socket could not be opened.
#[derive(Record, Clone, Debug, PartialEq, Eq)]
pub struct UdpFailed {
    /// As in the [`UdpBind`].
    pub address: String,
    /// Why not.
    pub error: String,
}

/// Message: a datagram has arrived.
#[derive(Record, Clone, Debug, PartialEq, Eq)]
pub struct UdpIn {
    /// As in the [`UdpBind`].
    pub address: String,
    /// Who sent it.
    pub peer: String,
    /// Its content.
    pub bytes: Vec<u8>,
}

/// Message: a datagram to send.
#[derive(Record, Clone, Debug, PartialEq, Eq)]
pub struct UdpOut {
    /// As in the [`UdpBind`].
    pub address: String,
    /// Whom to send it to.
    pub peer: String,
    /// Its content.
    pub bytes: Vec<u8>,
}

/// Starts the driver, unless this dataspace has it.
#[track_caller]
pub fn start(t: &mut Turn<'_>) {
    super::start_once(t, "udp-driver", |t| {
        t.during(pat!(UdpBind { address }).skip_wildcards(), |t, address| {
            t.react(|t| {
                if let Err(error) = serve(t, address.clone()) {
                    let failed = UdpFailed { address, error: error.to_string() };
                    t.stop_then(move |t| t.assert(failed));
                }
            });
        });
    });
}

fn parse(address: &str) -> io::Result<SocketAddr> {
    address.parse().map_err(|_| io::Error::other("not a numeric address with a port"))
}

fn serve(t: &mut Turn<'_>, address: String) -> io::Result<()> {
    let mut socket = UdpSocket::bind(parse(&address)?)?;
    let local = socket.local_addr()?.to_string();

    // The socket is registered under the wait's token, and the wait's handler needs the socket.
    let shared = Rc::new(OnceCell::<UdpSocket>::new());
    let (reader, name, mut buffer) = (shared.clone(), address.clone(), vec![0; LARGEST_DATAGRAM]);
    let source = Value::record("udp", [local.to_value()]);
    let wait = t.add_wait(source, None, Location::caller(), move |t, _, wait| {
        let Some(socket) = reader.get() else { return };
        for _ in 0..READS_PER_TURN {
            match socket.recv_from(&mut buffer) {
                Ok((length, peer)) => t.send(UdpIn {
                    address: name.clone(),
                    peer: peer.to_string(),
                    bytes: buffer[..length].to_vec(),
                }),
                Err(error) if error.kind() == ErrorKind::WouldBlock => return,
                // Some systems report here that an earlier datagram was refused.
                Err(error) => t.log(format_args!("cannot receive on {name}: {error}")),
            }
        }
        t.cx.reactor.wake_again(wait);
    });
    t.cx.reactor.registry().register(&mut socket, wait.token(), Interest::READABLE)?;
    shared.get_or_init(|| socket);

    t.on_message(
        pat!(UdpOut { ^address, peer, bytes }).skip_wildcards(),
        move |t, (peer, bytes)| {
            let Some(socket) = shared.get() else { return };
            if let Err(error) = parse(&peer).and_then(|peer| socket.send_to(&bytes, peer)) {
                t.log(format_args!("cannot send to {peer}: {error}"));
            }
        },
    );
    t.assert(UdpBound { address, local });
    Ok(())
}
