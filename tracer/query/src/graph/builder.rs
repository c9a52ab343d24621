//! Builds a graph, record by record.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, VecDeque};

use foldhash::HashMap;
use smallvec::SmallVec;
use syndicate_runtime::trace::{ActorPath, Kind, Payload, Record, Step};
use syndicate_tracer_format::cast::{Cast, REMEMBERED_DEAD};

use super::flows::each_flow;
use super::{Edge, Flow, Grain, Graph, Node};
use crate::influence::influences;
use crate::kinds::Kinds;
use crate::select::{Audience, Verdict};
use crate::topic::{Sort, Topic};

/// An edge's `from`, `to` and `cross`.
type Ends = (usize, usize, bool);

#[derive(Default)]
struct Traffic {
    events: u64,
    first: Step,
    guessed: bool,
    counts: HashMap<(Sort, Topic), u64>,
}

impl Traffic {
    fn add(&mut self, other: Traffic) {
        self.events += other.events;
        self.first = self.first.min(other.first);
        self.guessed |= other.guessed;
        other.counts.into_iter().for_each(|(flow, n)| *self.counts.entry(flow).or_default() += n);
    }

    fn into_edge(self, (from, to, cross): Ends) -> Edge {
        let Traffic { events, first, guessed, counts } = self;
        let flow = |((sort, topic), count)| Flow { sort, label: Topic::text(topic), count };
        let mut flows = Vec::from_iter(counts.into_iter().map(flow));
        flows.sort_by_cached_key(|flow| (Reverse(flow.count), flow.sort, flow.label.clone()));
        Edge { from, to, cross, events, first, guessed, flows }
    }
}

/// Builds a [`Graph`] from records that are at hand. For a file, see [`Graph::read`].
#[doc(hidden)]
pub struct GraphBuilder {
    grain: Grain,
    kinds: Kinds,
    /// In a graph of kinds, a node's index is its kind's number.
    nodes: Vec<Node>,
    node_of: HashMap<ActorPath, usize>,
    /// Those that are alive before the window.
    waiting: BTreeSet<ActorPath>,
    dead: VecDeque<ActorPath>,
    last_spawner: Option<(Step, ActorPath)>,
    traffic: HashMap<Ends, Traffic>,
    has_gaps: bool,
}

impl GraphBuilder {
    /// A graph with only the ground in it.
    pub fn new(grain: Grain) -> GraphBuilder {
        let ground = Node { name: "ground".into(), dataspace: true, ..Node::default() };
        let (kinds, node_of, waiting, dead, last_spawner, traffic, has_gaps) = Default::default();
        let nodes = vec![ground];
        GraphBuilder {
            grain,
            kinds,
            nodes,
            node_of,
            waiting,
            dead,
            last_spawner,
            traffic,
            has_gaps,
        }
    }

    /// Takes the next record. `audience` must have seen it.
    pub fn observe(&mut self, record: &Record, verdict: Verdict, audience: &mut impl Audience) {
        self.kinds.observe(record);
        if verdict == Verdict::Before {
            return self.wait(record, audience);
        }
        self.admit_waiting(audience.cast());
        let is_shown = verdict == Verdict::Shown;
        match &record.kind {
            Kind::Interpreted(Payload::Spawn(_)) => {
                self.last_spawner = Some((record.step, record.actor.clone()));
            }
            Kind::Spawn(..) => self.spawn(record, audience),
            Kind::Snapshot(snapshot) => {
                snapshot.actors.iter().for_each(|actor| _ = self.introduce(&actor.path, audience));
            }
            Kind::Exit(Some(crash)) if is_shown => {
                let node = self.node(&record.actor, audience.cast());
                self.nodes[node].crashes += 1;
                self.nodes[node].error.get_or_insert_with(|| crash.error.clone());
            }
            Kind::Failure(work) if is_shown => {
                let node = self.node(&record.actor, audience.cast());
                self.nodes[node].failures += 1;
                self.nodes[node].error.get_or_insert_with(|| work.failure().to_string());
            }
            Kind::Removed if self.grain == Grain::Kinds => self.bury(&record.actor),
            Kind::Delivered(_) if is_shown && self.grain == Grain::Kinds => {
                self.count_flows(record, audience);
            }
            Kind::Delivered(_) if is_shown => self.count_influences(record, audience),
            Kind::Gap(_) => self.has_gaps = true,
            _ => {}
        }
    }

