//! The actors and their kinds, with the edges between them, in memory that follows what is alive.
//!
//! Each kind remembers only so many of its actors that have gone. The others merge into its *rest*,
//! which also takes the edges that there is no room for. So a kind's figures are always the sum of
//! its actors' and its rest's.

use std::collections::VecDeque;

use foldhash::HashMap;
use slab::Slab;
use syndicate_runtime::trace::{ActorPath, Step};
use syndicate_tracer::{Cast, Kinds};

use super::traffic::{Load, Traffic};

const DEPARTED_OF_A_KIND: usize = 500;
/// Forgetting goes through all edges, so it waits for this many departures.
const DEPARTURES_BETWEEN_SWEEPS: usize = 2000;
const MOST_EDGES: usize = 60_000;
/// How many events and discards each actor remembers.
const RECENT: usize = 12;

#[derive(Clone, Debug, Default)]
pub(crate) struct Recent(pub(crate) VecDeque<Step>);

impl Recent {
    #[inline]
    pub(super) fn push(&mut self, step: Step) {
        if self.0.len() == RECENT {
            self.0.pop_front();
        }
        self.0.push_back(step);
    }
}

/// An actor, a dataspace, or the rest of a kind.
#[derive(Clone, Debug, Default)]
pub(crate) struct Actor {
    pub(crate) path: ActorPath,
    pub(crate) name: String,
    pub(crate) kind: usize,
    pub(crate) is_rest: bool,
    pub(crate) load: Load,
    pub(crate) events: Recent,
    pub(crate) discards: Recent,
    pub(crate) last_turn: Option<Step>,
    /// When it left.
    pub(crate) gone: Option<u64>,
    pub(crate) crash: Option<Step>,
}

/// All the actors of one kind.
#[derive(Clone, Debug, Default)]
pub(crate) struct Population {
    /// Its only actor and that one's name, until it has had a second.
    pub(crate) sole: Option<(ActorPath, String)>,
    has_had_one: bool,
    pub(crate) actors: u64,
    pub(crate) alive: u64,
    pub(crate) crashes: u64,
    pub(crate) load: Load,
    departed: VecDeque<usize>,
    rest: Option<usize>,
}

#[derive(Clone, Default)]
pub(crate) struct Roster {
    pub(crate) kinds: Kinds,
    /// By the kind's number.
    pub(crate) populations: Vec<Population>,
    pub(crate) kind_edges: HashMap<(usize, usize), Traffic>,
    pub(crate) actors: Slab<Actor>,
    pub(crate) actor_edges: HashMap<(usize, usize), Traffic>,
    by_path: HashMap<ActorPath, usize>,
    departures: usize,
}

impl Roster {
    /// The same kinds and the same edges between them, with no actor and nothing counted.
    pub(super) fn blank(&self) -> Roster {
        let blank = |it: &Population| Population {
            sole: it.sole.clone(),
            has_had_one: it.has_had_one,
            ..Population::default()
        };
        let mut kind_edges = self.kind_edges.clone();
        kind_edges.values_mut().for_each(Traffic::clear);
        let (kinds, populations) =
            (self.kinds.clone(), self.populations.iter().map(blank).collect());
        Roster { kinds, populations, kind_edges, ..Roster::default() }
    }

    #[inline]
    pub(crate) fn find(&self, path: &ActorPath) -> Option<usize> {
        self.by_path.get(path.shown()).copied()
    }

    pub(crate) fn actor(&self, path: &ActorPath) -> Option<&Actor> {
        self.find(path).map(|id| &self.actors[id])
    }

    /// Those that it remembers, and the rest of each kind.
    pub(crate) fn all(&self) -> impl Iterator<Item = &Actor> {
        self.actors.iter().map(|(_, actor)| actor)
    }

    pub(crate) fn kind_key(&self, actor: &Actor) -> u64 {
        self.kinds.get(actor.kind).key
    }

    /// The actor's id. If it is new, it is entered, and so are the dataspaces around it.
    #[inline]
    pub(super) fn enter(&mut self, path: &ActorPath, cast: &Cast) -> usize {
        self.find(path).unwrap_or_else(|| self.add(path.shown(), cast))
    }

    fn add(&mut self, path: &ActorPath, cast: &Cast) -> usize {
        path.parent().into_iter().for_each(|parent| _ = self.enter(parent, cast));
        let (kind, name) = (self.kind_of(path, cast), cast.label(path));
        let population = &mut self.populations[kind];
        population.sole.take_if(|(sole, _)| sole != path);
        if !std::mem::replace(&mut population.has_had_one, true) {
            population.sole = Some((path.clone(), name.clone()));
        }
        (population.actors, population.alive) = (population.actors + 1, population.alive + 1);
        let id = self.actors.insert(Actor { path: path.clone(), name, kind, ..Actor::default() });
        self.by_path.insert(path.clone(), id);
        id
    }

