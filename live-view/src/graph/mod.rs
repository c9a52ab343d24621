//! The graph: which nodes and edges there are, and where. It needs no window.

// Each uses only those above it.
pub(crate) mod parts;

pub(crate) mod picture;

pub(crate) mod layout;

use eframe::egui::{Pos2, Rect, Vec2, vec2};
use foldhash::HashMap;
use syndicate_msd_render::text_width;

use crate::model::Model;
use crate::words::shorten;
use layout::plan::{Body, Spring, frame, is_within, length};
use parts::{Edge, Node, Party, Scope, Shape, WaitEdge};
use picture::Picture;

/// The furthest that a box glides in one frame, unless the graph is far larger than a window.
const MOST_GLIDE: f32 = 24.0;
/// All is laid out afresh once the kinds and their edges have grown by this much, or all nodes and
/// edges by that much, since the last time. So actors that merely come and go never bring it about.
const GROWTH: [f32; 2] = [1.12, 2.0];

/// A name as its box shows it.
pub(crate) fn short_name(node: &Node) -> String {
    shorten(&node.name, 26)
}

/// A box does not grow with its figures, so that it never has to move for them.
fn size_of(node: &Node) -> Vec2 {
    let room_for_count =
        if node.sole.is_none() && node.party != Party::Nobody { 40.0 } else { 0.0 };
    let width = (text_width(&short_name(node)) + room_for_count + 18.0).ceil();
    match node.shape {
        Shape::Chip => vec2(width - 6.0, 20.0),
        Shape::Region => vec2(width + 20.0, 0.0),
        Shape::Closed => vec2((width + 14.0).max(144.0), 40.0),
        Shape::Box | Shape::Own => vec2(width.max(144.0), 40.0),
    }
}

/// What is kept of a box from one picture to the next.
#[derive(Clone, Copy)]
struct Place {
    target: Pos2,
    shown: Pos2,
    is_pinned: bool,
}

/// A picture under a layout that carries over from frame to frame.
#[derive(Default)]
pub struct Graph {
    pub(crate) picture: Picture,
    pub(crate) bodies: Vec<Body>,
    /// Where each box is on its way to its body's place.
    shown: Vec<Pos2>,
    springs: Vec<Spring>,
    window: Vec2,
    /// The scope, and the two sizes that [`GROWTH`] is about, when all was last laid out.
    arranged: Option<(Scope, [usize; 2])>,
}

impl Graph {
    /// Brings the graph up to date with all that the model has counted, for a window of this size.
    pub fn update(&mut self, model: &Model, scope: &Scope, window: Vec2) {
        let (activity, incidents) = (&model.activity, &model.problems.incidents);
        self.show(Picture::new(activity, Default::default(), incidents, scope), scope, window);
    }

    pub(crate) fn show(&mut self, picture: Picture, scope: &Scope, window: Vec2) {
        let old = self.places();
        let place_of = |node: &Node| old.get(&node.party).filter(|_| !node.is_region());
        let body = |node: &Node| Body {
            at: place_of(node).map_or(Pos2::ZERO, |place| place.target),
            size: size_of(node),
            parent: node.parent,
            is_region: node.is_region(),
            is_pinned: place_of(node).is_some_and(|place| place.is_pinned),
            is_loose: place_of(node).is_none(),
        };
        let bodies = Vec::from_iter(picture.nodes.iter().map(body));
        let has_news = bodies.len() != self.bodies.len()
            || bodies
                .iter()
                .zip(&self.bodies)
                .any(|(new, old)| (new.is_loose && !new.is_region) || new.size != old.size);
        (self.springs, self.bodies, self.window) = (springs(&picture), bodies, window);
        self.picture = picture;
        // Whether edges end at a rim is no reason to move anything.
        let grouping = Scope { cross: true, waits: true, ..scope.clone() };
        let sizes = self.sizes();
        let is_alike = |(was, before): &(Scope, [usize; 2])| {
            *was == grouping && (0..2).all(|at| sizes[at] as f32 <= before[at] as f32 * GROWTH[at])
        };
        if !self.arranged.as_ref().is_some_and(is_alike) {
            if self.arranged.is_none() {
                self.bodies.iter_mut().for_each(|body| body.is_loose = true);
            }
            layout::arrange(&mut self.bodies, &self.springs, window);
            self.arranged = Some((grouping, sizes));
        } else if has_news {
            layout::admit(&mut self.bodies, &self.springs, window);
        }
        // The actors of a kind that has just been opened come out of its box.
        let start = |(node, body): (&Node, &Body)| {
            let origin = old.get(&node.party).or(old.get(&Party::Kind(node.kind)));
            origin.map_or(body.at, |place| place.shown)
        };
        self.shown = self.picture.nodes.iter().zip(&self.bodies).map(start).collect();
    }

    fn places(&self) -> HashMap<Party, Place> {
        let all = self.picture.nodes.iter().zip(&self.bodies).zip(&self.shown);
        let place = |((node, body), shown): ((&Node, &Body), &Pos2)| {
            (
                node.party.clone(),
                Place { target: body.at, shown: *shown, is_pinned: body.is_pinned },
            )
        };
        all.filter(|((node, _), _)| !node.is_region()).map(place).collect()
    }

