//! Draws the graph.

use eframe::egui::{Align2, Color32, FontId, Mesh, Painter, Pos2, Rect, Shape, Stroke, Vec2, vec2};
use syndicate_msd_render::Ink;
use syndicate_runtime::trace::ActorPath;

use super::GraphCanvas;
use crate::graph::{Circle, direction};
use crate::model::Model;
use crate::ui::palette::Palette;
use crate::ui::text::{self, shorten};
use crate::ui::{Choice, Focus};

/// More labels than this cannot be read anyway.
const MAX_LABELS: usize = 120;
/// With more edges than this, they are drawn thinner, and only the chosen ones get a point.
const MANY_EDGES: usize = 1500;

/// One frame's drawing.
pub(super) struct Scene<'a> {
    pub(super) canvas: &'a GraphCanvas,
    pub(super) model: &'a Model,
    pub(super) focus: &'a Focus,
    pub(super) painter: &'a Painter,
    pub(super) palette: Palette,
    pub(super) hovered: Option<&'a Choice>,
}

impl Scene<'_> {
    fn is_chosen(&self, circle: &Circle) -> bool {
        [self.focus.choice.as_ref(), self.hovered]
            .into_iter()
            .flatten()
            .any(|choice| matches!(choice, Choice::Actor(path) if *path == circle.path))
    }

    fn is_found(&self, circle: &Circle) -> bool {
        self.focus.finds(&self.model.graph[circle.node])
    }

    pub(super) fn regions(&self) {
        for (centre, radius) in
            self.canvas.graph.circles().iter().skip(1).filter_map(|circle| circle.region)
        {
            let stroke = Stroke::new(1.0, self.palette.stroke(Ink::Band));
            self.painter.circle(
                self.canvas.on_screen(centre),
                radius * self.canvas.zoom,
                self.palette.fill(Ink::Band),
                stroke,
            );
        }
    }

    pub(super) fn edges(&self) {
        let (circles, springs) = (self.canvas.graph.circles(), self.canvas.graph.springs());
        let found: Vec<bool> = circles.iter().map(|circle| self.is_found(circle)).collect();
        let (many, mut points) = (springs.len() > MANY_EDGES, Mesh::default());
        let crowding = (300.0 / springs.len() as f32).sqrt().clamp(0.2, 1.0);
        for spring in springs {
            let (from, to) = (&circles[spring.from], &circles[spring.to]);
            let is_edge = |choice: &Choice| matches!(choice, Choice::Edge(a, b) if *a == from.path && *b == to.path);
            let chosen = self.is_chosen(from)
                || self.is_chosen(to)
                || self.focus.choice.iter().chain(self.hovered).any(is_edge);
            let freshness = (spring.rate / 0.6).sqrt().min(1.0)
                * if found[spring.from] || found[spring.to] { 1.0 } else { 0.1 };
            let ink = if chosen {
                Ink::Event
            } else if spring.cross {
                Ink::Head
            } else {
                Ink::Arrow
            };
            let colour = self.palette.stroke(ink).gamma_multiply(if chosen {
                1.0
            } else {
                0.8 * freshness * crowding
            });
            let width =
                (0.6 + 6.4 * spring.weight()) * (self.canvas.zoom * crowding).clamp(0.3, 1.0);
            if spring.from == spring.to {
                let radius = self.canvas.radius(from);
                self.painter.circle_stroke(
                    self.canvas.on_screen(from.at) + vec2(radius, -radius),
                    radius * 0.7,
                    Stroke::new(width.min(3.0), colour),
                );
                continue;
            }
            let [start, end] = self.canvas.ends(spring);
            if !self.painter.clip_rect().intersects(Rect::from_two_pos(start, end)) {
                continue;
            }
            let size = if many && !chosen {
                0.0
            } else {
                5.0 * self.canvas.zoom.clamp(0.6, 1.0) + 1.5 * width
            };
            let along = direction(end - start);
            let base = end - along * size;
            if size > 0.0 {
                self.painter.line_segment([start, base], Stroke::new(width, colour));
            } else {
                let aside = along.rot90() * width.max(1.0) / 2.0;
                let first = points.vertices.len() as u32;
                [start + aside, start - aside, end + aside, end - aside]
                    .into_iter()
                    .for_each(|corner| points.colored_vertex(corner, colour));
                points.indices.extend([0, 1, 2, 1, 2, 3].map(|corner| first + corner));
            }
            if size > 0.0 {
                let corners =
                    [end, base + along.rot90() * size * 0.45, base - along.rot90() * size * 0.45];
                match springs.len() > 300 {
                    true => corners
                        .into_iter()
                        .for_each(|corner| push_corner(&mut points, corner, colour)),
                    false => {
                        _ = self.painter.add(Shape::convex_polygon(
                            corners.to_vec(),
                            colour,
                            Stroke::NONE,
                        ))
                    }
                }
            }
        }
        self.painter.add(points);
    }

    pub(super) fn circles(&self) {
        for circle in self.canvas.graph.circles() {
            let (actor, at, radius) = (
                &self.model.graph[circle.node],
                self.canvas.on_screen(circle.at),
                self.canvas.radius(circle),
            );
            let crashed = actor.crash.is_some();
            let ink = if crashed {
                Ink::Crash
            } else if actor.dataspace {
                Ink::Action
            } else {
                Ink::Head
            };
            let strength = if !self.is_found(circle) {
                0.15
            } else if actor.gone.is_some() && !crashed {
                0.35
            } else {
                1.0
            };
            let [fill, stroke] = [self.palette.fill(ink), self.palette.stroke(ink)]
                .map(|colour| colour.gamma_multiply(strength));
            let radius = if crashed { radius.max(8.0) } else { radius };
            // A tiny circle is all outline, and a plain disc is far cheaper to draw.
            match radius < 3.0 {
                true => self.painter.circle_filled(at, radius, stroke),
                false => self.painter.circle(
                    at,
                    radius,
                    fill,
                    Stroke::new(if crashed { 3.0 } else { 1.5 }, stroke),
                ),
            };
            if crashed {
                for arm in [vec2(1.0, 1.0), vec2(1.0, -1.0)].map(|arm| arm * radius * 0.4) {
                    self.painter.line_segment([at - arm, at + arm], Stroke::new(2.5, stroke));
                }
            } else if actor.dataspace && circle.region.is_none() {
                self.painter.text(
                    at,
                    Align2::CENTER_CENTER,
                    "+",
                    FontId::proportional(radius * 1.2),
                    stroke,
                );
            }
            if circle.pinned {
                self.painter.circle_filled(
                    at + vec2(-0.75, -0.75) * radius,
                    3.5,
                    self.palette.fill(Ink::Text),
                );
            }
            if self.is_chosen(circle) {
                self.painter.circle_stroke(
                    at,
                    radius + 4.0,
                    Stroke::new(2.0, self.palette.stroke(Ink::Event)),
                );
            }
        }
    }

    /// The labels that matter most go first. One that would cover another is left out.
    pub(super) fn labels(&self) {
        let view = self.painter.clip_rect();
        let importance = |circle: &Circle| {
            let actor = &self.model.graph[circle.node];
            // In whole powers of ten, so that labels do not flicker as rates waver.
            let activity = (self.model.per_second(actor.events) + 1.0).log10() as u8;
            std::cmp::Reverse((
                self.is_chosen(circle),
                actor.crash.is_some(),
                actor.dataspace,
                actor.gone.is_none(),
                activity,
            ))
        };
        let visible = self
            .canvas
            .graph
            .circles()
            .iter()
            .filter(|circle| view.contains(self.canvas.on_screen(circle.at)));
        let mut ranked: Vec<_> =
            visible.filter(|circle| self.is_found(circle) || self.is_chosen(circle)).collect();
        ranked.sort_by_cached_key(|circle| importance(circle));
        let sparse = ranked.len() <= MAX_LABELS;
        let mut pulls: foldhash::HashMap<&ActorPath, Vec2> = Default::default();
        for spring in self.canvas.graph.springs().iter().filter(|_| sparse) {
            let [from, to] =
                [spring.from, spring.to].map(|index| &self.canvas.graph.circles()[index]);
            *pulls.entry(&from.path).or_default() += (to.at - from.at).normalized();
            *pulls.entry(&to.path).or_default() += (from.at - to.at).normalized();
        }
        if !sparse {
            // In a crowd, the names of the idle would only hide those that matter.
            ranked.retain(|circle| !matches!(importance(circle).0, (false, false, false, _, 0)));
        }
        let disc = |circle: &&Circle| {
            Rect::from_center_size(
                self.canvas.on_screen(circle.at),
                Vec2::splat(1.6 * self.canvas.radius(circle)),
            )
        };
        let mut taken: Vec<Rect> =
            if sparse { ranked.iter().map(disc).collect() } else { Vec::new() };
        for circle in ranked.into_iter().take(if sparse { MAX_LABELS } else { MAX_LABELS / 3 }) {
            let actor = &self.model.graph[circle.node];
            let ink = if actor.crash.is_some() {
                Ink::Removed
            } else if actor.gone.is_some() {
                Ink::Muted
            } else {
                Ink::Text
            };
            let text = self.painter.layout_job(text::line(
                &shorten(&actor.label, 28),
                FontId::proportional(12.0),
                self.palette.fill(ink),
            ));
            let (at, reach) = (
                self.canvas.on_screen(circle.at),
                Vec2::splat(self.canvas.radius(circle) + 4.0) + text.size() / 2.0,
            );
            let mut sides = [vec2(0.0, 1.0), vec2(0.0, -1.0), vec2(1.0, 0.0), vec2(-1.0, 0.0)];
            // Away from the edges, in coarse steps so that a label does not hop about.
            let towards = pulls.get(&circle.path).copied().unwrap_or_default().normalized();
            sides.sort_by_key(|side| (side.dot(towards) * 1.6) as i8);
            let places = sides.map(|side| {
                Rect::from_center_size(at + side * reach, text.size() + vec2(4.0, 0.0))
            });
            let is_free = |place: &Rect| {
                view.contains_rect(*place) && !taken.iter().any(|other| other.intersects(*place))
            };
            let Some(place) = places.into_iter().find(is_free) else { continue };
            taken.push(if sparse { place } else { place.expand(10.0) });
            self.painter.rect_filled(place, 3.0, self.palette.fill(Ink::Page).gamma_multiply(0.8));
            self.painter.galley(place.min + vec2(2.0, 0.0), text, Color32::PLACEHOLDER);
        }
    }
}

/// Adds a corner of a triangle without soft edges, which is far cheaper to draw.
fn push_corner(mesh: &mut Mesh, at: Pos2, colour: Color32) {
    mesh.indices.push(mesh.vertices.len() as u32);
    mesh.colored_vertex(at, colour);
}
