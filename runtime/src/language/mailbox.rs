//! A channel from other threads to one facet. Drivers are built on it.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, ThreadId};

use crate::facet::{Outcome, Turn};
use crate::reactor::{Doorbell, WaitId};
use crate::trace::{Cause, Location, Prompt};
use crate::value::ToValue;

/// How many items may wait before a sender does.
const CAPACITY: usize = 4096;
/// As many as an observation may leave unread, and so reject in one go.
const MOST_NOTES: usize = 65_536;
/// How many items one turn takes.
const BATCH: usize = 256;

struct Shared<T> {
    state: Mutex<State<T>>,
    room: Condvar,
    /// The ground's thread, which must never wait for itself.
    home: ThreadId,
}

/// An item. One with a prompt gets a turn to itself, so that the turn has one cause.
struct Letter<T> {
    item: T,
    prompt: Option<Prompt>,
    is_note: bool,
}

struct State<T> {
    queue: VecDeque<Letter<T>>,
    /// How many of those only a trace needs. They take no room from the program's own.
    notes: usize,
    senders: usize,
    open: bool,
    /// Whether a sender may be waiting for room. To notify nobody still costs a system call.
    has_sleeper: bool,
    bell: Option<(Arc<Doorbell>, WaitId)>,
}

impl<T> Shared<T> {
    fn lock(&self) -> MutexGuard<'_, State<T>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<T> State<T> {
    fn push(&mut self, letter: Letter<T>) {
        self.queue.push_back(letter);
        if self.queue.len() == 1 {
            self.ring();
        }
    }

    fn ring(&self) {
        self.bell.iter().for_each(|(doorbell, wait)| doorbell.ring(*wait));
    }
}

/// The sending end of a [`mailbox`]. The ground runs on while one exists and a facet listens.
pub struct Sender<T>(Arc<Shared<T>>);

/// The receiving end of a [`mailbox`]. Give it to [`Turn::on_mail`].
pub struct Mailbox<T>(Arc<Shared<T>>);

/// The other end has gone: its facet has stopped, or its ground has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("nobody is listening any more")]
#[non_exhaustive]
pub struct Closed;

/// A channel into a ground. Make it on the ground's thread.
pub fn mailbox<T>() -> (Sender<T>, Mailbox<T>) {
    let state = Mutex::new(State {
        queue: VecDeque::new(),
        notes: 0,
        senders: 1,
        open: true,
        has_sleeper: false,
        bell: None,
    });
    let shared = Arc::new(Shared { state, room: Condvar::new(), home: thread::current().id() });
    (Sender(shared.clone()), Mailbox(shared))
}

impl<T> Sender<T> {
    /// Queues an item. If 4,096 are queued already, this waits for the ground to catch up.
    pub fn send(&self, item: T) -> Result<(), Closed> {
        self.send_prompted(item, None)
    }

    /// As [`Sender::send`]. The item is handled in a turn of its own, which a trace leads back to `cause`.
    pub fn send_because(&self, item: T, cause: Cause) -> Result<(), Closed> {
        self.send_prompted(item, Some(cause.into()))
    }

    /// Queues something that only a trace needs. So it never waits, and gives up if far too much is queued.
    pub(super) fn send_note(&self, item: T, prompt: Prompt) {
        let mut state = self.0.lock();
        if state.open && state.notes < MOST_NOTES {
            state.notes += 1;
            state.push(Letter { item, prompt: Some(prompt), is_note: true });
        }
    }

    pub(super) fn send_prompted(&self, item: T, prompt: Option<Prompt>) -> Result<(), Closed> {
        let must_wait = |state: &mut State<T>| {
            let is_full = state.open && state.queue.len() - state.notes >= CAPACITY;
            let sleeps = is_full && thread::current().id() != self.0.home;
            state.has_sleeper |= sleeps;
            sleeps
        };
        let mut state = self
            .0
            .room
            .wait_while(self.0.lock(), must_wait)
            .unwrap_or_else(PoisonError::into_inner);
        if !state.open {
            drop(state);
            return Err(Closed);
        }
        state.push(Letter { item, prompt, is_note: false });
        Ok(())
    }
}