    fn kind_of(&mut self, path: &ActorPath, cast: &Cast) -> usize {
        let kind = self.kinds.of(path, cast);
        self.populations.resize_with(self.kinds.count(), Population::default);
        kind
    }

    /// Syndicate/rkt names a dataspace only after its first members.
    pub(super) fn rename(&mut self, id: usize, cast: &Cast) {
        let actor = &mut self.actors[id];
        actor.name = cast.label(&actor.path);
        self.populations[actor.kind]
            .sole
            .iter_mut()
            .for_each(|(_, name)| name.clone_from(&actor.name));
    }

    /// Who stands for a contributor. Its last words do not bring back one that has been forgotten.
    #[inline]
    pub(super) fn author(&mut self, path: &ActorPath, cast: &Cast) -> Option<usize> {
        self.find(path).or_else(|| {
            cast.identity(path)?;
            let kind = self.kind_of(path, cast);
            Some(self.rest_of(kind))
        })
    }

    fn rest_of(&mut self, kind: usize) -> usize {
        let rest = || self.actors.insert(Actor { kind, is_rest: true, ..Actor::default() });
        *self.populations[kind].rest.get_or_insert_with(rest)
    }

    /// Changes the load of an actor, and of its kind.
    #[inline]
    pub(super) fn change_load(&mut self, id: usize, change: impl Fn(&mut Load)) {
        change(&mut self.actors[id].load);
        change(&mut self.populations[self.actors[id].kind].load);
    }

    pub(super) fn set_held(&mut self, id: usize, held: u64) {
        let before = self.actors[id].load.held;
        self.change_load(id, |load| load.held = load.held - before + held);
    }

    /// The edge between two actors, and that between their kinds.
    #[inline]
    pub(super) fn edges(&mut self, from: usize, to: usize) -> [&mut Traffic; 2] {
        let kinds = (self.actors[from].kind, self.actors[to].kind);
        let has_room =
            self.actor_edges.len() < MOST_EDGES || self.actor_edges.contains_key(&(from, to));
        let ends =
            if has_room { (from, to) } else { (self.rest_of(kinds.0), self.rest_of(kinds.1)) };
        [self.actor_edges.entry(ends).or_default(), self.kind_edges.entry(kinds).or_default()]
    }

    pub(super) fn depart(&mut self, id: usize, now: u64) {
        let actor = &mut self.actors[id];
        if actor.path.is_ground() || actor.gone.is_some() {
            return;
        }
        actor.gone = Some(now);
        let population = &mut self.populations[actor.kind];
        population.alive -= 1;
        population.departed.push_back(id);
        self.set_held(id, 0);
        self.departures += 1;
    }

    /// Forgets those who are too many, if that is due.
    pub(super) fn tidy(&mut self) {
        if self.departures >= DEPARTURES_BETWEEN_SWEEPS {
            self.forget_all_but(DEPARTED_OF_A_KIND);
        }
    }

    /// Leaves only those who are alive, as if there had never been others.
    pub(super) fn keep_the_living(&mut self) {
        self.forget_all_but(0);
        self.populations.iter_mut().for_each(|population| population.actors = population.alive);
    }

    fn forget_all_but(&mut self, kept: usize) {
        let mut heirs = HashMap::default();
        for kind in 0..self.populations.len() {
            let departed = self.populations[kind].departed.make_contiguous();
            departed.sort_by_key(|id| self.actors[*id].crash.is_some());
            let surplus = departed.len().saturating_sub(kept);
            for id in Vec::from_iter(self.populations[kind].departed.drain(..surplus)) {
                heirs.insert(id, self.rest_of(kind));
            }
        }
        // No id may be used again before the edges have moved.
        for (id, rest) in &heirs {
            let actor = self.actors.remove(*id);
            self.by_path.remove(&actor.path);
            self.actors[*rest].load.merge(&actor.load);
        }
        let heir = |id: usize| heirs.get(&id).copied().unwrap_or(id);
        let moved =
            self.actor_edges.extract_if(|&(from, to), _| (heir(from), heir(to)) != (from, to));
        for ((from, to), traffic) in Vec::from_iter(moved) {
            self.actor_edges.entry((heir(from), heir(to))).or_default().merge(&traffic);
        }
        self.departures = 0;
    }
}
