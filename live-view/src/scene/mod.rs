//! Where everything of the graph lies on the screen, for one frame. It needs no window.
//!
//! Boxes have their names inside. Any other text is a label, which is placed only where it covers
//! nothing, the most important first. So more labels appear as the view is zoomed.

// Each uses only those above it.
pub(crate) mod curves;

mod ground;

pub(crate) mod light;

use std::collections::BTreeMap;

use eframe::egui::{Pos2, Rect, Vec2, pos2, vec2};
use syndicate_msd_render::{FONT_SIZE, text_width};

use crate::graph::layout::plan::HEADING;
use crate::graph::parts::{Node, Party};
use crate::graph::picture::Picture;
use crate::graph::short_name;
use crate::words::{count, counted, shorten};
use curves::{Points, direction};
use ground::Ground;
use light::Light;

/// With more lines than this, they are straight and plain, and only the chosen ones have labels.
pub(crate) const MANY_LINES: usize = 400;
/// Below this scale a box is too small for its name.
pub(crate) const LEGIBLE_SCALE: f32 = 0.66;
pub(crate) const LABEL_SIZE: f32 = 10.5;
/// How many labels of names, and of lines, are tried.
const MOST_LABELS: usize = 150;

/// What a line draws: the picture's edge or wait with this index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Link {
    /// An edge.
    Edge(usize),
    /// A wait.
    Wait(usize),
}