    fn sizes(&self) -> [usize; 2] {
        let is_a_kind = |at: &usize| matches!(self.picture.nodes[*at].party, Party::Kind(_));
        let between_kinds = self.springs.iter().filter(|it| it.ends.iter().all(is_a_kind));
        let of_kinds = (0..self.bodies.len()).filter(is_a_kind).count() + between_kinds.count();
        [of_kinds, self.bodies.len() + self.springs.len()]
    }

    /// Has the next picture laid out as if it were the first, so that a file always looks the same.
    pub(crate) fn tidy(&mut self) {
        self.arranged = None;
    }

    /// Moves each box one frame's way towards its place.
    pub fn glide(&mut self) {
        let most = MOST_GLIDE * (self.bodies.len() as f32 / 100.0).sqrt().max(1.0);
        for (shown, body) in self.shown.iter_mut().zip(&self.bodies) {
            let (way, distance) = (body.at - *shown, length(body.at - *shown));
            *shown =
                if distance < 0.5 { body.at } else { *shown + way * (most / distance).min(0.22) };
        }
    }

    /// Whether nothing will move until the picture changes.
    pub fn is_settled(&self) -> bool {
        self.shown.iter().zip(&self.bodies).all(|(shown, body)| *shown == body.at)
    }

    /// The nodes. The ground is first, and a region comes before its members.
    pub fn nodes(&self) -> &[Node] {
        &self.picture.nodes
    }

    /// What has passed between them.
    pub fn edges(&self) -> &[Edge] {
        &self.picture.edges
    }

    /// Who is left waiting for whom.
    pub fn waits(&self) -> &[WaitEdge] {
        &self.picture.waits
    }

    /// The rectangle of each node. The ground's is that of them all.
    pub fn rects(&self) -> Vec<Rect> {
        self.rects_under(1.0, |at| at)
    }

    /// The same where `to_screen` gives the centres, and boxes are drawn at `scale`.
    pub(crate) fn rects_under(&self, scale: f32, to_screen: impl Fn(Pos2) -> Pos2) -> Vec<Rect> {
        let mut rects = Vec::new();
        frame(&self.bodies, scale, |at| to_screen(self.shown[at]), &mut rects);
        rects
    }

    /// What all the nodes will take up once they are at rest, with boxes at `scale`.
    pub(crate) fn bounds(&self, scale: f32) -> Rect {
        let mut rects = Vec::new();
        frame(&self.bodies, scale, |at| self.bodies[at].at, &mut rects);
        rects.first().copied().unwrap_or(Rect::NOTHING)
    }

    /// Moves a node, and pins it there. A region takes its members along.
    pub fn drag(&mut self, node: usize, by: Vec2) {
        for at in self.boxes_of(node) {
            self.shown[at] += by;
            (self.bodies[at].at, self.bodies[at].is_pinned) = (self.shown[at], true);
        }
    }

    /// Pins a node where it is, or lets it go. The others make way for it.
    pub fn pin(&mut self, node: usize, is_pinned: bool) {
        self.bodies.iter_mut().for_each(|body| body.is_loose = false);
        for at in self.boxes_of(node) {
            (self.bodies[at].is_pinned, self.bodies[at].is_loose) = (is_pinned, !is_pinned);
        }
        layout::admit(&mut self.bodies, &self.springs, self.window);
    }

    /// Whether the user has fixed the node in place.
    pub fn is_pinned(&self, node: usize) -> bool {
        self.boxes_of(node).iter().all(|at| self.bodies[*at].is_pinned)
    }

    fn boxes_of(&self, node: usize) -> Vec<usize> {
        let is_its = |at: &usize| *at == node || is_within(&self.bodies, *at, node);
        (0..self.bodies.len()).filter(|at| !self.bodies[*at].is_region).filter(is_its).collect()
    }
}

/// One for each two boxes with an edge or a wait between them. An edge to a rim pulls at some member.
fn springs(picture: &Picture) -> Vec<Spring> {
    let mut member: Vec<usize> = (0..picture.nodes.len()).collect();
    for (at, node) in picture.nodes.iter().enumerate().rev() {
        node.parent.into_iter().for_each(|parent| member[parent] = member[at]);
    }
    let weigh = |edge: &Edge| (edge.traffic.events.total as f32).ln_1p();
    let heaviest = picture.edges.iter().map(weigh).fold(1.0, f32::max);
    let edges = picture.edges.iter().map(|edge| (edge.from, edge.to, weigh(edge) / heaviest));
    let all = edges.chain(picture.waits.iter().map(|wait| (wait.from, wait.to, 1.0)));
    let spring = |(from, to, weight): (usize, usize, f32)| {
        let [a, b] = [member[from], member[to]];
        (a != b).then_some(Spring { ends: [a.min(b), a.max(b)], weight })
    };
    let mut springs = Vec::from_iter(all.filter_map(spring));
    springs.sort_unstable_by(|a, b| a.ends.cmp(&b.ends).then(b.weight.total_cmp(&a.weight)));
    springs.dedup_by_key(|spring| spring.ends);
    springs
}
