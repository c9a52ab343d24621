//! The picture of a model: which circles and edges there are, and where. It needs no window.

mod forces;

use foldhash::{HashMap, HashSet};
use petgraph::stable_graph::NodeIndex;
use petgraph::visit::{EdgeRef, IntoEdgeReferences, NodeIndexable};
use syndicate_runtime::trace::ActorPath;

pub use eframe::egui::Vec2 as Point;

use crate::model::{FADED, Model};

/// Unlike `Vec2::length`, this spares `hypot`, which would dominate a large frame.
#[inline]
fn length(vector: Point) -> f32 {
    vector.length_sq().sqrt()
}

#[inline]
pub(crate) fn direction(vector: Point) -> Point {
    vector / length(vector).max(f32::MIN_POSITIVE)
}

const ACTOR_RADIUS: f32 = 11.0;
const DATASPACE_RADIUS: f32 = 19.0;

/// What the graph leaves out.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Scope {
    /// Whether influence is followed across the boundaries of dataspaces.
    pub cross: bool,
    /// The dataspaces that are drawn as one circle.
    pub collapsed: HashSet<ActorPath>,
}

/// An actor or a dataspace in the picture.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Circle {
    /// Its address.
    pub path: ActorPath,
    /// Its centre.
    pub at: Point,
    /// Its size.
    pub radius: f32,
    /// For an open dataspace, the centre and radius of the region around its members.
    pub region: Option<(Point, f32)>,
    /// Whether the user has fixed it in place.
    pub pinned: bool,
    pub(crate) node: NodeIndex,
    /// The circle of the dataspace that holds it.
    parent: Option<usize>,
    depth: usize,
}

/// Recent influence between two circles.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Spring {
    /// The contributor, an index into [`Graph::circles`].
    pub from: usize,
    /// The recipient.
    pub to: usize,
    /// Events a second.
    pub rate: f32,
    /// Whether it crosses a boundary.
    pub cross: bool,
    weight: f32,
}

impl Spring {
    /// From 0 for a faded edge to 1 for a million events a second. Thickness and stiffness follow it.
    pub fn weight(self) -> f32 {
        self.weight
    }

    fn new(from: usize, to: usize, rate: f32, cross: bool) -> Spring {
        Spring { from, to, rate, cross, weight: ((1.0 + rate).log10() / 6.0).sqrt().min(1.0) }
    }
}

/// The circles and edges of a model, under a spring layout that carries over from frame to frame.
#[derive(Default)]
pub struct Graph {
    circles: Vec<Circle>,
    springs: Vec<Spring>,
    layout: forces::Layout,
}

impl Graph {
    /// Brings the picture up to date with the model, and moves it one step towards rest.
    pub fn update(&mut self, model: &Model, scope: &Scope) {
        let circle_of = self.gather_circles(model, scope);
        self.gather_springs(model, scope, &circle_of);
        self.layout.step(&mut self.circles, &self.springs);
    }

    /// Returns the circle that stands for each node.
    fn gather_circles(&mut self, model: &Model, scope: &Scope) -> Vec<usize> {
        let mut order: Vec<_> = model
            .graph
            .node_indices()
            .map(|node| (model.graph[node].path.ancestry().count(), node))
            .collect();
        order.sort_unstable_by_key(|(depth, node)| (*depth, model.graph[*node].path.id(), *node));
        let mut circle_of = vec![0; model.graph.node_bound()];
        self.circles.clear();
        for (depth, node) in order {
            let actor = &model.graph[node];
            let parent = actor.parent.map(|parent| circle_of[parent.index()]);
            if let Some(closed) = parent.filter(|parent| self.circles[*parent].region.is_none()) {
                circle_of[node.index()] = closed;
                continue;
            }
            let open = actor.path.is_ground()
                || (actor.dataspace && !scope.collapsed.contains(&actor.path));
            let radius = if actor.dataspace { DATASPACE_RADIUS } else { ACTOR_RADIUS };
            circle_of[node.index()] = self.circles.len();
            let (path, region) = (actor.path.clone(), open.then_some((Point::ZERO, 0.0)));
            self.circles.push(Circle {
                path,
                at: Point::ZERO,
                radius,
                region,
                pinned: false,
                node,
                parent,
                depth,
            });
        }
        circle_of
    }

    fn gather_springs(&mut self, model: &Model, scope: &Scope, circle_of: &[usize]) {
        let mut merged: HashMap<(usize, usize), usize> = HashMap::default();
        self.springs.clear();
        let correction = model.correction();
        for edge in model.graph.edge_references().filter(|edge| scope.cross || !edge.weight().cross)
        {
            let (ends, rate) =
                ([edge.source(), edge.target()], edge.weight().events.get(model.now()));
            let [from, to] = ends.map(|node| circle_of[node.index()]);
            let buried = ends
                .iter()
                .zip([from, to])
                .any(|(node, circle)| self.circles[circle].node != *node);
            if rate < FADED || (buried && from == to) {
                continue;
            }
            let spring = Spring::new(from, to, (rate * correction) as f32, edge.weight().cross);
            // What crosses into a collapsed dataspace from next door is its own edge already.
            if buried && self.circles[from].parent == self.circles[to].parent {
                continue;
            }
            match buried.then(|| *merged.entry((from, to)).or_insert(self.springs.len())) {
                Some(earlier) if earlier < self.springs.len() => {
                    self.springs[earlier] = Spring::new(
                        from,
                        to,
                        self.springs[earlier].rate + spring.rate,
                        spring.cross,
                    )
                }
                _ => self.springs.push(spring),
            }
        }
    }

    /// The circles. A dataspace comes before its members, and the ground first of all.
    pub fn circles(&self) -> &[Circle] {
        &self.circles
    }

    /// The edges.
    pub fn springs(&self) -> &[Spring] {
        &self.springs
    }

    /// Whether nothing will move until the model changes.
    pub fn is_settled(&self) -> bool {
        self.layout.is_settled()
    }

    /// Moves a circle, and fixes it there. An open dataspace takes its region along.
    pub fn drag(&mut self, path: &ActorPath, by: Point) {
        self.layout.drag(path, by);
    }

    /// Fixes a circle where it is, or lets it go.
    pub fn pin(&mut self, path: &ActorPath, pinned: bool) {
        self.layout.pin(path, pinned);
    }
}
