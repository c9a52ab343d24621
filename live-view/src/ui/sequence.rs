//! The diagram tab. It draws the renderer's layout, and only the rows that are in view.

use eframe::egui::{
    self, Align2, FontFamily, FontId, Painter, Pos2, Role, ScrollArea, Sense, Shape, Stroke,
    StrokeKind, Ui, Vec2, WidgetInfo, vec2,
};
use syndicate_msd_render::{Canvas, Diagram, FONT_SIZE, Ink, MAX_BOXES, Options, Rect, Subject};
use syndicate_runtime::trace::Step;
use syndicate_tracer::story::{Story, Teller};
use syndicate_tracer::{Error, Selected, Verdict};

use super::palette::Palette;
use super::text::{self, shorten};
use super::throttle::Throttle;
use super::{Choice, Focus, Settings};
use crate::model::Model;
use crate::session::{Session, Status};

/// How many steps a diagram of a running program goes back.
const WINDOW: u64 = 4096;

pub(super) const FONT: &str = "diagram";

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
    note: Option<String>,
    throttle: Throttle,
    /// The step that the highlight is for, its box, and the boxes related to that.
    lit: Option<(Step, Option<usize>, Vec<bool>)>,
    scroll_to: Option<Vec2>,
    /// Where the diagram's origin was last drawn.
    origin: Pos2,
}

fn whole_file(session: &Session, settings: &Settings) -> Result<Story, Error> {
    let mut selected = Selected::of(session.store.clone(), &settings.selection)?;
    Story::read(&mut selected, settings.detail, MAX_BOXES)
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
            (Some(step), Some(extent))
                if self
                    .diagram
                    .nodes()
                    .first()
                    .is_some_and(|first| first.step <= step && step <= self.last_step()) =>
            {
                extent
            }
            (Some(step), _) => Extent::UpTo(latest.min(Step::new(step.get() + 200))),
            (None, _) => Extent::UpTo(latest),
        };
        if !self.throttle.is_due(ui, self.extent != Some(wanted)) {
            return;
        }
        let whole = (wanted == Extent::WholeFile).then(|| whole_file(session, settings));
        self.note = whole
            .as_ref()
            .and_then(|story| story.as_ref().err())
            .map(|error| format!("Showing the latest records instead, since {error}"));
        self.scroll_to =
            Some(vec2(f32::NAN, if matches!(whole, Some(Ok(_))) { 0.0 } else { f32::MAX }));
        let story = whole.and_then(Result::ok).unwrap_or_else(|| {
            let (mut teller, mut cast) = (Teller::new(settings.detail), model.cast.clone());
            let last = if let Extent::UpTo(last) = wanted { last } else { latest };
            let records = match last.get().checked_sub(WINDOW) {
                Some(before) => session.store.records_after(Step::new(before)),
                None => session.store.records(None),
            };
            for record in records.take_while(|record| record.step <= last) {
                teller.observe(&record, Verdict::Shown, &mut cast);
            }
            teller.finish(false)
        });
        let mut options = Options::default();
        (options.full, options.times) = (settings.full, settings.detail.stages);
        (self.diagram, self.extent, self.lit) =
            (Diagram::new(&story, &options), Some(wanted), None);
    }

    fn last_step(&self) -> Step {
        self.diagram.nodes().last().map(|last| last.step).unwrap_or_default()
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
        settings: &Settings,
    ) {
        self.refresh(ui, session, model, following, focus, settings);
        self.lit.take_if(|(step, ..)| Some(*step) != focus.step);
        if let Some(step) = focus.step.filter(|_| self.lit.is_none()) {
            let chosen = self.diagram.nodes().iter().rposition(|node| node.step == step);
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
            if response.clicked() {
                let node = hovered.map(|index| &self.diagram.nodes()[index]);
                focus.choose(
                    node.and_then(|node| self.diagram.lifelines()[node.lane].path.parse().ok())
                        .map(Choice::Actor),
                );
                focus.step = node.filter(|node| node.ink != Ink::Head).map(|node| node.step);
                focus.step.into_iter().for_each(|step| self.light(hovered, step));
            }
            if let Some(node) = hovered.map(|index| &self.diagram.nodes()[index]) {
                response.on_hover_text_at_pointer(shorten(self.diagram.whole_text(node), 2000));
            }
        });
    }

    fn node_at(&self, at: Pos2) -> Option<usize> {
        let (nodes, y) = (self.diagram.nodes(), (at.y - self.origin.y) as i32);
        let above = nodes.partition_point(|node| node.rect.y <= y);
        (0..above)
            .rev()
            .take_while(|index| nodes[*index].rect.y > y - 1000)
            .find(|index| on_screen(nodes[*index].rect, self.origin).contains(at))
    }

    /// Where the box of a step was last drawn.
    pub(super) fn locate(&self, step: Step) -> Option<Pos2> {
        self.diagram
            .nodes()
            .iter()
            .rfind(|node| node.step == step)
            .map(|node| on_screen(node.rect, self.origin).center())
    }

    fn paint(
        &self,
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
        let mut screen = Screen {
            painter,
            origin: self.origin,
            palette,
            related,
            marked: [chosen, head],
            opacity: 1.0,
            ringed: false,
        };
        self.diagram.paint(rows.clone(), &mut screen);
        let heads: Vec<_> = self.diagram.heads_at(rows.start + 4).collect();
        if let Some(height) = heads.iter().map(|(_, head)| head.rect.height + 8).max() {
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
        heads
            .into_iter()
            .for_each(|(index, _)| self.diagram.paint_node(index, rows.start + 4, &mut screen));
    }
}

fn on_screen(rect: Rect, origin: Pos2) -> egui::Rect {
    egui::Rect::from_min_size(
        origin + vec2(rect.x as f32, rect.y as f32),
        vec2(rect.width as f32, rect.height as f32),
    )
}

struct Screen<'a> {
    painter: &'a Painter,
    origin: Pos2,
    palette: Palette,
    /// Empty if nothing is chosen.
    related: &'a [bool],
    marked: [Option<usize>; 2],
    opacity: f32,
    ringed: bool,
}

impl Screen<'_> {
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
            (on_screen(rect, self.origin), self.palette.fill(ink).gamma_multiply(self.opacity));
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
        if self.ringed {
            self.painter.rect_stroke(
                rect.expand(1.0),
                radius as f32,
                Stroke::new(2.0, self.palette.stroke(Ink::Arrow)),
                StrokeKind::Outside,
            );
        }
    }

    fn path(&mut self, points: &[[i32; 2]], ink: Ink) {
        let points = points
            .iter()
            .map(|[x, y]| self.origin + vec2(*x as f32 + 0.5, *y as f32 + 0.5))
            .collect();
        match ink {
            Ink::Tip => {
                _ = self.painter.add(Shape::convex_polygon(
                    points,
                    self.palette.fill(ink).gamma_multiply(self.opacity),
                    Stroke::NONE,
                ))
            }
            _ => self.line(points, ink),
        }
    }

    fn text(&mut self, [x, baseline]: [i32; 2], text: &str, ink: Ink) {
        let (font, colour) = (
            FontId::new(FONT_SIZE, FontFamily::Name(FONT.into())),
            self.palette.fill(ink).gamma_multiply(self.opacity),
        );
        let galley = self.painter.layout_job(text::line(text, font, colour));
        let middle = self.origin + vec2(x as f32, baseline as f32 - 4.0);
        self.painter.galley(
            Align2::LEFT_CENTER.anchor_size(middle, galley.size()).min,
            galley,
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
        self.opacity = if lit { 1.0 } else { 0.22 };
    }
}
