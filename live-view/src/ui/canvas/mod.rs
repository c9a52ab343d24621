//! The graph tab: takes panning, zooming, dragging and clicks.

mod scene;

use eframe::egui::emath::TSTransform;
use eframe::egui::{Pos2, Rect, Response, Role, Sense, Ui, Vec2, WidgetInfo, vec2};
use syndicate_msd_render::Ink;
use syndicate_runtime::trace::ActorPath;

use super::palette::{Palette, amount};
use super::text::shorten;
use super::{Choice, Focus};
use crate::graph::{Circle, Graph, Spring, direction};
use crate::model::Model;
use scene::Scene;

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
