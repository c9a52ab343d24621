//! Follows each event from its `enqueue` to its `dequeue`, and through a dataspace to its observers.
//!
//! What is sent to a dataspace is an action, which is interpreted when the dataspace takes it. What
//! the dataspace then sends to observers are that action's events. What is sent to any other entity
//! is interpreted at once.

use std::collections::VecDeque;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use syndicate_runtime::trace::{Contributor, Contributors, Kind, Payload, Step};
use syndicate_runtime::{AssertionSet, Event as Told, Patch, Value};

use super::actor::Actors;
use super::dataspace::{Dataspace, Fact};
use super::entry::{Action, Entry, Event};
use super::pattern::{Outlines, interest};
use super::run::actions;
use super::values::{Entity, Values};
use crate::read::import::chronicle::{Because, Chronicle, Letter};

/// How far into what one turn sent to one entity a `dequeue` is looked for. It is nearly always first.
const SEARCHED: usize = 64;

/// A turn's id, and an entity that it sent to.
type Route = (Value, Entity);

enum Pending {
    /// Its author, and the step at which it was enqueued.
    ForDataspace(usize, Because),
    ForActor(Letter),
}

/// An action that has been interpreted.
pub(super) struct Interpreted {
    pub(super) step: Step,
    is_guess: bool,
    /// What it says, and whose that is.
    told: Told,
    author: Contributor,
    /// For a new interest in a dataspace, its observer and what it finds there.
    matches: Option<(Entity, HashMap<Value, Vec<Fact>>)>,
    is_an_interest: bool,
}

pub(super) struct Router {
    values: Values,
    outlines: Outlines,
    /// The entities that are sent interests, and those that the interests name.
    dataspaces: HashMap<Entity, Dataspace>,
    observers: HashSet<(Entity, Entity)>,
    pending: HashMap<Route, VecDeque<(Event, Pending)>>,
    /// For each actor, the routes of its events that no turn of the trace will take, in order.
    untaken: HashMap<usize, VecDeque<Route>>,
    taken: HashSet<Route>,
    /// What each handle stands for: an actor's assertion, or what a dataspace has told an observer.
    handles: HashMap<Value, Fact>,
    told: HashMap<Value, Vec<Fact>>,
}

fn change(set: AssertionSet, is_added: bool) -> Patch {
    let none = AssertionSet::new();
    if is_added { Patch::new(set, none) } else { Patch::new(none, set) }
}

/// Each dataspace with each observer that an interest sent to it names.
fn observers(entries: &[Entry]) -> HashSet<(Entity, Entity)> {
    let pair = |action: &Action| match action {
        Action::Dequeue(target, Event::Assert(value, _)) => Some((*target, interest(value)?.1)),
        _ => None,
    };
    actions(entries).filter_map(pair).collect()
}

/// Only a few outlines are kept, so those of what the dataspaces took come first.
fn outlines(entries: &[Entry], observers: &HashSet<(Entity, Entity)>) -> Outlines {
    let (dataspaces, observers): (HashSet<_>, HashSet<_>) = observers.iter().copied().unzip();
    let mut outlines = Outlines::default();
    for action in actions(entries) {
        if let Action::Dequeue(target, Event::Assert(value, _) | Event::Message(value)) = action
            && dataspaces.contains(target)
        {
            outlines.add(value);
        }
    }
    // What is sent straight to an entity would match too, were it sent to a dataspace.
    for action in actions(entries) {
        if let Action::Enqueue(target, Event::Assert(value, _) | Event::Message(value)) = action
            && !observers.contains(target)
        {
            outlines.add(value);
        }
    }
    outlines
}

impl Router {
    pub(super) fn new(entries: &[Entry], values: Values) -> Router {
        let observers = observers(entries);
        let outlines = outlines(entries, &observers);
        let dataspaces = observers.iter().map(|(it, _)| (*it, Dataspace::default())).collect();
        let taken = entries.iter().flat_map(Entry::routes_taken).collect();
        let (pending, untaken, handles, told) = Default::default();
        Router { values, outlines, dataspaces, observers, pending, untaken, taken, handles, told }
    }

    pub(super) fn is_for_a_dataspace(&self, target: Entity, event: &Event) -> bool {
        self.dataspaces.contains_key(&target) && !matches!(event, Event::Notice(_))
    }

