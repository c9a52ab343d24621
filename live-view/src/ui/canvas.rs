//! The graph tab: draws the graph, and takes panning, zooming, dragging and clicks.

use eframe::egui::emath::TSTransform;
use eframe::egui::{
    Align2, Color32, FontId, Mesh, Painter, Pos2, Rect, Response, Role, Sense, Shape, Stroke, Ui,
    Vec2, WidgetInfo, vec2,
};
use syndicate_msd_render::Ink;
use syndicate_runtime::trace::ActorPath;

use super::palette::{Palette, amount, shorten};
use super::{Choice, Focus};
use crate::graph::{Circle, Spring, direction};
use crate::{Graph, Model};

/// More labels than this cannot be read anyway.
const MAX_LABELS: usize = 120;
/// With more edges than this, they are drawn thinner, and only the chosen ones get a point.
const MANY_EDGES: usize = 1500;

pub(super) struct GraphCanvas {
    pub(super) graph: Graph,
    /// The point of the graph that is in the middle of the view.
    centre: Vec2,
    zoom: f32,
    /// Whether the view keeps the whole graph in sight. Panning or zooming ends that.
    pub(super) fitting: bool,
    dragged: Option<ActorPath>,
    /// From the graph to the screen, as last drawn.
    transform: TSTransform,
}

impl Default for GraphCanvas {
    fn default() -> GraphCanvas {
        GraphCanvas {
            graph: Graph::default(),
            centre: Vec2::ZERO,
            zoom: 0.0,
            fitting: true,
            dragged: None,
            transform: TSTransform::IDENTITY,
        }
    }
}

impl GraphCanvas {
    pub(super) fn show(&mut self, ui: &mut Ui, model: &Model, focus: &mut Focus) {
        let (response, painter) = ui.allocate_painter(ui.available_size(), Sense::click_and_drag());
        response.widget_info(|| WidgetInfo::labeled(Role::Canvas, true, "Graph of actors"));
        self.graph.update(model, &focus.scope);
        let gliding = self.fitting && self.dragged.is_none() && self.fit(response.rect);
        self.navigate(ui, &response);
        self.transform =
            TSTransform::new(response.rect.center().to_vec2() - self.centre * self.zoom, self.zoom);
        let hovered = response.hover_pos().and_then(|at| self.pick(at));
        self.interact(ui, &response, hovered.as_ref(), focus);

        let scene = Scene {
            canvas: self,
            model,
            focus,
            painter: &painter,
            palette: Palette::of(ui),
            hovered: hovered.as_ref(),
        };
        painter.rect_filled(response.rect, 0.0, scene.palette.fill(Ink::Page));
        scene.regions();
        scene.edges();
        scene.circles();
        scene.labels();
        if let Some(text) = hovered.and_then(|choice| self.describe(&choice, model)) {
            response.on_hover_text_at_pointer(text);
        }
        if gliding || !self.graph.is_settled() {
            ui.ctx().request_repaint();
        }
    }

    /// Moves the view towards showing everything. Says whether it has further to go.
    fn fit(&mut self, view: Rect) -> bool {
        let extent = |circle: &Circle| match circle.region.filter(|_| !circle.path.is_ground()) {
            Some((centre, radius)) => {
                Rect::from_center_size(centre.to_pos2(), Vec2::splat(2.0 * radius))
            }
            None => Rect::from_center_size(circle.at.to_pos2(), Vec2::splat(2.0 * circle.radius)),
        };
        let bounds =
            self.graph.circles().iter().map(extent).reduce(Rect::union).unwrap_or(Rect::ZERO);
        let room = (view.size() - vec2(150.0, 70.0)).max(Vec2::splat(50.0));
        let (zoom, centre) = (
            (room / bounds.size().max(Vec2::splat(1.0))).min_elem().min(1.7),
            bounds.center().to_vec2(),
        );
        let far =
            (zoom / self.zoom - 1.0).abs() > 0.004 || (centre - self.centre).length() * zoom > 0.5;
        let pace = if self.zoom == 0.0 {
            1.0
        } else if far {
            0.15
        } else {
            0.0
        };
        self.zoom += (zoom - self.zoom) * pace;
        self.centre += (centre - self.centre) * pace;
        far
    }

    pub(super) fn zoom_by(&mut self, factor: f32, about: Vec2) {
        let zoom = (self.zoom * factor).clamp(0.02, 8.0);
        self.centre += about / self.zoom.max(0.001) - about / zoom;
        (self.zoom, self.fitting) = (zoom, false);
    }

