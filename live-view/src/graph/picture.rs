//! Which nodes and edges a scope makes of an activity.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use syndicate_runtime::trace::ActorPath;
use syndicate_tracer::{ActorKind, Wait};

use super::parts::{Edge, Node, Party, Scope, Shape, WaitEdge};
use crate::model::activity::Activity;
use crate::model::meter::Gauge;
use crate::model::problems::Incident;
use crate::model::roster::{Actor, Population, Roster};
use crate::model::traffic::{Load, Traffic};

/// An open kind with more actors than this shows only their names.
const MOST_BOXES_OF_A_KIND: u64 = 12;

#[derive(Default)]
pub(crate) struct Picture {
    /// The ground is first, and a region comes before its members.
    pub(crate) nodes: Vec<Node>,
    pub(crate) edges: Vec<Edge>,
    pub(crate) waits: Vec<WaitEdge>,
    pub(crate) gauge: Gauge,
    pub(crate) incidents: Vec<Arc<Incident>>,
    /// By the key that a kind had before or after it was merged with others.
    by_kind: HashMap<u64, usize>,
    by_actor: HashMap<ActorPath, usize>,
}

impl Picture {
    pub(crate) fn new(
        activity: &Activity,
        gauge: Gauge,
        incidents: &[Arc<Incident>],
        scope: &Scope,
    ) -> Picture {
        let picture = Picture { gauge, incidents: incidents.to_vec(), ..Picture::default() };
        let mut builder = Builder::new(activity, scope, picture);
        builder.add_nodes();
        builder.add_edges();
        builder.add_incidents();
        builder.picture
    }

    /// The node that stands for an actor of the kind with this key, or for all of that kind.
    pub(crate) fn node_of(&self, actor: Option<&ActorPath>, kind: u64) -> Option<usize> {
        actor.and_then(|actor| self.by_actor.get(actor)).or(self.by_kind.get(&kind)).copied()
    }

    /// The nodes that stand for a party. An open kind has several.
    pub(crate) fn nodes_of(&self, party: &Party, roster: &Roster) -> Vec<usize> {
        match party {
            Party::Actor(path) => {
                let kind = roster.actor(path).map(|actor| roster.kind_key(actor));
                let node = self.by_actor.get(path).copied().or_else(|| self.node_of(None, kind?));
                node.into_iter().collect()
            }
            Party::Kind(key) => {
                let own = (0..self.nodes.len()).filter(|at| self.nodes[*at].kind == *key);
                let own = Vec::from_iter(own.filter(|at| self.nodes[*at].party != Party::Nobody));
                // Inside a closed dataspace it has no node of its own.
                if own.is_empty() { Vec::from_iter(self.node_of(None, *key)) } else { own }
            }
            Party::Nobody => {
                self.nodes.iter().position(|it| it.party == *party).into_iter().collect()
            }
        }
    }

    /// The nodes as a tree, each with its depth. `sort` puts the members of a region in order.
    pub(crate) fn rows(&self, sort: impl Fn(&mut [usize])) -> Vec<(usize, usize)> {
        let mut members = vec![Vec::new(); self.nodes.len()];
        for (at, node) in self.nodes.iter().enumerate().filter(|(_, it)| it.party != Party::Nobody)
        {
            node.parent.into_iter().for_each(|parent| members[parent].push(at));
        }
        let (mut rows, mut pending) =
            (Vec::new(), Vec::from_iter(self.nodes.first().map(|_| (0, 0))));
        while let Some((depth, node)) = pending.pop() {
            rows.extend((node > 0).then_some((depth, node)));
            sort(&mut members[node]);
            let depth = depth + usize::from(node > 0);
            pending.extend(members[node].iter().rev().map(|member| (depth, *member)));
        }
        rows
    }

    /// The node, and each region around it, out to the ground.
    pub(crate) fn ancestry(&self, node: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(node), |at| self.nodes[*at].parent)
    }
}

/// The populations of a kind, which are several if it has turned out to be one with others.
#[derive(Default)]
struct Group<'a> {
    populations: Vec<&'a Population>,
    /// Whether some of its actors have nodes of their own.
    is_split: bool,
    node: Option<usize>,
}

struct Builder<'a> {
    activity: &'a Activity,
    scope: &'a Scope,
    kinds: Vec<ActorKind>,
    groups: Vec<Group<'a>>,
    /// For each of the roster's kinds, its place in `kinds` and `groups`.
    group_of: Vec<usize>,
    /// Those who wait in a cycle with others of their kind, which would hide the ring.
    singled: HashSet<ActorPath>,
    /// By the actor's id, for the kinds that are split.
    node_of_actor: HashMap<usize, usize>,
    own_nodes: HashMap<usize, usize>,
    picture: Picture,
}

