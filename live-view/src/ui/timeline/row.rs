//! One node's name and track, and what the pointer finds there.

use std::sync::Arc;

use eframe::egui::{Align2, Pos2, Rect, Response, Role, Sense, Ui, WidgetInfo, vec2};
use syndicate_msd_render::Ink;

use super::axis::Axis;
use super::detail::Detail;
use super::track::{REACH, Track, paint_finding};
use crate::model::problems::Incident;
use crate::model::tracks::Slice;
use crate::ui::palette::Palette;
use crate::ui::sight::Sight;
use crate::ui::text;
use crate::words::shorten;

pub(super) const NAME_SIZE: f32 = 10.5;

pub(super) enum Target {
    Name,
    Turns(Slice),
    Finding(Arc<Incident>),
}

pub(super) struct Row<'a> {
    pub(super) sight: Sight<'a>,
    pub(super) axis: Axis,
    pub(super) strip: Rect,
    pub(super) depth: usize,
    pub(super) node: usize,
}

impl Row<'_> {
    pub(super) fn paint_name(&self, ui: &Ui, tracks: &Response, (is_odd, is_chosen): (bool, bool)) {
        let (palette, node) = (Palette::of(ui), &self.sight.picture.nodes[self.node]);
        if is_chosen || is_odd {
            ui.painter().rect_filled(
                self.strip,
                0.0,
                palette.fill(if is_chosen { Ink::Event } else { Ink::Band }),
            );
        }
        let (depth, names) = (self.depth.min(6), self.strip.with_max_x(self.axis.x.min - 2.0));
        let place =
            (names.left_center() + vec2(6.0 + 10.0 * depth as f32, 0.0), Align2::LEFT_CENTER);
        let colour = palette.fill(if node.is_region() { Ink::Muted } else { Ink::Text });
        let title = shorten(&node.title(), 24 - 2 * depth);
        text::paint(
            &ui.painter_at(names.expand2(vec2(0.0, 2.0))),
            place,
            &title,
            NAME_SIZE,
            colour,
        );
        let response = ui.interact(self.strip, tracks.id.with(("row", self.node)), Sense::hover());
        response.widget_info(|| {
            WidgetInfo::labeled(Role::Row, true, format!("Track {}", node.title()))
        });
    }

    pub(super) fn paint_turns(
        &self,
        ui: &Ui,
        detail: &Detail,
        pointer: Option<Pos2>,
    ) -> Option<Target> {
        let Row { sight, axis, strip, node, .. } = *self;
        let (picture, palette) = (sight.picture, Palette::of(ui));
        let plot = Rect::from_x_y_ranges(axis.x, strip.y_range());
        let painter = ui.painter_at(plot.expand2(vec2(REACH, 0.0)));
        let owners = detail.tracks(sight, axis.span).of_owner.iter();
        let own = owners
            .filter(|((kind, actor), _)| picture.node_of(actor.as_ref(), *kind) == Some(node));
        let track = Track::new(axis, own.map(|(_, slices)| slices));
        track.paint(&painter, plot, palette);

        let all = sight.session.model.problems.incidents.iter();
        let blamed = all.filter(|it| !it.rule().is_hint() && sight.culprit(it) == Some(node));
        let findings = Vec::from_iter(blamed.filter_map(|it| Some((axis.x_of(it.at?), it))));
        findings.iter().for_each(|(x, _)| paint_finding(&painter, *x, plot, palette));

        let x = pointer?.x;
        match findings.iter().find(|(at, _)| (at - x).abs() <= REACH) {
            Some((_, incident)) => Some(Target::Finding(Arc::clone(incident))),
            None if x < axis.x.min => Some(Target::Name),
            None => track.nearest(x).map(Target::Turns),
        }
    }
}
