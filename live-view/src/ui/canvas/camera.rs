//! From the graph to the screen.

use eframe::egui::{Pos2, Rect, Vec2, vec2};

use crate::graph::Graph;

/// Boxes get no larger than this. Zooming further only parts them, which makes room for labels.
const LARGEST_SCALE: f32 = 1.15;
/// To fill the window, one axis may be drawn out by this much more than the boxes are.
const MOST_STRETCH: f32 = 1.7;
/// What a fitted graph leaves free at each side, for labels and loops.
const MARGIN: Vec2 = vec2(26.0, 20.0);

pub(super) struct Camera {
    /// The point of the graph that is in the middle of the view.
    centre: Pos2,
    zoom: Vec2,
    pub(super) view: Rect,
    /// Whether it keeps the whole graph in sight. Panning or zooming ends that.
    pub(super) is_fitting: bool,
    is_placed: bool,
}

impl Default for Camera {
    fn default() -> Camera {
        let view = Rect::from_min_size(Pos2::ZERO, vec2(920.0, 500.0));
        Camera {
            centre: Pos2::ZERO,
            zoom: Vec2::splat(1.0),
            view,
            is_fitting: true,
            is_placed: false,
        }
    }
}

impl Camera {
    pub(super) fn scale(&self) -> f32 {
        self.zoom.min_elem().min(LARGEST_SCALE)
    }

    pub(super) fn to_screen(&self, at: Pos2) -> Pos2 {
        self.view.center() + (at - self.centre) * self.zoom
    }

    pub(super) fn to_graph(&self, by: Vec2) -> Vec2 {
        by / self.zoom
    }

    fn room(&self) -> Vec2 {
        (self.view.size() - 2.0 * MARGIN).max(Vec2::splat(50.0))
    }

    /// Moves towards showing everything. Says whether it has further to go.
    pub(super) fn fit(&mut self, graph: &Graph) -> bool {
        let [bounds, centres] = [1.0, 0.0].map(|scale| graph.bounds(scale));
        if !self.is_fitting || !bounds.is_finite() {
            return false;
        }
        let scale = (self.room() / bounds.size()).min_elem().min(LARGEST_SCALE);
        let room_for_centres = self.room() - (bounds.size() - centres.size()) * scale;
        let filling = room_for_centres / centres.size().max(Vec2::splat(1.0));
        let zoom = filling.clamp(Vec2::splat(scale), Vec2::splat(scale * MOST_STRETCH));
        let centre = centres.center() + (bounds.center() - centres.center()) * scale / zoom;
        let is_far = ((zoom - self.zoom) / zoom).abs().max_elem() > 0.004
            || ((centre - self.centre) * zoom).abs().max_elem() > 0.5;
        let pace = if std::mem::replace(&mut self.is_placed, true) && is_far { 0.2 } else { 1.0 };
        self.zoom += (zoom - self.zoom) * pace;
        self.centre += (centre - self.centre) * pace;
        is_far
    }

    pub(super) fn zoom_by(&mut self, factor: f32, about: Pos2) {
        let factor =
            factor.clamp(0.004 / self.zoom.min_elem(), (12.0 / self.zoom.min_elem()).max(1.0));
        self.centre += self.to_graph(about - self.view.center()) * (1.0 - 1.0 / factor);
        (self.zoom, self.is_fitting) = (self.zoom * factor, false);
    }

    pub(super) fn pan(&mut self, by: Vec2) {
        (self.centre, self.is_fitting) = (self.centre - self.to_graph(by), false);
    }
}
