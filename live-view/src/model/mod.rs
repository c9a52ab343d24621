//! What the dashboard knows of a program at one moment. It is plain data, built from records.

mod problems;
mod rate;

use std::collections::VecDeque;

use foldhash::HashMap;
use petgraph::stable_graph::{EdgeIndex, NodeIndex, StableDiGraph};
use syndicate_runtime::trace::{ActorPath, Discard, Kind, Payload, Record, Snapshot, Step, Time};
use syndicate_runtime::{AssertionSet, Escaped, Event};
use syndicate_tracer::{Cast, Measure, Point, State, Timing, influences};

use problems::Problems;
use rate::Rate;

/// An edge with fewer events a second than this has faded.
pub(crate) const FADED: f64 = 0.02;
/// How long an actor stays in the picture after it has gone, and after it has crashed.
const LINGER: [f64; 2] = [3.0, 20.0];
const MAX_LINGERING: usize = 200;
const MAX_EDGES: usize = 50_000;
/// How many events each actor and each edge remembers.
const RECENT: usize = 12;
/// The charts have this many samples, each for this many seconds.
pub(crate) const SAMPLES: (usize, f64) = (240, 0.25);
/// A trace without times is played at this many seconds a step.
const STEP_SECONDS: f64 = 0.02;

/// Where a record lies on the timeline, in seconds.
#[inline]
pub(crate) fn seconds(record: &Record) -> f64 {
    seconds_at((record.step, record.time))
}

#[inline]
pub(crate) fn seconds_at((step, time): (Step, Option<Time>)) -> f64 {
    time.map_or(step.get() as f64 * STEP_SECONDS, |time| time.nanos() as f64 / 1e9)
}

/// The place in a trace that lies at these seconds.
pub(crate) fn point_at(seconds: f64, timeless: bool) -> Point {
    match timeless {
        true => Point::Step(Step::new((seconds / STEP_SECONDS) as u64)),
        false => Point::Time(Time::from_nanos((seconds * 1e9) as u64)),
    }
}

fn terms(set: &AssertionSet) -> usize {
    if set.only_member().is_some() { 1 } else { set.terms().len() }
}

/// The last few events or discards, oldest first.
#[derive(Clone, Debug)]
pub(crate) struct Recent<T>(pub(crate) VecDeque<(Step, T)>);

impl<T> Default for Recent<T> {
    fn default() -> Recent<T> {
        Recent(VecDeque::new())
    }
}

impl<T: Clone> Recent<T> {
    #[inline]
    fn push(&mut self, step: Step, item: &T) {
        if self.0.len() == RECENT {
            self.0.pop_front();
        }
        self.0.push_back((step, item.clone()));
    }
}

/// An actor or a dataspace.
#[derive(Clone, Debug, Default)]
pub(crate) struct Actor {
    pub(crate) path: ActorPath,
    pub(crate) label: String,
    pub(crate) parent: Option<NodeIndex>,
    pub(crate) dataspace: bool,
    pub(crate) events: Rate,
    pub(crate) event_count: u64,
    pub(crate) busy_nanos: u64,
    /// Terms added less terms removed, which is exact unless a wildcard was removed in part.
    held: usize,
    /// A rolling average over its events.
    pub(crate) delay_nanos: Option<f64>,
    pub(crate) recent: Recent<Event>,
    pub(crate) discards: Recent<Discard>,
    /// When it left.
    pub(crate) gone: Option<f64>,
    pub(crate) crash: Option<String>,
}

/// Recent influence of one actor on another.
#[derive(Clone, Debug, Default)]
pub(crate) struct Edge {
    pub(crate) cross: bool,
    pub(crate) events: Rate,
    pub(crate) recent: Recent<Event>,
}

/// One point of the charts.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Sample {
    pub(crate) events: u64,
    pub(crate) queue_depth: usize,
}

/// The actors of a program, and who has lately influenced whom.
#[derive(Clone, Default)]
pub struct Model {
    pub(crate) state: State,
    pub(crate) cast: Cast,
    pub(crate) graph: StableDiGraph<Actor, Edge>,
    pub(crate) problems: Problems,
    pub(crate) samples: VecDeque<Sample>,
    /// Steps lost in gaps.
    pub(crate) lost: u64,
    /// Whether an edge was left out for want of room.
    pub(crate) crowded: bool,
    pub(crate) step: Option<Step>,
    pub(crate) timeless: bool,
    now: f64,
    began: Option<f64>,
    timing: Timing,
    nodes: HashMap<ActorPath, NodeIndex>,
    edges: HashMap<(NodeIndex, NodeIndex, bool), EdgeIndex>,
    lingering: VecDeque<ActorPath>,
    sample_ends: f64,
}

