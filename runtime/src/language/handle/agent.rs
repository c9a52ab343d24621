//! The actor that acts for a handle.

use std::collections::HashMap;
use std::rc::Rc;

use super::channel::{Report, Reporter};
use crate::actor::Action;
use crate::agenda::Edge;
use crate::facet::{FacetId, Hears, Rejection, Turn};
use crate::pattern::{Interest, Shape};
use crate::set::{Alternatives, AssertionSet, Patch};
use crate::trace::{Crash, DiscardReason, Location, Tie};
use crate::value::{Symbol, Value};

/// A number is the ticket of a `Held`.
pub(super) enum Request {
    Send(Value, Location),
    Assert(u64, AssertionSet, Location),
    Observe(u64, Box<Alternatives>, Reporter, Location),
    Withdraw(u64, Option<Box<Crash>>),
    /// These two only tell a trace.
    Rejected(u64, Box<Rejection>),
    HandleDropped(Option<Box<Crash>>),
}

/// What a `Held` holds.
struct Holding {
    facet: FacetId,
    held: Holds,
    location: Location,
}

enum Holds {
    Assertion(AssertionSet),
    Interest(Box<Alternatives>),
}

pub(super) struct Agent {
    holdings: HashMap<u64, Holding>,
    /// Where the handle was made.
    location: Location,
}

impl Agent {
    pub(super) fn new(location: Location) -> Agent {
        Agent { holdings: HashMap::new(), location }
    }

    pub(super) fn serve(&mut self, t: &mut Turn<'_>, request: Request) {
        match request {
            Request::Send(body, location) => t.act(Action::Send(body), location),
            Request::Assert(ticket, set, location) => {
                let facet = t.react_at(location, |t| t.add_assertion(set.clone(), location));
                self.holdings
                    .insert(ticket, Holding { facet, held: Holds::Assertion(set), location });
                send_patch_from(t, location);
            }
            Request::Observe(ticket, pattern, reporter, location) => {
                let facet = t.react_at(location, |t| listen(t, &pattern, reporter, location));
                self.holdings
                    .insert(ticket, Holding { facet, held: Holds::Interest(pattern), location });
                send_patch_from(t, location);
            }
            Request::Withdraw(ticket, panic) => self.withdraw(t, ticket, panic),
            Request::Rejected(ticket, rejection) => {
                if let Some(Holding { held: Holds::Interest(pattern), location, .. }) =
                    self.holdings.get(&ticket)
                {
                    t.note_rejection(pattern, *location, *rejection);
                }
            }
            Request::HandleDropped(panic) => {
                t.note_discard(
                    DiscardReason::Dropped(panic.map(|it| *it)),
                    None,
                    Some(self.location),
                );
            }
        }
    }

    fn withdraw(&mut self, t: &mut Turn<'_>, ticket: u64, panic: Option<Box<Crash>>) {
        let Some(Holding { facet, held, location }) = self.holdings.remove(&ticket) else { return };
        if t.is_traced() {
            let set = match held {
                Holds::Assertion(set) => set,
                Holds::Interest(pattern) => pattern.region().wrapped(Symbol::OBSERVE),
            };
            let what = Action::Patch(Patch::disjoint(set, AssertionSet::new()));
            let step = t.note_discard(
                DiscardReason::Dropped(panic.map(|it| *it)),
                Some(what),
                Some(location),
            );
            t.cx.traced(|journal| {
                step.into_iter().for_each(|step| journal.tie(step, Tie::Dropped))
            });
        }
        t.discard(facet);
        send_patch_from(t, location);
    }
}

/// Ends the patch, in the name of the line that asked for it.
fn send_patch_from(t: &mut Turn<'_>, location: Location) {
    t.cx.location = Some(location);
    t.send_patch();
}

fn listen(t: &mut Turn<'_>, pattern: &Alternatives, reporter: Reporter, location: Location) {
    let shape = Shape::either((&pattern.first).into(), pattern.others.iter().map(Shape::from));
    let interest = Interest { shape, skips_wildcards: true, ..Interest::default() };
    let reporter = Rc::new(reporter);
    for hears in [Hears::Spans, Hears::One(Edge::Message)] {
        let reporter = reporter.clone();
        t.add_listener(interest.clone(), hears, location, move |t, edge, captures| {
            let message = t.message.filter(|_| t.is_traced()).cloned();
            if !reporter.report(Report {
                edge,
                captures: captures.to_vec(),
                cause: t.cause(),
                message,
            }) {
                t.stop();
            }
            Ok(())
        });
    }
}
