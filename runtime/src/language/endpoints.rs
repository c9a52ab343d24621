//! Assertions, handlers, dataflow and timers.

use std::time::Duration;

use super::once;
use crate::agenda::{Edge, Tier};
use crate::facet::{Field, Hears, Outcome, Turn};
use crate::pattern::{Pattern, Priority};
use crate::reactor::WaitId;
use crate::set::AssertionSet;
use crate::trace::Location;
use crate::value::{ToValue, Value};

impl Turn<'_> {
    /// Asserts a value for as long as the current facet lasts. To follow a field, use [`Turn::assert_with`].
    #[track_caller]
    pub fn assert(&mut self, assertion: impl ToValue) {
        self.assert_set(AssertionSet::of(assertion));
    }

    /// Asserts a whole set, which may be infinite.
    #[track_caller]
    pub fn assert_set(&mut self, assertions: AssertionSet) {
        self.add_written_assertion(assertions);
    }

    /// Asserts what `compute` returns, and keeps that up to date with the fields that it reads.
    #[track_caller]
    pub fn assert_with<V: ToValue>(&mut self, compute: impl Fn() -> V + 'static) {
        self.add_computed(move || AssertionSet::of(compute()), Location::caller());
    }

    /// As [`Turn::assert_with`], but only while `condition` holds.
    #[track_caller]
    pub fn assert_when<V: ToValue>(
        &mut self,
        condition: impl Fn() -> bool + 'static,
        compute: impl Fn() -> V + 'static,
    ) {
        self.add_computed(
            move || if condition() { AssertionSet::of(compute()) } else { AssertionSet::new() },
            Location::caller(),
        );
    }

    #[inline]
    pub(super) fn on<C: 'static, R: Outcome>(
        &mut self,
        edge: Edge,
        Pattern { interest, extract }: Pattern<C>,
        location: Location,
        mut handler: impl FnMut(&mut Turn<'_>, C) -> R + 'static,
    ) {
        self.add_listener(interest, Hears::One(edge), location, move |t, _, captures| {
            let outcome = handler(t, extract.read(captures)?);
            t.check(outcome);
            Ok(())
        });
    }

    /// Calls `handler` when the first assertion appears that gives some set of captures.
    #[track_caller]
    pub fn on_asserted<C: 'static, R: Outcome>(
        &mut self,
        pattern: Pattern<C>,
        handler: impl FnMut(&mut Turn<'_>, C) -> R + 'static,
    ) {
        self.on(Edge::Asserted, pattern, Location::caller(), handler);
    }

    /// Calls `handler` when the last assertion goes that gave some set of captures.
    #[track_caller]
    pub fn on_retracted<C: 'static, R: Outcome>(
        &mut self,
        pattern: Pattern<C>,
        handler: impl FnMut(&mut Turn<'_>, C) -> R + 'static,
    ) {
        self.on(Edge::Retracted, pattern, Location::caller(), handler);
    }

    /// Calls `handler` for each message that matches.
    #[track_caller]
    pub fn on_message<C: 'static, R: Outcome>(
        &mut self,
        pattern: Pattern<C>,
        handler: impl FnMut(&mut Turn<'_>, C) -> R + 'static,
    ) {
        self.on(Edge::Message, pattern, Location::caller(), handler);
    }

    /// Calls `handler` once the current facet is set up.
    #[track_caller]
    pub fn on_start<R: Outcome>(&mut self, handler: impl FnOnce(&mut Turn<'_>) -> R + 'static) {
        self.add_start_handler(once(handler), Location::caller());
    }

    /// Calls `handler` when the current facet stops, before its assertions go. A crash skips it.
    #[track_caller]
    pub fn on_stop<R: Outcome>(&mut self, handler: impl FnOnce(&mut Turn<'_>) -> R + 'static) {
        self.add_stop_handler(once(handler), Location::caller());
    }

    fn stop_on<C: 'static, R: Outcome>(
        &mut self,
        edge: Edge,
        pattern: Pattern<C>,
        location: Location,
        then: impl FnOnce(&mut Turn<'_>, C) -> R + 'static,
    ) {
        let mut then = Some(then);
        self.on(edge, pattern, location, move |t, captures| {
            if let Some(then) = then.take() {
                t.stop_then(move |t| then(t, captures));
            }
        });
    }

    /// Stops the current facet at the first match, and then runs `then` in its parent.
    #[track_caller]
    pub fn stop_when_asserted<C: 'static, R: Outcome>(
        &mut self,
        pattern: Pattern<C>,
        then: impl FnOnce(&mut Turn<'_>, C) -> R + 'static,
    ) {
        self.stop_on(Edge::Asserted, pattern, Location::caller(), then);
    }

    /// Stops the current facet when a match ends, and then runs `then` in its parent.
    #[track_caller]
    pub fn stop_when_retracted<C: 'static, R: Outcome>(
        &mut self,
        pattern: Pattern<C>,
        then: impl FnOnce(&mut Turn<'_>, C) -> R + 'static,
    ) {
        self.stop_on(Edge::Retracted, pattern, Location::caller(), then);
    }

    /// Stops the current facet at the first message that matches, and then runs `then` in its parent.
    #[track_caller]
    pub fn stop_when_message<C: 'static, R: Outcome>(
        &mut self,
        pattern: Pattern<C>,
        then: impl FnOnce(&mut Turn<'_>, C) -> R + 'static,
    ) {
        self.stop_on(Edge::Message, pattern, Location::caller(), then);
    }

    /// Stops the current facet once `condition` holds of its fields, and then runs `then` in its parent.
    #[track_caller]
    pub fn stop_when<R: Outcome>(
        &mut self,
        condition: impl Fn() -> bool + 'static,
        then: impl FnOnce(&mut Turn<'_>) -> R + 'static,
    ) {
        let mut then = Some(then);
        self.dataflow(move |t| {
            if let Some(then) = then.take_if(|_| condition()) {
                t.stop_then(then);
            }
        });
    }

    /// Runs `block` in this turn, and again whenever a field that it read has changed.
    #[track_caller]
    pub fn dataflow<R: Outcome>(&mut self, block: impl FnMut(&mut Turn<'_>) -> R + 'static) {
        self.dataflow_at(Priority::Normal, block);
    }

    /// As [`Turn::dataflow`], earlier or later in the turn.
    #[track_caller]
    pub fn dataflow_at<R: Outcome>(
        &mut self,
        priority: Priority,
        mut block: impl FnMut(&mut Turn<'_>) -> R + 'static,
    ) {
        self.add_block(priority.into(), Location::caller(), move |t| {
            let outcome = block(t);
            t.check(outcome);
        });
    }

    /// A field that holds what `compute` returns, and follows the fields that it reads.
    #[track_caller]
    pub fn derived<T: PartialEq + 'static>(
        &mut self,
        compute: impl Fn() -> T + 'static,
    ) -> Field<T> {
        let (field, location) = (self.field(compute()), Location::caller());
        self.add_block(Tier::Query, location, move |_| field.set_at(location, compute()));
        field
    }

    /// Calls `handler` once the clock reads `deadline`, if the current facet lasts that long.
    #[track_caller]
    pub fn at<R: Outcome>(
        &mut self,
        deadline: Duration,
        handler: impl FnOnce(&mut Turn<'_>) -> R + 'static,
    ) {
        let source = Value::record("timer", [self.fresh_id().to_value()]);
        let wait = self.wait_once(source, Some(deadline), once(handler));
        let set_in = self.cause();
        self.explain_wait(wait, move || set_in.into());
    }

    /// Calls `handler` after `delay`, if the current facet lasts that long.
    #[track_caller]
    pub fn after<R: Outcome>(
        &mut self,
        delay: Duration,
        handler: impl FnOnce(&mut Turn<'_>) -> R + 'static,
    ) {
        self.at(self.now().saturating_add(delay), handler);
    }

    /// Calls `handler` once all that has been set off in the ground is done. A trace shows `source`
    /// as the cause.
    #[track_caller]
    pub(crate) fn when_idle(
        &mut self,
        source: Value,
        handler: impl FnOnce(&mut Turn<'_>) + 'static,
    ) {
        let wait = self.wait_once(source, None, handler);
        self.cx.reactor.wake_when_idle(wait);
    }

    /// Adds a wait that ends when it is first woken.
    #[track_caller]
    fn wait_once(
        &mut self,
        source: Value,
        deadline: Option<Duration>,
        handler: impl FnOnce(&mut Turn<'_>) + 'static,
    ) -> WaitId {
        let mut handler = Some(handler);
        self.add_wait(source, deadline, Location::caller(), move |t, own, _| {
            t.remove_endpoint(own);
            if let Some(handler) = handler.take() {
                handler(t);
            }
        })
    }

    /// Stops the current facet after `delay`, and then runs `then` in its parent.
    #[track_caller]
    pub fn stop_after<R: Outcome>(
        &mut self,
        delay: Duration,
        then: impl FnOnce(&mut Turn<'_>) -> R + 'static,
    ) {
        self.after(delay, move |t| t.stop_then(then));
    }
}