    fn wait(&mut self, record: &Record, audience: &mut impl Audience) {
        let mut is_wanted = |path: &&ActorPath| path.shown() == *path && audience.shows(path);
        match &record.kind {
            Kind::Spawn(..) => self.waiting.extend(Some(&record.actor).filter(is_wanted).cloned()),
            Kind::Snapshot(snapshot) => {
                let alive = snapshot.actors.iter().map(|actor| &actor.path);
                self.waiting = alive.filter(&mut is_wanted).cloned().collect();
            }
            Kind::Removed => {
                let later = self.waiting.range(&record.actor..);
                let gone: Vec<_> =
                    later.take_while(|it| it.is_within(&record.actor)).cloned().collect();
                gone.iter().for_each(|path| _ = self.waiting.remove(path));
            }
            _ => {}
        }
    }

    #[inline]
    fn admit_waiting(&mut self, cast: &Cast) {
        while let Some(actor) = self.waiting.pop_first() {
            self.node(&actor, cast);
        }
    }

    fn spawn(&mut self, record: &Record, audience: &mut impl Audience) {
        let Some(node) = self.introduce(&record.actor, audience) else { return };
        let spawner = self.last_spawner.take().filter(|(step, _)| Some(*step) == record.cause);
        let spawner = spawner.and_then(|(_, spawner)| self.node_of.get(&spawner).copied());
        if self.nodes[node].path == record.actor {
            // Syndicate/rkt names a dataspace only after its first members.
            self.describe(node, audience.cast());
            self.nodes[node].spawner = spawner.filter(|it| Some(*it) != self.nodes[node].parent);
        }
    }

    fn introduce(&mut self, actor: &ActorPath, audience: &mut impl Audience) -> Option<usize> {
        let is_wanted =
            actor.shown() == actor && (audience.shows(actor) || self.node_of.contains_key(actor));
        is_wanted.then(|| self.node(actor, audience.cast()))
    }

    /// The actor's node. The actor is counted the first time, and so are the dataspaces around it.
    fn node(&mut self, actor: &ActorPath, cast: &Cast) -> usize {
        let actor = actor.shown();
        if let Some(node) = self.node_of.get(actor) {
            return *node;
        }
        let parent = actor.parent().map(|it| if it.is_ground() { 0 } else { self.node(it, cast) });
        parent.into_iter().for_each(|parent| self.nodes[parent].dataspace = true);
        let node = match self.grain {
            _ if actor.is_ground() => 0,
            Grain::Kinds => self.kinds.of(actor, cast),
            _ => self.nodes.len(),
        };
        self.nodes.resize_with(self.nodes.len().max(node + 1), Node::default);
        self.nodes[node].actors += 1;
        if self.nodes[node].actors == 1 {
            (self.nodes[node].path, self.nodes[node].parent) = (actor.clone(), parent);
            self.describe(node, cast);
        }
        self.node_of.insert(actor.clone(), node);
        node
    }

    fn describe(&mut self, node: usize, cast: &Cast) {
        let node = &mut self.nodes[node];
        let identity = cast.identity(&node.path);
        (node.name, node.location) = (cast.label(&node.path), identity.and_then(|it| it.location));
        node.dataspace |= identity.is_some_and(|it| it.dataspace);
    }

    fn bury(&mut self, actor: &ActorPath) {
        self.dead.push_back(actor.clone());
        if self.dead.len() > REMEMBERED_DEAD {
            self.dead.pop_front().and_then(|oldest| self.node_of.remove(&oldest));
        }
    }

