//! Lets threads and async tasks take part in a dataspace.

mod agent;
mod channel;
mod guess;

use std::future::poll_fn;
use std::panic::AssertUnwindSafe;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::Poll;
use std::time::Duration;

use super::{Closed, Sender, mailbox};
use crate::agenda::Edge;
use crate::facet::{Rejection, Turn};
use crate::fault::current_panic;
use crate::pattern::{Extractor, Pattern};
use crate::set::AssertionSet;
use crate::trace::{Cause, Form, Location, Prompt, in_turn};
use crate::value::{ToValue, Value};
use agent::{Agent, Request};
use channel::{Channel, Report, Reporter, Reports};
use guess::{Effect, Guesser};

/// What a handle and its clones share if the ground is traced.
#[derive(Default)]
struct Tracing {
    guesser: Mutex<Guesser>,
    clones: AtomicUsize,
}

impl Tracing {
    fn guesser(&self) -> MutexGuard<'_, Guesser> {
        self.guesser.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The cause that the program gave, or the turn that is running on this thread, or a guess.
    fn prompt(&self, given: Option<Cause>, effect: &Effect<'_>) -> Prompt {
        let certain = given.or_else(|| in_turn(|journal| journal.cause()));
        certain.map_or_else(|| self.guesser().guess(effect), Prompt::from)
    }
}

/// A way into a dataspace from any thread. An actor of its own acts for it, in the order asked.
///
/// The ground runs on for as long as a handle, a [`Held`] or an [`Observation`] exists.
///
/// A trace guesses the cause of what a handle does from what it has been told, and marks that as a
/// guess. [`Handle::because`] makes it certain.
///
/// ```
/// use syndicate_runtime::Change;
/// use syndicate_runtime::prelude::*;
///
/// #[derive(Record)]
/// struct Ready(u32);
///
/// let (sender, answer) = std::sync::mpsc::channel();
/// Ground::new().run(|t| {
///     t.assert(Ready(7));
///     let handle = t.handle("thread");
///     std::thread::spawn(move || sender.send(handle.observe(pat!(Ready(n))).and_then(|mut it| it.recv())));
/// })?;
/// assert_eq!(answer.recv()??, Change::Asserted(7));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Handle {
    requests: Sender<Request>,
    tracing: Option<Arc<Tracing>>,
    cause: Option<Cause>,
    /// As in [`Effect`].
    cloned_at: usize,
}

impl Clone for Handle {
    fn clone(&self) -> Handle {
        let cloned_at = self.tracing.as_ref().map_or(0, |tracing| {
            tracing.clones.fetch_add(1, Relaxed);
            tracing.guesser().count()
        });
        Handle {
            requests: self.requests.clone(),
            tracing: self.tracing.clone(),
            cause: self.cause,
            cloned_at,
        }
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        let Some(tracing) = &self.tracing else { return };
        let (is_last, panic) = (tracing.clones.fetch_sub(1, Relaxed) == 0, current_panic());
        if is_last || panic.is_some() {
            let effect = Effect { cloned_at: self.cloned_at, ..Effect::default() };
            let prompt = tracing.prompt(self.cause.filter(|_| panic.is_some()), &effect);
            self.requests.send_note(Request::HandleDropped(panic.map(Box::new)), prompt);
        }
    }
}

/// An assertion that lasts until this is dropped.
#[must_use = "the assertion is retracted when this is dropped"]
pub struct Held {
    requests: Sender<Request>,
    ticket: u64,
    traced: Option<Box<TracedHold>>,
}

struct TracedHold {
    tracing: Arc<Tracing>,
    /// What is held; of several alternatives, the first. It never changes, so no panic can break it.
    value: AssertUnwindSafe<Value>,
    /// How many reports there had been when it began, and what caused that.
    since: (usize, Prompt),
    released_by: Option<Cause>,
}

impl Held {
    /// Drops this, and tells a trace the cause of the retraction, which it would otherwise guess.
    pub fn release_because(mut self, cause: Cause) {
        self.traced.iter_mut().for_each(|traced| traced.released_by = Some(cause));
    }
}

