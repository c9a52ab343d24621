//! The way from the ground to one observation.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::task::Waker;

use crate::agenda::Edge;
use crate::trace::Cause;
use crate::value::Value;

/// How many changes an observation may leave unread.
const MAX_UNREAD: usize = 65_536;

pub(super) struct Report {
    pub(super) edge: Edge,
    pub(super) captures: Vec<Value>,
    /// The turn that made it, and for a trace the whole message.
    pub(super) cause: Cause,
    pub(super) message: Option<Value>,
}

#[derive(Default)]
pub(super) struct Reports {
    pub(super) queue: VecDeque<Report>,
    pub(super) closed: bool,
    pub(super) waker: Option<Waker>,
    /// Whether a thread may be waiting. To notify nobody still costs a system call.
    pub(super) has_sleeper: bool,
}

#[derive(Default)]
pub(super) struct Channel {
    reports: Mutex<Reports>,
    pub(super) changed: Condvar,
}

impl Channel {
    pub(super) fn lock(&self) -> MutexGuard<'_, Reports> {
        self.reports.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn update<R>(&self, change: impl FnOnce(&mut Reports) -> R) -> R {
        let mut reports = self.lock();
        let (result, waker) = (change(&mut reports), reports.waker.take());
        let has_sleeper = std::mem::take(&mut reports.has_sleeper);
        drop(reports);
        waker.into_iter().for_each(Waker::wake);
        if has_sleeper {
            self.changed.notify_all();
        }
        result
    }
}

/// The ground's end of an observation. Dropping it closes the channel.
pub(super) struct Reporter(pub(super) Arc<Channel>);

impl Reporter {
    /// Says `false` if the channel is closed, as it is once too much has been left unread.
    pub(super) fn report(&self, report: Report) -> bool {
        self.0.update(|reports| {
            reports.closed |= reports.queue.len() >= MAX_UNREAD;
            reports.queue.extend((!reports.closed).then_some(report));
            !reports.closed
        })
    }
}

impl Drop for Reporter {
    fn drop(&mut self) {
        self.0.update(|reports| reports.closed = true);
    }
}