impl Model {
    /// Takes the next record.
    pub fn observe(&mut self, record: &Record) {
        self.advance(seconds(record));
        (self.step, self.timeless) = (Some(record.step), record.time.is_none());
        self.cast.observe(record);
        self.state.observe(record);
        self.problems.observe(record, &self.cast);
        let measure = self.timing.observe(record);
        if let Some(Measure::Turn(_, length)) = measure {
            let node = self.node(&record.actor);
            self.graph[node].busy_nanos =
                self.graph[node].busy_nanos.saturating_add(length.nanos());
        }
        match &record.kind {
            Kind::Delivered(delivery) => self.delivered(record, &delivery.event, measure),
            Kind::Enqueued => {
                let depth = self.timing.queue_depth();
                self.samples
                    .back_mut()
                    .into_iter()
                    .for_each(|sample| sample.queue_depth = sample.queue_depth.max(depth));
            }
            Kind::Interpreted(Payload::Patch(patch)) if !record.actor.is_link() => {
                let node = self.node(&record.actor);
                self.graph[node].held = (self.graph[node].held + terms(patch.added()))
                    .saturating_sub(terms(patch.removed()));
            }
            Kind::Spawn(..) => self.introduce(&record.actor),
            Kind::Exit(Some(crash)) => {
                let node = self.node(&record.actor);
                let place = crash.location.map(|at| format!(" at {at}")).unwrap_or_default();
                self.graph[node].crash = Some(format!("{}{place}", Escaped(&crash.error)));
            }
            Kind::Discard(discard) => {
                let node = self.node(&record.actor);
                self.graph[node].discards.push(record.step, discard);
            }
            Kind::Removed => self.depart(&record.actor),
            Kind::Gap(gap) => self.lost = self.lost.saturating_add(gap.lost.unwrap_or(0)),
            Kind::Snapshot(snapshot) => self.reconcile(snapshot),
            _ => {}
        }
    }

    fn delivered(&mut self, record: &Record, event: &Event, measure: Option<Measure>) {
        let (node, now) = (self.node(&record.actor), self.now);
        let actor = &mut self.graph[node];
        actor.events.add(now, 1.0);
        actor.event_count += 1;
        actor.recent.push(record.step, event);
        if let Some(Measure::QueueDelay(delay)) = measure {
            let delay = delay.nanos() as f64;
            actor.delay_nanos =
                Some(actor.delay_nanos.map_or(delay, |mean| mean + (delay - mean) / 16.0));
        }
        self.samples.back_mut().into_iter().for_each(|sample| sample.events += 1);
        for influence in influences(record) {
            // An actor that has left the picture is not brought back by its last words.
            let Some(&from) = self.nodes.get(influence.from) else { continue };
            let key = (from, node, influence.cross);
            let edge = match self.edges.get(&key) {
                Some(edge) => *edge,
                None if self.edges.len() >= MAX_EDGES => {
                    self.crowded = true;
                    continue;
                }
                None => *self.edges.entry(key).or_insert(self.graph.add_edge(
                    from,
                    node,
                    Edge { cross: key.2, ..Edge::default() },
                )),
            };
            self.graph[edge].events.add(now, 1.0);
            self.graph[edge].recent.push(record.step, event);
        }
    }

    /// Runs the rules, if that is due. At the end of a trace it always is.
    pub(crate) fn review(&mut self, is_the_end: bool) {
        self.problems.review(self.now, is_the_end);
    }

    #[inline]
    fn node(&mut self, path: &ActorPath) -> NodeIndex {
        let path = path.shown();
        if let Some(node) = self.nodes.get(path) {
            return *node;
        }
        let parent = path.parent().map(|parent| self.node(parent));
        parent.into_iter().for_each(|parent| self.graph[parent].dataspace = true);
        let actor = Actor {
            path: path.clone(),
            label: self.cast.label(path),
            parent,
            dataspace: path.is_ground(),
            ..Actor::default()
        };
        *self.nodes.entry(path.clone()).or_insert(self.graph.add_node(actor))
    }

    fn introduce(&mut self, path: &ActorPath) {
        let node = self.node(path);
        self.graph[node].label = self.cast.label(path);
        self.graph[node].dataspace |=
            self.cast.identity(path).is_some_and(|identity| identity.dataspace);
    }

    fn depart(&mut self, path: &ActorPath) {
        let Some(&node) = self.nodes.get(path).filter(|_| !path.is_ground()) else { return };
        if self.graph[node].gone.is_none() {
            self.graph[node].gone = Some(self.now);
            self.lingering.push_back(path.clone());
        }
        if self.lingering.len() > MAX_LINGERING {
            self.lingering.pop_front().inspect(|oldest| self.forget(oldest));
        }
    }

