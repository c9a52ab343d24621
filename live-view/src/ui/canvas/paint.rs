//! Paints a scene.

use eframe::egui::{
    Align2, Color32, Mesh, Painter, Pos2, Rect, Shape as Figure, Stroke, StrokeKind, Vec2, vec2,
};
use syndicate_msd_render::{FONT_SIZE, Ink};
use syndicate_tracer::Sort;

use crate::graph::parts::{Node, Shape};
use crate::graph::{Graph, short_name};
use crate::model::meter::Gauge;
use crate::scene::curves::direction;
use crate::scene::light::Light;
use crate::scene::{About, LABEL_SIZE, LEGIBLE_SCALE, Line, Link, MANY_LINES, Scene, trouble};
use crate::ui::palette::Palette;
use crate::ui::text;
use crate::words::{busy, count, time};

/// How much is left of the colours of what is dimmed.
const DIM: f32 = 0.2;
const FIGURES_SIZE: f32 = 9.5;

pub(super) struct ScenePainter<'a> {
    pub(super) painter: &'a Painter,
    pub(super) palette: Palette,
    pub(super) graph: &'a Graph,
    pub(super) scene: &'a Scene,
    pub(super) light: Option<&'a Light>,
    /// In order.
    pub(super) chosen: &'a [usize],
    pub(super) hovered_line: Option<usize>,
}

/// The second line of a box.
pub(super) fn figures(node: &Node, gauge: Gauge) -> String {
    let load = &node.load;
    match load.delay_nanos(gauge) {
        _ if node.is_absent() && gauge.read(load.events) == 0.0 => "not running".to_owned(),
        Some(delay) => format!("busy {} · queue {}", busy(load.busy_nanos, gauge), time(delay)),
        None if gauge.read(load.busy_nanos) >= 1.0 => {
            format!("busy {}", busy(load.busy_nanos, gauge))
        }
        None if gauge.read(load.events) > 0.0 => format!("events {}", count(load.events, gauge)),
        None => "no events".to_owned(),
    }
}