fn singled_out(incidents: &[Arc<Incident>]) -> HashSet<ActorPath> {
    let waits = incidents.iter().flat_map(|it| &it.problem.waits).filter(|it| it.is_in_cycle);
    let waiters = Vec::from_iter(waits.map(|wait| &wait.waiter));
    let has_company = |(path, kind): &&&(ActorPath, u64)| {
        waiters.iter().any(|(other, other_kind)| other != path && other_kind == kind)
    };
    waiters.iter().filter(has_company).map(|(path, _)| path.clone()).collect()
}

impl<'a> Builder<'a> {
    fn new(activity: &'a Activity, scope: &'a Scope, picture: Picture) -> Builder<'a> {
        let roster = &activity.roster;
        let (kinds, group_of) = roster.kinds.settle();
        let mut groups = Vec::from_iter(kinds.iter().map(|_| Group::default()));
        roster
            .populations
            .iter()
            .zip(&group_of)
            .for_each(|(it, at)| groups[*at].populations.push(it));
        let singled = singled_out(if scope.waits { &picture.incidents } else { &[] });
        for actor in singled.iter().filter_map(|path| roster.actor(path)) {
            groups[group_of[actor.kind]].is_split = true;
        }
        let (node_of_actor, own_nodes) = Default::default();
        let mut builder = Builder {
            activity,
            scope,
            kinds,
            groups,
            group_of,
            singled,
            node_of_actor,
            own_nodes,
            picture,
        };
        for group in 1..builder.groups.len() {
            builder.groups[group].is_split |= builder.is_open(group);
        }
        builder
    }

    fn sole(&self, group: usize) -> Option<&'a (ActorPath, String)> {
        let [only] = self.groups[group].populations[..] else { return None };
        only.sole.as_ref()
    }

    fn is_open(&self, group: usize) -> bool {
        let kind = &self.kinds[group];
        let is_wanted =
            self.scope.ungrouped || (!kind.dataspace && self.scope.opened.contains(&kind.key));
        is_wanted && self.sole(group).is_none()
    }

    fn count(&self, population: &Population) -> u64 {
        if self.picture.gauge.is_rates() { population.alive } else { population.actors }
    }

    fn add_nodes(&mut self) {
        self.node_of_kind(0);
        for group in 0..self.groups.len() {
            for population in self.groups[group].populations.clone() {
                if !self.groups[group].is_split {
                    let node = self.node_of_kind(group);
                    self.add_counts(
                        node,
                        group,
                        (self.count(population), population.crashes),
                        &population.load,
                    );
                }
            }
        }
        if self.groups.iter().any(|group| group.is_split) {
            self.add_actors();
        }
        for (raw, group) in self.group_of.iter().enumerate() {
            let keys = [self.activity.roster.kinds.get(raw).key, self.kinds[*group].key];
            self.picture.by_kind.extend(
                self.groups[*group].node.into_iter().flat_map(|at| keys.map(|key| (key, at))),
            );
        }
        let has_members = HashSet::from_iter(self.picture.nodes.iter().filter_map(|it| it.parent));
        for (at, node) in self.picture.nodes.iter_mut().enumerate().skip(1) {
            if node.is_region() && !has_members.contains(&at) {
                node.shape = Shape::Closed;
            }
        }
    }

    /// Gives the actors of the kinds that are split their nodes. Whoever is left over stays with the kind.
    fn add_actors(&mut self) {
        let roster = &self.activity.roster;
        let mut left_over = vec![(0, 0, Load::default()); self.groups.len()];
        for (raw, population) in roster.populations.iter().enumerate() {
            let (actors, crashes, _) = &mut left_over[self.group_of[raw]];
            (*actors, *crashes) = (*actors + self.count(population), *crashes + population.crashes);
        }
        let mut has_nodes = vec![false; self.groups.len()];
        for (id, actor) in &roster.actors {
            let group = self.group_of[actor.kind];
            let (actors, crashes, load) = &mut left_over[group];
            if !self.stands_alone(actor) {
                load.merge(&actor.load);
                continue;
            }
            let is_there = actor.gone.is_none() || !self.picture.gauge.is_rates();
            let own = (u64::from(is_there), u64::from(actor.crash.is_some()));
            (*actors, *crashes, has_nodes[group]) = (*actors - own.0, *crashes - own.1, true);
            let node = self.node_of_actor(id);
            self.add_counts(node, group, own, &actor.load);
        }
        for (group, (actors, crashes, load)) in left_over.into_iter().enumerate() {
            if self.groups[group].is_split && (actors > 0 || !has_nodes[group]) {
                let node = self.node_of_kind(group);
                self.add_counts(node, group, (actors, crashes), &load);
            }
        }
    }

    /// A closed dataspace takes the load of all that are in it, but not their number.
    fn add_counts(
        &mut self,
        node: usize,
        group: usize,
        (actors, crashes): (u64, u64),
        load: &Load,
    ) {
        let node = &mut self.picture.nodes[node];
        node.actors += if node.kind == self.kinds[group].key { actors } else { 0 };
        node.crashes += crashes;
        node.load.merge(load);
    }

    fn stands_alone(&self, actor: &Actor) -> bool {
        let group = self.group_of[actor.kind];
        self.groups[group].is_split
            && self.activity.shows(actor, self.picture.gauge)
            && (self.is_open(group) || self.singled.contains(&actor.path))
    }

    fn node_of_kind(&mut self, group: usize) -> usize {
        if let Some(node) = self.groups[group].node {
            return node;
        }
        let parent = self.kinds[group].parent.map(|parent| self.node_of_kind(parent));
        let (kind, sole) = (&self.kinds[group], self.sole(group));
        let name = sole.map_or(&kind.label, |(_, name)| name);
        let is_namesake = |it: &ActorKind| (&it.label, it.parent) == (&kind.label, kind.parent);
        let name = match kind.location.filter(|_| !kind.dataspace && *name == kind.label) {
            Some(at) if self.kinds[..group].iter().any(is_namesake) => {
                format!("{name} (line {})", at.line)
            }
            _ => name.clone(),
        };
        let node = Node::new(Party::Kind(kind.key), name, Shape::Box, parent);
        let node = self.add(Node { sole: sole.map(|(path, _)| path.clone()), ..node }, group);
        self.picture.by_actor.extend(sole.map(|(path, _)| (path.clone(), node)));
        *self.groups[group].node.insert(node)
    }

    fn node_of_actor(&mut self, id: usize) -> usize {
        if let Some(node) = self.node_of_actor.get(&id) {
            return *node;
        }
        let roster = &self.activity.roster;
        let (actor, group) = (&roster.actors[id], self.group_of[roster.actors[id].kind]);
        let home = actor.path.parent().and_then(|parent| roster.find(parent));
        let parent = match home.filter(|home| self.stands_alone(&roster.actors[*home])) {
            Some(home) => self.node_of_actor(home),
            None => self.node_of_kind(self.kinds[group].parent.unwrap_or(0)),
        };
        let of_its_kind: u64 = self.groups[group].populations.iter().map(|it| it.actors).sum();
        let is_in_a_crowd =
            of_its_kind > MOST_BOXES_OF_A_KIND && !self.singled.contains(&actor.path);
        let shape = if is_in_a_crowd { Shape::Chip } else { Shape::Box };
        let node =
            Node::new(Party::Actor(actor.path.clone()), actor.name.clone(), shape, Some(parent));
        let node = self.add(Node { sole: Some(actor.path.clone()), ..node }, group);
        self.picture.by_actor.insert(actor.path.clone(), node);
        *self.node_of_actor.entry(id).or_insert(node)
    }

    /// Returns the new node, or the closed dataspace that stands for it.
    fn add(&mut self, node: Node, group: usize) -> usize {
        let (nodes, kind) = (&mut self.picture.nodes, &self.kinds[group]);
        if let Some(closed) = node.parent.filter(|parent| !nodes[*parent].is_region()) {
            return closed;
        }
        let shape = match kind.dataspace {
            true if group > 0 && self.scope.closed.contains(&node.party) => Shape::Closed,
            true => Shape::Region,
            false => node.shape,
        };
        nodes.push(Node { shape, kind: kind.key, location: kind.location, ..node });
        nodes.len() - 1
    }

    /// The node itself, or for a region, a node inside it for what the dataspace does itself.
    fn leaf(&mut self, node: usize) -> usize {
        let nodes = &mut self.picture.nodes;
        if !nodes[node].is_region() {
            return node;
        }
        *self.own_nodes.entry(node).or_insert_with(|| {
            let own = Node { shape: Shape::Own, parent: Some(node), ..nodes[node].clone() };
            (nodes[node].load, nodes[node].crashes) = Default::default();
            let (by_kind, by_actor) = (&mut self.picture.by_kind, &mut self.picture.by_actor);
            let named = by_kind
                .get_mut(&own.kind)
                .into_iter()
                .chain(own.sole.as_ref().and_then(|it| by_actor.get_mut(it)));
            named.filter(|it| **it == node).for_each(|it| *it = nodes.len());
            nodes.push(own);
            nodes.len() - 1
        })
    }

    fn add_edges(&mut self) {
        let (roster, mut places) = (&self.activity.roster, HashMap::default());
        let is_split = Vec::from_iter(self.group_of.iter().map(|at| self.groups[*at].is_split));
        for (&(from, to), traffic) in &roster.kind_edges {
            if !is_split[from] && !is_split[to] {
                let ends = [from, to].map(|kind| self.groups[self.group_of[kind]].node);
                self.add_edge(ends, traffic, &mut places);
            }
        }
        for (&(from, to), traffic) in
            roster.actor_edges.iter().take_while(|_| is_split.contains(&true))
        {
            if is_split[roster.actors[from].kind] || is_split[roster.actors[to].kind] {
                let of_kind = |id: usize| self.groups[self.group_of[roster.actors[id].kind]].node;
                let ends =
                    [from, to].map(|id| self.node_of_actor.get(&id).copied().or(of_kind(id)));
                self.add_edge(ends, traffic, &mut places);
            }
        }
        self.picture.edges.sort_unstable_by_key(|edge| (edge.from, edge.to));
    }

    fn add_edge(
        &mut self,
        ends: [Option<usize>; 2],
        traffic: &Traffic,
        places: &mut HashMap<[usize; 2], usize>,
    ) {
        let [Some(from), Some(to)] = ends else { return };
        if from == to && self.picture.nodes[from].shape == Shape::Closed {
            return;
        }
        let mut ends = [from, to].map(|end| self.leaf(end));
        if !self.scope.cross {
            ends = self.as_peers(ends);
        }
        let edges = &mut self.picture.edges;
        match *places.entry(ends).or_insert(edges.len()) {
            known if known < edges.len() => edges[known].traffic.merge(traffic),
            _ => edges.push(Edge { from: ends[0], to: ends[1], traffic: traffic.clone() }),
        }
    }

    /// The two members of one dataspace that are, or hold, the two ends.
    fn as_peers(&self, [from, to]: [usize; 2]) -> [usize; 2] {
        let picture = &self.picture;
        let peer_of = |node: usize| {
            let is_its_peer =
                |other: &usize| picture.nodes[*other].parent == picture.nodes[node].parent;
            picture.ancestry(to).find(is_its_peer).map(|other| [node, other])
        };
        picture.ancestry(from).find_map(peer_of).unwrap_or([from, to])
    }

    fn add_incidents(&mut self) {
        for (at, incident) in self.picture.incidents.clone().iter().enumerate() {
            let problem = &incident.problem;
            if let Some(node) = self.picture.node_of(Some(&problem.finding.actor), problem.kind) {
                let leaf = self.leaf(node);
                self.picture.nodes[leaf].incidents.push(at);
            }
            problem
                .waits
                .iter()
                .filter(|_| self.scope.waits)
                .for_each(|wait| self.add_wait(wait, at));
        }
    }

    fn add_wait(&mut self, wait: &Wait, incident: usize) {
        let node_of = |(path, kind): &(ActorPath, u64)| self.picture.node_of(Some(path), *kind);
        let (Some(from), to) = (node_of(&wait.waiter), wait.awaited.as_ref().and_then(node_of))
        else {
            return;
        };
        let (from, to) = (self.leaf(from), to.unwrap_or_else(|| self.nobody()));
        let (to, &Wait { is_in_cycle, is_guess, .. }) = (self.leaf(to), wait);
        if !self.picture.waits.iter().any(|it| (it.from, it.to) == (from, to)) {
            let pattern = wait.pattern.clone();
            self.picture.waits.push(WaitEdge {
                from,
                to,
                is_in_cycle,
                is_guess,
                pattern,
                incident,
            });
        }
    }

    fn nobody(&mut self) -> usize {
        let nodes = &mut self.picture.nodes;
        nodes.iter().rposition(|node| node.party == Party::Nobody).unwrap_or_else(|| {
            nodes.push(Node::new(Party::Nobody, "nobody".into(), Shape::Chip, Some(0)));
            nodes.len() - 1
        })
    }
}
