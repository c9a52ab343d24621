//! Sequential code that can wait (thesis 6.5, "blocking expressions").

use std::cell::{Cell, RefCell};
use std::future::poll_fn;
use std::pin::Pin;
use std::rc::Rc;
use std::sync::{Arc, Mutex, PoisonError};
use std::task::{Context, Poll, Wake, Waker};
use std::time::Duration;

use super::supervise::exactly;
use super::{Mailbox, Sender, mailbox};
use crate::actor::Action;
use crate::agenda::{Edge, Tier};
use crate::facet::{FacetId, Field, Once, Outcome, Turn};
use crate::key::Key;
use crate::pattern::Pattern;
use crate::trace::Location;
use crate::value::{ToValue, Value};

/// What a [`Turn::script`] acts through. While the script waits, the actor handles other events.
///
/// ```
/// use syndicate_runtime::prelude::*;
///
/// #[derive(Record)]
/// struct Ready(u32);
///
/// Ground::new().run(|t| {
///     t.spawn("worker", |t| t.assert(Ready(7)));
///     t.script(async |s| println!("{} is ready", s.until_asserted(pat!(Ready(worker))).await));
/// })?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Script(Rc<Shared>);

struct Shared {
    /// What the script has asked for since it was last polled. A future cannot hold the turn.
    orders: RefCell<Vec<Once>>,
    endpoint: Cell<Option<Key>>,
    location: Location,
}

/// Ends a [`Script::suspend`].
pub struct Resume<T> {
    result: Rc<Cell<Option<T>>>,
    facet: FacetId,
    endpoint: Option<Key>,
}

impl<T> Clone for Resume<T> {
    fn clone(&self) -> Self {
        Resume { result: self.result.clone(), ..*self }
    }
}

impl<T: 'static> Resume<T> {
    /// Stops the waiting facet, and lets the script go on with `value`. Only the first call counts.
    pub fn with(&self, t: &mut Turn<'_>, value: T) {
        let Resume { result, facet, endpoint } = self.clone();
        t.stop_facet_then(facet, move |t| {
            result.set(Some(value));
            endpoint.into_iter().for_each(|endpoint| t.resume_task(endpoint));
        });
    }
}

/// Stops a waiting facet if its future is dropped first, as a `select` does.
struct Waiting(Script, Rc<Cell<Option<FacetId>>>);

impl Drop for Waiting {
    fn drop(&mut self) {
        let facet = self.1.clone();
        self.0.order(move |t| facet.get().into_iter().for_each(|facet| t.stop_facet(facet)));
    }
}

async fn result_of<T>(result: &Cell<Option<T>>) -> T {
    poll_fn(|_| result.take().map_or(Poll::Pending, Poll::Ready)).await
}

impl Script {
    fn order(&self, order: impl FnOnce(&mut Turn<'_>) + 'static) {
        self.0.orders.borrow_mut().push(Box::new(order));
    }

    /// Sends a message.
    #[track_caller]
    pub fn send(&self, body: impl ToValue) {
        let (body, location) = (body.to_value(), Location::caller());
        self.order(move |t| t.act(Action::Send(body), location));
    }

    /// Runs `code` with the turn, in the script's facet, and goes on within the same turn.
    pub async fn turn<T: 'static>(&self, code: impl FnOnce(&mut Turn<'_>) -> T + 'static) -> T {
        let (result, endpoint) = (Rc::new(Cell::new(None)), self.0.endpoint.get());
        let slot = result.clone();
        self.order(move |t| {
            let was_stopping = t.is_stopping();
            slot.set(Some(code(t)));
            // A script that has stopped its own facet goes no further.
            if t.is_stopping() == was_stopping {
                endpoint.into_iter().for_each(|endpoint| t.resume_task(endpoint));
            }
        });
        result_of(&result).await
    }

    /// Starts a facet that `body` sets up, and waits until one of its handlers resumes the script.
    pub async fn suspend<T: 'static, R: Outcome>(
        &self,
        body: impl FnOnce(&mut Turn<'_>, Resume<T>) -> R + 'static,
    ) -> T {
        let (result, waiting) = (Rc::new(Cell::new(None)), Waiting(self.clone(), Rc::default()));
        let (slot, facet, endpoint, location) =
            (result.clone(), waiting.1.clone(), self.0.endpoint.get(), self.0.location);
        self.order(move |t| {
            facet.set(Some(t.react_at(location, |t| {
                t.hold();
                body(t, Resume { result: slot, facet: t.facet(), endpoint })
            })));
        });
        result_of(&result).await
    }

    async fn until<C: 'static>(&self, edge: Edge, pattern: Pattern<C>, location: Location) -> C {
        self.suspend(move |t, resume| {
            t.on(edge, pattern, location, move |t, captures| resume.with(t, captures))
        })
        .await
    }

    /// Waits for an assertion that matches.
    #[track_caller]
    pub fn until_asserted<C: 'static>(&self, pattern: Pattern<C>) -> impl Future<Output = C> {
        self.until(Edge::Asserted, pattern, Location::caller())
    }

    /// Waits until a match ends.
    #[track_caller]
    pub fn until_retracted<C: 'static>(&self, pattern: Pattern<C>) -> impl Future<Output = C> {
        self.until(Edge::Retracted, pattern, Location::caller())
    }

    /// Waits for a message that matches. A reply to what the script has just sent cannot be missed.
    #[track_caller]
    pub fn until_message<C: 'static>(&self, pattern: Pattern<C>) -> impl Future<Output = C> {
        self.until(Edge::Message, pattern, Location::caller())
    }

    /// Waits until the dataspace has interpreted everything that the actor has done so far.
    pub async fn flush(&self) {
        self.suspend(|t, resume| t.after_flush(move |t| resume.with(t, ()))).await;
    }

    /// Waits for a time on the ground's clock.
    pub async fn sleep(&self, length: Duration) {
        self.suspend(move |t, resume| t.after(length, move |t| resume.with(t, ()))).await;
    }

    /// Sets a query up, waits for the dataspace's answer, and takes the query down again:
    /// `s.query(|t| t.query_set(pat!(Present { who }))).await`
    pub async fn query<T: Clone + 'static>(
        &self,
        query: impl FnOnce(&mut Turn<'_>) -> Field<T> + 'static,
    ) -> T {
        let setup = |t: &mut Turn<'_>, resume: Resume<T>| {
            let answer = query(t);
            t.after_flush(move |t| resume.with(t, answer.get()));
        };
        self.suspend(setup).await
    }
}