impl ScenePainter<'_> {
    pub(super) fn paint(&self) {
        let nodes = self.graph.nodes().iter().enumerate().skip(1);
        let seen =
            nodes.filter(|(at, _)| self.scene.rects[*at].intersects(self.painter.clip_rect()));
        let (regions, boxes): (Vec<_>, Vec<_>) = seen.partition(|(_, node)| node.is_region());
        regions.iter().for_each(|(at, _)| self.region(*at));
        self.lines();
        if self.scene.scale >= LEGIBLE_SCALE {
            regions.iter().for_each(|(at, node)| self.heading(*at, node));
            let gauge = self.graph.picture.gauge;
            let busiest = self
                .graph
                .nodes()
                .iter()
                .map(|it| gauge.read(it.load.busy_nanos))
                .fold(1.0, f64::max);
            boxes.iter().for_each(|(at, node)| self.whole_box(*at, node, busiest));
        } else {
            self.small_boxes(&boxes);
        }
        self.labels();
    }

    fn strength(&self, node: usize) -> f32 {
        if self.light.is_none_or(|it| it.nodes[node]) { 1.0 } else { DIM }
    }

    fn ring(&self, at: usize) {
        if self.chosen.binary_search(&at).is_ok() {
            let stroke = Stroke::new(2.0, self.palette.stroke(Ink::Event));
            self.painter.rect_stroke(
                self.scene.rects[at].expand(1.5),
                6.0,
                stroke,
                StrokeKind::Outside,
            );
        }
    }

    fn region(&self, at: usize) {
        let (fill, stroke) =
            (self.palette.fill(Ink::Band), Stroke::new(1.0, self.palette.stroke(Ink::Band)));
        self.painter.rect(
            self.scene.rects[at],
            8.0 * self.scene.scale,
            fill,
            stroke,
            StrokeKind::Inside,
        );
        self.ring(at);
    }

    fn heading(&self, at: usize, node: &Node) {
        let (strip, scale) = (self.scene.heading(at, node), self.scene.scale);
        // Edges pass under the name.
        let backdrop = strip.shrink(3.0 * scale).with_max_x(strip.right() - 14.0 * scale);
        self.painter.rect_filled(backdrop, 3.0, self.palette.fill(Ink::Band));
        let place = (strip.left_center() + vec2(8.0 * scale, 1.0), Align2::LEFT_CENTER);
        text::paint(
            self.painter,
            place,
            &node.title(),
            text::scaled(FONT_SIZE, scale),
            self.palette.fill(Ink::Muted),
        );
    }

    fn ink(&self, node: &Node) -> Ink {
        let picture = &self.graph.picture;
        let has_a_finding =
            node.incidents.iter().any(|at| !picture.incidents[*at].rule().is_hint());
        match node.shape {
            _ if has_a_finding => Ink::Crash,
            _ if node.is_absent() => Ink::Note,
            Shape::Closed | Shape::Own => Ink::Band,
            _ => Ink::Head,
        }
    }

    fn whole_box(&self, at: usize, node: &Node, busiest: f64) {
        let (rect, scale, ink) = (self.scene.rects[at], self.scene.scale, self.ink(node));
        let tint = |colour| self.palette.faded(colour, self.strength(at));
        let width = if trouble(node, &self.graph.picture).is_some() { 2.0 } else { 1.0 };
        let outline = if ink == Ink::Band { Ink::Bar } else { ink };
        let (fill, stroke) =
            (tint(self.palette.fill(ink)), Stroke::new(width, tint(self.palette.stroke(outline))));
        // A kind of several is a stack.
        let is_several = node.is_several();
        for offset in [3.0, 0.0].into_iter().skip(usize::from(!is_several)) {
            self.painter.rect(
                rect.translate(vec2(offset, offset) * scale),
                5.0,
                fill,
                stroke,
                StrokeKind::Inside,
            );
        }
        self.ring(at);
        if self.graph.bodies[at].is_pinned {
            self.painter.circle_filled(rect.left_top(), 3.5, tint(self.palette.fill(Ink::Text)));
        }
        let door = if node.shape == Shape::Closed { "▸ " } else { "" };
        let number = if is_several { format!(" ×{}", node.actors) } else { String::new() };
        let write = |below: f32, words: &str, size, ink| {
            let place = (rect.center() + vec2(0.0, below * scale), Align2::CENTER_CENTER);
            text::paint(
                self.painter,
                place,
                words,
                text::scaled(size, scale),
                tint(self.palette.fill(ink)),
            );
        };
        let title = format!("{door}{}{number}", short_name(node));
        if node.shape == Shape::Chip {
            return write(0.0, &title, FONT_SIZE, Ink::Text);
        }
        let gauge = self.graph.picture.gauge;
        write(-8.0, &title, FONT_SIZE, Ink::Text);
        write(6.0, &figures(node, gauge), FIGURES_SIZE, Ink::Text);
        let share = (gauge.read(node.load.busy_nanos) / busiest) as f32;
        let start = rect.left_bottom() + vec2(6.0, -6.5) * scale;
        let bar =
            Rect::from_min_size(start, vec2((rect.width() - 12.0 * scale) * share, 3.0 * scale));
        self.painter.rect_filled(bar, 1.0, tint(self.palette.stroke(Ink::Event)));
    }

    /// One mesh without soft edges, which is far cheaper to draw.
    fn small_boxes(&self, boxes: &[(usize, &Node)]) {
        let mut mesh = Mesh::default();
        for (at, node) in boxes {
            let (rect, colour) = (self.scene.rects[*at], self.palette.stroke(self.ink(node)));
            let rect = Rect::from_center_size(rect.center(), rect.size().max(Vec2::splat(2.0)));
            mesh.add_colored_rect(rect, self.palette.faded(colour, 0.75 * self.strength(*at)));
        }
        self.painter.add(mesh);
        self.chosen.iter().take(MANY_LINES).filter(|at| **at > 0).for_each(|at| self.ring(*at));
    }

    fn colour(&self, link: Link) -> Color32 {
        let picture = &self.graph.picture;
        match link {
            Link::Wait(_) => self.palette.stroke(Ink::Crash),
            Link::Edge(at) => {
                let flow = picture.edges[at].traffic.main_flow(picture.gauge);
                self.palette.of_sort(flow.map_or(Sort::Message, |flow| flow.sort))
            }
        }
    }

    fn lines(&self) {
        let lines = &self.scene.lines;
        let is_in_a_crowd = |line: &Line| {
            lines.len() > MANY_LINES
                && matches!(line.link, Link::Edge(_))
                && !(line.is_lit && self.light.is_some())
        };
        let (mut crowd, colour) = (Mesh::default(), self.palette.stroke(Ink::Arrow));
        let faint =
            colour.gamma_multiply((40.0 / (lines.len() as f32).sqrt() / 4.0).clamp(0.06, 0.5));
        for line in lines.iter().filter(|line| is_in_a_crowd(line)) {
            let aside = direction(line.points[1] - line.points[0]).rot90() * 0.7;
            let colour = if line.is_lit { faint } else { faint.gamma_multiply(0.4) };
            for corner in [line.points[0] + aside, line.points[0] - aside, line.points[1]] {
                crowd.indices.push(crowd.vertices.len() as u32);
                crowd.colored_vertex(corner, colour);
            }
        }
        self.painter.add(crowd);
        for is_lit in [false, true] {
            let wanted = lines
                .iter()
                .enumerate()
                .filter(|(_, it)| it.is_lit == is_lit && !is_in_a_crowd(it));
            wanted.for_each(|(at, line)| self.line(line, self.hovered_line == Some(at)));
        }
    }

    fn line(&self, line: &Line, is_hovered: bool) {
        let strength = match (line.is_lit, is_hovered) {
            (_, true) => 1.0,
            (false, _) => 0.6 * DIM,
            (true, _) => 0.4 + 0.6 * line.weight,
        };
        let is_a_ring = |at: usize| self.graph.waits()[at].is_in_cycle;
        let width = match line.link {
            Link::Wait(at) if is_a_ring(at) => 3.0,
            Link::Wait(_) => 1.4,
            Link::Edge(_) => 1.0 + 1.3 * line.weight * line.weight,
        };
        let stroke = Stroke::new(
            width + f32::from(is_hovered),
            self.palette.faded(self.colour(line.link), strength),
        );
        let (mut points, tip) = (line.points.to_vec(), line.points[line.points.len() - 1]);
        let length = (5.5 + 1.6 * width) * self.scene.scale.clamp(0.6, 1.0);
        while points.len() > 1 && points.last().is_some_and(|it| it.distance(tip) < length) {
            points.pop();
        }
        let along = direction(tip - points[points.len() - 1]) * length;
        points.push(tip - along);
        match line.link {
            Link::Wait(_) => self.painter.extend(Figure::dashed_line(&points, stroke, 7.0, 4.0)),
            Link::Edge(_) => _ = self.painter.line(points, stroke),
        }
        let head =
            vec![tip, tip - along - along.rot90() * 0.42, tip - along + along.rot90() * 0.42];
        self.painter.add(Figure::convex_polygon(head, stroke.color, Stroke::NONE));
    }

    /// The colour of the page or the region under a point.
    fn backdrop(&self, at: Pos2) -> Color32 {
        let mut nodes = self.graph.nodes().iter().zip(&self.scene.rects).skip(1);
        let is_in_a_region = nodes.any(|(node, rect)| node.is_region() && rect.contains(at));
        self.palette.fill(if is_in_a_region { Ink::Band } else { Ink::Page })
    }

    fn labels(&self) {
        for label in &self.scene.labels {
            let backdrop = || self.backdrop(label.rect.center());
            let (fill, colour) = match label.about {
                About::Node(_) => (backdrop(), self.palette.fill(Ink::Text)),
                About::Line(at) => (backdrop(), self.colour(self.scene.lines[at].link)),
                About::Trouble(at) => {
                    let strength = self.strength(at).max(0.45);
                    (
                        self.palette.faded(self.palette.stroke(Ink::Crash), strength),
                        self.palette.fill(Ink::Page),
                    )
                }
            };
            if let Some(tie) = label.tie {
                self.painter.line_segment([tie, label.rect.clamp(tie)], Stroke::new(0.8, colour));
                self.painter.circle_filled(tie, 2.5, colour);
            }
            self.painter.rect_filled(label.rect, 3.0, fill);
            text::paint(
                self.painter,
                (label.rect.center(), Align2::CENTER_CENTER),
                &label.text,
                LABEL_SIZE,
                colour,
            );
        }
    }
}

/// One line along the bottom of `strip`.
pub(super) fn legend(painter: &Painter, strip: Rect, palette: Palette, has_waits: bool) {
    let sorts = [
        (Sort::Message, "— message"),
        (Sort::Assertion, "— assertion"),
        (Sort::Interest, "— ?interest"),
    ];
    let waits = has_waits.then_some((palette.stroke(Ink::Crash), "- - unmet wait"));
    let others = [
        (palette.stroke(Ink::Event), "▬ time in turns"),
        (palette.fill(Ink::Muted), "Double-click opens a kind or closes a dataspace"),
    ];
    let mut at = strip.left_center() + vec2(10.0, 0.0);
    for (colour, words) in sorts
        .map(|(sort, words)| (palette.of_sort(sort), words))
        .into_iter()
        .chain(waits)
        .chain(others)
    {
        at.x = text::paint(painter, (at, Align2::LEFT_CENTER), words, LABEL_SIZE, colour).right()
            + 16.0;
    }
}
