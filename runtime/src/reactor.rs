//! Waiting for the outside: timers, sockets and other threads.

use std::cell::RefCell;
use std::collections::{BTreeSet, VecDeque};
use std::io;
use std::rc::Rc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use foldhash::HashMap;
use mio::{Events, Poll, Registry, Token, Waker};

use crate::key::MemberKey;
use crate::value::Value;

/// The clock that a ground's timers follow. Times in a trace are always real.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Clock {
    /// Time since the Unix epoch, read at the start and never set back.
    Real,
    /// Starts at zero and stands still while actors work. When they are idle it jumps to the
    /// next timer, so a test of an hour's timeout takes no time. A trace counts the jumps as time.
    Virtual,
}

/// Names one thing that an actor waits for. Never reused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct WaitId(usize);

const DOORBELL: Token = Token(0);

/// How long a wait for an idle ground lasts if the ground stays busy.
pub(crate) const LONGEST_LULL_WAIT: Duration = Duration::from_secs(2);

/// The part of a ground that other threads can reach.
pub(crate) struct Doorbell {
    waker: Waker,
    rung: Mutex<Vec<WaitId>>,
    snapshot_wanted: AtomicBool,
}

impl Doorbell {
    pub(crate) fn ring(&self, wait: WaitId) {
        self.rung.lock().unwrap_or_else(PoisonError::into_inner).push(wait);
        // This fails only once the ground has gone, and then nobody is left to wake.
        let _ = self.waker.wake();
    }

    pub(crate) fn request_snapshot(&self) {
        self.snapshot_wanted.store(true, Relaxed);
        let _ = self.waker.wake();
    }

    #[inline]
    pub(crate) fn take_snapshot_request(&self) -> bool {
        self.snapshot_wanted.load(Relaxed) && self.snapshot_wanted.swap(false, Relaxed)
    }
}

#[derive(Default)]
struct Waits {
    /// Who waits, and how the trace names what they wait for.
    waiters: HashMap<WaitId, (MemberKey, Value)>,
    timers: BTreeSet<(Duration, WaitId)>,
    /// Those to be woken at the next poll, whatever the system says.
    again: Vec<WaitId>,
    /// Those to be woken when the ground is idle, or at the latest by then. The earliest is first.
    lulls: VecDeque<(Instant, WaitId)>,
}

/// Keeps the ground running until it is dropped, which a crash does too.
pub(crate) struct Wait {
    id: WaitId,
    deadline: Option<Duration>,
    waits: Rc<RefCell<Waits>>,
}

impl Wait {
    pub(crate) fn id(&self) -> WaitId {
        self.id
    }
}

impl WaitId {
    pub(crate) fn token(self) -> Token {
        Token(self.0)
    }
}

impl Drop for Wait {
    fn drop(&mut self) {
        let mut waits = self.waits.borrow_mut();
        waits.waiters.remove(&self.id);
        if let Some(deadline) = self.deadline {
            waits.timers.remove(&(deadline, self.id));
        }
    }
}

pub(crate) struct Reactor {
    poll: Poll,
    events: Events,
    doorbell: Arc<Doorbell>,
    waits: Rc<RefCell<Waits>>,
    waits_made: usize,
    /// The clock's reading at `started`. The virtual clock has no `started`.
    base: Duration,
    started: Option<Instant>,
}

impl Reactor {
    pub(crate) fn new(clock: Clock) -> io::Result<Reactor> {
        let poll = Poll::new()?;
        let waker = Waker::new(poll.registry(), DOORBELL)?;
        let (base, started) = match clock {
            Clock::Real => {
                (SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default(), Some(Instant::now()))
            }
            Clock::Virtual => (Duration::ZERO, None),
        };
        Ok(Reactor {
            poll,
            events: Events::with_capacity(1024),
            doorbell: Arc::new(Doorbell {
                waker,
                rung: Mutex::default(),
                snapshot_wanted: false.into(),
            }),
            waits: Rc::default(),
            waits_made: 0,
            base,
            started,
        })
    }

    pub(crate) fn now(&self) -> Duration {
        self.base + self.started.map_or(Duration::ZERO, |started| started.elapsed())
    }

    #[inline]
    pub(crate) fn doorbell(&self) -> &Arc<Doorbell> {
        &self.doorbell
    }

    pub(crate) fn registry(&self) -> &Registry {
        self.poll.registry()
    }

    /// Has `member` woken when the wait's id is rung, its token is ready, or `deadline` passes.
    pub(crate) fn wait(
        &mut self,
        member: MemberKey,
        source: Value,
        deadline: Option<Duration>,
    ) -> Wait {
        self.waits_made += 1;
        let id = WaitId(self.waits_made);
        let mut waits = self.waits.borrow_mut();
        waits.waiters.insert(id, (member, source));
        waits.timers.extend(deadline.map(|deadline| (deadline, id)));
        Wait { id, deadline, waits: self.waits.clone() }
    }

    /// For a source that has more to give, but lets the others go first.
    pub(crate) fn wake_again(&self, wait: WaitId) {
        self.waits.borrow_mut().again.push(wait);
    }

    /// Has a wait woken once no action is queued, or after [`LONGEST_LULL_WAIT`] of real time.
    pub(crate) fn wake_when_idle(&self, wait: WaitId) {
        self.waits.borrow_mut().lulls.push_back((Instant::now() + LONGEST_LULL_WAIT, wait));
    }

    pub(crate) fn waiter(&self, wait: WaitId) -> Option<(MemberKey, Value)> {
        self.waits.borrow().waiters.get(&wait).cloned()
    }

    /// A reading that moves only when the virtual clock jumps.
    #[inline]
    pub(crate) fn jumped(&self) -> Duration {
        self.base
    }

    #[inline]
    pub(crate) fn has_waits(&self) -> bool {
        !self.waits.borrow().waiters.is_empty()
    }

    /// Collects what is ready. If `idle`, sleeps until something is.
    pub(crate) fn poll(&mut self, idle: bool, ready: &mut Vec<WaitId>) -> io::Result<()> {
        let shared = self.waits.clone();
        let mut waits = shared.borrow_mut();
        ready.append(&mut waits.again);
        let is_over = |(latest, _): &mut (Instant, WaitId)| idle || *latest <= Instant::now();
        while let Some((_, wait)) = waits.lulls.pop_front_if(is_over) {
            ready.push(wait);
        }
        let next_timer = waits.timers.first().map(|(deadline, _)| *deadline);
        let timeout = match next_timer {
            _ if !idle || !ready.is_empty() => Some(Duration::ZERO),
            Some(_) if self.started.is_none() => Some(Duration::ZERO),
            deadline => deadline.map(|deadline| deadline.saturating_sub(self.now())),
        };
        match self.poll.poll(&mut self.events, timeout) {
            Err(error) if error.kind() != io::ErrorKind::Interrupted => return Err(error),
            _ => {}
        }
        ready.extend(
            self.events
                .iter()
                .map(|event| event.token())
                .filter(|t| *t != DOORBELL)
                .map(|t| WaitId(t.0)),
        );
        ready.append(&mut self.doorbell.rung.lock().unwrap_or_else(PoisonError::into_inner));
        ready.sort_unstable();
        ready.dedup();
        if idle && ready.is_empty() && self.started.is_none() {
            self.base = self.base.max(next_timer.unwrap_or_default());
        }
        let now = self.now();
        while let Some(&(_, wait)) = waits.timers.first().filter(|(deadline, _)| *deadline <= now) {
            waits.timers.pop_first();
            ready.push(wait);
        }
        Ok(())
    }
}
