//! Serves the binary encoding to viewers. It never reads from them, and never waits for them.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::net::TcpListener;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use syndicate_runtime::trace::Record;
use syndicate_tracer_format::error::Error;
use syndicate_tracer_format::header::Header;
use syndicate_tracer_format::writer::Encoding;

use crate::batch::{Batch, Gate};
use crate::notice::notice;
use crate::process;
use crate::programs::{self, Announcement};
use crate::ring::{Ring, attention};

/// How far a viewer may fall behind before it loses records.
const BACKLOG_BYTES: usize = 4 << 20;
const MAX_VIEWERS: usize = 32;
/// At the end, how long the viewers may go without taking a chunk.
const PATIENCE: Duration = Duration::from_millis(200);

type Connection = Box<dyn Write + Send>;
type Accept = Box<dyn Fn() -> io::Result<Connection> + Send>;

pub(crate) struct LiveServer {
    hub: Arc<Hub>,
    address: String,
    _announcement: Option<Announcement>,
}

struct Hub {
    state: Mutex<State>,
    changed: Condvar,
    ring: Arc<Ring>,
    opening: Arc<[u8]>,
}

#[derive(Default)]
struct State {
    /// Each viewer's thread owns one slot, and empties it when the viewer has gone.
    viewers: Vec<Option<Viewer>>,
    /// Whether anyone has been told that records can be left out.
    lossy: bool,
    ended: bool,
    chunks_sent: u64,
}

struct Viewer {
    gate: Gate,
    /// Each entry has the size that counts against the backlog.
    queue: VecDeque<(Arc<[u8]>, usize)>,
    backlog: usize,
    /// Whether it has fallen behind, and not yet taken all that was queued.
    stalled: bool,
}

impl LiveServer {
    pub(crate) fn start(
        address: Option<&str>,
        header: &Header,
        ring: Arc<Ring>,
    ) -> Result<LiveServer, Error> {
        let failed = |cause| Error::Serve {
            address: address.unwrap_or("this user's socket").to_owned(),
            cause,
        };
        let (accept, address, announcement) = listen(address, header).map_err(failed)?;
        let opening = Encoding::Binary.opening(header).into();
        let hub = Arc::new(Hub { state: Mutex::default(), changed: Condvar::new(), ring, opening });
        let shared = hub.clone();
        let serve = move || {
            while !shared.lock().ended {
                match accept() {
                    Ok(connection) => shared.admit(connection),
                    Err(_) => std::thread::sleep(PATIENCE),
                }
            }
        };
        process::spawn_thread("syndicate-live", serve).map_err(failed)?;
        Ok(LiveServer { hub, address, _announcement: announcement })
    }

    pub(crate) fn wait_for_viewer(&self) {
        notice(format_args!("waiting for syndicate-live to attach"));
        drop(self.hub.changed.wait_while(self.hub.lock(), |state| state.viewers.is_empty()));
    }

    /// Tells the ground whether anybody wants its records. The lock orders this with [`Hub::admit`].
    pub(crate) fn note_demand(&self, wanted_elsewhere: bool) {
        let mut state = self.hub.lock();
        let wanted = wanted_elsewhere || state.viewers.iter().any(Option::is_some);
        state.lossy |= !wanted;
        self.hub.ring.set_attention(attention::UNWANTED, !wanted);
    }

    pub(crate) fn write(&self, batch: &Batch) {
        for viewer in self.hub.lock().viewers.iter_mut().flatten() {
            if viewer.backlog > BACKLOG_BYTES {
                viewer.gate.shut();
                viewer.stalled = true;
            }
            let opens = !viewer.gate.is_open();
            let Some(before) = (!viewer.stalled).then(|| viewer.gate.admit(batch)).flatten() else {
                continue;
            };
            // The snapshot that opens a stream may be of any size.
            let size = if opens { 0 } else { batch.binary().len() };
            viewer.queue.extend([
                (Encoding::Binary.encode(&before).into(), 0),
                (batch.binary().clone(), size),
            ]);
            viewer.backlog += size;
        }
        self.hub.changed.notify_all();
    }

