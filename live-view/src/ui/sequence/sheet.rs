//! Draws the renderer's layout, and only the rows that are in view.

use eframe::egui::style::ScrollStyle;
use eframe::egui::{
    self, Painter, Pos2, Response, Role, ScrollArea, Sense, Stroke, StrokeKind, Ui, Vec2,
    WidgetInfo,
};
use eframe::emath::TSTransform;
use syndicate_msd_render::view::ViewArguments;
use syndicate_msd_render::{Diagram, Ink, Node};
use syndicate_runtime::trace::Step;

use crate::graph::parts::Party;
use crate::ui::focus::{Choice, Focus};
use crate::ui::palette::Palette;
use crate::ui::screen::{Screen, on_screen};
use crate::words::shorten;

/// Left to itself, a diagram shrinks no further than this to fit.
const LEGIBLE: f32 = 0.72;
const SMALLEST: f32 = 0.2;

#[derive(Clone, Copy, Default)]
pub(super) enum Zoom {
    #[default]
    FitIfLegible,
    Fit,
    Scale(f32),
}

#[derive(Default)]
pub(super) struct Sheet {
    is_map: bool,
    /// The heads that are kept in view, each with where it was last drawn.
    stuck: Vec<(usize, egui::Rect)>,
    /// The step that the highlight is for, its box, and the boxes related to that.
    lit: Option<(Step, Option<usize>, Vec<bool>)>,
    scroll_to: [Option<f32>; 2],
    /// How far down it was last scrolled.
    top: f32,
    /// From the diagram to where it was last drawn.
    transform: TSTransform,
    pub(super) zoom: Zoom,
}

impl Sheet {
    /// Call when there is another diagram, with how far down to scroll.
    pub(super) fn renew(&mut self, is_map: bool, top: Option<f32>) {
        (self.is_map, self.lit, self.scroll_to) = (is_map, None, [None, top]);
        self.stuck.clear();
    }

    /// The last node that stands for a step. On a map none does.
    fn node_of(&self, diagram: &Diagram, step: Step) -> Option<usize> {
        let has_step = |node: &Node| diagram.steps(node).binary_search(&step).is_ok();
        diagram.nodes().iter().rposition(has_step).filter(|_| !self.is_map)
    }

    fn light(&mut self, diagram: &Diagram, chosen: Option<usize>, step: Step) {
        self.lit = Some((step, chosen, chosen.map(|it| diagram.related(it)).unwrap_or_default()));
    }

    /// Lights the chosen step, and scrolls to it. If it is not drawn, the next that is will do.
    fn follow(&mut self, diagram: &Diagram, step: Option<Step>, room: Vec2) {
        self.lit.take_if(|(lit, ..)| Some(*lit) != step);
        let Some(step) = step.filter(|_| self.lit.is_none() && !self.is_map) else { return };
        let chosen = self.node_of(diagram, step);
        let next =
            || diagram.nodes().iter().position(|node| node.step > step && node.ink != Ink::Head);
        if let Some(node) = chosen.or_else(next) {
            let scaled = TSTransform::from_scaling(self.transform.scaling);
            let corner = on_screen(diagram.nodes()[node].rect, scaled).center() - room / 2.0;
            self.scroll_to = [Some(corner.x), Some(corner.y)];
        }
        self.light(diagram, chosen, step);
    }

    pub(super) fn zoom_by(&mut self, factor: f32) {
        self.zoom = Zoom::Scale((self.transform.scaling * factor).clamp(SMALLEST, 3.0));
    }

    /// Settles the scale, with the same row at the top, and returns the diagram's size at that.
    fn scale(&mut self, ui: &Ui, diagram: &Diagram) -> Vec2 {
        let pinch = ui.input(|input| input.zoom_delta());
        if pinch != 1.0 && ui.rect_contains_pointer(ui.available_rect_before_wrap()) {
            self.zoom_by(pinch);
        }
        let size = Vec2::from(diagram.size().map(|side| side.max(1) as f32));
        let shares = (ui.available_size() - Vec2::splat(12.0)) / size;
        let fitting = if self.is_map { shares.min_elem() } else { shares.x };
        let scale = match self.zoom {
            Zoom::FitIfLegible => fitting.clamp(LEGIBLE, 1.0),
            Zoom::Fit => fitting.clamp(SMALLEST, 1.0),
            Zoom::Scale(scale) => scale,
        };
        let before = std::mem::replace(&mut self.transform.scaling, scale);
        if before != scale {
            self.scroll_to[1].get_or_insert(self.top * scale / before);
        }
        size * scale
    }

