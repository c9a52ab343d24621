//! The buffer between the ground's thread and the writer.
//!
//! The ground encodes records into a chunk of its own, and hands full chunks over through a short
//! queue; when that is full, the ground waits. Before any of the program's code runs, it also
//! publishes the chunk's new bytes in a mirror. From there the writer saves the last records of a
//! program that is idle, hung or about to be killed.

use std::collections::VecDeque;
use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

use syndicate_runtime::trace::{Entry, Kind, Record, RecordHead, SnapshotHandle};
use syndicate_tracer_format::binary::{Body, Chunk, Encoder};

use crate::mirror::Mirror;

const QUEUED_CHUNKS: usize = 8;

/// Bits of [`Ring::attention`].
pub(crate) mod attention {
    /// No output wants records, so the ground need not encode them until the next snapshot.
    pub(crate) const UNWANTED: u8 = 1;
    /// The writer sleeps until it is woken.
    pub(crate) const ASLEEP: u8 = 2;
    /// The process is ending: the ground must run no more turns, since they would be lost.
    pub(crate) const HALT: u8 = 4;
    /// The writer wants the open chunk now. To take it from the mirror would cost far more.
    pub(crate) const DUE: u8 = 8;
}

#[derive(Clone, Copy)]
pub(crate) struct Sizes {
    pub(crate) chunk: usize,
    pub(crate) snapshot_every: usize,
}

pub(crate) struct Ring {
    state: Mutex<State>,
    changed: Condvar,
    /// It is emptied only under the lock.
    mirror: Mirror,
    attention: AtomicU8,
    snapshots: OnceLock<SnapshotHandle>,
}

#[derive(Default)]
pub(crate) struct State {
    pub(crate) full: VecDeque<Chunk>,
    pub(crate) spare: Vec<Body>,
    /// How many times SIGUSR1 has come since the writer last looked.
    pub(crate) toggles: usize,
    /// Whether the writer has something else to look at.
    pub(crate) nudged: bool,
    pub(crate) closing: bool,
    /// The ground's own `End`, if it got that far.
    pub(crate) end: Option<Record>,
    pub(crate) closed: bool,
    snapshot_wanted: bool,
}

impl Ring {
    pub(crate) fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn update(&self, change: impl FnOnce(&mut State)) {
        change(&mut self.lock());
        self.changed.notify_all();
    }

    pub(crate) fn wait_until(
        &self,
        limit: Option<Duration>,
        done: impl Fn(&State) -> bool,
    ) -> MutexGuard<'_, State> {
        let limit = limit.unwrap_or(Duration::MAX);
        self.changed
            .wait_timeout_while(self.lock(), limit, |state| !done(state))
            .unwrap_or_else(PoisonError::into_inner)
            .0
    }

    pub(crate) fn set_attention(&self, bit: u8, on: bool) {
        let _ = if on {
            self.attention.fetch_or(bit, SeqCst)
        } else {
            self.attention.fetch_and(!bit, SeqCst)
        };
    }

    /// Appends the published bytes that `open` lacks. The lock keeps the chunk from being replaced.
    pub(crate) fn read_mirror(&self, _lock: &State, open: &mut Body) {
        self.mirror.read(open);
    }

    /// How many bytes of the open chunk the mirror holds.
    pub(crate) fn published(&self) -> usize {
        self.mirror.lengths().iter().sum()
    }

    /// Before the ground has started, the request is kept for when it does.
    pub(crate) fn request_snapshot(&self) {
        let mut state = self.lock();
        match self.snapshots.get() {
            Some(handle) => handle.request(),
            None => state.snapshot_wanted = true,
        }
    }

    pub(crate) fn has_started(&self) -> bool {
        self.snapshots.get().is_some()
    }

    /// Has the writer write what there is and end the trace, and waits for that.
    pub(crate) fn close(&self, limit: Option<Duration>) {
        self.update(|state| state.closing = true);
        drop(self.wait_until(limit, |state| state.closed));
    }
}

/// The ground's side of the ring.
pub(crate) struct Producer {
    ring: Arc<Ring>,
    encoder: Encoder,
    /// How many bytes of records the mirror has. Asking the mirror would share its cache line.
    published: usize,
    active: bool,
    sizes: Sizes,
    bytes_until_snapshot: usize,
    /// The process whose writer drains the ring.
    owner: u32,
}

impl Producer {
    pub(crate) fn new(sizes: Sizes) -> (Producer, Arc<Ring>) {
        let ring = Arc::new(Ring {
            state: Mutex::default(),
            changed: Condvar::new(),
            mirror: Mirror::new(sizes.chunk),
            attention: AtomicU8::new(0),
            snapshots: OnceLock::new(),
        });
        let (encoder, bytes_until_snapshot) = (Encoder::default(), sizes.snapshot_every);
        (
            Producer {
                ring: ring.clone(),
                encoder,
                published: 0,
                active: true,
                sizes,
                bytes_until_snapshot,
                owner: std::process::id(),
            },
            ring,
        )
    }