    fn forget(&mut self, path: &ActorPath) {
        let Some(node) = self.nodes.remove(path) else { return };
        if self.graph[node].dataspace {
            let members: Vec<_> =
                self.nodes.keys().filter(|other| other.parent() == Some(path)).cloned().collect();
            members.iter().for_each(|member| self.forget(member));
        }
        for other in self.graph.neighbors_undirected(node) {
            for cross in [false, true] {
                self.edges.remove(&(node, other, cross));
                self.edges.remove(&(other, node, cross));
            }
        }
        self.graph.remove_node(node);
    }

    /// Those whom a snapshot lacks left during a gap, and must not stay as ghosts.
    fn reconcile(&mut self, snapshot: &Snapshot) {
        for actor in snapshot.actors.iter().filter(|actor| !actor.path.is_link()) {
            self.introduce(&actor.path);
            let node = self.node(&actor.path);
            self.graph[node].held = actor.assertions.iter().map(|(_, part)| terms(part)).sum();
        }
        let is_ghost = |actor: &&Actor| {
            actor.gone.is_none()
                && !actor.path.is_ground()
                && self.state.actor(&actor.path).is_none()
        };
        let ghosts: Vec<_> =
            self.graph.node_weights().filter(is_ghost).map(|actor| actor.path.clone()).collect();
        ghosts.iter().for_each(|ghost| self.forget(ghost));
    }

    /// Lets time pass, up to `now` seconds into the run.
    #[inline]
    pub fn advance(&mut self, now: f64) {
        self.now = self.now.max(now);
        if self.now >= self.sample_ends {
            self.next_sample();
        }
    }

    #[cold]
    fn next_sample(&mut self) {
        let (now, (count, length)) = (self.now, SAMPLES);
        self.node(&ActorPath::GROUND);
        self.began.get_or_insert(now);
        let due = if self.samples.is_empty() {
            1.0
        } else {
            ((now - self.sample_ends) / length).floor() + 1.0
        };
        let fresh = Sample { events: 0, queue_depth: self.timing.queue_depth() };
        self.samples.extend(std::iter::repeat_n(fresh, (due as usize).min(count)));
        self.samples.drain(..self.samples.len().saturating_sub(count));
        self.sample_ends = ((now / length).floor() + 1.0) * length;

        for path in std::mem::take(&mut self.lingering) {
            let Some(actor) = self.actor(&path) else { continue };
            match actor
                .gone
                .is_some_and(|gone| now - gone > LINGER[usize::from(actor.crash.is_some())])
            {
                true => self.forget(&path),
                false => self.lingering.push_back(path),
            }
        }
        self.edges.retain(|_, edge| {
            self.graph[*edge].events.get(now) >= FADED || self.graph.remove_edge(*edge).is_none()
        });
        self.crowded &= self.edges.len() > MAX_EDGES / 2;
    }

    /// Seconds since the run began.
    pub fn now(&self) -> f64 {
        self.now
    }

    /// How many events a second a rate stands for.
    pub(crate) fn per_second(&self, rate: Rate) -> f64 {
        rate.get(self.now) * self.correction()
    }

    /// Makes up for averages that have been kept only a short while.
    pub(crate) fn correction(&self) -> f64 {
        Rate::correction(self.now - self.began.unwrap_or(0.0))
    }

    /// How many assertions an actor holds. Only a few are counted afresh.
    pub(crate) fn held(&self, actor: &Actor) -> usize {
        let resident = self.state.actor(&actor.path).filter(|_| actor.held < 32);
        resident.map_or(actor.held, |resident| terms(resident.asserted()))
    }

    /// Whether the picture will look different once more time has passed.
    pub(crate) fn is_fading(&self) -> bool {
        !self.edges.is_empty() || !self.lingering.is_empty() || self.problems.may_change()
    }

    pub(crate) fn edge(&self, from: &ActorPath, to: &ActorPath) -> Option<&Edge> {
        let (from, to) = (*self.nodes.get(from)?, *self.nodes.get(to)?);
        [false, true]
            .into_iter()
            .find_map(|cross| self.edges.get(&(from, to, cross)))
            .map(|edge| &self.graph[*edge])
    }

    pub(crate) fn actor(&self, path: &ActorPath) -> Option<&Actor> {
        self.nodes.get(path).map(|node| &self.graph[*node])
    }

    /// The paths and names of the actors that are alive, in order of path.
    pub fn actors(&self) -> Vec<(&ActorPath, &str)> {
        let alive = self
            .graph
            .node_weights()
            .filter(|actor| actor.gone.is_none() && !actor.path.is_ground());
        let mut actors: Vec<_> = alive.map(|actor| (&actor.path, actor.label.as_str())).collect();
        actors.sort();
        actors
    }

    /// Who is alive, and who asserts what.
    pub fn state(&self) -> &State {
        &self.state
    }

    /// How many steps fell into gaps.
    pub fn lost_steps(&self) -> u64 {
        self.lost
    }
}
