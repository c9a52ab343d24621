//! The diagram tab. It draws the renderer's layout, and only the rows that are in view.

use eframe::egui::{
    self, Painter, Pos2, Response, Role, ScrollArea, Sense, Stroke, StrokeKind, Ui, Vec2,
    WidgetInfo, vec2,
};
use syndicate_msd_render::view::{ViewArguments, check_map, read_map};
use syndicate_msd_render::{Diagram, DiagramStyle, Ink, MAX_BOXES, Node};
use syndicate_runtime::trace::{Record, Step};
use syndicate_tracer::graph::{Grain, GraphBuilder};
use syndicate_tracer::story::{Story, Teller};
use syndicate_tracer::{Error, Selected, Verdict};

use super::palette::Palette;
use super::screen::{Screen, on_screen};
use super::text::shorten;
use super::throttle::Throttle;
use super::{Choice, Focus, Settings};
use crate::model::Model;
use crate::session::{Session, Status};

/// How many steps a diagram of a running program goes back.
const WINDOW: u64 = 4096;
const MAP_WINDOW: u64 = 200_000;

/// What a diagram was made from.
#[derive(Clone, Copy, PartialEq)]
enum Extent {
    WholeFile,
    UpTo(Step),
}

#[derive(Default)]
pub(super) struct Sequence {
    diagram: Diagram,
    extent: Option<Extent>,
    view: ViewArguments,
    /// The heads that are kept in view, each with where it was last drawn.
    stuck: Vec<(usize, egui::Rect)>,
    note: Option<String>,
    throttle: Throttle,
    /// The step that the highlight is for, its box, and the boxes related to that.
    lit: Option<(Step, Option<usize>, Vec<bool>)>,
    scroll_to: Option<Vec2>,
    /// Where the diagram's origin was last drawn.
    origin: Pos2,
}

fn of_whole_file(session: &Session, settings: &Settings) -> Result<Diagram, Error> {
    let mut selected = Selected::of(session.store.clone(), &settings.selection)?;
    let options = settings.view.options(settings.detail, settings.full);
    Ok(match settings.view.map {
        true => Diagram::of_graph(&read_map(&mut selected)?, &options),
        false => Diagram::new(&Story::read(&mut selected, settings.detail, MAX_BOXES)?, &options),
    })
}

/// The records up to `last`, and no more than `count`.
fn latest(session: &Session, last: Step, count: u64) -> impl Iterator<Item = Record> {
    let records = match last.get().checked_sub(count) {
        Some(before) => session.store.records_after(Step::new(before)),
        None => session.store.records(None),
    };
    records.take_while(move |record| record.step <= last)
}

fn of_latest(
    session: &Session,
    model: &Model,
    last: Step,
    settings: &Settings,
) -> Result<Diagram, Error> {
    let (options, mut cast) =
        (settings.view.options(settings.detail, settings.full), model.cast.clone());
    if settings.view.map {
        let mut graph = GraphBuilder::new(Grain::Kinds);
        latest(session, last, MAP_WINDOW)
            .for_each(|record| graph.observe(&record, Verdict::Shown, &mut cast));
        return Ok(Diagram::of_graph(&check_map(graph.finish(&cast))?, &options));
    }
    let mut story = Teller::new(settings.detail);
    latest(session, last, WINDOW)
        .for_each(|record| story.observe(&record, Verdict::Shown, &mut cast));
    Ok(Diagram::new(&story.finish(false), &options))
}

/// The buttons that choose the view.
pub(super) fn view_buttons(ui: &mut Ui, settings: &mut Settings) {
    let (style, view) = (settings.view.style(settings.detail), &mut settings.view);
    view.map |= ui.selectable_label(view.map, "Map").clicked();
    for (choice, name) in [(DiagramStyle::Arrows, "Arrows"), (DiagramStyle::Boxes, "Boxes")] {
        if ui.selectable_label(!view.map && style == choice, name).clicked() {
            (view.map, view.style) = (false, Some(choice));
        }
    }
    if !view.map
        && style == DiagramStyle::Arrows
        && !view.expand.is_empty()
        && ui.button("Close lanes").clicked()
    {
        view.expand.clear();
    }
}

