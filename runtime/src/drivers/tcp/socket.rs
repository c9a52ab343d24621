//! The facet that serves one connection, whichever side began it.

use std::io;

use mio::Interest;
use mio::net::TcpStream;

use super::stream::{Pause, Stream};
use super::{PATIENCE, Socket, TcpFailed, TcpIn, TcpInLine, TcpOut, TcpOutLine};
use crate::facet::Key;
use crate::ground::WaitId;
use crate::trace::Location;
use crate::{Failure, Field, Id, Observe, ToValue, Turn, pat};

#[derive(Clone, Copy)]
pub(super) struct Connection {
    pub(super) id: Id,
    stream: Field<Option<Stream>>,
    /// Whether the peer may still send.
    open: Field<bool>,
    reading: Field<bool>,
    /// The endpoint that waits for the socket, and what it waits for. It exists only while there is
    /// something to wait for, so that a finished connection keeps no program running.
    watch: Field<Option<(Key, WaitId, Interest)>>,
    readers_of_bytes: Field<usize>,
    readers_of_lines: Field<usize>,
}

impl Connection {
    /// `presence` is asserted while the connection is open.
    pub(super) fn new(t: &mut Turn<'_>, id: Id, presence: impl ToValue) -> Connection {
        let this = Connection {
            id,
            stream: t.field(None),
            open: t.field(false),
            reading: t.field(false),
            watch: t.field(None),
            readers_of_bytes: t.query_count(pat!(Observe(TcpIn { ^id, .. }))),
            readers_of_lines: t.query_count(pat!(Observe(TcpInLine { ^id, .. }))),
        };
        let presence = presence.to_value();
        t.assert_when(move || this.open.get(), move || presence.clone());
        t.on_message(pat!(TcpOut { ^id, bytes }).skip_wildcards(), move |t, bytes| {
            this.io(t, |_, stream| stream.write(&bytes))
        });
        t.on_message(pat!(TcpOutLine { ^id, line }).skip_wildcards(), move |t, line| {
            this.io(t, |_, stream| stream.write((line + "\n").as_bytes()));
        });
        t.on_stop(move |t| {
            this.stream.update(Option::take).into_iter().for_each(|stream| close(t, id, stream))
        });
        this
    }

    pub(super) fn open(self, socket: TcpStream) {
        self.stream.update(|stream| *stream = Some(Stream::new(socket)));
        self.open.set(true);
    }

    pub(super) fn start_reading(self, t: &mut Turn<'_>) {
        self.reading.set(true);
        self.io(t, |_, _| Ok(()));
    }

    pub(super) fn fail(self, t: &mut Turn<'_>, error: &io::Error) {
        self.watch
            .update(Option::take)
            .into_iter()
            .for_each(|(endpoint, ..)| t.remove_endpoint(endpoint));
        self.stream.update(Option::take);
        self.open.set(false);
        t.assert(TcpFailed { id: self.id, error: error.to_string() });
    }

    /// Works on the stream, if there still is one, and then waits for whatever it needs next.
    fn io(self, t: &mut Turn<'_>, work: impl FnOnce(&mut Turn<'_>, &mut Stream) -> io::Result<()>) {
        let outcome = self.stream.update(|stream| {
            stream.as_mut().map(|stream| work(t, stream).and_then(|()| self.rewatch(t, stream)))
        });
        if let Some(Err(error)) = outcome {
            self.fail(t, &error);
        }
    }

    fn rewatch(self, t: &mut Turn<'_>, stream: &mut Stream) -> io::Result<()> {
        let wanted = [
            (self.reading.get() && self.open.get(), Interest::READABLE),
            (stream.has_unsent(), Interest::WRITABLE),
        ];
        let wanted = wanted
            .into_iter()
            .filter(|(wanted, _)| *wanted)
            .map(|(_, interest)| interest)
            .reduce(Interest::add);
        match (self.watch.get(), wanted) {
            (Some((endpoint, wait, before)), Some(wanted)) if before != wanted => {
                self.watch.set(Some((endpoint, wait, wanted)));
                t.cx.reactor.registry().reregister(&mut stream.socket, wait.token(), wanted)
            }
            (Some((endpoint, ..)), None) => {
                self.watch.set(None);
                t.remove_endpoint(endpoint);
                t.cx.reactor.registry().deregister(&mut stream.socket)
            }
            (None, Some(wanted)) => {
                let ready = move |t: &mut Turn<'_>, _, wait| {
                    self.io(t, |t, stream| self.transfer(t, stream, wait))
                };
                let wait = t.add_wait(Socket(self.id).to_value(), None, Location::caller(), ready);
                self.watch.set(t.endpoint_of(wait).map(|endpoint| (endpoint, wait, wanted)));
                t.cx.reactor.registry().register(&mut stream.socket, wait.token(), wanted)
            }
            _ => Ok(()),
        }
    }

    fn transfer(self, t: &mut Turn<'_>, stream: &mut Stream, wait: WaitId) -> io::Result<()> {
        if self.reading.get() && self.open.get() {
            let (id, mut bytes) = (self.id, Vec::new());
            let pause = stream.read(&mut bytes);
            if self.readers_of_lines.get() > 0 {
                stream.lines(&bytes, matches!(pause, Ok(Pause::Ended)), |line| {
                    t.send(TcpInLine { id, line })
                })?;
            }
            if self.readers_of_bytes.get() > 0 && !bytes.is_empty() {
                t.send(TcpIn { id, bytes });
            }
            match pause? {
                Pause::MoreToCome => t.cx.reactor.wake_again(wait),
                Pause::Ended => self.open.set(false),
                Pause::Drained => {}
            }
        }
        stream.flush()
    }
}

/// What the peer has not taken yet is left to an actor of its own, for a limited time.
fn close(t: &mut Turn<'_>, id: Id, mut stream: Stream) {
    // Closing on unread input resets the connection, which could cost the peer our last output.
    let _ = stream.read(&mut Vec::new());
    if !stream.has_unsent() {
        return;
    }
    let _ = t.cx.reactor.registry().deregister(&mut stream.socket);
    t.spawn(Socket(id), move |t| -> Result<(), Failure> {
        let stream = t.field(stream);
        t.stop_after(PATIENCE, |_| {});
        let wait = t.add_wait(Socket(id).to_value(), None, Location::caller(), move |t, _, _| {
            if stream.update(|stream| stream.flush().is_err() || !stream.has_unsent()) {
                t.stop();
            }
        });
        Ok(stream.update(|stream| {
            t.cx.reactor.registry().register(&mut stream.socket, wait.token(), Interest::WRITABLE)
        })?)
    });
}