impl Drop for Held {
    fn drop(&mut self) {
        let panic = self.traced.as_ref().and_then(|_| current_panic());
        let prompt = self.traced.as_ref().map(|traced| {
            let TracedHold { tracing, value, since: (earliest, began), released_by } = &**traced;
            let effect = Effect {
                value: Some(&value.0),
                is_retraction: true,
                earliest: *earliest,
                cloned_at: 0,
            };
            match tracing.prompt(*released_by, &effect) {
                // A task that fails is most likely still at the work for which it asserted this.
                unknown if panic.is_some() && unknown.cause.is_unknown() => {
                    Prompt { is_guess: true, ..*began }
                }
                prompt => prompt,
            }
        });
        let _ = self
            .requests
            .send_prompted(Request::Withdraw(self.ticket, panic.map(Box::new)), prompt);
    }
}

/// What an [`Observation`] reports.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Change<C> {
    /// A match began.
    Asserted(C),
    /// A match ended.
    Retracted(C),
    /// A message matched.
    Message(C),
}

/// An interest that lasts until this is dropped.
///
/// The ground never waits for it. If 65,536 changes are left unread, it closes behind those.
#[must_use = "the interest is withdrawn when this is dropped"]
pub struct Observation<C> {
    channel: Arc<Channel>,
    extract: Extractor<C>,
    interest: Held,
    cause: Cause,
}

impl<C> Observation<C> {
    fn take(&mut self, reports: &mut Reports) -> Poll<Result<Change<C>, Closed>> {
        while let Some(Report { edge, captures, cause, message }) = reports.queue.pop_front() {
            match (self.extract.read(&captures), &self.interest.traced) {
                (Ok(read), traced) => {
                    self.cause = cause;
                    if let Some(traced) = traced {
                        let values = captures.iter().chain([&traced.value.0]);
                        traced.tracing.guesser().add(cause, edge == Edge::Retracted, values);
                    }
                    return Poll::Ready(Ok(match edge {
                        Edge::Asserted => Change::Asserted(read),
                        Edge::Retracted => Change::Retracted(read),
                        _ => Change::Message(read),
                    }));
                }
                (Err(misfit), Some(_)) if edge != Edge::Retracted => {
                    let rejection = Box::new(Rejection { misfit, edge, captures, message });
                    let Held { requests, ticket, .. } = &self.interest;
                    requests.send_note(Request::Rejected(*ticket, rejection), cause.into());
                }
                (Err(_), _) => {}
            }
        }
        if reports.closed { Poll::Ready(Err(Closed)) } else { Poll::Pending }
    }

    /// Waits for the next change, blocking the thread.
    pub fn recv(&mut self) -> Result<Change<C>, Closed> {
        self.recv_timeout(Duration::MAX)?.ok_or(Closed)
    }

    /// The same, but gives `None` if nothing comes in time.
    pub fn recv_timeout(&mut self, timeout: Duration) -> Result<Option<Change<C>>, Closed> {
        let (channel, mut found) = (self.channel.clone(), None);
        drop(channel.changed.wait_timeout_while(channel.lock(), timeout, |reports| {
            if let Poll::Ready(change) = self.take(reports) {
                found = Some(change);
            }
            reports.has_sleeper = found.is_none();
            found.is_none()
        }));
        found.transpose()
    }

    /// Waits for the next change, in any async runtime.
    pub async fn next(&mut self) -> Result<Change<C>, Closed> {
        let channel = self.channel.clone();
        poll_fn(|cx| {
            let mut reports = channel.lock();
            reports.waker = Some(cx.waker().clone());
            self.take(&mut reports)
        })
        .await
    }

    /// The event behind the last change that this has returned, for [`Handle::because`].
    pub fn cause(&self) -> Cause {
        self.cause
    }
}

