//! The graph tab: takes panning, zooming, dragging and clicks.

mod camera;
mod paint;

use eframe::egui::{CursorIcon, Pos2, Rect, Response, Role, Sense, Ui, Vec2, WidgetInfo};
use syndicate_msd_render::Ink;

use super::focus::{Choice, Focus};
use super::palette::Palette;
use crate::graph::Graph;
use crate::graph::parts::Party;
use crate::graph::picture::Picture;
use crate::scene::light::Light;
use crate::scene::{About, LEGIBLE_SCALE, Line, Link, Scene, trouble};
use crate::words::{count, shorten};
use camera::Camera;
use paint::{ScenePainter, figures, legend};

const LEGEND_HEIGHT: f32 = 18.0;
/// How near to a line the pointer must be.
const REACH: f32 = 5.0;

/// What is under the pointer: a node, what is wrong with one, or a line of the scene.
type Target = About;

#[derive(Default)]
pub(super) struct GraphCanvas {
    camera: Camera,
    /// As last drawn.
    pub(super) scene: Scene,
    dragged: Option<Party>,
    pub(super) is_moving: bool,
}

impl GraphCanvas {
    /// What the graph should fill of a canvas of this size. It is rounded, so that the same window
    /// gives the same layout even before it has been measured.
    pub(super) fn room(size: Vec2) -> Vec2 {
        ((size - Vec2::splat(55.0)) / 80.0).round() * 80.0
    }

    pub(super) fn fit(&mut self) {
        self.camera.is_fitting = true;
    }

    pub(super) fn zoom_by(&mut self, factor: f32) {
        self.camera.zoom_by(factor, self.camera.view.center());
    }

    pub(super) fn show(
        &mut self,
        ui: &mut Ui,
        graph: &mut Graph,
        (chosen, light): (&[usize], Option<&Light>),
        focus: &mut Focus,
    ) {
        let (response, painter) = ui.allocate_painter(ui.available_size(), Sense::click_and_drag());
        response.widget_info(|| WidgetInfo::labeled(Role::Canvas, true, "Graph of actors"));
        let (view, strip) =
            response.rect.split_top_bottom_at_y(response.rect.bottom() - LEGEND_HEIGHT);
        self.camera.view = view;
        self.navigate(ui, &response, graph);
        graph.glide();
        self.is_moving = (self.dragged.is_none() && self.camera.fit(graph)) || !graph.is_settled();
        if self.is_moving {
            ui.ctx().request_repaint();
        }
        let rects = graph.rects_under(self.camera.scale(), |at| self.camera.to_screen(at));
        self.scene = Scene::new(&graph.picture, rects, self.camera.scale(), light, view);

        let pointer = response.hover_pos().or(response.interact_pointer_pos());
        let target =
            pointer.filter(|_| !response.dragged()).and_then(|at| self.pick(at, &graph.picture));
        let (palette, scene) = (Palette::of(ui), &self.scene);
        let hovered_line = if let Some(Target::Line(at)) = target { Some(at) } else { None };
        painter.rect_filled(response.rect, 0.0, palette.fill(Ink::Page));
        ScenePainter {
            painter: &painter.with_clip_rect(view),
            palette,
            graph,
            scene,
            light,
            chosen,
            hovered_line,
        }
        .paint();
        legend(&painter, strip, palette, !graph.waits().is_empty());
        self.announce(ui, &response, &graph.picture);
        self.respond(&response, target, graph, focus);
        if let Some(target) = target {
            ui.ctx().set_cursor_icon(CursorIcon::PointingHand);
            response.on_hover_text_at_pointer(self.describe(target, &graph.picture));
        }
    }

    fn navigate(&mut self, ui: &Ui, response: &Response, graph: &mut Graph) {
        let factor =
            ui.input(|input| input.zoom_delta() * (input.smooth_scroll_delta.y / 300.0).exp());
        if let Some(pointer) = response.hover_pos().filter(|_| factor != 1.0) {
            self.camera.zoom_by(factor, pointer);
        }
        let mut by = response.drag_delta();
        if let Some(origin) =
            ui.input(|input| input.pointer.press_origin()).filter(|_| response.drag_started())
        {
            self.dragged =
                self.node_at(origin, &graph.picture).map(|at| graph.nodes()[at].party.clone());
            by = response.interact_pointer_pos().map_or(by, |at| at - origin);
        }
        // A dataspace's own box comes after its region, and moves alone.
        let node =
            graph.nodes().iter().rposition(|node| Some(&node.party) == self.dragged.as_ref());
        match node {
            Some(node) if response.dragged() => graph.drag(node, self.camera.to_graph(by)),
            Some(node) => graph.pin(node, true),
            None if response.dragged() => self.camera.pan(by),
            None => {}
        }
        self.dragged.take_if(|_| !response.dragged());
    }