/// The waker for futures that are not a script's own, such as a channel's.
struct Alarm(Mutex<Option<Sender<()>>>);

impl Wake for Alarm {
    fn wake(self: Arc<Self>) {
        let sender = self.0.lock().unwrap_or_else(PoisonError::into_inner).take();
        if let Some(sender) = sender {
            let _ = sender.send(());
        }
    }
}

/// Polls `future`. The mailbox gets an item when its waker is used, and is finished once no waker is left.
fn poll_with_alarm<F: Future>(future: Pin<&mut F>) -> (Poll<F::Output>, Mailbox<()>) {
    let (sender, rung) = mailbox();
    let waker = Waker::from(Arc::new(Alarm(Mutex::new(Some(sender)))));
    (future.poll(&mut Context::from_waker(&waker)), rung)
}

impl Turn<'_> {
    /// Calls `handler` once the dataspace has interpreted everything that the actor has done so far.
    #[track_caller]
    pub fn after_flush<R: Outcome>(&mut self, handler: impl FnOnce(&mut Turn<'_>) -> R + 'static) {
        let (token, location) =
            (Value::record("$flush", [self.fresh_id().to_value()]), Location::caller());
        let mut handler = Some(handler);
        self.react_at(location, |t| {
            t.on(Edge::Message, exactly(&token), location, move |t, ()| {
                handler.take().into_iter().for_each(|handler| t.stop_then(handler))
            });
            t.add_start_handler(Box::new(move |t| t.act(Action::Send(token), location)), location);
        });
    }

    /// Runs sequential code in the current facet: `t.script(async move |s| { … })`. It starts in
    /// this turn, keeps the facet alive until it is done, and is dropped if the facet stops first.
    #[track_caller]
    pub fn script<R: Outcome>(&mut self, body: impl AsyncFnOnce(Script) -> R + 'static) {
        let location = Location::caller();
        let shared =
            Rc::new(Shared { orders: RefCell::default(), endpoint: Cell::new(None), location });
        let (script, own) = (Script(shared.clone()), shared.clone());
        let (mut future, mut listening) =
            (Box::pin(async move { body(script).await.failure() }), None);
        let endpoint = self.add_task(location, move |t, endpoint| {
            let (poll, rung) = poll_with_alarm(future.as_mut());
            own.orders.take().into_iter().for_each(|order| order(t));
            listening.take().into_iter().for_each(|facet| t.stop_facet(facet));
            match poll {
                Poll::Ready(failure) => {
                    t.remove_endpoint(endpoint);
                    t.check(failure.map_or(Ok(()), Err));
                }
                // Only a waker that was kept or used can bring news, and only that keeps the ground running.
                Poll::Pending if rung.is_finished() => {}
                Poll::Pending => {
                    let wake = move |t: &mut Turn<'_>, ()| t.resume_task(endpoint);
                    let listen = |t: &mut Turn<'_>| t.on_mail(Value::symbol("future"), rung, wake);
                    listening = Some(t.react_at(location, listen));
                }
            }
        });
        shared.endpoint.set(Some(endpoint));
        self.schedule(endpoint, Tier::Normal);
    }
}
