//! The facet that serves one connection, whichever side began it.

use std::io;

use mio::Interest;
use mio::net::TcpStream;

use super::stream::{Pause, Stream, check_backlog};
use super::{
    Socket, TcpFailed, TcpHalfOpen, TcpIn, TcpInLine, TcpInputEnded, TcpOut, TcpOutLine, linger,
    note_unheard,
};
use crate::facet::{Field, Turn};
use crate::key::Key;
use crate::pat;
use crate::reactor::WaitId;
use crate::trace::Location;
use crate::value::{Id, Observe, ToValue};

#[derive(Clone, Copy)]
pub(super) struct Connection {
    pub(super) id: Id,
    stream: Field<Option<Stream>>,
    /// Output that came before the stream did. `None` once it has come, or has failed to.
    early: Field<Option<Vec<u8>>>,
    /// Whether the program is told that the connection exists.
    present: Field<bool>,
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
            early: t.field(Some(Vec::new())),
            present: t.field(false),
            reading: t.field(false),
            watch: t.field(None),
            readers_of_bytes: t.query_count(pat!(Observe(TcpIn { ^id, .. }))),
            readers_of_lines: t.query_count(pat!(Observe(TcpInLine { ^id, .. }))),
        };
        let presence = presence.to_value();
        t.assert_when(move || this.present.get(), move || presence.clone());
        t.on_message(pat!(TcpOut { ^id, bytes }).skip_wildcards(), move |t, bytes| {
            this.write(t, &bytes)
        });
        t.on_message(pat!(TcpOutLine { ^id, line }).skip_wildcards(), move |t, line| {
            this.write(t, (line + "\n").as_bytes());
        });
        t.on_stop(move |t| this.close(t));
        this
    }

    pub(super) fn open(self, t: &mut Turn<'_>, socket: TcpStream) {
        self.stream.update(|stream| *stream = Some(Stream::new(socket)));
        self.present.set(true);
        if let Some(early) = self.early.update(Option::take).filter(|early| !early.is_empty()) {
            self.write(t, &early);
        }
    }

    pub(super) fn start_reading(self, t: &mut Turn<'_>) {
        self.reading.set(true);
        self.io(t, |_, _| Ok(()));
    }

    fn write(self, t: &mut Turn<'_>, bytes: &[u8]) {
        let kept = self.early.update(|early| {
            early.as_mut().map(|early| check_backlog(early.len()).map(|()| early.extend(bytes)))
        });
        match kept {
            None => self.io(t, |_, stream| stream.write(bytes)),
            Some(Err(error)) => self.fail(t, &error),
            Some(Ok(())) => {}
        }
    }

    fn close(self, t: &mut Turn<'_>) {
        if let Some(stream) = self.stream.update(Option::take) {
            linger::close(t, self.id, stream);
        }
    }

    pub(super) fn has_failed(self) -> bool {
        self.early.with(Option::is_none) && self.stream.with(Option::is_none)
    }

    pub(super) fn fail(self, t: &mut Turn<'_>, error: &io::Error) {
        if let Some((endpoint, ..)) = self.watch.update(Option::take) {
            t.remove_endpoint(endpoint);
        }
        self.stream.update(Option::take);
        self.early.set(None);
        self.present.set(false);
        t.assert(TcpFailed { id: self.id, error: error.to_string() });
    }

    /// Works on the stream, if there still is one, and then waits for whatever it needs next.
    fn io(self, t: &mut Turn<'_>, work: impl FnOnce(&mut Turn<'_>, &mut Stream) -> io::Result<()>) {
        let outcome = self.stream.update(|stream| {
            let Some(stream) = stream else { return Ok(()) };
            work(t, stream)?;
            if !self.reading.get() {
                stream.take_write_error().map_or(Ok(()), Err)?;
            }
            self.rewatch(t, stream)
        });
        if let Err(error) = outcome {
            self.fail(t, &error);
        }
    }

    fn rewatch(self, t: &mut Turn<'_>, stream: &mut Stream) -> io::Result<()> {
        let wanted = match (self.reading.get(), stream.has_unsent()) {
            (true, true) => Some(Interest::READABLE | Interest::WRITABLE),
            (true, false) => Some(Interest::READABLE),
            (false, true) => Some(Interest::WRITABLE),
            (false, false) => None,
        };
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
        if self.reading.get() {
            match self.read(t, stream) {
                Ok(Pause::MoreToCome) => t.cx.reactor.wake_again(wait),
                Ok(Pause::Drained) => {}
                Ok(Pause::Ended) => self.end_input(t),
                Err(error) => self.fail_once_settled(t, error),
            }
        }
        stream.flush();
        Ok(())
    }

    fn read(self, t: &mut Turn<'_>, stream: &mut Stream) -> io::Result<Pause> {
        let (id, mut bytes) = (self.id, Vec::new());
        let mut pause = stream.read(&mut bytes);
        if self.readers_of_lines.get() > 0 {
            let ended = matches!(pause, Ok(Pause::Ended));
            pause = stream.lines(&bytes, ended, |line| t.send(TcpInLine { id, line })).and(pause);
        }
        if self.readers_of_bytes.get() > 0 && !bytes.is_empty() {
            t.send(TcpIn { id, bytes });
        } else if self.readers_of_lines.get() == 0 {
            note_unheard(t, id, &bytes);
        }
        pause
    }

    /// The connection goes once the replies to its input have been written, unless it is wanted.
    fn end_input(self, t: &mut Turn<'_>) {
        let id = self.id;
        self.reading.set(false);
        let wanted = t.query_count(pat!(TcpHalfOpen { ^id }));
        t.when_idle(Socket(id).to_value(), move |t| {
            t.dataflow(move |_| self.present.set(self.present.get() && wanted.get() > 0));
            t.assert_when(
                move || self.present.get() && wanted.get() > 0,
                move || TcpInputEnded { id },
            );
        });
    }

    /// What came before the fault still gets its replies.
    fn fail_once_settled(self, t: &mut Turn<'_>, error: io::Error) {
        self.reading.set(false);
        t.when_idle(Socket(self.id).to_value(), move |t| {
            if !self.has_failed() {
                self.close(t);
                self.fail(t, &error);
            }
        });
    }
}
