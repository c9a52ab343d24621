//! The diagram tab: which part of the run is drawn.

mod sheet;

use eframe::egui::{Pos2, Ui};
use syndicate_msd_render::{DiagramStyle, Ink};
use syndicate_runtime::trace::Step;
use syndicate_tracer::{Point, Selection};

use super::focus::Focus;
use super::job::{Job, work};
use super::palette::Palette;
use super::settings::Settings;
use super::sight::Sight;
use crate::questions::diagram::{Drawn, Order, draw};
use crate::words::shorten;
use sheet::{Sheet, Zoom};

/// How many steps a diagram of the latest goes back, and a map.
const WINDOW: u64 = 4096;
const MAP_WINDOW: u64 = 200_000;
/// How many steps are drawn before one that the user has jumped to.
const LEAD: u64 = 200;

/// Which part of the selection is drawn.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Extent {
    #[default]
    Whole,
    Latest,
    From(Step),
}

#[derive(Default)]
pub(super) struct Sequence {
    job: Job<(Order, Extent), Drawn>,
    /// Where the user has gone within this selection, if not to its start.
    start: Option<(Selection, Step)>,
    /// The chosen step, once the diagram has been brought to it.
    followed: Option<Step>,
    /// The step that a diagram of the latest runs up to.
    latest: u64,
    /// The job's version and question, as last shown.
    shown: (u64, Order, Extent),
    sheet: Sheet,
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

fn covers(drawn: &Drawn, step: Step) -> bool {
    let Selection { from, to, .. } = drawn.order.selection;
    let is_before = matches!(from, Some(Point::Step(first)) if step < first);
    let is_after = matches!(to, Some(Point::Step(last)) if step > last);
    !is_before && !is_after && drawn.cut_at.is_none_or(|last| step <= last)
}

impl Sequence {
    pub(super) fn drawn(&self) -> Option<&Drawn> {
        self.job.answer()
    }

    pub(super) fn is_busy(&self) -> bool {
        self.job.is_busy()
    }

    /// By a factor, or without one, to fit.
    pub(super) fn zoom(&mut self, factor: Option<f32>) {
        match factor {
            Some(factor) => self.sheet.zoom_by(factor),
            None => self.sheet.zoom = Zoom::Fit,
        }
    }

    /// Call while another tab is in front.
    pub(super) fn suspend(&mut self) {
        self.job.suspend();
    }

    /// Where the node of a step was last drawn.
    pub(super) fn locate(&self, step: Step) -> Option<Pos2> {
        self.sheet.locate(&self.job.latest()?.diagram, step)
    }

    fn extent(&mut self, order: &Order, is_following: bool, step: Option<Step>) -> Extent {
        self.start
            .take_if(|(within, _)| *within != order.selection || (is_following && step.is_none()));
        let is_missing = |step: &Step| self.drawn().is_some_and(|drawn| !covers(drawn, *step));
        let is_new = |step: &Step| Some(*step) != self.followed;
        if let Some(step) = step.filter(is_new).filter(is_missing).filter(|_| !order.view.map) {
            self.start =
                Some((order.selection.clone(), Step::new(step.get().saturating_sub(LEAD))));
        }
        if self.drawn().is_some_and(|drawn| !drawn.order.view.map) {
            self.followed = step;
        }
        match &self.start {
            Some((_, start)) if !order.view.map => Extent::From(*start),
            _ if is_following => Extent::Latest,
            _ => Extent::Whole,
        }
    }

    fn ask(
        &mut self,
        ui: &Ui,
        sight: Sight<'_>,
        (mut order, extent): (Order, Extent),
        step: Option<Step>,
    ) {
        // The picture holds still while something in it is chosen.
        if step.is_none() || self.latest == 0 {
            let last = if extent == Extent::Latest {
                sight.activity.step
            } else {
                Some(sight.session.steps()[1])
            };
            self.latest = last.map_or(0, Step::get);
        }
        let stamp = match extent {
            Extent::Whole if !sight.session.is_live() => sight.session.steps()[1].get(),
            Extent::From(_) => 0,
            _ => self.latest,
        };
        self.job.ask(ui, &sight.session.store, ((order.clone(), extent), stamp), || {
            let (selection, at) = (&mut order.selection, |step| Point::Step(Step::new(step)));
            match extent {
                Extent::Whole => {}
                Extent::From(start) => selection.from = Some(Point::Step(start)),
                Extent::Latest => {
                    let window = if order.view.map { MAP_WINDOW } else { WINDOW };
                    (selection.from, selection.to) =
                        (stamp.checked_sub(window).map(at), Some(at(stamp)));
                }
            }
            work(move |store, show| draw(store, order, !matches!(extent, Extent::From(_)), show))
        });
    }

    /// With `is_following`, it draws what led up to the moment that `sight` is of.
    pub(super) fn show(
        &mut self,
        ui: &mut Ui,
        sight: Sight<'_>,
        (order, is_following): (Order, bool),
        focus: &mut Focus,
        settings: &mut Settings,
    ) {
        let extent = self.extent(&order, is_following, focus.place.step);
        self.ask(ui, sight, (order.clone(), extent), focus.place.step);
        ui.painter().rect_filled(
            ui.available_rect_before_wrap(),
            0.0,
            Palette::of(ui).fill(Ink::Page),
        );
        self.notes(ui, sight, (&order, extent), focus);
        let Some(drawn) = self.job.answer() else { return };
        if self.shown.0 != self.job.version {
            let (_, before, was) =
                std::mem::replace(&mut self.shown, (self.job.version, order.clone(), extent));
            let is_same_part = (before.selection, before.view.map, was)
                == (order.selection, order.view.map, extent);
            let top = match extent {
                Extent::Latest if !order.view.map => Some(f32::MAX),
                _ => (!is_same_part).then_some(0.0),
            };
            self.sheet.renew(drawn.order.view.map, top);
        }
        self.sheet.show(ui, &drawn.diagram, focus, &mut settings.view);
    }

    /// Says which part this is, with the ways to the others.
    fn notes(
        &mut self,
        ui: &mut Ui,
        sight: Sight<'_>,
        (order, extent): (&Order, Extent),
        focus: &mut Focus,
    ) {
        let cut_at = self.drawn().and_then(|drawn| drawn.cut_at);
        let is_part_of_a_map =
            order.view.map && extent == Extent::Latest && self.latest > MAP_WINDOW;
        let is_a_part = cut_at.is_some() || is_part_of_a_map || matches!(extent, Extent::From(_));
        let has_a_report = self.job.error().is_some() || self.job.progress().is_some();
        if !is_a_part && !has_a_report && focus.place.conversation.is_none() {
            return;
        }
        ui.horizontal_wrapped(|ui| {
            ui.add_space(6.0);
            if let Some(subject) = &focus.place.conversation {
                ui.label(format!("The conversation of {}", shorten(&subject.to_string(), 70)));
                focus.place.conversation.take_if(|_| ui.button("Show everything").clicked());
            }
            if is_part_of_a_map {
                ui.label(format!("The map is of the latest {MAP_WINDOW} steps."));
            }
            if let Extent::From(start) = extent {
                ui.label(format!("From step {start}."));
                self.start.take_if(|_| ui.button("To the start").clicked());
            }
            if let Some(last) = cut_at {
                ui.label(format!("Drawn as far as step {last}."));
                if ui.button("Next part").clicked() {
                    self.start = Some((order.selection.clone(), last));
                }
            }
            sight.report(ui, &self.job, "drawing");
        });
    }
}
