//! An actor's fields, assertions, interests and facets at one step.

use eframe::egui::{CollapsingHeader, Ui};
use syndicate_runtime::trace::{ActorPath, Step};

use super::page::{alarm, paragraph, rest, section};
use crate::questions::state::{StateReport, state};
use crate::ui::job::{Job, work};
use crate::ui::sight::Sight;

#[derive(Default)]
pub(super) struct StateView {
    pub(super) job: Job<(ActorPath, Option<Step>), (Step, StateReport)>,
}

impl StateView {
    /// With `is_moving`, an answer for an earlier step is shown until there is a new one.
    pub(super) fn show(
        &mut self,
        ui: &mut Ui,
        sight: Sight<'_>,
        (actor, step): (&ActorPath, Step),
        is_moving: bool,
    ) {
        let key = (actor.clone(), (!is_moving).then_some(step));
        self.job.ask(ui, &sight.session.store, (key, step.get()), || {
            let actor = actor.clone();
            work(move |store, _| Ok((step, state(store, &actor, step)?)))
        });
        let Some((step, report)) = self.job.answer() else {
            return sight.report(ui, &self.job, "reading");
        };
        section(ui, &format!("Its state at step {step}"));
        if report.is_doubtful {
            alarm(ui, "Records are missing before this step, so this may be incomplete.");
        }
        if report.listings.is_empty() {
            ui.weak("The trace has no state for it there.");
        }
        for listing in &report.listings {
            let header = CollapsingHeader::new(format!("{} ({})", listing.title, listing.count));
            header.id_salt(listing.title).default_open(listing.title != "Facets").show(ui, |ui| {
                listing.lines.iter().for_each(|line| paragraph(ui, line));
                rest(ui, listing.count, listing.lines.len());
            });
        }
    }
}
