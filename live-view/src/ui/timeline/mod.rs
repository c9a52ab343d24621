//! The timeline: a track for each node of the graph. It takes zooming, ranges and clicks.

// Each uses only those above it.
mod axis;

mod controls;
mod detail;
mod track;

mod row;

use eframe::egui::style::ScrollStyle;
use eframe::egui::{
    Align2, Painter, PointerButton, Rangef, Rect, Response, Role, ScrollArea, Sense, Stroke, Ui,
    WidgetInfo, pos2, vec2,
};
use syndicate_msd_render::{Ink, text_width};
use syndicate_runtime::trace::Step;

use super::focus::{Choice, Focus, Place};
use super::palette::Palette;
use super::period::Period;
use super::sight::Sight;
use super::text;
use crate::graph::picture::Picture;
use crate::model::clock::Span;
use crate::model::tracks::Slice;
use crate::words::{counted, shorten, time};
use axis::Axis;
pub(super) use controls::Request;
use detail::Detail;
use row::{NAME_SIZE, Row, Target};
use track::paint_pulse;

const NAMES_WIDTH: f32 = 150.0;
const RIGHT_MARGIN: f32 = 14.0;
const RULER_HEIGHT: f32 = 14.0;
const PULSE_HEIGHT: f32 = 20.0;
/// Rows share the height that there is, within these bounds.
const ROW_HEIGHT: Rangef = Rangef { min: 12.0, max: 22.0 };

#[derive(Default)]
pub(super) struct Timeline {
    /// `None` is the whole run, however that grows.
    pub(super) zoomed: Option<Span>,
    detail: Detail,
    /// The range that is being dragged out, from where the drag began.
    dragged: Option<[u64; 2]>,
    /// The selection that it has been brought to, and the rows that are wholly in view.
    followed: (Option<Choice>, Option<Step>),
    seen: std::ops::Range<usize>,
    /// Where it was last drawn.
    pub(super) rect: Option<Rect>,
}

impl Timeline {
    /// Does not change the period, which `sight` has borrowed, but says what is wanted of it.
    pub(super) fn show(
        &mut self,
        ui: &mut Ui,
        sight: Sight<'_>,
        period: &Period,
        focus: &mut Focus,
    ) -> Option<Request> {
        self.rect = Some(ui.max_rect());
        let row = ui.horizontal(|ui| {
            let request = controls::show(ui, sight, period, &focus.place, self.zoomed);
            sight.report(ui, &self.detail.job, "reading");
            request
        });
        let (whole, area) = (sight.session.whole_span(), ui.available_rect_before_wrap());
        self.zoomed =
            self.zoomed.filter(|it| it.length() < whole.length()).map(|it| it.within(whole));
        let left = area.left() + NAMES_WIDTH;
        let x = Rangef::new(left, (area.right() - RIGHT_MARGIN).max(left + 1.0));
        let axis = Axis { span: self.zoomed.unwrap_or(whole), x };
        ui.painter().rect_filled(area, 0.0, Palette::of(ui).fill(Ink::Page));
        ui.spacing_mut().item_spacing.y = 0.0;
        let plot = Rect::from_x_y_ranges(x, area.y_range());
        self.zoom(ui, axis, plot);
        let jump = self.head(ui, sight, axis);
        self.rows(ui, sight, axis, focus);
        self.overlay(
            &ui.painter_at(plot),
            (sight, Palette::of(ui)),
            axis,
            (period.playhead, &focus.place),
        );
        row.inner.or(jump.map(Request::Jump))
    }

    /// The wheel zooms over the tracks, and scrolls over the names.
    fn zoom(&mut self, ui: &Ui, axis: Axis, plot: Rect) {
        let Some(pointer) = ui.ctx().pointer_hover_pos().filter(|_| ui.rect_contains_pointer(plot))
        else {
            return;
        };
        let (pinch, wheel) = ui.input_mut(|input| {
            (input.zoom_delta(), std::mem::take(&mut input.smooth_scroll_delta))
        });
        let is_panning = ui.input(|it| it.pointer.middle_down() || it.pointer.secondary_down());
        let by = wheel.x + if is_panning { ui.input(|it| it.pointer.delta().x) } else { 0.0 };
        let factor = pinch * (wheel.y / 120.0).exp();
        if factor != 1.0 || by != 0.0 {
            self.zoomed = Some(axis.moved((factor, pointer.x), by));
            ui.ctx().request_repaint();
        }
    }

