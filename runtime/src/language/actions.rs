//! What a turn can do at once: send, spawn, start and stop facets.

use std::time::Duration;

use super::once;
use crate::actor::{Action, Actor, Body};
use crate::facet::{FacetActor, FacetId, Field, Once, Outcome, Turn};
use crate::ground::{Error, Ground};
use crate::set::AssertionSet;
use crate::trace::{self, Cause, Level, Location};
use crate::value::{Id, ToValue};

impl Ground {
    /// Runs `setup`, which spawns the program's actors. Returns once no action is queued and
    /// nobody waits for a timer, a socket or another thread.
    #[track_caller]
    pub fn run<R: Outcome>(
        self,
        setup: impl FnOnce(&mut Turn<'_>) -> R + 'static,
    ) -> Result<(), Error> {
        self.run_main(Actor::facets(setup))
    }
}

impl Actor {
    /// An actor whose first facet `body` sets up. It ends with its last facet.
    #[track_caller]
    pub fn facets<R: Outcome>(body: impl FnOnce(&mut Turn<'_>) -> R + 'static) -> Actor {
        let location = Location::caller();
        Actor::rooted(Box::new(move |t| _ = t.react_at(location, body)))
    }

    #[track_caller]
    pub(super) fn rooted(root: Once) -> Actor {
        Actor::with_body(Body::Leaf(Box::new(FacetActor::new(root))))
    }

    /// A nested dataspace whose actors `setup` spawns.
    #[track_caller]
    pub fn nested<R: Outcome>(setup: impl FnOnce(&mut Turn<'_>) -> R + 'static) -> Actor {
        Actor::with_body(Body::Dataspace(Actor::facets(setup)))
    }
}

impl Turn<'_> {
    /// Sends a message to whoever is interested. Endpoints added before it are in place when it arrives.
    #[track_caller]
    #[inline]
    pub fn send(&mut self, body: impl ToValue) {
        self.act(Action::Send(body.to_value()), Location::caller());
    }

    /// Spawns an actor whose first facet `body` sets up. Any value is a name, and `()` is none.
    #[track_caller]
    pub fn spawn<R: Outcome>(
        &mut self,
        name: impl ToValue,
        body: impl FnOnce(&mut Turn<'_>) -> R + 'static,
    ) {
        self.start(Actor::facets(body).named(name));
    }

    /// Spawns a nested dataspace whose actors `setup` spawns.
    #[track_caller]
    pub fn spawn_dataspace<R: Outcome>(
        &mut self,
        name: impl ToValue,
        setup: impl FnOnce(&mut Turn<'_>) -> R + 'static,
    ) {
        self.start(Actor::nested(setup).named(name));
    }

    /// Spawns an actor that was built by hand, with initial assertions or a firewall, say.
    #[track_caller]
    pub fn start(&mut self, actor: Actor) {
        self.act(Action::Spawn(actor), Location::caller());
    }

    /// Ends this actor's whole dataspace. No stop handler runs. In the ground, this ends the program.
    #[track_caller]
    pub fn quit_dataspace(&mut self) {
        self.act(Action::QuitDataspace, Location::caller());
    }

    /// Starts a facet within the current one. It ends with its parent, when it is stopped, or when
    /// it has no endpoint and no facet left.
    #[track_caller]
    pub fn react<R: Outcome>(&mut self, body: impl FnOnce(&mut Turn<'_>) -> R) -> FacetId {
        self.react_at(Location::caller(), body)
    }

    /// Stops the current facet, once the running handler and those that are due in it have run.
    pub fn stop(&mut self) {
        self.stop_facet(self.facet());
    }

    /// Stops the current facet, and then runs `continuation` in its parent.
    pub fn stop_then<R: Outcome>(
        &mut self,
        continuation: impl FnOnce(&mut Turn<'_>) -> R + 'static,
    ) {
        self.stop_facet_then(self.facet(), continuation);
    }

    /// Stops a facet of this actor, if it is still running.
    pub fn stop_facet(&mut self, facet: FacetId) {
        self.request_stop(facet, None);
    }

    /// Stops a facet, and then runs `continuation` in its parent. If it has stopped already, does neither.
    /// Only the first continuation runs that is given for a facet, or for one around it.
    pub fn stop_facet_then<R: Outcome>(
        &mut self,
        facet: FacetId,
        continuation: impl FnOnce(&mut Turn<'_>) -> R + 'static,
    ) {
        self.request_stop(facet, Some(once(continuation)));
    }

    /// Declares a field of the current facet.
    #[track_caller]
    pub fn field<T: 'static>(&mut self, value: T) -> Field<T> {
        self.add_field(value, Location::caller())
    }

    /// Asserts something on behalf of the whole actor, until [`Turn::retract_ad_hoc`] or its end.
    pub fn assert_ad_hoc(&mut self, assertion: impl ToValue) {
        self.change_ad_hoc(&AssertionSet::of(assertion), true);
    }

    /// Retracts the ad-hoc assertions that match. What an endpoint asserts stays.
    pub fn retract_ad_hoc(&mut self, pattern: impl ToValue) {
        self.change_ad_hoc(&AssertionSet::of(pattern), false);
    }

    /// An id that is new in this ground.
    pub fn fresh_id(&mut self) -> Id {
        self.cx.fresh_id()
    }

    /// The time on the ground's [`Clock`](crate::Clock).
    pub fn now(&self) -> Duration {
        self.cx.reactor.now()
    }

    /// Names this turn, as the cause of work that it hands to another thread.
    pub fn cause(&self) -> Cause {
        self.cx.traced(|journal| journal.cause()).unwrap_or_default()
    }

    /// Puts a line on this actor's lifeline in the trace. Untraced, it is not even formatted.
    pub fn log(&mut self, text: impl std::fmt::Display) {
        trace::log(Level::Info, || text.to_string());
    }
}