    fn count_event(&mut self, ends: Ends, step: Step) -> &mut Traffic {
        let traffic = self
            .traffic
            .entry(ends)
            .or_insert_with(|| Traffic { first: step, ..Traffic::default() });
        traffic.events += 1;
        traffic
    }

    fn count_influences(&mut self, record: &Record, audience: &mut impl Audience) {
        let crosses = self.grain == Grain::ActorsAcross;
        for edge in influences(record).filter(|edge| crosses || !edge.cross) {
            if audience.shows(edge.from) {
                let [from, to] = [edge.from, edge.to].map(|end| self.node(end, audience.cast()));
                self.count_event((from, to, edge.cross), record.step).guessed |=
                    audience.guesses(record.step) || record.is_inferred();
            }
        }
    }

    fn count_flows(&mut self, record: &Record, audience: &mut impl Audience) {
        // An event counts once for each kind that has a part in it.
        let mut counted = SmallVec::<[usize; 4]>::new();
        each_flow(record, |author, flows| {
            if !audience.shows(author) {
                return;
            }
            let [from, to] = [author, &record.actor].map(|end| self.node(end, audience.cast()));
            let traffic = self.count_event((from, to, false), record.step);
            traffic.guessed |= audience.guesses(record.step) || record.is_inferred();
            traffic.events -= u64::from(counted.contains(&from));
            flows.iter().for_each(|flow| *traffic.counts.entry(*flow).or_default() += 1);
            counted.extend((!counted.contains(&from)).then_some(from));
        });
    }

    /// The graph. `cast` names the actors, should the window not have begun.
    pub fn finish(mut self, cast: &Cast) -> Graph {
        self.admit_waiting(cast);
        let (nodes, numbers) = match self.grain {
            Grain::Kinds => self.nodes_by_kind(),
            _ => self.nodes_by_path(),
        };
        let mut merged = BTreeMap::<_, Traffic>::new();
        for ((from, to, cross), traffic) in self.traffic {
            let (from, to) = (numbers[from], numbers[to]);
            let cross =
                cross || (self.grain == Grain::Kinds && nodes[from].parent != nodes[to].parent);
            let none = Traffic { first: traffic.first, ..Traffic::default() };
            merged.entry((from, to, cross)).or_insert(none).add(traffic);
        }
        let edges = merged.into_iter().map(|(ends, traffic)| traffic.into_edge(ends));
        Graph { edges: edges.collect(), nodes, has_gaps: self.has_gaps }
    }

    /// The final nodes, and where each of the builder's went.
    fn nodes_by_path(&self) -> (Vec<Node>, Vec<usize>) {
        let mut order: Vec<usize> = (0..self.nodes.len()).collect();
        order[1..].sort_by_key(|node| &self.nodes[*node].path);
        let mut numbers = vec![0; order.len()];
        order.iter().enumerate().for_each(|(number, node)| numbers[*node] = number);
        (order.iter().map(|node| renumbered(&self.nodes[*node], &numbers)).collect(), numbers)
    }

    fn nodes_by_kind(&self) -> (Vec<Node>, Vec<usize>) {
        let (kinds, numbers) = self.kinds.settle();
        let mut nodes = vec![Node::default(); kinds.len()];
        for (node, number) in self.nodes.iter().zip(&numbers) {
            let sum = &mut nodes[*number];
            if sum.actors == 0 {
                *sum = Node { kind: kinds[*number].key, ..renumbered(node, &numbers) };
            } else {
                (sum.actors, sum.crashes) = (sum.actors + node.actors, sum.crashes + node.crashes);
                sum.failures += node.failures;
                sum.error = sum.error.take().or_else(|| node.error.clone());
            }
            if sum.actors > 1 {
                sum.name.clone_from(&kinds[*number].label);
            }
        }
        (nodes, numbers)
    }
}

fn renumbered(node: &Node, numbers: &[usize]) -> Node {
    let [parent, spawner] = [node.parent, node.spawner].map(|it| it.map(|node| numbers[node]));
    Node { parent, spawner, ..node.clone() }
}
