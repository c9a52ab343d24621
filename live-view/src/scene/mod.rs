//! Where everything of the graph lies on the screen, for one frame. It needs no window.
//!
//! Boxes have their names inside. Any other text is a label, which is placed only where it covers
//! nothing, the most important first. So more labels appear as the view is zoomed.

// Each uses only those above it.
pub(crate) mod curves;

mod occupancy;

pub(crate) mod light;

// It adds to `Scene`.
mod labels;

use std::collections::BTreeMap;

use eframe::egui::{Pos2, Rect, vec2};
use syndicate_msd_render::text_width;

use crate::graph::layout::plan::HEADING;
use crate::graph::parts::Node;
use crate::graph::picture::Picture;
use crate::words::counted;
use curves::Points;
use light::Light;

/// With more lines than this, they are straight and plain, and only the chosen ones have labels.
pub(crate) const MANY_LINES: usize = 400;
/// Below this scale a box is too small for its name.
pub(crate) const LEGIBLE_SCALE: f32 = 0.66;
pub(crate) const LABEL_SIZE: f32 = 10.5;

/// What a line draws: the picture's edge or wait with this index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Link {
    Edge(usize),
    Wait(usize),
}

/// An edge or a wait on the screen.
#[derive(Clone, Debug)]
pub(crate) struct Line {
    pub(crate) link: Link,
    /// Its way, from rim to rim.
    pub(crate) points: Points,
    pub(crate) is_lit: bool,
    /// From 0 for an idle edge to 1 for the busiest.
    pub(crate) weight: f32,
}

/// Whose a label is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum About {
    /// It names the node with this index, whose box is too small for that.
    Node(usize),
    /// It says what is wrong with that node.
    Trouble(usize),
    /// It says what the line with this index carries.
    Line(usize),
}

/// Text that has a place of its own.
#[derive(Clone, Debug)]
pub(crate) struct Label {
    pub(crate) about: About,
    pub(crate) text: String,
    pub(crate) rect: Rect,
    /// The point of its line that it is tied to, if it had to stand away from that.
    pub(crate) tie: Option<Pos2>,
}

/// One frame of the graph.
#[derive(Default)]
pub(crate) struct Scene {
    /// For each node.
    pub(crate) rects: Vec<Rect>,
    /// The edges and waits that may be in view.
    pub(crate) lines: Vec<Line>,
    /// The labels that have found a place.
    pub(crate) labels: Vec<Label>,
    /// The size of the boxes, where 1 is their natural one.
    pub(crate) scale: f32,
}

/// In words, since colour alone does not tell everybody.
pub(crate) fn trouble(node: &Node, picture: &Picture) -> Option<String> {
    let rules = node.incidents.iter().map(|at| picture.incidents[*at].rule());
    let mut findings = rules.filter(|rule| !rule.is_hint());
    match (findings.next(), findings.count(), node.crashes) {
        (Some(rule), 0, _) => Some(format!("! {rule}")),
        (Some(rule), more, _) => Some(format!("! {rule} +{more}")),
        (None, _, 0) => None,
        (None, _, crashes) => Some(format!("✕ {}", counted(crashes, ["crash", "crashes"]))),
    }
}

impl Scene {
    pub(crate) fn new(
        picture: &Picture,
        rects: Vec<Rect>,
        scale: f32,
        light: Option<&Light>,
        view: Rect,
    ) -> Scene {
        let mut scene = Scene { rects, scale, ..Scene::default() };
        scene.add_lines(picture, light, view);
        scene.add_labels(picture, light, view);
        scene
    }

    /// The strip of a region that has its name.
    pub(crate) fn heading(&self, region: usize, node: &Node) -> Rect {
        let size = vec2(text_width(&node.title()) + 26.0, HEADING + 4.0) * self.scale;
        Rect::from_min_size(self.rects[region].min, size)
    }

    fn add_lines(&mut self, picture: &Picture, light: Option<&Light>, view: Rect) {
        let amount =
            |at: usize| (picture.gauge.read(picture.edges[at].traffic.events) as f32).ln_1p();
        let amounts = Vec::from_iter((0..picture.edges.len()).map(amount));
        let most = amounts.iter().copied().fold(3.0, f32::max);
        let line = |link, is_lit: Option<bool>, weight| Line {
            link,
            points: Points::new(),
            is_lit: is_lit.unwrap_or(true),
            weight,
        };
        let edges = picture.edges.iter().enumerate().map(|(at, edge)| {
            (
                [edge.from, edge.to],
                line(Link::Edge(at), light.map(|it| it.edges[at]), amounts[at] / most),
            )
        });
        let waits = picture.waits.iter().enumerate().map(|(at, wait)| {
            ([wait.from, wait.to], line(Link::Wait(at), light.map(|it| it.waits[at]), 1.0))
        });
        let rects = &self.rects;
        let may_be_seen = |([from, to], _): &([usize; 2], Line)| {
            rects[*from].union(rects[*to]).expand(60.0).intersects(view)
        };
        let lines = Vec::from_iter(edges.chain(waits).filter(may_be_seen));
        if lines.len() <= MANY_LINES {
            return self.add_curves(picture, lines, view);
        }
        let straight = |(ends, line): ([usize; 2], Line)| Line {
            points: curves::straight(ends.map(|at| rects[at])),
            ..line
        };
        self.lines = lines.into_iter().filter(|([from, to], _)| from != to).map(straight).collect();
    }

    fn add_curves(&mut self, picture: &Picture, lines: Vec<([usize; 2], Line)>, view: Rect) {
        let boxes = self
            .rects
            .iter()
            .zip(&picture.nodes)
            .filter(|(rect, node)| !node.is_region() && rect.intersects(view));
        let obstacles = Vec::from_iter(boxes.map(|(rect, _)| *rect).take(MANY_LINES));
        let mut bundles = BTreeMap::<_, Vec<_>>::new();
        for ([from, to], line) in lines {
            bundles.entry([from.min(to), from.max(to)]).or_default().push((from > to, line));
        }
        for ([a, b], mut lines) in bundles {
            lines.sort_by_key(|(is_reversed, _)| *is_reversed);
            let ways = match a == b {
                true => {
                    (0..lines.len()).map(|lane| curves::round_trip(self.rects[a], lane)).collect()
                }
                false => {
                    curves::bundle([self.rects[a], self.rects[b]], lines.len(), &obstacles, view)
                }
            };
            for ((is_reversed, line), mut points) in lines.into_iter().zip(ways) {
                if is_reversed {
                    points.reverse();
                }
                self.lines.push(Line { points, ..line });
            }
        }
    }
}