    /// Whether this is a copy in a child of `fork`. No writer serves it, and the ring's lock may be
    /// held for ever, so it must leave the ring alone.
    pub(crate) fn is_inherited(&self) -> bool {
        self.owner != std::process::id()
    }

    pub(crate) fn start(&mut self, snapshots: SnapshotHandle) {
        if self.is_inherited() {
            return self.active = false;
        }
        let state = self.ring.lock();
        let handle = self.ring.snapshots.get_or_init(|| snapshots);
        if state.snapshot_wanted {
            handle.request();
        }
    }

    #[inline(always)]
    pub(crate) fn entry(&mut self, head: &RecordHead<'_>, entry: Entry<'_>) {
        if !self.active {
            return;
        }
        self.encoder.entry(head, entry);
        match entry {
            Entry::Delivery(..) | Entry::Hop(_) if !head.relay => self.publish(),
            Entry::TurnEnd if head.actor.is_ground() => self.publish(),
            _ => self.publish_if_long(),
        }
    }

    pub(crate) fn record(&mut self, record: &Record) {
        match record.kind {
            Kind::Snapshot(_) | Kind::End => return self.boundary(record),
            _ if !self.active => return,
            _ => self.encoder.record(record),
        }
        match record.kind {
            Kind::TurnBegin
            | Kind::Log(..)
            | Kind::Discard(_)
            | Kind::FieldWrite(_)
            | Kind::FacetStart(_)
            | Kind::FacetStop(_)
            | Kind::Site(_)
            | Kind::Exit(_)
            | Kind::Removed => self.publish(),
            Kind::TurnEnd if record.actor.is_ground() => self.publish(),
            _ => self.publish_if_long(),
        }
    }

    /// A long run of actions may reach nobody, and so begin no turn.
    #[inline(always)]
    fn publish_if_long(&mut self) {
        if self.encoder.parts()[0].len() > self.published + 4096 {
            self.publish();
        }
    }

    #[cold]
    fn boundary(&mut self, record: &Record) {
        if self.is_inherited() {
            return self.active = false;
        }
        self.hand_over();
        if record.kind == Kind::End {
            self.ring.lock().end = Some(record.clone());
            return self.ring.close(None);
        }
        self.active = true;
        self.encoder.record(record);
        // Snapshots of a large state come more rarely, so that they stay a small part of the trace.
        let size = self.encoder.size();
        self.bytes_until_snapshot = usize::MAX;
        self.hand_over();
        self.bytes_until_snapshot = self.sizes.snapshot_every.max(size * 16);
    }

    fn publish(&mut self) {
        if self.encoder.size() >= self.sizes.chunk {
            self.hand_over();
        } else {
            self.ring.mirror.publish(self.encoder.parts());
            self.published = self.encoder.parts()[0].len();
        }
        let attention = self.ring.attention.load(Relaxed);
        if attention != 0 {
            self.attend(attention);
        }
    }

    #[cold]
    fn attend(&mut self, attention: u8) {
        if self.is_inherited() {
            return self.active = false;
        }
        if attention & attention::HALT != 0 {
            loop {
                std::thread::park();
            }
        }
        if attention & attention::ASLEEP != 0 {
            self.ring.set_attention(attention::ASLEEP, false);
            self.ring.update(|state| state.nudged = true);
        }
        if attention & attention::DUE != 0 {
            self.hand_over();
        }
        self.active = attention & attention::UNWANTED == 0;
    }

    #[cold]
    fn hand_over(&mut self) {
        if self.is_inherited() {
            return self.active = false;
        }
        let size = self.encoder.size();
        if size == 0 {
            return;
        }
        let mut state =
            self.ring.wait_until(None, |state| state.full.len() < QUEUED_CHUNKS || state.closed);
        let chunk = self.encoder.finish(state.spare.pop().unwrap_or_default());
        if !state.closed {
            state.full.push_back(chunk);
        }
        self.published = 0;
        self.ring.mirror.empty();
        self.ring.set_attention(attention::DUE, false);
        drop(state);
        self.ring.changed.notify_all();
        self.bytes_until_snapshot = self.bytes_until_snapshot.saturating_sub(size);
        if self.bytes_until_snapshot == 0 {
            self.ring.request_snapshot();
        }
    }
}

impl Drop for Producer {
    fn drop(&mut self) {
        if !self.is_inherited() {
            self.hand_over();
            self.ring.close(None);
        }
    }
}