    pub(super) fn show(
        &mut self,
        ui: &mut Ui,
        diagram: &Diagram,
        focus: &mut Focus,
        view: &mut ViewArguments,
    ) {
        ui.spacing_mut().scroll = ScrollStyle::thin();
        let (palette, size) = (Palette::of(ui), self.scale(ui, diagram));
        self.follow(diagram, focus.place.step, ui.available_size());
        let mut area = ScrollArea::both().id_salt("diagram").auto_shrink(false);
        let [left, top] = std::mem::take(&mut self.scroll_to);
        if let Some(top) = top {
            area = area.vertical_scroll_offset(top.min(size.y - ui.available_height()).max(0.0));
        }
        if let Some(left) = left {
            area = area.horizontal_scroll_offset(left.min(size.x - ui.available_width()).max(0.0));
        }
        area.show_viewport(ui, |ui, seen| {
            let (rect, response) = ui.allocate_exact_size(size.max(seen.size()), Sense::click());
            response.widget_info(|| WidgetInfo::labeled(Role::Canvas, true, "Sequence diagram"));
            (self.transform.translation, self.top) = (rect.min.round().to_vec2(), seen.top());
            let [top, bottom] =
                [seen.top(), seen.bottom()].map(|y| (y / self.transform.scaling) as i32);
            self.paint(diagram, ui.painter(), top..bottom + 1, palette, focus);
            let pointer = response.hover_pos().or(response.interact_pointer_pos());
            let hovered = pointer.and_then(|at| self.node_at(diagram, at));
            self.respond(diagram, (&response, hovered), focus, view);
            if let Some(node) = hovered.map(|index| &diagram.nodes()[index]) {
                response.on_hover_text_at_pointer(shorten(diagram.whole_text(node), 2000));
            }
        });
    }

    /// A click chooses a node. On a map it goes on to the rows, and a double click opens a shared lane.
    fn respond(
        &mut self,
        diagram: &Diagram,
        (response, hovered): (&Response, Option<usize>),
        focus: &mut Focus,
        view: &mut ViewArguments,
    ) {
        if !response.clicked() {
            return;
        }
        let (node, lanes) = (hovered.map(|index| &diagram.nodes()[index]), diagram.lifelines());
        let actor = node.and_then(|node| lanes[node.lane].path.parse().ok());
        match node.filter(|node| !matches!(node.ink, Ink::Head | Ink::Kind)) {
            Some(node) => focus.choose_step(node.step),
            None => focus.choose(actor.map(|path| Choice::Party(Party::Actor(path)))),
        }
        let tenants = Vec::from_iter(lanes.iter().filter(|lane| Some(lane.head) == hovered));
        if self.is_map {
            view.map = node.is_none();
        } else if response.double_clicked() && tenants.len() > 1 {
            view.expand.extend(tenants.iter().map(|lane| lane.path.clone()));
        } else if let Some(step) = focus.place.step {
            self.light(diagram, hovered, step);
        }
    }

    fn node_at(&self, diagram: &Diagram, at: Pos2) -> Option<usize> {
        let stuck = self.stuck.iter().find(|(_, rect)| rect.contains(at)).map(|(head, _)| *head);
        let (nodes, y) = (diagram.nodes(), (self.transform.inverse() * at).y as i32);
        let mut near = diagram.nodes_near(y..y + 1).rev();
        stuck.or_else(|| {
            near.find(|index| on_screen(nodes[*index].rect, self.transform).contains(at))
        })
    }

    /// Where the node of a step was last drawn.
    pub(super) fn locate(&self, diagram: &Diagram, step: Step) -> Option<Pos2> {
        Some(on_screen(diagram.nodes()[self.node_of(diagram, step)?].rect, self.transform).center())
    }

    fn paint(
        &mut self,
        diagram: &Diagram,
        painter: &Painter,
        rows: std::ops::Range<i32>,
        palette: Palette,
        focus: &Focus,
    ) {
        let (chosen, related) =
            self.lit.as_ref().map_or((None, &[][..]), |(_, chosen, related)| (*chosen, related));
        // All of a conversation belongs together.
        let related = if focus.place.conversation.is_some() { &[] } else { related };
        let head = match &focus.place.choice {
            Some(Choice::Party(Party::Actor(path))) => diagram
                .lifelines()
                .iter()
                .find(|line| line.path.parse().ok().as_ref() == Some(path))
                .map(|line| line.head),
            _ => None,
        };
        let mut screen = Screen::new(painter, self.transform, palette, related, [chosen, head]);
        diagram.paint(rows.clone(), &mut screen);
        let heads: Vec<_> = diagram.heads_at(rows.start + 4).collect();
        if let Some(height) =
            heads.iter().map(|(_, head)| diagram.head_offset(head) + head.rect.height + 8).max()
        {
            let strip = egui::Rect::from_x_y_ranges(
                painter.clip_rect().x_range(),
                painter.clip_rect().top()
                    ..=(self.transform * Pos2::new(0.0, (rows.start + height) as f32)).y,
            );
            painter.rect(
                strip,
                0.0,
                palette.fill(Ink::Page),
                Stroke::new(1.0, palette.stroke(Ink::Lifeline)),
                StrokeKind::Outside,
            );
        }
        self.stuck.clear();
        for (index, head) in heads {
            let mut rect = head.rect;
            rect.y = rows.start + 4 + diagram.head_offset(head);
            diagram.paint_node(index, rect.y, &mut screen);
            self.stuck.push((index, on_screen(rect, self.transform)));
        }
    }
}