impl Sequence {
    fn refresh(
        &mut self,
        ui: &Ui,
        session: &Session,
        model: &Model,
        following: bool,
        focus: &Focus,
        settings: &Settings,
    ) {
        let Some(latest) = model.step else { return };
        let wanted = match (focus.step, self.extent) {
            _ if following && session.file.is_some() && session.status == Status::Finished => {
                Extent::WholeFile
            }
            // The picture holds still while something in it is chosen.
            (Some(step), Some(extent)) if self.view.map || self.covers(step) => extent,
            (Some(step), _) => Extent::UpTo(latest.min(Step::new(step.get() + 200))),
            (None, _) => Extent::UpTo(latest),
        };
        let is_new_view = self.view != settings.view;
        if !is_new_view && !self.throttle.is_due(ui, self.extent != Some(wanted)) {
            return;
        }
        let whole = (wanted == Extent::WholeFile).then(|| of_whole_file(session, settings));
        let refusal = whole.as_ref().and_then(|diagram| diagram.as_ref().err());
        self.note =
            refusal.map(|error| format!("Showing the latest records instead, since {error}"));
        let stays_at_top = settings.view.map || matches!(whole, Some(Ok(_)));
        let only_opens_lanes =
            self.extent == Some(wanted) && self.view.expand != settings.view.expand;
        if !only_opens_lanes && (is_new_view || !settings.view.map) {
            self.scroll_to = Some(vec2(f32::NAN, if stays_at_top { 0.0 } else { f32::MAX }));
        }
        let last = if let Extent::UpTo(last) = wanted { last } else { latest };
        let is_partial = !matches!(whole, Some(Ok(_))) && last.get() > MAP_WINDOW;
        if settings.view.map && is_partial && self.note.is_none() {
            self.note = Some(format!("The map is of the latest {MAP_WINDOW} steps."));
        }
        let diagram = whole
            .and_then(Result::ok)
            .map_or_else(|| of_latest(session, model, last, settings), Ok);
        self.diagram =
            diagram.inspect_err(|error| self.note = Some(error.to_string())).unwrap_or_default();
        (self.extent, self.view, self.lit) = (Some(wanted), settings.view.clone(), None);
    }

    fn covers(&self, step: Step) -> bool {
        let steps = || self.diagram.nodes().iter().map(|node| node.step);
        steps().any(|other| other <= step) && steps().any(|other| other >= step)
    }

    /// The last node that stands for a step. On a map none does.
    fn node_of(&self, step: Step) -> Option<usize> {
        let has_step = |node: &Node| self.diagram.steps(node).binary_search(&step).is_ok();
        self.diagram.nodes().iter().rposition(has_step).filter(|_| !self.view.map)
    }

    fn light(&mut self, chosen: Option<usize>, step: Step) {
        self.lit = Some((
            step,
            chosen,
            chosen.map(|chosen| self.diagram.related(chosen)).unwrap_or_default(),
        ));
    }

    pub(super) fn show(
        &mut self,
        ui: &mut Ui,
        session: &Session,
        model: &Model,
        following: bool,
        focus: &mut Focus,
        settings: &mut Settings,
    ) {
        self.refresh(ui, session, model, following, focus, settings);
        self.lit.take_if(|(step, ..)| Some(*step) != focus.step);
        if let Some(step) = focus.step.filter(|_| self.lit.is_none()) {
            let chosen = self.node_of(step);
            let centre = chosen
                .map(|chosen| on_screen(self.diagram.nodes()[chosen].rect, Pos2::ZERO).center());
            self.scroll_to = centre
                .map(|centre| centre.to_vec2() - ui.available_size() / 2.0)
                .or(self.scroll_to);
            self.light(chosen, step);
        }
        let palette = Palette::of(ui);
        self.note.iter().for_each(|note| _ = ui.colored_label(palette.stroke(Ink::Event), note));
        ui.painter().rect_filled(ui.available_rect_before_wrap(), 0.0, palette.fill(Ink::Page));
        let size = Vec2::from(self.diagram.size().map(|side| side as f32));
        let mut area = ScrollArea::both().id_salt("diagram").auto_shrink(false);
        if let Some(offset) = self.scroll_to.take() {
            area =
                area.vertical_scroll_offset(offset.y.min(size.y - ui.available_height()).max(0.0));
            area = if offset.x.is_nan() {
                area
            } else {
                area.horizontal_scroll_offset(offset.x.max(0.0))
            };
        }
        area.show_viewport(ui, |ui, view| {
            let (rect, response) = ui.allocate_exact_size(size.max(view.size()), Sense::click());
            response.widget_info(|| WidgetInfo::labeled(Role::Canvas, true, "Sequence diagram"));
            self.origin = rect.min.round();
            self.paint(ui.painter(), view.top() as i32..view.bottom() as i32 + 1, palette, focus);
            let hovered = response
                .hover_pos()
                .or(response.interact_pointer_pos())
                .and_then(|at| self.node_at(at));
            self.respond(&response, hovered, focus, &mut settings.view);
            if let Some(node) = hovered.map(|index| &self.diagram.nodes()[index]) {
                response.on_hover_text_at_pointer(shorten(self.diagram.whole_text(node), 2000));
            }
        });
    }

