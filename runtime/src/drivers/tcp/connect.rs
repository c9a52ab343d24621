//! Outgoing connections.

use std::cell::OnceCell;
use std::net::{SocketAddr, ToSocketAddrs};
use std::sync::mpsc;
use std::{io, mem, thread, vec};

use mio::Interest;
use mio::net::TcpStream;

use super::socket::Connection;
use super::{Socket, TcpConnected};
use crate::actor::Failure;
use crate::facet::Turn;
use crate::language::{Sender, mailbox};
use crate::trace::Location;
use crate::value::{Id, ToValue, Value};

pub(in crate::drivers) const NO_ADDRESS: &str = "the name has no address";

type Lookup = (String, Sender<io::Result<vec::IntoIter<SocketAddr>>>);

/// Looking a name up blocks, so one thread does it for the whole driver, from the first name on.
#[derive(Default)]
pub(in crate::drivers) struct Resolver(OnceCell<mpsc::Sender<Lookup>>);

impl Resolver {
    fn ask(&self, lookup: Lookup) {
        let requests = self.0.get_or_init(|| {
            let (requests, received) = mpsc::channel::<Lookup>();
            thread::spawn(move || {
                received
                    .into_iter()
                    .for_each(|(name, answer)| _ = answer.send(name.to_socket_addrs()))
            });
            requests
        });
        let _ = requests.send(lookup);
    }

    /// Calls `then` with the addresses of `HOST:PORT`, at once if it is one already.
    pub(in crate::drivers) fn look_up(
        &self,
        t: &mut Turn<'_>,
        address: String,
        then: impl Fn(&mut Turn<'_>, io::Result<vec::IntoIter<SocketAddr>>) + 'static,
    ) {
        if let Ok(literal) = address.parse() {
            return then(t, Ok(vec![literal].into_iter()));
        }
        let (answer, answers) = mailbox();
        self.ask((address, answer));
        t.on_mail(Value::symbol("name-lookup"), answers, then);
    }
}

pub(super) fn connect(t: &mut Turn<'_>, id: Id, address: String, resolver: &Resolver) {
    let connection = Connection::new(t, id, TcpConnected { id });
    resolver.look_up(t, address, move |t, found| match found {
        Ok(candidates) => try_next(t, connection, candidates, io::Error::other(NO_ADDRESS)),
        Err(error) => connection.fail(t, &error),
    });
}

/// Whether a socket that is connecting has got through. The error says why it never will.
pub(in crate::drivers) fn is_connected(stream: &TcpStream) -> io::Result<bool> {
    match stream.take_error()?.map_or_else(|| stream.peer_addr(), Err) {
        Err(error) if error.kind() == io::ErrorKind::NotConnected => Ok(false),
        outcome => outcome.map(|_| true),
    }
}

/// Tries each address in turn. If all fail, the last error stands.
fn try_next(
    t: &mut Turn<'_>,
    connection: Connection,
    mut candidates: vec::IntoIter<SocketAddr>,
    last_error: io::Error,
) {
    let stream = match candidates.next().map(TcpStream::connect) {
        None => return connection.fail(t, &last_error),
        Some(Err(error)) => return try_next(t, connection, candidates, error),
        Some(Ok(stream)) => t.field(Some(stream)),
    };
    let ready = move |t: &mut Turn<'_>, own, _| {
        let outcome = stream.with(|stream| stream.as_ref().map(is_connected));
        if matches!(outcome, Some(Ok(false))) {
            return;
        }
        t.remove_endpoint(own);
        match (outcome, stream.update(Option::take)) {
            _ if connection.has_failed() => {}
            (Some(Ok(_)), Some(mut stream)) => {
                let _ = t.cx.reactor.registry().deregister(&mut stream);
                connection.open(t, stream);
                connection.start_reading(t);
            }
            (Some(Err(error)), _) => try_next(t, connection, mem::take(&mut candidates), error),
            _ => {}
        }
    };
    let wait = t.add_wait(Socket(connection.id).to_value(), None, Location::caller(), ready);
    let registry = t.cx.reactor.registry();
    let registered = stream.update(|stream| {
        stream
            .iter_mut()
            .try_for_each(|stream| registry.register(stream, wait.token(), Interest::WRITABLE))
    });
    t.check(registered.map_err(Failure::from));
}
