//! The course of one turn: jobs run until none is left, and then the last patch goes out.

use std::rc::Rc;

use super::field::{self, Scope};
use super::{FacetActor, FacetId};
use crate::actor::{Action, Context, Failure};
use crate::agenda::{Edge, Job};
use crate::key::Key;
use crate::set::AssertionSet;
use crate::trace::Location;
use crate::value::Value;

/// How often in a row dataflow may change fields before it counts as a loop, beyond what the
/// number of endpoints accounts for.
const MAX_DATAFLOW_ROUNDS: usize = 100_000;

/// Measures how long a turn has gone on without getting to the handler of an event.
///
/// A pattern that changes sets off handlers, which may change it again. Only a handler beyond
/// those shows that such a chain has ended.
#[derive(Default)]
struct LoopDetector {
    /// How often fields have changed since the last handler of a match or a message.
    rounds: usize,
    /// How many changes of a pattern in this chain have set off handlers.
    replays: usize,
    /// How many of those handlers have yet to run.
    replayed_handlers: usize,
}

impl LoopDetector {
    /// Returns the length of the longer chain.
    fn begin_round(&mut self) -> usize {
        self.rounds += 1;
        self.rounds.max(self.replays)
    }

    fn note_handler(&mut self, edge: Edge) {
        if edge == Edge::Woken {
            return;
        }
        self.rounds = 0;
        match self.replayed_handlers {
            0 => self.replays = 0,
            _ => self.replayed_handlers -= 1,
        }
    }

    fn note_repair(&mut self, handlers_set_off: usize) {
        self.replayed_handlers += handlers_set_off;
        self.replays += usize::from(handlers_set_off > 0);
    }
}

/// What a handler can return: `()`, or a `Result` whose error crashes the actor.
///
/// The values that [`Turn`]'s own methods return count as `()`, so `|t| t.react(…)` needs no braces.
#[diagnostic::on_unimplemented(
    message = "a handler returns `()` or `Result<(), Failure>`, not `{Self}`",
    note = "end its last statement with `;`"
)]
pub trait Outcome {
    /// The error, if there is one.
    fn failure(self) -> Option<Failure>
    where
        Self: Sized,
    {
        None
    }
}

impl Outcome for () {}

impl Outcome for FacetId {}

impl Outcome for Result<(), Failure> {
    #[inline]
    fn failure(self) -> Option<Failure> {
        self.err()
    }
}

/// Names the type `!` on stable Rust, for handlers that only panic.
#[doc(hidden)]
pub trait Returns {
    type Output;
}

impl<R> Returns for fn() -> R {
    type Output = R;
}

impl Outcome for <fn() -> ! as Returns>::Output {}

/// An actor's means of acting, during one turn and within one facet.
///
/// Endpoints (`assert`, `on_…`, `during`, queries) join the current facet and last as long as it
/// does. Actions (`send`, `spawn`) take effect, in order, after the turn; if it crashes, none do.
///
/// ```
/// use syndicate_runtime::prelude::*;
///
/// #[derive(Record)]
/// struct Present(String);
///
/// Ground::new().run(|t| {
///     t.spawn("guest", |t| t.assert(Present("Ada".into())));
///     t.spawn("host", |t| t.on_asserted(pat!(Present(name)), |_, name| println!("welcome, {name}")));
/// })?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Turn<'a> {
    pub(super) actor: &'a mut FacetActor,
    pub(crate) cx: &'a mut Context,
    pub(super) facet: Key,
    /// The message that set this turn off.
    pub(crate) message: Option<&'a Value>,
    failure: Option<(Failure, Option<Location>)>,
    outer_scope: Option<Rc<Scope>>,
}

impl Drop for Turn<'_> {
    #[inline]
    fn drop(&mut self) {
        field::enter(self.outer_scope.take());
    }
}

impl<'a> Turn<'a> {
    #[inline(always)]
    pub(super) fn begin(actor: &'a mut FacetActor, cx: &'a mut Context) -> Turn<'a> {
        cx.agenda.clear();
        Turn {
            actor,
            cx,
            facet: Key { serial: 0, slot: 0 },
            message: None,
            failure: None,
            outer_scope: field::enter(None),
        }
    }

    /// Takes what the program's code returned. An error ends the turn once the running job is done.
    #[inline]
    pub(crate) fn check(&mut self, outcome: impl Outcome) {
        if let Some(failure) = outcome.failure() {
            self.failure.get_or_insert((failure, self.cx.location));
        }
    }

    pub(crate) fn fail(&mut self, error: impl Into<Failure>) {
        self.check(Err::<(), Failure>(error.into()));
    }

    pub(super) fn has_failed(&self) -> bool {
        self.failure.is_some()
    }

    #[inline(always)]
    pub(super) fn has_repairs_due(&self) -> bool {
        !self.actor.damaged.borrow().is_empty()
    }

    #[inline(always)]
    pub(super) fn settle(&mut self) {
        if !self.cx.agenda.is_empty() || self.has_repairs_due() {
            self.run_jobs();
        }
    }

    fn run_jobs(&mut self) {
        let mut loops = LoopDetector::default();
        while !self.has_failed() {
            if self.has_repairs_due() {
                self.schedule_damaged();
                if loops.begin_round() > MAX_DATAFLOW_ROUNDS + 16 * self.actor.endpoints.slab.len()
                {
                    self.fail("dataflow does not settle: some block keeps changing a field that it depends on");
                }
            }
            if let Some(facet) = self.cx.agenda.stops.pop_front() {
                self.begin_stop(facet);
                continue;
            }
            match self.cx.agenda.pop() {
                Some(Job::Fire(endpoint, edge, captures)) => {
                    loops.note_handler(edge);
                    self.fire(endpoint, edge, &captures);
                }
                Some(Job::Repair(endpoint)) => {
                    let before = self.cx.agenda.len();
                    self.repair(endpoint);
                    loops.note_repair(self.cx.agenda.len() - before);
                }
                Some(Job::Start(facet)) => self.run_start_handlers(facet),
                Some(Job::Stop(facet)) => self.resume_stop(facet),
                None => match self.cx.agenda.maybe_idle.pop() {
                    Some(facet) => self.stop_if_idle(facet),
                    None => return,
                },
            }
        }
    }

    #[inline(always)]
    pub(super) fn finish(&mut self) -> Result<(), Failure> {
        if let Some((failure, location)) = self.failure.take() {
            self.cx.location = location;
            return Err(failure);
        }
        if self.is_traced() {
            self.report_outdated();
        }
        if !self.actor.orphans.is_empty() {
            self.actor.orphans.clear();
        }
        // Quitting retracts everything, so a last patch would only say the same.
        match self.actor.facets.slab.is_empty() {
            true => self.cx.act(Action::Quit),
            false => self.send_patch(),
        }
        Ok(())
    }

    /// Ends the patch that the turn has made so far.
    #[inline(always)]
    pub(crate) fn send_patch(&mut self) {
        if self.actor.outbox.has_news() {
            self.send_news();
        }
    }

    fn send_news(&mut self) {
        self.cx.act(Action::Patch(self.actor.outbox.take()));
    }

    #[inline(always)]
    pub(crate) fn act(&mut self, action: Action, location: Location) {
        self.send_patch();
        self.cx.actions.push((action, Some(location)));
    }

    pub(crate) fn change_ad_hoc(&mut self, set: &AssertionSet, asserted: bool) {
        match asserted {
            true => self.actor.outbox.add(&self.actor.ad_hoc.insert(set)),
            false => self.actor.outbox.remove(&self.actor.ad_hoc.remove(set)),
        }
    }
}