    fn navigate(&mut self, ui: &Ui, response: &Response) {
        let factor =
            ui.input(|input| input.zoom_delta() * (input.smooth_scroll_delta.y / 300.0).exp());
        if let Some(pointer) = response.hover_pos().filter(|_| factor != 1.0) {
            self.zoom_by(factor, pointer - response.rect.center());
        }
        if response.drag_started() {
            let pressed =
                ui.input(|input| input.pointer.press_origin()).and_then(|at| self.circle_at(at));
            self.dragged = pressed.map(|circle| circle.path.clone());
        }
        let by = response.drag_delta() / self.zoom.max(0.001);
        match &self.dragged {
            _ if !response.dragged() => self.dragged = None,
            Some(path) => self.graph.drag(path, by),
            None => (self.centre, self.fitting) = (self.centre - by, false),
        }
    }

    fn interact(
        &mut self,
        ui: &Ui,
        response: &Response,
        hovered: Option<&Choice>,
        focus: &mut Focus,
    ) {
        let under = response
            .interact_pointer_pos()
            .and_then(|at| self.circle_at(at))
            .map(|circle| (circle.path.clone(), circle.pinned));
        if response.clicked() {
            focus.choose(response.interact_pointer_pos().and_then(|at| self.pick(at)));
        }
        match under {
            Some((path, _)) if response.double_clicked() => focus.toggle_collapsed(&path),
            Some((path, pinned)) if response.secondary_clicked() => self.graph.pin(&path, !pinned),
            _ => {}
        }
        if hovered.is_some() {
            ui.ctx().set_cursor_icon(eframe::egui::CursorIcon::PointingHand);
        }
    }

    pub(super) fn on_screen(&self, at: Vec2) -> Pos2 {
        self.transform * at.to_pos2()
    }

    fn radius(&self, circle: &Circle) -> f32 {
        (circle.radius * self.zoom.min(1.4)).max(circle.radius / 4.0)
    }

    fn circle_at(&self, at: Pos2) -> Option<&Circle> {
        self.graph
            .circles()
            .iter()
            .rev()
            .find(|circle| self.on_screen(circle.at).distance(at) <= self.radius(circle) + 3.0)
    }

    /// An edge's ends on the screen. It keeps to its right, so that the way back has room.
    fn ends(&self, spring: &Spring) -> [Pos2; 2] {
        let [from, to] = [spring.from, spring.to].map(|index| &self.graph.circles()[index]);
        let along = direction(to.at - from.at);
        let aside = -along.rot90() * (2.0 + 4.0 * spring.weight()) * self.zoom.min(1.0);
        [
            self.on_screen(from.at) + along * self.radius(from) + aside,
            self.on_screen(to.at) - along * (self.radius(to) + 2.0) + aside,
        ]
    }

    fn choice(&self, spring: &Spring) -> Choice {
        let [from, to] =
            [spring.from, spring.to].map(|index| self.graph.circles()[index].path.clone());
        Choice::Edge(from, to)
    }

    fn pick(&self, at: Pos2) -> Option<Choice> {
        let distance = |spring: &Spring| {
            let [a, b] = self.ends(spring);
            let along = ((at - a).dot(b - a) / (b - a).length_sq().max(1.0)).clamp(0.0, 1.0);
            at.distance(a.lerp(b, along))
        };
        self.circle_at(at).map(|circle| Choice::Actor(circle.path.clone())).or_else(|| {
            let near = self
                .graph
                .springs()
                .iter()
                .map(|spring| (distance(spring), spring))
                .filter(|(distance, _)| *distance < 7.0);
            near.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, spring)| self.choice(spring))
        })
    }

    fn describe(&self, choice: &Choice, model: &Model) -> Option<String> {
        let name = |path| model.actor(path).map(|actor| shorten(&actor.label, 80));
        Some(match choice {
            Choice::Actor(path) => format!(
                "{}  {path}\n{} events a second",
                name(path)?,
                amount(model.per_second(model.actor(path)?.events))
            ),
            Choice::Edge(from, to) => {
                let spring =
                    self.graph.springs().iter().find(|spring| self.choice(spring) == *choice)?;
                format!(
                    "{} → {}\n{} events a second",
                    name(from)?,
                    name(to)?,
                    amount(spring.rate.into())
                )
            }
        })
    }
}

/// One frame's drawing.
struct Scene<'a> {
    canvas: &'a GraphCanvas,
    model: &'a Model,
    focus: &'a Focus,
    painter: &'a Painter,
    palette: Palette,
    hovered: Option<&'a Choice>,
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

    fn regions(&self) {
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

    fn edges(&self) {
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

    fn circles(&self) {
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
    fn labels(&self) {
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
            let text = self.painter.layout_no_wrap(
                shorten(&actor.label, 28),
                FontId::proportional(12.0),
                self.palette.fill(ink),
            );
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