impl<T> Clone for Sender<T> {
    fn clone(&self) -> Self {
        self.0.lock().senders += 1;
        Sender(self.0.clone())
    }
}

impl<T> Drop for Sender<T> {
    fn drop(&mut self) {
        let mut state = self.0.lock();
        state.senders -= 1;
        if state.senders == 0 && state.open {
            state.ring();
        }
    }
}

impl<T> Mailbox<T> {
    /// Whether it is empty and will stay so.
    pub(super) fn is_finished(&self) -> bool {
        let state = self.0.lock();
        state.senders == 0 && state.queue.is_empty()
    }
}

impl<T> Drop for Mailbox<T> {
    fn drop(&mut self) {
        let mut state = self.0.lock();
        state.open = false;
        // An item may hold a sender, whose destructor takes the lock.
        let unread = std::mem::take(&mut state.queue);
        drop(state);
        drop(unread);
        self.0.room.notify_all();
    }
}

/// The ground's side of a mailbox, with the letters that it has taken out and not yet handled.
struct Tray<T> {
    mailbox: Mailbox<T>,
    letters: RefCell<VecDeque<Letter<T>>>,
}

impl<T> Tray<T> {
    fn fill_if_empty(&self) {
        let mut letters = self.letters.borrow_mut();
        if letters.is_empty() {
            let mut state = self.mailbox.0.lock();
            let count = state.queue.len().min(BATCH);
            let has_sleeper = std::mem::take(&mut state.has_sleeper);
            letters.extend(state.queue.drain(..count));
            state.notes -= letters.iter().filter(|letter| letter.is_note).count();
            drop(state);
            if has_sleeper {
                self.mailbox.0.room.notify_all();
            }
        }
    }

    fn next_prompt(&self) -> Prompt {
        self.fill_if_empty();
        self.letters.borrow().front().and_then(|letter| letter.prompt).unwrap_or_default()
    }

    /// The items for one turn.
    fn take(&self) -> Vec<T> {
        let mut letters = self.letters.borrow_mut();
        let plain = letters.iter().take_while(|letter| letter.prompt.is_none()).count();
        let count = plain.max(1).min(letters.len());
        letters.drain(..count).map(|letter| letter.item).collect()
    }
}

impl Turn<'_> {
    /// Calls `handler` with each item that another thread sends, until the last sender is dropped.
    /// A trace shows `source` as the cause of those turns.
    #[track_caller]
    pub fn on_mail<T: 'static, R: Outcome>(
        &mut self,
        source: impl ToValue,
        mailbox: Mailbox<T>,
        mut handler: impl FnMut(&mut Turn<'_>, T) -> R + 'static,
    ) {
        let shared = mailbox.0.clone();
        let tray = Rc::new(Tray { mailbox, letters: RefCell::default() });
        let for_trace = Rc::downgrade(&tray);
        let wait =
            self.add_wait(source.to_value(), None, Location::caller(), move |t, own, wait| {
                // A trace has filled the tray already, to learn the cause of this turn.
                if !t.is_traced() {
                    tray.fill_if_empty();
                }
                for item in tray.take() {
                    let outcome = handler(t, item);
                    t.check(outcome);
                    if t.is_stopping() {
                        return;
                    }
                }
                if !tray.letters.borrow().is_empty() {
                    t.cx.wakes_again = true;
                } else if tray.mailbox.is_finished() {
                    t.remove_endpoint(own);
                } else if !tray.mailbox.0.lock().queue.is_empty() {
                    t.cx.reactor.wake_again(wait);
                }
            });
        self.explain_wait(wait, move || {
            for_trace.upgrade().map(|it| it.next_prompt()).unwrap_or_default()
        });
        let mut state = shared.lock();
        state.bell = Some((self.cx.reactor.doorbell().clone(), wait));
        if !state.queue.is_empty() || state.senders == 0 {
            state.ring();
        }
    }
}
