//! Draws the renderer's shapes in the window.

use eframe::egui::{self, Align2, Painter, Pos2, Shape, Stroke, StrokeKind, pos2, vec2};
use eframe::emath::TSTransform;
use syndicate_msd_render::{Canvas, FONT_SIZE, Ink, Rect, Subject};

use super::palette::Palette;
use super::text;

pub(super) fn on_screen(rect: Rect, transform: TSTransform) -> egui::Rect {
    transform
        * egui::Rect::from_min_size(
            pos2(rect.x as f32, rect.y as f32),
            vec2(rect.width as f32, rect.height as f32),
        )
}

pub(super) struct Screen<'a> {
    painter: &'a Painter,
    transform: TSTransform,
    palette: Palette,
    related: &'a [bool],
    marked: [Option<usize>; 2],
    opacity: f32,
    ringed: bool,
}

impl<'a> Screen<'a> {
    /// Dims what is not `related`, unless that is empty, and rings the nodes that are `marked`.
    pub(super) fn new(
        painter: &'a Painter,
        transform: TSTransform,
        palette: Palette,
        related: &'a [bool],
        marked: [Option<usize>; 2],
    ) -> Screen<'a> {
        Screen { painter, transform, palette, related, marked, opacity: 1.0, ringed: false }
    }

    fn stroke(&self, ink: Ink) -> Stroke {
        Stroke::new(
            self.palette.0.style(ink).width,
            self.palette.stroke(ink).gamma_multiply(self.opacity),
        )
    }

    fn line(&self, points: Vec<Pos2>, ink: Ink) {
        match self.palette.0.style(ink).dash {
            Some(dash) => {
                self.painter.extend(Shape::dashed_line(&points, self.stroke(ink), dash, dash))
            }
            None => _ = self.painter.line(points, self.stroke(ink)),
        }
    }
}

impl Canvas for Screen<'_> {
    fn rect(&mut self, rect: Rect, radius: i32, ink: Ink) {
        let (rect, fill) =
            (on_screen(rect, self.transform), self.palette.fill(ink).gamma_multiply(self.opacity));
        if self.palette.0.style(ink).dash.is_some() {
            self.painter.rect_filled(rect, 0.0, fill);
            self.line(
                vec![
                    rect.left_top(),
                    rect.right_top(),
                    rect.right_bottom(),
                    rect.left_bottom(),
                    rect.left_top(),
                ],
                ink,
            );
        } else {
            self.painter.rect(rect, radius as f32, fill, self.stroke(ink), StrokeKind::Inside);
        }
        if std::mem::take(&mut self.ringed) {
            self.painter.rect_stroke(
                rect.expand(1.0),
                radius as f32,
                Stroke::new(2.0, self.palette.stroke(Ink::Arrow)),
                StrokeKind::Outside,
            );
        }
    }

    fn path(&mut self, points: &[[i32; 2]], ink: Ink) {
        let at = |[x, y]: &[i32; 2]| self.transform * pos2(*x as f32 + 0.5, *y as f32 + 0.5);
        if self.palette.0.style(ink).fill.is_none() {
            return self.line(points.iter().map(at).collect(), ink);
        }
        // egui closes a polygon itself.
        let corners = points.strip_suffix(&points[..1]).unwrap_or(points).iter().map(at).collect();
        let fill = self.palette.fill(ink).gamma_multiply(self.opacity);
        self.painter.add(Shape::convex_polygon(corners, fill, self.stroke(ink)));
    }

    fn text(&mut self, [x, baseline]: [i32; 2], text: &str, ink: Ink) {
        let colour = self.palette.fill(ink).gamma_multiply(self.opacity);
        let middle = self.transform * pos2(x as f32, baseline as f32 - 4.0);
        text::paint(
            self.painter,
            (middle, Align2::LEFT_CENTER),
            text,
            text::scaled(FONT_SIZE, self.transform.scaling),
            colour,
        );
    }

    fn subject(&mut self, subject: Option<Subject<'_>>) {
        let is_lit = |index: usize| self.related.get(index).copied().unwrap_or(true);
        let lit = match subject {
            Some(Subject::Node(index, node)) => is_lit(index) || node.ink == Ink::Head,
            Some(Subject::Arrow(arrow)) => is_lit(arrow.target) && arrow.source.is_none_or(is_lit),
            _ => true,
        };
        self.ringed =
            matches!(subject, Some(Subject::Node(index, _)) if self.marked.contains(&Some(index)));
        self.opacity = if lit { 1.0 } else { 0.35 };
    }
}