    /// The ruler and the pulse. Returns the moment that the user points at on them.
    fn head(&self, ui: &mut Ui, sight: Sight<'_>, axis: Axis) -> Option<u64> {
        let size = vec2(ui.available_width(), RULER_HEIGHT + PULSE_HEIGHT);
        let ((response, painter), palette) =
            (ui.allocate_painter(size, Sense::click_and_drag()), Palette::of(ui));
        response.widget_info(|| WidgetInfo::labeled(Role::Slider, true, "Moment"));
        let (ruler, pulse) =
            response.rect.split_top_bottom_at_y(response.rect.top() + RULER_HEIGHT);
        let muted = palette.fill(Ink::Muted);
        for (at, label) in axis.ticks(sight.session.model.activity.is_timeless) {
            let x = axis.x_of(at).round();
            painter.vline(
                x,
                response.rect.y_range(),
                Stroke::new(1.0, palette.stroke(Ink::Lifeline)),
            );
            if x + 6.0 * label.len() as f32 <= ruler.right() {
                text::paint(
                    &painter,
                    (pos2(x + 3.0, ruler.center().y), Align2::LEFT_CENTER),
                    &label,
                    9.5,
                    muted,
                );
            }
        }
        let plot = painter.with_clip_rect(Rect::from_x_y_ranges(axis.x, pulse.y_range()));
        let deepest =
            paint_pulse(&plot, pulse, axis, self.detail.tracks(sight, axis.span), palette);
        let name = |at, words: &str, colour| {
            text::paint(&painter, (at, Align2::LEFT_CENTER), words, 9.5, colour)
        };
        let events = name(pulse.left_center() + vec2(6.0, 0.0), "events", muted);
        if deepest > 0 {
            let at = events.right_center() + vec2(8.0, 0.0);
            name(at, &format!("queue, up to {deepest}"), palette.stroke(Ink::Arrow));
        }
        let is_pointing = response.clicked() || response.dragged_by(PointerButton::Primary);
        response.interact_pointer_pos().filter(|_| is_pointing).map(|at| axis.nanos_at(at.x))
    }

    fn rows(&mut self, ui: &mut Ui, sight: Sight<'_>, axis: Axis, focus: &mut Focus) {
        let rows = rows(sight.picture);
        ui.spacing_mut().scroll = ScrollStyle::thin();
        let height = ROW_HEIGHT.clamp((ui.available_height() / rows.len().max(1) as f32).floor());
        let mut area =
            ScrollArea::vertical().id_salt("tracks").auto_shrink(false).min_scrolled_height(0.0);
        let (chosen, room) = (sight.chosen(&focus.place), ui.available_height());
        if self.follow(sight, &focus.place)
            && let Some(row) = rows.iter().position(|(_, node)| chosen.first() == Some(node))
            && !self.seen.contains(&row)
        {
            area = area.vertical_scroll_offset((row as f32 * height - room / 2.0).max(0.0));
        }
        area.show_viewport(ui, |ui, view| {
            let size = vec2(ui.available_width(), (height * rows.len() as f32).max(view.height()));
            let (rect, response) = ui.allocate_exact_size(size, Sense::click_and_drag());
            response.widget_info(|| WidgetInfo::labeled(Role::Canvas, true, "Tracks"));
            let seen = (view.top() / height) as usize
                ..((view.bottom() / height) as usize + 1).min(rows.len());
            let nodes = Vec::from_iter(seen.clone().map(|at| rows[at].1));
            self.detail.update(ui, sight, (axis, self.zoomed), &nodes);
            let pointer = response
                .hover_pos()
                .or(response.interact_pointer_pos())
                .filter(|_| !response.dragged());
            let mut hovered = None;
            self.seen = (view.top() / height).ceil() as usize..(view.bottom() / height) as usize;
            for at in seen {
                let strip = Rect::from_min_size(
                    rect.min + vec2(0.0, height * at as f32),
                    vec2(size.x, height),
                );
                let (depth, node) = rows[at];
                let row = Row { sight, axis, strip, depth, node };
                row.paint_name(ui, &response, (at % 2 == 1, chosen.binary_search(&node).is_ok()));
                let target =
                    row.paint_turns(ui, &self.detail, pointer.filter(|it| strip.contains(*it)));
                hovered = hovered.or(target.map(|target| (node, target)));
            }
            self.drag(ui, &response, (axis, sight.session.span().from), &mut focus.place);
            self.respond(response, hovered, sight, focus);
        });
    }

    /// Pans to a step that has just been chosen. Says whether the selection is a new one.
    fn follow(&mut self, sight: Sight<'_>, place: &Place) -> bool {
        let chosen = (place.choice.clone(), sight.step.map(|report| report.step));
        let is_new = std::mem::replace(&mut self.followed, chosen.clone()) != chosen;
        if let (Some(seen), Some(report)) = (&mut self.zoomed, sight.step.filter(|_| is_new))
            && (report.span().to < seen.from || report.at > seen.to)
        {
            let from = report.at.saturating_sub(seen.length() / 2);
            *seen = Span { from, to: from.saturating_add(seen.length()) };
        }
        is_new
    }

    /// A range counts once the drag ends, so that not every move starts a replay.
    fn drag(
        &mut self,
        ui: &Ui,
        response: &Response,
        (axis, first_kept): (Axis, u64),
        place: &mut Place,
    ) {
        let nanos_at = |x| axis.nanos_at(x).max(first_kept);
        let origin = ui.input(|input| input.pointer.press_origin());
        if let Some(origin) = origin.filter(|_| response.drag_started_by(PointerButton::Primary)) {
            self.dragged = Some([nanos_at(origin.x); 2]);
        }
        if let (Some([_, end]), Some(at)) = (&mut self.dragged, response.interact_pointer_pos()) {
            *end = nanos_at(at.x);
        }
        if let Some([a, b]) = self.dragged.take_if(|_| !response.dragged()).filter(|[a, b]| a != b)
        {
            (place.range, place.step) = (Some(Span::between(a, b)), None);
        }
    }

