//! One row of the timeline: the turns of one node, a column of the screen at a time.

use eframe::egui::{Align2, Mesh, Painter, Rect, Shape, Stroke, pos2, vec2};
use syndicate_msd_render::{FONT_SIZE, Ink, text_width};

use super::axis::Axis;
use crate::model::tracks::{Slice, Tracks};
use crate::ui::palette::Palette;
use crate::ui::text;

/// How near to a turn or a mark the pointer must be.
pub(super) const REACH: f32 = 5.0;
const TOPIC_SIZE: f32 = 9.0;

/// The turns that begin in each column that has any.
pub(super) struct Track {
    axis: Axis,
    columns: Vec<Slice>,
}

impl Track {
    pub(super) fn new<'a>(axis: Axis, parts: impl Iterator<Item = &'a Vec<Slice>>) -> Track {
        let mut columns: Vec<Option<Slice>> = vec![None; axis.x.span().max(0.0) as usize + 1];
        let last = columns.len() - 1;
        for slices in parts {
            let first = slices.partition_point(|it| it.longest.span.to < axis.span.from);
            for slice in
                slices[first..].iter().take_while(|it| it.longest.span.from <= axis.span.to)
            {
                let at = (axis.x_of(slice.longest.span.from) - axis.x.min) as usize;
                match &mut columns[at.min(last)] {
                    Some(column) => column.merge(slice),
                    empty => *empty = Some(*slice),
                }
            }
        }
        Track { axis, columns: columns.into_iter().flatten().collect() }
    }

    fn ends(&self, slice: &Slice) -> [f32; 2] {
        [slice.longest.span.from, slice.longest.span.to].map(|at| self.axis.x_of(at))
    }

    /// A crash comes before the turns around it.
    pub(super) fn nearest(&self, x: f32) -> Option<Slice> {
        let distance = |slice: &Slice| {
            let [from, to] = self.ends(slice);
            (from - x).max(x - to).max(0.0)
        };
        let near = self.columns.iter().filter(|slice| distance(slice) <= REACH);
        near.min_by_key(|slice| (slice.crash.is_none(), (distance(slice) * 16.0) as u32)).copied()
    }

    /// A turn that is wide enough is a bar. Narrower ones are a tick, taller the busier they keep it.
    pub(super) fn paint(&self, painter: &Painter, row: Rect, palette: Palette) {
        let (row, mut mesh, mut words) = (row.shrink2(vec2(0.0, 1.0)), Mesh::default(), Vec::new());
        for slice in self.columns.iter().filter(|slice| slice.turns > 0) {
            let [from, to] = self.ends(slice);
            if to - from >= 3.0 {
                let bar = Rect::from_x_y_ranges(from..=to - 0.5, row.y_range());
                mesh.add_colored_rect(bar, palette.stroke(Ink::Event));
                words.extend(slice.longest.topic.map(|topic| (bar.intersect(row), topic.text())));
            } else {
                let share = (slice.busy_nanos as f64 / self.axis.nanos_per_point()).min(1.0) as f32;
                let top = row.bottom() - row.height() * (0.45 + 0.55 * share.sqrt());
                let tick = Rect::from_x_y_ranges(
                    from.floor()..=to.max(from.floor() + 2.0),
                    top..=row.bottom(),
                );
                mesh.add_colored_rect(tick, palette.stroke(Ink::Head));
            }
        }
        painter.add(mesh);
        for (bar, words) in words {
            if text_width(&words) * TOPIC_SIZE / FONT_SIZE + 11.0 < bar.width() {
                let place = (bar.left_center() + vec2(8.0, 0.0), Align2::LEFT_CENTER);
                text::paint(painter, place, &words, TOPIC_SIZE, palette.fill(Ink::Page));
            }
        }
        for slice in self.columns.iter().filter(|slice| slice.crash.is_some()) {
            let cross =
                Rect::from_center_size(pos2(self.ends(slice)[0], row.center().y), vec2(7.0, 7.0));
            painter.rect_filled(cross.expand(2.0), 2.0, palette.fill(Ink::Page));
            let stroke = Stroke::new(2.0, palette.stroke(Ink::Crash));
            painter.line_segment([cross.left_top(), cross.right_bottom()], stroke);
            painter.line_segment([cross.left_bottom(), cross.right_top()], stroke);
        }
    }
}

/// A flag with an exclamation mark.
pub(super) fn paint_finding(painter: &Painter, x: f32, row: Rect, palette: Palette) {
    let flag = Rect::from_center_size(pos2(x, row.center().y), vec2(10.0, row.height().min(14.0)));
    painter.rect_filled(flag, 2.0, palette.stroke(Ink::Crash));
    text::paint(
        painter,
        (flag.center(), Align2::CENTER_CENTER),
        "!",
        10.0,
        palette.fill(Ink::Page),
    );
}

/// The events of all actors as an area, and the depth of the queue as a line. Returns the deepest.
pub(super) fn paint_pulse(
    painter: &Painter,
    row: Rect,
    axis: Axis,
    tracks: &Tracks,
    palette: Palette,
) -> usize {
    let width = tracks.slice_nanos();
    let group = (2.0 * axis.nanos_per_point() / width as f64).ceil().max(1.0) as usize;
    let is_seen = |at: u64| at.saturating_add(width) >= axis.span.from && at <= axis.span.to;
    let pulses = Vec::from_iter(tracks.pulses().filter(|(at, _)| is_seen(*at)));
    let bars = Vec::from_iter(pulses.chunks(group).map(|chunk| {
        let (from, to) = (chunk[0].0, chunk[chunk.len() - 1].0.saturating_add(width));
        let events: u64 = chunk.iter().map(|(_, it)| it.events).sum();
        let depth = chunk.iter().map(|(_, it)| it.queue_depth).max().unwrap_or(0);
        ([from, to].map(|at| axis.x_of(at)), events, depth)
    }));
    let most = bars.iter().map(|bar| bar.1).max().unwrap_or(0).max(1);
    let deepest = bars.iter().map(|bar| bar.2).max().unwrap_or(0);
    let level = |share: f32| row.bottom() - 1.0 - (row.height() - 3.0) * share;
    let mut area = Mesh::default();
    for ([from, to], events, _) in &bars {
        let bar =
            Rect::from_x_y_ranges(*from..=*to, level(*events as f32 / most as f32)..=level(0.0));
        area.add_colored_rect(bar, palette.faded(palette.fill(Ink::Muted), 0.4));
    }
    painter.add(area);
    let line = bars
        .iter()
        .map(|([from, _], _, depth)| pos2(*from, level(*depth as f32 / deepest.max(1) as f32)));
    let line = line.filter(|_| deepest > 0).collect();
    painter.add(Shape::line(line, Stroke::new(1.0, palette.stroke(Ink::Arrow))));
    deepest
}
