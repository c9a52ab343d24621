//! Actors whose lives are tied to a facet, and restarting them.
//!
//! The facet asserts `$wanted(id)`, and the actor stops when that goes. If the facet wants to hear
//! of the actor's end, the actor asserts `$running(id)`, and sends `$done(id)` unless it crashes.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;
use std::sync::LazyLock;
use std::time::Duration;

use crate::actor::{Action, Actor};
use crate::agenda::Edge;
use crate::facet::{Once, Outcome, Turn};
use crate::pattern::{Pattern, Shape};
use crate::set::AssertionSet;
use crate::trace::Location;
use crate::value::{Observe, Symbol, ToValue, Value};

static LABELS: LazyLock<[Symbol; 3]> =
    LazyLock::new(|| ["$wanted", "$running", "$done"].map(Symbol::new));

/// Gets `true` if the actor crashed.
type EndHandler = Box<dyn FnOnce(&mut Turn<'_>, bool)>;

pub(super) struct Link {
    pub(super) name: Value,
    pub(super) location: Location,
    pub(super) setup: Once,
    pub(super) on_end: Option<EndHandler>,
}

pub(super) fn exactly(value: &Value) -> Pattern<()> {
    Pattern::new(Shape::equal_to(value), |_| Some(()))
}

/// How often [`Turn::supervise`] restarts an actor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Restarts {
    most: usize,
    within: Duration,
    delay: Duration,
}

impl Restarts {
    /// At most this many restarts within any stretch of this length.
    pub const fn at_most(most: usize, within: Duration) -> Restarts {
        Restarts { most, within, delay: Duration::ZERO }
    }

    /// Waits this long before each restart.
    #[must_use]
    pub const fn delayed(self, delay: Duration) -> Restarts {
        Restarts { delay, ..self }
    }
}

struct Supervisor {
    name: Value,
    location: Location,
    limit: Restarts,
    body: Box<dyn Fn(&mut Turn<'_>)>,
    restarted_at: RefCell<VecDeque<Duration>>,
}

impl Supervisor {
    fn start(self: Rc<Self>, t: &mut Turn<'_>) {
        let (name, location, child) = (self.name.clone(), self.location, self.clone());
        let on_end = Box::new(move |t: &mut Turn<'_>, crashed| {
            t.stop_then(move |t| {
                if crashed {
                    self.restart(t)
                }
            })
        });
        let link = Link {
            name,
            location,
            setup: Box::new(move |t| (child.body)(t)),
            on_end: Some(on_end),
        };
        t.react_at(location, |t| t.spawn_linked(link));
    }

    fn restart(self: Rc<Self>, t: &mut Turn<'_>) {
        let (now, Restarts { most, within, delay }) = (t.now(), self.limit);
        let mut recent = self.restarted_at.borrow_mut();
        recent.retain(|at| now.saturating_sub(*at) < within);
        recent.push_back(now);
        if recent.len() > most {
            return t.fail(format!(
                "gave up on {}: it crashed {} times within {within:?}",
                self.name.without_secrets(),
                recent.len()
            ));
        }
        drop(recent);
        if delay.is_zero() { self.start(t) } else { t.after(delay, move |t| self.start(t)) }
    }
}

impl Turn<'_> {
    /// Spawns an actor, and starts it afresh whenever it crashes. It stops with the current facet.
    /// A crash beyond the limit crashes the supervising actor in turn.
    #[track_caller]
    pub fn supervise<R: Outcome>(
        &mut self,
        name: impl ToValue,
        limit: Restarts,
        body: impl Fn(&mut Turn<'_>) -> R + 'static,
    ) {
        let body = Box::new(move |t: &mut Turn<'_>| {
            let outcome = body(t);
            t.check(outcome);
        });
        let supervisor = Supervisor {
            name: name.to_value(),
            location: Location::caller(),
            limit,
            body,
            restarted_at: RefCell::default(),
        };
        Rc::new(supervisor).start(self);
    }

    pub(super) fn spawn_linked(&mut self, Link { name, location, setup, on_end }: Link) {
        let id = self.fresh_id().to_value();
        let [wanted, running, done] = LABELS.map(|label| Value::record(label, [id.clone()]));
        let mut initial = AssertionSet::of(Observe(&wanted));
        self.add_assertion(wanted.clone().into(), location);
        let watched = on_end.is_some();
        if let Some(on_end) = on_end {
            initial.insert(&AssertionSet::of(&running));
            let on_end = Rc::new(RefCell::new(Some(on_end)));
            for (edge, sign, crashed) in
                [(Edge::Message, &done, false), (Edge::Retracted, &running, true)]
            {
                let on_end = on_end.clone();
                self.on(edge, exactly(sign), location, move |t, ()| {
                    on_end.take().into_iter().for_each(|on_end| on_end(t, crashed))
                });
            }
        }
        // These endpoints are in the root, where they outlast a change of state but keep nothing alive.
        let mut actor = Actor::rooted(Box::new(move |t| {
            t.on(Edge::Retracted, exactly(&wanted), location, |t, ()| t.stop());
            t.weaken();
            if watched {
                t.add_assertion(running.into(), location);
                t.weaken();
                t.add_stop_handler(
                    Box::new(move |t| t.act(Action::Send(done), location)),
                    location,
                );
            }
            t.react_at(location, setup);
        }));
        actor.0.location = location;
        self.act(Action::Spawn(actor.named(name).initially(&initial)), location);
    }
}
