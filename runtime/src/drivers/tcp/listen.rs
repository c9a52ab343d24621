//! The actor of a listening socket.

use std::io;
use std::net::{SocketAddr, ToSocketAddrs};
use std::time::Duration;

use mio::Interest;
use mio::net::{TcpListener, TcpStream};

use super::connect::NO_ADDRESS;
use super::socket::Connection;
use super::{
    Listener, PATIENCE, Socket, TcpAccepted, TcpConnection, TcpListenFailed, TcpListening,
};
use crate::actor::Failure;
use crate::facet::{Field, Turn};
use crate::pat;
use crate::reactor::WaitId;
use crate::trace::Location;
use crate::value::ToValue;

const BACKLOG: i32 = 4096;
const ACCEPTS_PER_TURN: usize = 64;
/// How long to wait when the system has no room for another connection.
const RETRY: Duration = Duration::from_millis(100);

/// Binds the first address that `HOST:PORT` stands for.
fn bind(name: &str) -> io::Result<TcpListener> {
    let address = name.to_socket_addrs()?.next().ok_or_else(|| io::Error::other(NO_ADDRESS))?;
    let socket =
        socket2::Socket::new(socket2::Domain::for_address(address), socket2::Type::STREAM, None)?;
    // On Windows this option would let two listeners share a port.
    socket.set_reuse_address(cfg!(unix))?;
    socket.bind(&address.into())?;
    socket.listen(BACKLOG)?;
    socket.set_nonblocking(true)?;
    Ok(TcpListener::from_std(socket.into()))
}

pub(super) fn listen(t: &mut Turn<'_>, address: String) -> Result<(), Failure> {
    listen_with(t, address.clone(), move |t, stream, peer| {
        let offer =
            TcpConnection { id: t.fresh_id(), address: address.clone(), peer: peer.to_string() };
        t.spawn(Socket(offer.id), move |t| serve(t, offer, stream));
    })
}

/// Has the current facet listen, and call `accept` with each connection.
pub(in crate::drivers) fn listen_with(
    t: &mut Turn<'_>,
    address: String,
    accept: impl Fn(&mut Turn<'_>, TcpStream, SocketAddr) + 'static,
) -> Result<(), Failure> {
    let listener = match bind(&address) {
        Ok(listener) => t.field(listener),
        Err(error) => {
            t.assert(TcpListenFailed { address, error: error.to_string() });
            return Ok(());
        }
    };
    t.assert(TcpListening {
        address: address.clone(),
        local: listener.with(TcpListener::local_addr)?.to_string(),
    });
    let source = Listener(address.clone()).to_value();
    let acceptor = Acceptor { address, listener, is_backing_off: t.field(false) };
    let wait = t.add_wait(source, None, Location::caller(), move |t, _, wait| {
        acceptor.accept_some(t, wait, &accept)
    });
    let registry = t.cx.reactor.registry();
    Ok(listener.update(|listener| registry.register(listener, wait.token(), Interest::READABLE))?)
}

struct Acceptor {
    address: String,
    listener: Field<TcpListener>,
    is_backing_off: Field<bool>,
}

impl Acceptor {
    fn accept_some(
        &self,
        t: &mut Turn<'_>,
        wait: WaitId,
        accept: impl Fn(&mut Turn<'_>, TcpStream, SocketAddr),
    ) {
        for _ in 0..ACCEPTS_PER_TURN {
            match self.listener.with(TcpListener::accept) {
                Ok((stream, peer)) => accept(t, stream, peer),
                Err(error) => match error.kind() {
                    io::ErrorKind::ConnectionAborted | io::ErrorKind::Interrupted => {}
                    io::ErrorKind::WouldBlock => return,
                    _ => return self.back_off(t, wait, &error),
                },
            }
        }
        t.cx.reactor.wake_again(wait);
    }

    /// Asserts the failure until it is time to try again.
    fn back_off(&self, t: &mut Turn<'_>, wait: WaitId, error: &io::Error) {
        let is_backing_off = self.is_backing_off;
        if is_backing_off.get() {
            return;
        }
        is_backing_off.set(true);
        t.react(|t| {
            t.assert(TcpListenFailed { address: self.address.clone(), error: error.to_string() });
            t.stop_after(RETRY, move |t| {
                is_backing_off.set(false);
                t.cx.reactor.wake_again(wait);
            });
        });
    }
}

fn serve(t: &mut Turn<'_>, offer: TcpConnection, stream: TcpStream) {
    let id = offer.id;
    let (connection, actor) = (Connection::new(t, id, offer), t.facet());
    connection.open(t, stream);
    t.on_retracted(pat!(TcpAccepted { ^id }), |t, ()| t.stop());
    t.react(|t| {
        t.stop_when_asserted(pat!(TcpAccepted { ^id }), move |t, ()| connection.start_reading(t));
        t.after(PATIENCE, move |t| t.stop_facet(actor));
    });
}