    fn respond(
        &mut self,
        response: Response,
        hovered: Option<(usize, Target)>,
        sight: Sight<'_>,
        focus: &mut Focus,
    ) {
        let Some((node, target)) = hovered else { return };
        let node = &sight.picture.nodes[node];
        match &target {
            Target::Name if response.double_clicked() => focus.toggle(node),
            Target::Turns(slice) if response.double_clicked() => self.show_turn(slice.longest.span),
            _ if !response.clicked() => {}
            Target::Name => focus.choose_node(node),
            Target::Finding(incident) => focus.choose(Some(Choice::Problem(incident.clone()))),
            Target::Turns(slice) => focus.choose_step(slice.crash.unwrap_or(slice.longest.step)),
        }
        response.on_hover_text_at_pointer(match target {
            Target::Name => shorten(&node.title(), 400),
            Target::Finding(incident) => {
                format!("{}: {}", incident.rule(), incident.problem.finding.explanation)
            }
            Target::Turns(slice) => describe(&slice, sight),
        });
    }

    pub(super) fn is_busy(&self) -> bool {
        self.detail.job.is_busy()
    }

    pub(super) fn show_turn(&mut self, turn: Span) {
        self.zoomed = Some(turn.widened((2 * turn.length()).max(2000)));
    }

    /// Veils what is outside the range, or no longer kept, and marks the moment and the chosen step.
    fn overlay(
        &self,
        painter: &Painter,
        (sight, palette): (Sight<'_>, Palette),
        axis: Axis,
        (playhead, place): (Option<u64>, &Place),
    ) {
        let (y, ink) = (painter.clip_rect().y_range(), palette.stroke(Ink::Arrow));
        let veil = |from, to| {
            let rect = Rect::from_x_y_ranges(axis.x_of(from)..=axis.x_of(to), y);
            painter.rect_filled(rect, 0.0, palette.fill(Ink::Page).gamma_multiply(0.65));
            rect
        };
        let trimmed =
            sight.session.is_trimmed().then(|| Span { from: 0, to: sight.session.span().from });
        let gaps = sight.session.model.gaps.iter().map(|gap| (gap.span, "lost"));
        let reachable = gaps.filter(|(span, _)| trimmed.is_none_or(|it| span.to > it.to));
        for (span, words) in reachable.chain(trimmed.map(|span| (span, "no longer kept"))) {
            let rect = veil(span.from, span.to);
            painter.rect_filled(rect, 0.0, palette.fill(Ink::Muted).gamma_multiply(0.2));
            if rect.width() > text_width(words) {
                text::paint(
                    painter,
                    (rect.center(), Align2::CENTER_CENTER),
                    words,
                    NAME_SIZE,
                    palette.fill(Ink::Text),
                );
            }
        }
        if let Some(range) = self.dragged.map(|[a, b]| Span::between(a, b)).or(place.range) {
            for edge in [veil(0, range.from).right(), veil(range.to, u64::MAX).left()] {
                painter.vline(edge, y, Stroke::new(1.0, ink));
            }
        }
        if let Some(at) = playhead {
            painter.vline(axis.x_of(at), y, Stroke::new(2.0, ink));
        }
        if let Some(step) = sight.step {
            painter.vline(axis.x_of(step.at), y, Stroke::new(1.0, palette.fill(Ink::Text)));
        }
    }
}

/// Those with trouble come first, since there may be more rows than fit.
fn rows(picture: &Picture) -> Vec<(usize, usize)> {
    let mut is_calm = vec![true; picture.nodes.len()];
    let troubled = picture
        .nodes
        .iter()
        .enumerate()
        .filter(|(_, it)| it.crashes > 0 || !it.incidents.is_empty());
    troubled.flat_map(|(at, _)| picture.ancestry(at)).for_each(|at| is_calm[at] = false);
    picture.rows(|members| members.sort_by_key(|at| is_calm[*at]))
}

fn describe(slice: &Slice, sight: Sight<'_>) -> String {
    let (turn, at) = (slice.longest, sight.moment(slice.longest.span.from));
    let topic = turn.topic.map(|topic| format!(", on {}", topic.text())).unwrap_or_default();
    let length = time(turn.span.length() as f64);
    match slice.turns {
        _ if slice.crash.is_some() => format!("A crash at {at}"),
        turns if sight.session.model.activity.is_timeless => {
            format!("{} at {at}{topic}", counted(turns, ["event", "events"]))
        }
        1 => format!("A turn of {length} at {at}{topic}"),
        turns => format!("{turns} turns at {at}. The longest took {length}{topic}"),
    }
}