    fn respond(
        &self,
        response: &Response,
        target: Option<Target>,
        graph: &mut Graph,
        focus: &mut Focus,
    ) {
        // The whole of a region answers to a double click, but only its name to a single one.
        let region = || {
            let (at, nodes) = (response.interact_pointer_pos()?, graph.nodes());
            (1..nodes.len())
                .rfind(|node| nodes[*node].is_region() && self.scene.rects[*node].contains(at))
        };
        match target {
            Some(Target::Node(at)) if response.double_clicked() => focus.toggle(&graph.nodes()[at]),
            None if response.double_clicked() => {
                region().into_iter().for_each(|at| focus.toggle(&graph.nodes()[at]))
            }
            Some(Target::Node(at)) if response.secondary_clicked() => {
                graph.pin(at, !graph.is_pinned(at))
            }
            _ if response.clicked() => {
                focus.choose(target.map(|it| self.choice(it, &graph.picture)))
            }
            _ => {}
        }
    }

    fn choice(&self, target: Target, picture: &Picture) -> Choice {
        let problem = |at: usize| Choice::Problem(picture.incidents[at].clone());
        let party = |at: usize| picture.nodes[at].chosen();
        match target {
            Target::Trouble(at) if !picture.nodes[at].incidents.is_empty() => {
                problem(picture.nodes[at].incidents[0])
            }
            Target::Node(at) | Target::Trouble(at) => Choice::Party(party(at)),
            Target::Line(at) => match self.scene.lines[at].link {
                Link::Edge(at) => {
                    Choice::Edge(party(picture.edges[at].from), party(picture.edges[at].to))
                }
                Link::Wait(at) => problem(picture.waits[at].incident),
            },
        }
    }

    /// A box, or the name of a region.
    fn handle(&self, at: usize, picture: &Picture) -> Rect {
        let node = &picture.nodes[at];
        if node.is_region() { self.scene.heading(at, node) } else { self.scene.rects[at] }
    }

    fn node_at(&self, point: Pos2, picture: &Picture) -> Option<usize> {
        let known = self.scene.rects.len().min(picture.nodes.len());
        (1..known).rfind(|at| self.handle(*at, picture).expand(2.0).contains(point))
    }

    fn pick(&self, point: Pos2, picture: &Picture) -> Option<Target> {
        let label = self.scene.labels.iter().find(|label| label.rect.contains(point));
        label
            .map(|label| label.about)
            .or_else(|| self.node_at(point, picture).map(Target::Node))
            .or_else(|| {
                let distances =
                    self.scene.lines.iter().map(|line| distance(line, point)).enumerate();
                let nearest = distances
                    .filter(|(_, distance)| *distance < REACH)
                    .min_by(|a, b| a.1.total_cmp(&b.1));
                nearest.map(|(at, _)| Target::Line(at))
            })
    }

    /// Tells the accessibility tree of all that can be read.
    fn announce(&self, ui: &Ui, canvas: &Response, picture: &Picture) {
        let is_legible = |at: &usize| {
            self.scene.scale >= LEGIBLE_SCALE && self.scene.rects[*at].intersects(canvas.rect)
        };
        let nodes = (1..picture.nodes.len()).filter(is_legible);
        let nodes = nodes
            .map(|at| (self.handle(at, picture), format!("Node {}", picture.nodes[at].title())));
        let labels = self.scene.labels.iter().map(|label| (label.rect, label.text.clone()));
        for (at, (rect, words)) in nodes.chain(labels).enumerate() {
            let response = ui.interact(rect, canvas.id.with(("part", at)), Sense::hover());
            response.widget_info(|| WidgetInfo::labeled(Role::Button, true, &words));
        }
    }

    fn describe(&self, target: Target, picture: &Picture) -> String {
        let (gauge, name) = (picture.gauge, |at: usize| shorten(&picture.nodes[at].title(), 200));
        let lines = match target {
            Target::Node(at) | Target::Trouble(at) => {
                let node = &picture.nodes[at];
                let figures = (!node.is_region()).then(|| figures(node, gauge));
                [Some(name(at)), figures, trouble(node, picture)].into_iter().flatten().collect()
            }
            Target::Line(at) => match self.scene.lines[at].link {
                Link::Wait(at) => {
                    let wait = &picture.waits[at];
                    vec![
                        format!("{} waits for {}", name(wait.from), name(wait.to)),
                        wait.pattern.clone(),
                    ]
                }
                Link::Edge(at) => {
                    let edge = &picture.edges[at];
                    let flows = edge.traffic.ranked(gauge).into_iter().take(8);
                    let flows =
                        flows.map(|flow| format!("{} {}", flow.title(), count(flow.count, gauge)));
                    [format!("{} → {}", name(edge.from), name(edge.to))]
                        .into_iter()
                        .chain(flows)
                        .collect()
                }
            },
        };
        lines.join("\n")
    }
}

fn distance(line: &Line, point: Pos2) -> f32 {
    let to_segment = |pair: &[Pos2]| {
        let (a, b) = (pair[0], pair[1]);
        let along = ((point - a).dot(b - a) / (b - a).length_sq().max(1.0)).clamp(0.0, 1.0);
        point.distance_sq(a.lerp(b, along))
    };
    line.points.windows(2).map(to_segment).fold(f32::MAX, f32::min).sqrt()
}
