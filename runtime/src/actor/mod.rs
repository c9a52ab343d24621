//! Actors as behaviour functions from an event to actions (thesis chapter 4).

mod context;

use std::fmt;

pub(crate) use context::Context;

use crate::event::Event;
use crate::reactor::WaitId;
use crate::set::{AssertionSet, Patch};
use crate::trace::{Facet, FieldState, Location, PayloadRef, Prompt};
use crate::value::{Symbol, ToValue, Value, View};

/// The error that a handler can return, which ends its actor. `?` converts any error into it.
pub type Failure = Box<dyn std::error::Error>;

/// A capture has met a wildcard, and so has infinitely many matches.
#[derive(Debug, thiserror::Error)]
#[error(
    "infinite projection: the pattern {} captures a wildcard in {}",
    pattern.without_secrets(),
    value.without_secrets()
)]
pub(crate) struct WildcardCapture {
    pub(crate) pattern: Value,
    pub(crate) value: Value,
    pub(crate) edge: crate::agenda::Edge,
}

/// What an actor asks of its dataspace.
#[derive(Debug)]
#[non_exhaustive]
pub enum Action {
    /// Send a message. One with a wildcard reaches everyone whose interests it overlaps.
    Send(Value),
    /// Change the actor's assertions.
    Patch(Patch),
    /// Start another actor in the same dataspace.
    Spawn(Actor),
    /// Exit. Later actions of the same turn are dropped.
    Quit,
    /// End the actor's whole dataspace, with everyone in it.
    QuitDataspace,
}

impl<'a> From<&'a Action> for PayloadRef<'a> {
    #[inline(always)]
    fn from(action: &'a Action) -> PayloadRef<'a> {
        match action {
            Action::Send(body) => PayloadRef::Message(body),
            Action::Patch(patch) => PayloadRef::Patch(patch),
            Action::Spawn(actor) => PayloadRef::Spawn(actor.name()),
            Action::Quit => PayloadRef::Quit,
            Action::QuitDataspace => PayloadRef::QuitDataspace,
        }
    }
}

/// The code of a leaf actor. It acts through the context.
pub(crate) trait Behaviour {
    fn boot(&mut self, initial: &AssertionSet, cx: &mut Context) -> Result<(), Failure>;

    fn event(&mut self, event: &Event, cx: &mut Context) -> Result<(), Failure>;

    /// Something that the actor waits for outside the dataspace is ready.
    fn wake(&mut self, _wait: WaitId, _cx: &mut Context) -> Result<(), Failure> {
        Ok(())
    }

    /// What lies behind the turn that [`Behaviour::wake`] is about to take. Only a trace asks.
    fn prompt(&self, _wait: WaitId) -> Prompt {
        Prompt::default()
    }

    /// What the trace is to show as the source of that turn, in place of its wait's.
    fn source(&self) -> Option<Value> {
        None
    }

    /// Whether each of its patches is a real change to its assertions, initial ones included, and
    /// nothing follows its quit. The ground then keeps no copy of them.
    fn keeps_account(&self) -> bool {
        false
    }

    /// If it keeps an account: its assertions, after all the patches that it has acted on.
    fn asserted(&self) -> AssertionSet {
        AssertionSet::new()
    }

    fn facets(&self) -> Vec<Facet> {
        Vec::new()
    }

    fn fields(&self) -> Vec<FieldState> {
        Vec::new()
    }
}

struct Function<F>(F);

impl<F: FnMut(&Event) -> Result<Vec<Action>, Failure>> Behaviour for Function<F> {
    fn boot(&mut self, _: &AssertionSet, _: &mut Context) -> Result<(), Failure> {
        Ok(())
    }

    fn event(&mut self, event: &Event, cx: &mut Context) -> Result<(), Failure> {
        self.0(event)?.into_iter().for_each(|action| cx.act(action));
        Ok(())
    }
}