    pub(super) fn observes(&self, observer: Entity, dataspace: Entity) -> bool {
        self.observers.contains(&(dataspace, observer))
    }

    /// What an event says. `None` for the retraction of something that the trace does not have.
    fn meaning(&self, event: &Event) -> Option<Told> {
        Some(match event {
            Event::Message(body) => Told::Message(body.clone()),
            Event::Notice(name) => Told::Message(Value::symbol(name)),
            Event::Assert(value, _) => Told::Patch(change(self.outlines.assertions(value), true)),
            Event::Retract(handle) => {
                Told::Patch(change(self.handles.get(handle)?.set.clone(), false))
            }
        })
    }

    /// Writes the first stages of an action.
    pub(super) fn send(
        &mut self,
        (route, event): (Route, Event),
        (author, why): (usize, Because),
        actors: &mut Actors,
        chronicle: &mut Chronicle,
    ) {
        let path = actors[author].path.clone();
        let Some(told) = self.meaning(&event) else { return };
        if let (Event::Assert(value, handle), Told::Patch(patch)) = (&event, &told) {
            let (value, set, author) =
                (value.clone(), patch.added().clone(), Contributor::new(path.clone(), None));
            self.handles.insert(handle.clone(), Fact { value, set, author });
        }
        let produced = chronicle.write(&path, why, Kind::Produced(told.into(), None));
        let enqueued =
            Because::new(chronicle.write(&path, produced, Kind::Enqueued), why.is_guess());
        if self.is_for_a_dataspace(route.1, &event) {
            actors[author].actions_on_their_way += usize::from(self.taken.contains(&route));
            self.pending
                .entry(route)
                .or_default()
                .push_back((event, Pending::ForDataspace(author, enqueued)));
        } else if let Some(action) = self.interpret(&event, (author, enqueued), actors, chronicle) {
            let told = (action.told.clone(), action.author.clone().into());
            self.address((route, event), &action, told, actors, chronicle);
        }
    }

    /// An actor can hold one value under several handles. Only the first and the last change anything.
    fn interpret(
        &mut self,
        event: &Event,
        (author, why): (usize, Because),
        actors: &mut Actors,
        chronicle: &mut Chronicle,
    ) -> Option<Interpreted> {
        let (told, actor, step) =
            (self.meaning(event)?, &mut actors[author], chronicle.next_step());
        let (mut since, mut is_news) = (Some(step), true);
        let is_an_interest = match (event, &told) {
            (Event::Assert(value, handle), Told::Patch(patch)) => {
                since = actor.hold(patch.added(), step).or(since);
                is_news = since == Some(step);
                self.handles.entry(handle.clone()).and_modify(|fact| fact.author.step = since);
                interest(value).is_some()
            }
            (Event::Retract(handle), _) => {
                let fact = self.handles.remove(handle)?;
                (since, is_news) = (fact.author.step, actor.release(&fact.set));
                interest(&fact.value).is_some()
            }
            _ => false,
        };
        let payload = if is_news { told.clone().into() } else { Payload::Patch(Patch::default()) };
        actor.last_action = Some(chronicle.write(&actor.path, why, Kind::Interpreted(payload)));
        let author = Contributor::new(actor.path.clone(), since);
        Some(Interpreted {
            step,
            is_guess: why.is_guess(),
            told,
            author,
            matches: None,
            is_an_interest,
        })
    }

    /// Puts an event of `action` on its way.
    fn address(
        &mut self,
        (route, event): (Route, Event),
        action: &Interpreted,
        (told, authors): (Told, Contributors),
        actors: &mut Actors,
        chronicle: &mut Chronicle,
    ) {
        let recipient = actors.number(self.values.owner(route.1));
        let letter = chronicle.enqueue(
            &actors[recipient].path,
            told,
            (action.step, action.is_guess),
            authors,
        );
        if !self.taken.contains(&route) {
            self.untaken.entry(recipient).or_default().push_back(route.clone());
        }
        self.pending.entry(route).or_default().push_back((event, Pending::ForActor(letter)));
    }