impl Handle {
    /// A clone for the work that `cause` has set off. A trace leads from all that is sent, asserted
    /// or observed through it back to that cause. Move it into the task that does the work.
    ///
    /// ```
    /// use syndicate_runtime::prelude::*;
    /// use syndicate_runtime::{Change, Closed, Handle};
    ///
    /// #[derive(Record)]
    /// struct Question(i64);
    /// #[derive(Record)]
    /// struct Answer(i64);
    ///
    /// async fn serve(handle: Handle) -> Result<(), Closed> {
    ///     let mut questions = handle.observe(pat!(Question(n)))?;
    ///     while let Change::Message(n) = questions.next().await? {
    ///         let handle = handle.because(questions.cause());
    ///         tokio::spawn(async move { handle.send(Answer(n * n)) });
    ///     }
    ///     Ok(())
    /// }
    /// ```
    #[must_use]
    pub fn because(&self, cause: Cause) -> Handle {
        let mut handle = self.clone();
        handle.cause = Some(cause);
        handle
    }

    fn prompt(&self, value: &Value) -> Option<Prompt> {
        let effect = Effect { value: Some(value), cloned_at: self.cloned_at, ..Effect::default() };
        Some(self.tracing.as_ref()?.prompt(self.cause, &effect))
    }

    /// `value` is called only for a trace.
    fn hold(
        &self,
        value: impl FnOnce() -> Value,
        request: impl FnOnce(u64) -> Request,
    ) -> Result<Held, Closed> {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        let ticket = NEXT.fetch_add(1, Relaxed);
        let traced = self.tracing.clone().map(|tracing| {
            let (value, reports) = (value(), tracing.guesser().count());
            let since = (reports, self.prompt(&value).unwrap_or_default());
            Box::new(TracedHold {
                tracing,
                value: AssertUnwindSafe(value),
                since,
                released_by: None,
            })
        });
        self.requests.send_prompted(request(ticket), traced.as_ref().map(|it| it.since.1))?;
        Ok(Held { requests: self.requests.clone(), ticket, traced })
    }

    /// Sends a message.
    #[track_caller]
    pub fn send(&self, body: impl ToValue) -> Result<(), Closed> {
        let body = body.to_value();
        let prompt = self.prompt(&body);
        self.requests.send_prompted(Request::Send(body, Location::caller()), prompt)
    }

    /// Asserts a value.
    #[track_caller]
    pub fn assert(&self, assertion: impl ToValue) -> Result<Held, Closed> {
        let (set, location) = (AssertionSet::of(assertion), Location::caller());
        let value = || set.terms().into_iter().next().map(|term| term.pattern).unwrap_or_default();
        self.hold(value, |ticket| Request::Assert(ticket, set.clone(), location))
    }

    /// Declares an interest in assertions and messages. Matches that capture a wildcard are skipped.
    #[track_caller]
    pub fn observe<C>(&self, pattern: Pattern<C>) -> Result<Observation<C>, Closed> {
        let (channel, location) = (Arc::<Channel>::default(), Location::caller());
        let wanted = Box::new(pattern.interest.shape.alternatives());
        let (value, reporter) = (wanted.first.pattern().clone(), Reporter(channel.clone()));
        let interest =
            self.hold(|| value, |ticket| Request::Observe(ticket, wanted, reporter, location))?;
        Ok(Observation { channel, extract: pattern.extract, interest, cause: Cause::default() })
    }
}

impl Turn<'_> {
    /// A handle on this actor's dataspace, for other threads. `name` names the actor that acts for it.
    #[track_caller]
    pub fn handle(&mut self, name: impl ToValue) -> Handle {
        let location = Location::caller();
        let ((requests, inbox), mut agent) = (mailbox(), Agent::new(location));
        self.spawn(name, move |t| {
            t.cx.note_site(Form::Handle, location, &Value::WILDCARD);
            t.on_mail(Value::symbol("handle"), inbox, move |t, request| agent.serve(t, request));
        });
        Handle { requests, tracing: self.is_traced().then(Arc::default), cause: None, cloned_at: 0 }
    }
}