/// An edge or a wait on the screen.
#[derive(Clone, Debug)]
pub(crate) struct Line {
    /// What it draws.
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
    /// Whose it is.
    pub(crate) about: About,
    /// What it says.
    pub(crate) text: String,
    /// Where it is.
    pub(crate) rect: Rect,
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

fn label_size(text: &str) -> Vec2 {
    vec2(text_width(text) * LABEL_SIZE / FONT_SIZE + 6.0, LABEL_SIZE + 2.5)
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
        let mut ground = Ground::new(view);
        scene.add_troubles(picture, &mut ground, view);
        if scale < LEGIBLE_SCALE {
            scene.add_names(picture, light, &mut ground, view);
        }
        if scene.lines.iter().filter(|line| line.is_lit).count() <= MANY_LINES {
            scene.add_line_labels(picture, &mut ground);
        }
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

    fn place(&mut self, ground: &mut Ground, about: About, text: String, rect: Rect) {
        ground.take(rect);
        self.labels.push(Label { about, text, rect });
    }

    /// Each stands on the top edge of its box.
    fn add_troubles(&mut self, picture: &Picture, ground: &mut Ground, view: Rect) {
        let seen = picture
            .nodes
            .iter()
            .enumerate()
            .filter(|(at, it)| !it.is_region() && self.rects[*at].intersects(view));
        let troubles = Vec::from_iter(
            seen.filter_map(|(at, node)| Some((at, trouble(node, picture)?))).take(MOST_LABELS),
        );
        for (at, text) in troubles {
            let size = label_size(&text) + vec2(4.0, 1.0);
            let rect =
                Rect::from_min_size(self.rects[at].right_top() - size + vec2(-2.0, 3.0), size);
            if ground.is_free(rect, None) {
                self.place(ground, About::Trouble(at), text, rect);
            }
        }
    }

    /// For a view from afar. Kinds come first, and then the busiest actors.
    fn add_names(
        &mut self,
        picture: &Picture,
        light: Option<&Light>,
        ground: &mut Ground,
        view: Rect,
    ) {
        let is_wanted =
            |at: &usize| self.rects[*at].intersects(view) && light.is_none_or(|it| it.nodes[*at]);
        let mut wanted = Vec::from_iter((1..picture.nodes.len()).filter(is_wanted));
        let rank = |at: &usize| {
            let node = &picture.nodes[*at];
            // In coarse steps, so that names do not flicker as the counts go up.
            let activity = node.load.events.total.checked_ilog2();
            (
                node.incidents.is_empty(),
                matches!(node.party, Party::Actor(_)),
                std::cmp::Reverse(activity),
                *at,
            )
        };
        wanted.sort_by_cached_key(rank);
        let most = if wanted.len() > MOST_LABELS { MOST_LABELS / 3 } else { MOST_LABELS };
        for at in wanted.into_iter().take(most) {
            let (node, rect) = (&picture.nodes[at], self.rects[at]);
            let text =
                if node.sole.is_some() { short_name(node) } else { shorten(&node.title(), 32) };
            let size = label_size(&text);
            let centre = if node.is_region() {
                pos2(rect.left() + size.x / 2.0, rect.top())
            } else {
                rect.center()
            };
            let places = [0.0, 1.0, -1.0]
                .map(|row| Rect::from_center_size(centre + vec2(0.0, row * size.y), size));
            if let Some(place) = places.into_iter().find(|it| ground.is_free(*it, None)) {
                self.place(ground, About::Node(at), text, place);
            }
        }
    }

    fn add_line_labels(&mut self, picture: &Picture, ground: &mut Ground) {
        for (at, node) in picture.nodes.iter().enumerate().skip(1) {
            ground.take(if node.is_region() {
                self.heading(at, node)
            } else {
                self.rects[at].expand(1.0)
            });
        }
        let mut lit = Vec::from_iter((0..self.lines.len()).filter(|at| self.lines[*at].is_lit));
        let is_a_wait = |at: &usize| matches!(self.lines[*at].link, Link::Wait(_));
        let (waits, edges): (Vec<usize>, Vec<usize>) = lit.iter().partition(|at| is_a_wait(at));
        // What an actor waits for matters more than the edges that its label may cover.
        waits.iter().for_each(|at| ground.draw(*at, &self.lines[*at].points));
        waits.iter().for_each(|at| self.add_line_label(*at, picture, ground));
        edges.iter().for_each(|at| ground.draw(*at, &self.lines[*at].points));
        lit = edges;
        lit.sort_by_key(|at| std::cmp::Reverse((self.lines[*at].weight * 8.0) as u8));
        lit.into_iter().take(MOST_LABELS).for_each(|at| self.add_line_label(at, picture, ground));
    }

    /// On its line if that covers no other, or else beside it.
    fn add_line_label(&mut self, at: usize, picture: &Picture, ground: &mut Ground) {
        let Some(text) = wording(self.lines[at].link, picture) else { return };
        let (size, points) = (label_size(&text), &self.lines[at].points);
        let place = |(side, share): (f32, f32)| {
            let along = share * (points.len() - 1) as f32;
            let [a, b] = [points[along as usize], points[along as usize + 1]];
            let normal = direction(b - a).rot90();
            let aside = normal * side * (normal.abs().dot(size / 2.0) + 2.0);
            Rect::from_center_size(a.lerp(b, along.fract()) + aside, size)
        };
        let shares = [0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74, 0.18, 0.82];
        let places = [0.0, -1.0, 1.0]
            .into_iter()
            .flat_map(|side| shares.map(|share| (side, share)))
            .map(place);
        let hides_its_line = |rect: &Rect| {
            [points[0], points[points.len() - 1]]
                .iter()
                .any(|end: &Pos2| rect.expand(5.0).contains(*end))
        };
        let found =
            places.filter(|it| !hides_its_line(it)).find(|it| ground.is_free(*it, Some(at)));
        found.into_iter().for_each(|rect| self.place(ground, About::Line(at), text.clone(), rect));
    }
}

/// What a line mostly carries, and how much of that.
fn wording(link: Link, picture: &Picture) -> Option<String> {
    let traffic = match link {
        Link::Edge(at) => &picture.edges[at].traffic,
        Link::Wait(at) => {
            let wait = &picture.waits[at];
            let guess = if wait.is_guess { " (guess)" } else { "" };
            return Some(format!("waits for {}{guess}", shorten(&wait.pattern, 30)));
        }
    };
    let flow = traffic.main_flow(picture.gauge).filter(|flow| flow.count.total > 0)?;
    let label = shorten(&flow.topic.text(), 22);
    let is_idle = picture.gauge.read(flow.count) == 0.0;
    Some(if is_idle { label } else { format!("{label} {}", count(flow.count, picture.gauge)) })
}