/// An actor that is ready to be spawned.
///
/// ```
/// use syndicate_runtime::{Action, Actor, AssertionSet, Ground, Observe, ToValue};
///
/// let listener = Actor::new(|event| {
///     println!("{event:?}");
///     Ok(vec![Action::Quit])
/// });
/// let listener = listener.initially(&AssertionSet::of(Observe("hello")));
/// let speaker = Actor::new(|_| Ok(Vec::new())).first([Action::Send("hello".to_value())]);
/// Ground::new().run_actors([listener.named("listener"), speaker])?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use = "an actor does nothing until it is spawned"]
pub struct Actor(pub(crate) Box<Blueprint>);

pub(crate) struct Blueprint {
    pub(crate) name: Option<Value>,
    pub(crate) location: Location,
    pub(crate) initial: AssertionSet,
    pub(crate) first: Vec<Action>,
    pub(crate) firewall: Option<AssertionSet>,
    /// Set for a driver: a dataspace starts one actor with this key, however often it is asked,
    /// and takes that actor's first patch as its initial assertions.
    pub(crate) driver: Option<Symbol>,
    pub(crate) body: Body,
}

pub(crate) enum Body {
    Leaf(Box<dyn Behaviour>),
    /// A nested dataspace, with the actor that sets it up.
    Dataspace(Actor),
}

impl Actor {
    #[track_caller]
    pub(crate) fn with_body(body: Body) -> Actor {
        Actor(Box::new(Blueprint {
            name: None,
            location: Location::caller(),
            initial: AssertionSet::new(),
            first: Vec::new(),
            firewall: None,
            driver: None,
            body,
        }))
    }

    /// An actor that answers each event with actions. An error or a panic crashes it.
    #[track_caller]
    pub fn new(behaviour: impl FnMut(&Event) -> Result<Vec<Action>, Failure> + 'static) -> Actor {
        Actor::with_body(Body::Leaf(Box::new(Function(behaviour))))
    }

    /// An actor that spawns others, and is done.
    #[track_caller]
    pub(crate) fn spawning(actors: impl IntoIterator<Item = Actor>) -> Actor {
        Actor::new(|_| Ok(Vec::new()))
            .first(actors.into_iter().map(Action::Spawn).chain([Action::Quit]))
    }

    /// A nested dataspace that starts with these actors.
    #[track_caller]
    pub fn dataspace(actors: impl IntoIterator<Item = Actor>) -> Actor {
        Actor::with_body(Body::Dataspace(Actor::spawning(actors)))
    }

    /// Gives the actor a name, which only traces and error messages show. `()` is no name.
    pub fn named(mut self, name: impl ToValue) -> Actor {
        self.0.name =
            Some(name.to_value()).filter(|name| !matches!(name.view(), View::Sequence([])));
        self
    }

    /// Adds initial assertions. They appear in the same step as the actor, so that no action of
    /// another actor comes between the two. An actor of facets keeps those that its facets
    /// assert too, and retracts the rest after its first turn.
    pub fn initially(mut self, assertions: &AssertionSet) -> Actor {
        self.0.initial.insert(assertions);
        self
    }

    /// Adds actions for the actor to take as soon as it starts. In a dataspace they are taken inside.
    pub fn first(mut self, actions: impl IntoIterator<Item = Action>) -> Actor {
        match &mut self.0.body {
            Body::Leaf(_) => self.0.first.extend(actions),
            Body::Dataspace(main) => {
                let quit = main.0.first.pop_if(|last| matches!(last, Action::Quit));
                main.0.first.extend(actions.into_iter().chain(quit));
            }
        }
        self
    }

    /// Lets the actor, and all that it spawns, assert and send only what is in `allowed` (thesis
    /// figure 91). The rest is dropped. For a dataspace this holds both inside it and for what it
    /// relays out.
    pub fn firewall(mut self, allowed: &AssertionSet) -> Actor {
        self.restrict(allowed);
        self
    }

    pub(crate) fn restrict(&mut self, allowed: &AssertionSet) {
        let own = self.0.firewall.take();
        self.0.firewall = Some(own.map_or_else(|| allowed.clone(), |own| own.intersect(allowed)));
    }

    pub(crate) fn name(&self) -> Option<&Value> {
        self.0.name.as_ref()
    }
}

impl fmt::Debug for Actor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Actor").field("name", &self.0.name).finish_non_exhaustive()
    }
}