    fn take(&mut self, route: &Route, event: Option<&Event>) -> Option<Pending> {
        let pending = self.pending.get_mut(route)?;
        let at = pending
            .iter()
            .take(SEARCHED)
            .position(|(sent, _)| event.is_none_or(|it| it == sent))?;
        let (_, taken) = pending.remove(at)?;
        if pending.is_empty() {
            self.pending.remove(route);
        }
        Some(taken)
    }

    pub(super) fn has_sent(&self, route: &Route, event: &Event) -> bool {
        self.pending
            .get(route)
            .is_some_and(|all| all.iter().take(SEARCHED).any(|(sent, _)| sent == event))
    }

    pub(super) fn take_letter(&mut self, route: &Route, event: &Event) -> Option<Letter> {
        if let Pending::ForActor(letter) = self.take(route, Some(event))? {
            Some(letter)
        } else {
            None
        }
    }

    /// The first event for `actor` that no turn of the trace takes.
    pub(super) fn take_untaken(&mut self, actor: usize) -> Option<Letter> {
        let route = self.untaken.get_mut(&actor)?.pop_front()?;
        if let Pending::ForActor(letter) = self.take(&route, None)? { Some(letter) } else { None }
    }

    /// A dataspace takes an action. Returns its author too.
    pub(super) fn admit(
        &mut self,
        route: &Route,
        event: &Event,
        actors: &mut Actors,
        chronicle: &mut Chronicle,
    ) -> Option<(usize, Interpreted)> {
        let Pending::ForDataspace(author, why) = self.take(route, Some(event))? else {
            return None;
        };
        let on_their_way = &mut actors[author].actions_on_their_way;
        *on_their_way = on_their_way.saturating_sub(1);
        let mut action = self.interpret(event, (author, why), actors, chronicle)?;
        let dataspace = self.dataspaces.get_mut(&route.1)?;
        match (event, &action.told) {
            (Event::Assert(value, handle), Told::Patch(patch)) => {
                let (value, set) = (value.clone(), patch.added().clone());
                let pattern = interest(&value);
                dataspace.assert(
                    handle,
                    action.step,
                    Fact { value, set, author: action.author.clone() },
                );
                action.matches =
                    pattern.map(|(pattern, observer)| (observer, dataspace.matches(&pattern)));
            }
            (Event::Retract(handle), _) => dataspace.retract(handle),
            _ => {}
        }
        Some((author, action))
    }

    /// A dataspace tells an observer of `action`, or of what that has found or no longer asks for.
    pub(super) fn pass_on(
        &mut self,
        (route, event): (Route, Event),
        action: &Interpreted,
        actors: &mut Actors,
        chronicle: &mut Chronicle,
    ) {
        let own = |set: &AssertionSet| Fact {
            value: Value::WILDCARD,
            set: set.clone(),
            author: action.author.clone(),
        };
        let told = match (&event, &action.told) {
            (Event::Assert(captures, handle), Told::Patch(patch)) => {
                let facts =
                    match action.matches.as_ref().filter(|(observer, _)| *observer == route.1) {
                        Some((_, matches)) => matches.get(captures).cloned().unwrap_or_default(),
                        None => vec![own(patch.added())],
                    };
                let told = match &facts[..] {
                    // What it found was asserted before the trace began.
                    [] => (
                        Told::Patch(change(AssertionSet::of(captures), true)),
                        Contributors::default(),
                    ),
                    facts => together(facts, true),
                };
                self.told.insert(handle.clone(), facts);
                told
            }
            (Event::Retract(handle), Told::Patch(patch)) => match self.told.remove(handle) {
                // Assertions with equal captures share a handle. The observer knows only of the first.
                Some(facts) if action.is_an_interest || !facts.is_empty() => {
                    together(&facts, false)
                }
                _ => together(&[own(patch.removed())], false),
            },
            (_, told) => (told.clone(), action.author.clone().into()),
        };
        self.address((route, event), action, told, actors, chronicle);
    }
}

/// One event for facts that have the same captures.
fn together(facts: &[Fact], is_added: bool) -> (Told, Contributors) {
    let all = facts.iter().fold(AssertionSet::new(), |all, fact| all.union(&fact.set));
    let author = |fact: &Fact| {
        let mut author = fact.author.clone();
        author.share = (fact.set != all).then(|| Arc::new(change(fact.set.clone(), is_added)));
        author
    };
    let authors = facts.iter().map(author).collect();
    (Told::Patch(change(all, is_added)), authors)
}