    pub(crate) fn finish(self, end: &Record) {
        let mut state = self.hub.lock();
        state.ended = true;
        for viewer in state.viewers.iter_mut().flatten() {
            viewer.queue.push_back((Encoding::Binary.encode(&viewer.gate.ending(end)).into(), 0));
        }
        self.hub.changed.notify_all();
        for _ in 0..5 {
            let sent = state.chunks_sent;
            let busy = |state: &mut State| state.viewers.iter().any(Option::is_some);
            state = self
                .hub
                .changed
                .wait_timeout_while(state, PATIENCE, busy)
                .unwrap_or_else(PoisonError::into_inner)
                .0;
            if state.chunks_sent == sent {
                break;
            }
        }
    }
}

impl Drop for LiveServer {
    fn drop(&mut self) {
        self.hub.lock().ended = true;
        self.hub.changed.notify_all();
        // Wakes the thread that waits in `accept`.
        let _ = programs::connect(&self.address);
    }
}

impl Hub {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn admit(self: &Arc<Self>, connection: Connection) {
        let mut state = self.lock();
        let slot = state.viewers.iter().position(Option::is_none).unwrap_or(state.viewers.len());
        let hub = self.clone();
        if state.ended
            || slot >= MAX_VIEWERS
            || process::spawn_thread("syndicate-viewer", move || hub.feed(slot, connection))
                .is_err()
        {
            return;
        }
        let from_the_start = !self.ring.has_started() && !state.lossy;
        let gate = Gate::new(from_the_start, "the viewer fell behind");
        let length = state.viewers.len().max(slot + 1);
        state.viewers.resize_with(length, || None);
        state.viewers[slot] = Some(Viewer {
            gate,
            queue: [(self.opening.clone(), 0)].into(),
            backlog: 0,
            stalled: false,
        });
        self.ring.set_attention(attention::UNWANTED, false);
        if !from_the_start {
            self.ring.request_snapshot();
        }
        self.changed.notify_all();
    }

    fn feed(&self, slot: usize, mut connection: Connection) {
        let mut state = self.lock();
        loop {
            let ended = state.ended;
            let Some(viewer) = &mut state.viewers[slot] else { return };
            match viewer.queue.pop_front() {
                Some((bytes, size)) => {
                    viewer.backlog -= size;
                    drop(state);
                    let outcome = connection.write_all(&bytes);
                    state = self.lock();
                    state.chunks_sent += 1;
                    if outcome.is_err() {
                        break;
                    }
                }
                None if ended => break,
                None => {
                    if std::mem::take(&mut viewer.stalled) && !viewer.gate.is_open() {
                        self.ring.request_snapshot();
                    }
                    state = self.changed.wait(state).unwrap_or_else(PoisonError::into_inner);
                }
            }
        }
        state.viewers[slot] = None;
        self.changed.notify_all();
    }
}

fn listen(
    address: Option<&str>,
    header: &Header,
) -> io::Result<(Accept, String, Option<Announcement>)> {
    #[cfg(unix)]
    if address.is_none() {
        let (mut announcement, listener) =
            Announcement::reserve(|path| std::os::unix::net::UnixListener::bind(path))?;
        let address = announcement.socket_path().to_string_lossy().into_owned();
        announcement.publish(&address, header)?;
        return Ok((
            Box::new(move || Ok(Box::new(listener.accept()?.0))),
            address,
            Some(announcement),
        ));
    }
    let listener = TcpListener::bind(address.unwrap_or("127.0.0.1:0"))?;
    let local = listener.local_addr()?;
    let mut announcement = address
        .is_none()
        .then(|| Announcement::reserve(|_| Ok(())))
        .transpose()?
        .map(|(own, ())| own);
    match &mut announcement {
        Some(announcement) => announcement.publish(&local.to_string(), header)?,
        None if local.ip().is_loopback() => notice(format_args!("live stream on {local}")),
        None => notice(format_args!(
            "warning: live stream on {local}, where anyone on the network can read all that the program does"
        )),
    }
    Ok((Box::new(move || Ok(Box::new(listener.accept()?.0))), local.to_string(), announcement))
}