    /// A click chooses a node. On a map it goes on to the rows, and a double click opens a shared lane.
    fn respond(
        &mut self,
        response: &Response,
        hovered: Option<usize>,
        focus: &mut Focus,
        view: &mut ViewArguments,
    ) {
        if !response.clicked() {
            return;
        }
        let (node, lanes) =
            (hovered.map(|index| &self.diagram.nodes()[index]), self.diagram.lifelines());
        focus.choose(node.and_then(|node| lanes[node.lane].path.parse().ok()).map(Choice::Actor));
        focus.step =
            node.filter(|node| !matches!(node.ink, Ink::Head | Ink::Kind)).map(|node| node.step);
        let tenants: Vec<_> = lanes
            .iter()
            .filter(|lane| Some(lane.head) == hovered)
            .map(|lane| lane.path.clone())
            .collect();
        if view.map {
            view.map = node.is_none();
        } else if response.double_clicked() && tenants.len() > 1 {
            view.expand.extend(tenants);
        } else if let Some(step) = focus.step {
            self.light(hovered, step);
        }
    }

    fn node_at(&self, at: Pos2) -> Option<usize> {
        let stuck = self.stuck.iter().find(|(_, rect)| rect.contains(at)).map(|(head, _)| *head);
        let (nodes, y) = (self.diagram.nodes(), (at.y - self.origin.y) as i32);
        // But for a map, the nodes are in order from the top, to within a row.
        let below = if self.view.map {
            nodes.len()
        } else {
            nodes.partition_point(|node| node.rect.y <= y + 1000)
        };
        let mut near =
            (0..below).rev().take_while(|index| self.view.map || nodes[*index].rect.y > y - 2000);
        stuck.or_else(|| near.find(|index| on_screen(nodes[*index].rect, self.origin).contains(at)))
    }

    /// Where the node of a step was last drawn.
    pub(super) fn locate(&self, step: Step) -> Option<Pos2> {
        Some(on_screen(self.diagram.nodes()[self.node_of(step)?].rect, self.origin).center())
    }

    fn paint(
        &mut self,
        painter: &Painter,
        rows: std::ops::Range<i32>,
        palette: Palette,
        focus: &Focus,
    ) {
        let (chosen, related) =
            self.lit.as_ref().map_or((None, &[][..]), |(_, chosen, related)| (*chosen, related));
        let head = match &focus.choice {
            Some(Choice::Actor(path)) => self
                .diagram
                .lifelines()
                .iter()
                .find(|line| line.path.parse().ok().as_ref() == Some(path))
                .map(|line| line.head),
            _ => None,
        };
        let mut screen = Screen::new(painter, self.origin, palette, related, [chosen, head]);
        self.diagram.paint(rows.clone(), &mut screen);
        let heads: Vec<_> = self.diagram.heads_at(rows.start + 4).collect();
        if let Some(height) = heads
            .iter()
            .map(|(_, head)| self.diagram.head_offset(head) + head.rect.height + 8)
            .max()
        {
            let strip = egui::Rect::from_x_y_ranges(
                painter.clip_rect().x_range(),
                painter.clip_rect().top()..=self.origin.y + (rows.start + height) as f32,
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
            rect.y = rows.start + 4 + self.diagram.head_offset(head);
            self.diagram.paint_node(index, rect.y, &mut screen);
            self.stuck.push((index, on_screen(rect, self.origin)));
        }
    }
}
