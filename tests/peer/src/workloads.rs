//! The workloads, each through one dataspace.

use std::sync::atomic::{AtomicI64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use syndicate::actor::{Activation, ActorResult, AnyValue, Cap, Entity, Handle};
use syndicate::preserves::{Map, Record, ValueImpl};
use syndicate::schemas::dataspace::Observe;
use syndicate::schemas::dataspace_patterns::{_Any, AnyAtom, GroupType, Pattern};
use tokio::sync::Notify;

/// What the actors of a run share.
pub(crate) struct Run {
    actors: i64,
    count: i64,
    subscribed: AtomicI64,
    events: AtomicI64,
    started: OnceLock<Instant>,
    done: Notify,
}

impl Run {
    pub(crate) fn new(actors: i64, count: i64) -> &'static Self {
        Box::leak(Box::new(Self {
            actors,
            count,
            subscribed: AtomicI64::new(0),
            events: AtomicI64::new(0),
            started: OnceLock::new(),
            done: Notify::new(),
        }))
    }

    /// Waits for the last event, and gives the time of the first.
    pub(crate) async fn finished(&self) -> Instant {
        self.done.notified().await;
        *self.started.get_or_init(Instant::now)
    }

    /// Ends the run once what is under way has had time to settle.
    pub(crate) fn finish_soon(&'static self) {
        tokio::spawn(async {
            tokio::time::sleep(Duration::from_millis(200)).await;
            self.done.notify_one();
        });
    }

    /// Counts an event, and gives the total unless the run is over.
    fn count_event(&self) -> Option<i64> {
        self.started.get_or_init(Instant::now);
        let events = self.events.fetch_add(1, Relaxed) + 1;
        if events == self.count {
            self.done.notify_one();
        }
        (events < self.count).then_some(events)
    }
}

/// Calls a function with the one integer captured from each message or assertion.
pub(crate) struct Handler<F>(pub(crate) F);

impl<F: Send + FnMut(&mut Activation, i64) -> ActorResult> Entity<AnyValue> for Handler<F> {
    fn message(&mut self, t: &mut Activation, captures: AnyValue) -> ActorResult {
        let n = captures.index(0).as_i64().and_then(Result::ok).ok_or("not an integer")?;
        (self.0)(t, n)
    }

    fn assert(&mut self, t: &mut Activation, captures: AnyValue, _: Handle) -> ActorResult {
        self.message(t, captures)
    }
}

pub(crate) fn record<const N: usize>(label: &AnyValue, fields: [i64; N]) -> AnyValue {
    let items = std::iter::once(label.clone()).chain(fields.map(AnyValue::new));
    AnyValue::new(Record::_from_vec(items.collect()))
}

/// `label(key, $n)`, or `label($n)` without a key.
pub(crate) fn pattern(label: &AnyValue, key: Option<i64>) -> Pattern {
    let key = key.map(|key| Pattern::Lit { value: AnyAtom::Int(key.into()) });
    let fields = key.into_iter().chain([Pattern::Bind { pattern: Box::new(Pattern::Discard) }]);
    let entries: Map<_, _> = (0i64..).map(_Any::new).zip(fields).collect();
    Pattern::Group { type_: GroupType::Rec { label: label.clone() }, entries }
}

/// Spawns an observer, which runs `then` once the dataspace holds its subscription.
fn spawn_observer(
    t: &mut Activation,
    dataspace: &Arc<Cap>,
    pattern: Pattern,
    mut handler: impl 'static + Send + FnMut(&mut Activation, i64),
    mut then: impl 'static + Send + FnMut(&mut Activation),
) {
    let dataspace = dataspace.clone();
    t.spawn(None, move |t| {
        let observer = t.create_anycap(Handler(move |t: &mut Activation, n| {
            handler(t, n);
            Ok(())
        }));
        dataspace.assert(t, &Observe { pattern, observer });
        let synced = t.create_ref(move |t: &mut Activation| -> ActorResult {
            then(t);
            Ok(())
        });
        dataspace.sync(t, synced);
        Ok(())
    });
}

/// Has the last of `actors` subscribers send the first message.
fn open_with(
    dataspace: &Arc<Cap>,
    run: &'static Run,
    actors: i64,
    first: AnyValue,
) -> impl 'static + Send + FnMut(&mut Activation) {
    let target = dataspace.underlying.clone();
    move |t| {
        if run.subscribed.fetch_add(1, Relaxed) + 1 == actors {
            t.message(&target, first.clone());
        }
    }
}

pub(crate) fn ping_pong(t: &mut Activation, dataspace: &Arc<Cap>, run: &'static Run) {
    for me in 0..run.actors + 2 {
        let (label, target) = (AnyValue::symbol("ping"), dataspace.underlying.clone());
        let open = open_with(dataspace, run, run.actors + 2, record(&label, [0, 1]));
        let pattern = pattern(&label, Some(me));
        let reply = move |t: &mut Activation, n| {
            if run.count_event().is_some() {
                t.message(&target, record(&label, [1 - me, n + 1]));
            }
        };
        spawn_observer(t, dataspace, pattern, reply, open);
    }
}

pub(crate) fn broadcast(t: &mut Activation, dataspace: &Arc<Cap>, run: &'static Run) {
    for _ in 0..run.actors {
        let (label, target) = (AnyValue::symbol("news"), dataspace.underlying.clone());
        let open = open_with(dataspace, run, run.actors, record(&label, [1]));
        let pattern = pattern(&label, None);
        let hear = move |t: &mut Activation, n| {
            if run.count_event().is_some_and(|events| events % run.actors == 0) {
                t.message(&target, record(&label, [n + 1]));
            }
        };
        spawn_observer(t, dataspace, pattern, hear, open);
    }
}

pub(crate) fn toggle(t: &mut Activation, dataspace: &Arc<Cap>, run: &'static Run) {
    let label = AnyValue::symbol("state");
    let (own_label, target) = (label.clone(), dataspace.underlying.clone());
    let mut handle = None;
    let publish = move |t: &mut Activation, n| {
        // Stopping by its own count keeps the publisher from running ahead of the last event.
        if n * run.actors < run.count {
            t.update(&mut handle, &target, Some(record(&own_label, [n + 1])));
        }
    };
    let open = || open_with(dataspace, run, run.actors + 1, record(&label, [0]));
    spawn_observer(t, dataspace, pattern(&label, None), publish, open());
    for _ in 0..run.actors {
        let see = move |_: &mut Activation, n| {
            // `state(0)` is the message that starts the publisher.
            if n > 0 {
                run.count_event();
            }
        };
        spawn_observer(t, dataspace, pattern(&label, None), see, open());
    }
}
