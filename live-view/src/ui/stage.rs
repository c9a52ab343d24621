//! Keeps the graph in step with the period that is shown.

use eframe::egui::{Ui, Vec2};
use syndicate_runtime::trace::Step;

use super::period::Period;
use super::throttle::Throttle;
use crate::graph::Graph;
use crate::graph::parts::Scope;
use crate::graph::picture::Picture;
use crate::session::{Session, Status};

/// A file that has been read within this many seconds is laid out again as a whole. Any later, and
/// the user would see a picture that they have begun to read move.
const FRESH_SECONDS: f64 = 2.0;

/// What the user has asked for, or is waiting for. A change is shown at once.
type Asked = (Scope, u64, bool, bool);
/// What the program has done. A change is shown in due course.
type Happened = (Option<Step>, Option<u64>, u64);

#[derive(Default)]
pub(super) struct Stage {
    pub(super) graph: Graph,
    shown: Option<(Asked, Happened)>,
    opened_at: Option<f64>,
    throttle: Throttle,
    pub(super) is_behind: bool,
}

impl Stage {
    pub(super) fn update(
        &mut self,
        ui: &Ui,
        session: &Session,
        period: &Period,
        (scope, room): (&Scope, Vec2),
    ) {
        let (model, (activity, gauge)) = (&session.model, period.shown(session));
        let is_over = session.status != Status::Reading;
        let asked = (scope.clone(), period.replay.version, period.is_latest(), is_over);
        let is_fading = session.is_live() && period.is_latest() && model.is_fading();
        let happened = (activity.step, is_fading.then_some(activity.now), model.problems.reviews);
        if is_fading {
            ui.ctx().request_repaint_after_secs(Throttle::SECONDS as f32);
        }
        let (before, has_news) = match &self.shown {
            Some((before, was)) => (Some(before), *was != happened),
            None => (None, true),
        };
        let is_first = has_news && self.graph.edges().is_empty() && self.graph.nodes().len() <= 1;
        if !self.throttle.is_due(ui, has_news) && before == Some(&asked) && !is_first {
            self.is_behind = has_news;
            return;
        }
        let now = ui.input(|input| input.time);
        let is_fresh = now - *self.opened_at.get_or_insert(now) < FRESH_SECONDS;
        if is_fresh
            && is_over
            && session.file.is_some()
            && before.is_some_and(|(.., was_over)| !was_over)
        {
            self.graph.tidy();
        }
        let incidents =
            Vec::from_iter(model.problems.incidents.iter().filter(|it| period.has(it)).cloned());
        self.graph.show(Picture::new(activity, gauge, &incidents, scope), scope, room);
        (self.shown, self.is_behind) = (Some((asked, happened)), false);
    }
}
