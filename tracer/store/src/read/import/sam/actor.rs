//! The actors of a run, and how far the life of each has been told.

use std::ops::{Index, IndexMut};

use foldhash::{HashMap, HashSet};
use syndicate_runtime::trace::{ActorPath, Crash, Facet, Identity, Kind, Payload, Step};
use syndicate_runtime::{AssertionSet, Value};

use super::entry::{Action, Cause, Entry, Item, Turn};
use crate::read::import::chronicle::Chronicle;

#[derive(Default)]
pub(super) struct Actor {
    pub(super) path: ActorPath,
    pub(super) name: Option<Value>,
    /// Whether the trace has its `start`, and a turn.
    has_start: bool,
    pub(super) has_turns: bool,
    /// How it stops, if the trace has that: with an error or without.
    pub(super) stop: Option<Option<String>>,
    /// Who asked for it, and the step at which that was enqueued.
    pub(super) request: Option<(ActorPath, Step)>,
    is_spawned: bool,
    /// The end of its last turn, and its exit.
    pub(super) last_turn: Option<Step>,
    pub(super) exit: Option<Step>,
    /// Its last action that was interpreted, and how many more will be.
    pub(super) last_action: Option<Step>,
    pub(super) actions_on_their_way: usize,
    pub(super) has_stopped: bool,
    /// How many handles it has for each of its assertions, and the step of the first.
    held: HashMap<Vec<Value>, (usize, Step)>,
    /// The facets that have started and not stopped, with our numbers for them.
    facets: HashMap<Value, u64>,
    facets_started: u64,
    has_stopped_its_root: bool,
}

impl Actor {
    /// Writes its spawn, if that is yet to come.
    pub(super) fn ensure_spawned(&mut self, chronicle: &mut Chronicle) -> Option<Step> {
        if std::mem::replace(&mut self.is_spawned, true) {
            return None;
        }
        let request = self.request.take().map(|(parent, enqueued)| {
            chronicle.write(&parent, enqueued, Kind::Interpreted(Payload::Spawn(self.name.clone())))
        });
        Some(chronicle.spawn(&self.path, request, Identity::new(self.name.clone(), None, false)))
    }

    pub(super) fn start_facet(&mut self, id: &Value, parent: Option<&Value>) -> Kind {
        let (number, parent) =
            (self.facets_started, parent.and_then(|it| self.facets.get(it)).copied());
        self.facets_started += 1;
        self.facets.insert(id.clone(), number);
        Kind::FacetStart(Facet::new(number, parent, None))
    }

    /// The root facet stops without having started, and gets no record.
    pub(super) fn stop_facet(&mut self, id: &Value) -> Option<Kind> {
        let number = self.facets.remove(id);
        self.has_stopped_its_root |= number.is_none();
        number.map(Kind::FacetStop)
    }

    /// Its crash, and whether that is only a guess. The crate records a panic as a normal stop,
    /// but only a crash leaves facets running.
    pub(super) fn crash(&self) -> Option<(Crash, bool)> {
        let guessed = match &self.stop {
            Some(Some(error)) => return Some((Crash::new(error.clone(), None), false)),
            _ if self.has_stopped_its_root => return None,
            Some(None) => "probably a panic, since it stopped without stopping its facets",
            None => "probably a failure, since it cleaned up without stopping its facets",
        };
        Some((Crash::new(guessed.to_owned(), None), true))
    }

    /// Counts another handle for `set`, which is about to be asserted at `step`. Returns the step
    /// since which it has been, if it already is.
    pub(super) fn hold(&mut self, set: &AssertionSet, step: Step) -> Option<Step> {
        let (handles, since) = self.held.entry(key(set)).or_insert((0, step));
        *handles += 1;
        (*handles > 1).then_some(*since)
    }

    /// Says whether that was the last handle for `set`.
    pub(super) fn release(&mut self, set: &AssertionSet) -> bool {
        let key = key(set);
        let is_last = self.held.get_mut(&key).is_some_and(|(handles, _)| {
            *handles -= 1;
            *handles == 0
        });
        is_last && self.held.remove(&key).is_some()
    }

    /// Writes its removal, if it has stopped and nothing of its own is left to happen.
    pub(super) fn leave_if_done(&mut self, chronicle: &mut Chronicle) {
        if self.actions_on_their_way == 0 && std::mem::take(&mut self.has_stopped) {
            chronicle.write(&self.path, self.last_action.max(self.exit), Kind::Removed);
        }
    }
}

fn key(set: &AssertionSet) -> Vec<Value> {
    set.terms().into_iter().map(|term| term.pattern).collect()
}

#[derive(Default)]
pub(super) struct Actors {
    all: Vec<Actor>,
    numbers: HashMap<Value, usize>,
}

impl Actors {
    pub(super) fn of(entries: &[Entry]) -> Actors {
        let (mut actors, mut spawned) = (Actors::default(), HashSet::default());
        for entry in entries {
            let number = actors.number(&entry.actor);
            let actor = &mut actors[number];
            match &entry.item {
                Item::Start(name) => (actor.has_start, actor.name) = (true, name.clone()),
                Item::Stop(error) => actor.stop = Some(error.clone()),
                Item::Turn(Turn { cause, actions, .. }) => {
                    // All that names the first actor is the cause of its first turn.
                    if let (Cause::External(what), false) =
                        (cause, actor.has_turns || spawned.contains(&entry.actor))
                    {
                        actor.name.get_or_insert_with(|| what.clone());
                    }
                    actor.has_turns = true;
                    spawned.extend(
                        actions.iter().filter_map(|it| {
                            if let Action::Spawn(id) = it { Some(id) } else { None }
                        }),
                    );
                }
            }
        }
        actors
    }

    pub(super) fn number(&mut self, id: &Value) -> usize {
        *self.numbers.entry(id.clone()).or_insert_with(|| {
            let path = ActorPath::GROUND.child(self.all.len() as u64);
            self.all.push(Actor { path, ..Actor::default() });
            self.all.len() - 1
        })
    }

    /// Writes the spawns of those that started and never had a turn.
    pub(super) fn spawn_the_rest(&mut self, chronicle: &mut Chronicle) {
        self.all
            .iter_mut()
            .filter(|it| it.has_start)
            .for_each(|it| _ = it.ensure_spawned(chronicle));
    }
}

impl Index<usize> for Actors {
    type Output = Actor;

    fn index(&self, number: usize) -> &Actor {
        &self.all[number]
    }
}

impl IndexMut<usize> for Actors {
    fn index_mut(&mut self, number: usize) -> &mut Actor {
        &mut self.all[number]
    }
}
