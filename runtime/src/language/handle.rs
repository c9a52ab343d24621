//! Lets threads and async tasks take part in a dataspace.

use std::collections::{HashMap, VecDeque};
use std::future::poll_fn;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::task::{Poll, Waker};
use std::time::Duration;

use super::{Closed, Sender, mailbox};
use crate::actor::Action;
use crate::agenda::Edge;
use crate::facet::{FacetId, Hears, Turn};
use crate::pattern::{Interest, Pattern, Shape};
use crate::set::{AssertionSet, Projection};
use crate::trace::Location;
use crate::value::{ToValue, Value};

/// How many changes an observation may leave unread.
const MAX_UNREAD: usize = 65_536;

enum Request {
    Send(Value, Location),
    Assert(u64, Value, Location),
    Observe(u64, Projection, Reporter, Location),
    Withdraw(u64),
}

/// A way into a dataspace from any thread. An actor of its own acts for it, in the order asked.
///
/// The ground runs on for as long as a handle, a [`Held`] or an [`Observation`] exists.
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
#[derive(Clone)]
pub struct Handle(Sender<Request>);

/// An assertion that lasts until this is dropped.
#[must_use = "the assertion is retracted when this is dropped"]
pub struct Held(Sender<Request>, u64);

impl Drop for Held {
    fn drop(&mut self) {
        let _ = self.0.send(Request::Withdraw(self.1));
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

#[derive(Default)]
struct Reports {
    queue: VecDeque<(Edge, Vec<Value>)>,
    closed: bool,
    waker: Option<Waker>,
}

#[derive(Default)]
struct Channel(Mutex<Reports>, Condvar);

impl Channel {
    fn lock(&self) -> MutexGuard<'_, Reports> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn update(&self, change: impl FnOnce(&mut Reports)) {
        let mut reports = self.lock();
        change(&mut reports);
        let waker = reports.waker.take();
        drop(reports);
        waker.into_iter().for_each(Waker::wake);
        self.1.notify_all();
    }
}

/// The ground's end of an observation. Dropping it closes the channel.
struct Reporter(Arc<Channel>);

impl Drop for Reporter {
    fn drop(&mut self) {
        self.0.update(|reports| reports.closed = true);
    }
}

/// An interest that lasts until this is dropped.
///
/// The ground never waits for it. If 65,536 changes are left unread, it closes behind those.
#[must_use = "the interest is withdrawn when this is dropped"]
pub struct Observation<C> {
    channel: Arc<Channel>,
    extract: fn(&[Value]) -> Option<C>,
    _interest: Held,
}

impl<C> Observation<C> {
    fn take(&self, reports: &mut Reports) -> Poll<Result<Change<C>, Closed>> {
        while let Some((edge, captures)) = reports.queue.pop_front() {
            let change = match edge {
                Edge::Asserted => Change::Asserted,
                Edge::Retracted => Change::Retracted,
                _ => Change::Message,
            };
            if let Some(captures) = (self.extract)(&captures) {
                return Poll::Ready(Ok(change(captures)));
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
        let mut found = None;
        drop(self.channel.1.wait_timeout_while(self.channel.lock(), timeout, |reports| {
            if let Poll::Ready(change) = self.take(reports) {
                found = Some(change);
            }
            found.is_none()
        }));
        found.transpose()
    }

    /// Waits for the next change, in any async runtime.
    pub async fn next(&mut self) -> Result<Change<C>, Closed> {
        poll_fn(|cx| {
            let mut reports = self.channel.lock();
            reports.waker = Some(cx.waker().clone());
            self.take(&mut reports)
        })
        .await
    }
}

impl Handle {
    fn hold(&self, request: impl FnOnce(u64) -> Request) -> Result<Held, Closed> {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        let ticket = NEXT.fetch_add(1, Relaxed);
        self.0.send(request(ticket)).map(|()| Held(self.0.clone(), ticket))
    }

    /// Sends a message.
    #[track_caller]
    pub fn send(&self, body: impl ToValue) -> Result<(), Closed> {
        self.0.send(Request::Send(body.to_value(), Location::caller()))
    }

    /// Asserts a value.
    #[track_caller]
    pub fn assert(&self, assertion: impl ToValue) -> Result<Held, Closed> {
        let location = Location::caller();
        self.hold(|ticket| Request::Assert(ticket, assertion.to_value(), location))
    }

    /// Declares an interest in assertions and messages. Matches that capture a wildcard are skipped.
    #[track_caller]
    pub fn observe<C>(&self, pattern: Pattern<C>) -> Result<Observation<C>, Closed> {
        let (channel, location) = (Arc::<Channel>::default(), Location::caller());
        let interest = self.hold(|ticket| {
            Request::Observe(
                ticket,
                pattern.interest.shape.projection(),
                Reporter(channel.clone()),
                location,
            )
        })?;
        Ok(Observation { channel, extract: pattern.extract, _interest: interest })
    }
}

impl Turn<'_> {
    /// A handle on this actor's dataspace, for other threads. `name` names the actor that acts for it.
    #[track_caller]
    pub fn handle(&mut self, name: impl ToValue) -> Handle {
        let (sender, requests) = mailbox();
        self.spawn(name, |t| {
            let mut facets: HashMap<u64, FacetId> = HashMap::new();
            t.on_mail(Value::symbol("handle"), requests, move |t, request| match request {
                Request::Send(body, location) => t.act(Action::Send(body), location),
                Request::Assert(ticket, value, location) => {
                    facets.insert(
                        ticket,
                        t.react_at(location, |t| {
                            t.add_assertion(AssertionSet::from(value), location)
                        }),
                    );
                    t.send_patch();
                }
                Request::Observe(ticket, projection, reporter, location) => {
                    facets.insert(
                        ticket,
                        t.react_at(location, |t| t.report(&projection, reporter, location)),
                    );
                    t.send_patch();
                }
                Request::Withdraw(ticket) => {
                    facets.remove(&ticket).into_iter().for_each(|facet| t.discard(facet));
                    t.send_patch();
                }
            });
        });
        Handle(sender)
    }

    fn report(&mut self, projection: &Projection, reporter: Reporter, location: Location) {
        let interest = Interest {
            shape: Shape::from(projection),
            skips_wildcards: true,
            ..Interest::default()
        };
        let reporter = std::rc::Rc::new(reporter);
        for hears in [Hears::Spans, Hears::One(Edge::Message)] {
            let reporter = reporter.clone();
            self.add_listener(interest.clone(), hears, location, move |t, edge, captures| {
                reporter.0.update(|reports| match reports.queue.len() {
                    _ if reports.closed => {}
                    MAX_UNREAD.. => {
                        reports.closed = true;
                        t.stop();
                    }
                    _ => reports.queue.push_back((edge, captures.to_vec())),
                });
            });
        }
    }
}
