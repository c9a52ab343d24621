//! The page of an event or an action: its causes, its code, its time and its actor's state.

use eframe::egui::{CollapsingHeader, Ui};
use syndicate_runtime::trace::Step;
use syndicate_tracer::Reason;
use syndicate_tracer::slow::critical_path;

use super::page::{paragraph, section, step_link, title};
use super::{Side, Wishes};
use crate::graph::parts::Party;
use crate::questions::step::StepReport;
use crate::ui::focus::{Choice, Focus, Tab};
use crate::ui::job::work;
use crate::ui::sight::Sight;
use crate::words::time;

/// This many causes are shown before the rest are asked for.
const FIRST_CAUSES: usize = 6;
const MOST_PARTS: usize = 8;

impl Side {
    pub(super) fn step(
        &mut self,
        ui: &mut Ui,
        sight: Sight<'_>,
        report: &StepReport,
        wishes: &mut Wishes<'_>,
    ) {
        let is_timeless = sight.session.model.activity.is_timeless;
        let at =
            if is_timeless { String::new() } else { format!(", at {}", sight.moment(report.at)) };
        title(ui, &format!("Step {}{at}", report.step));
        report.causes.iter().take(1).for_each(|itself| paragraph(ui, &itself.text));
        if let Some((turn, _)) = report.turn {
            paragraph(ui, &format!("Its turn took {}.", time(turn.length() as f64)));
        }
        ui.horizontal_wrapped(|ui| buttons(ui, report, wishes));
        if let Some((line, note)) = &report.line {
            section(ui, "Source");
            self.code.show(ui, (line, note), wishes.source);
        }
        if !report.attributes.is_empty() {
            CollapsingHeader::new(format!("Attributes ({})", report.attributes.len()))
                .show(ui, |ui| report.attributes.iter().for_each(|it| paragraph(ui, it)));
        }
        causes(ui, report.causes.get(1..).unwrap_or_default(), wishes.focus);
        let end = report.turn.map_or(report.step, |(_, end)| end);
        let spending = (!is_timeless).then(|| {
            CollapsingHeader::new("Where its time went")
                .show(ui, |ui| self.spending(ui, sight, end, wishes.focus))
        });
        if spending.is_none_or(|section| section.body_returned.is_none()) {
            self.path.suspend();
        }
        self.state.show(ui, sight, (&report.actor, report.step), false);
    }

    fn spending(&mut self, ui: &mut Ui, sight: Sight<'_>, end: Step, focus: &mut Focus) {
        self.path.ask(ui, &sight.session.store, (end, 0), || {
            work(move |store, _| critical_path(&store, None, end, None))
        });
        let Some(path) = self.path.answer() else {
            return sight.report(ui, &self.path, "following");
        };
        let guess = if path.guess { " One cause on the way is a guess." } else { "" };
        paragraph(
            ui,
            &format!(
                "{} since its first cause, at step {}.{guess}",
                time(path.total_nanos as f64),
                path.from
            ),
        );
        for part in path.parts.iter().take(MOST_PARTS) {
            let place = part
                .location
                .as_ref()
                .or(part.span.as_ref())
                .map(|at| format!(", {at}"))
                .unwrap_or_default();
            let words = format!(
                "{} in {}: {}{place}",
                time(part.nanos as f64),
                part.spent.name(),
                part.name
            );
            step_link(ui, &words, Step::new(part.step), focus);
        }
    }
}

fn buttons(ui: &mut Ui, report: &StepReport, wishes: &mut Wishes<'_>) {
    if let Some(subject) = report.subject.as_ref().filter(|_| ui.button("Conversation").clicked()) {
        wishes.focus.follow(subject.clone());
    }
    if ui.button("In the diagram").clicked() {
        let place = &mut wishes.focus.place;
        (place.tab, place.conversation) = (Tab::Diagram, None);
        place.range.take_if(|range| !(range.from..=range.to).contains(&report.at));
    }
    if ui.button("Zoom to it").clicked() {
        wishes.zoom = Some(report.span());
    }
    if ui.button("Actor").clicked() {
        wishes.focus.choose(Some(Choice::Party(Party::Actor(report.actor.clone()))));
    }
}

fn causes(ui: &mut Ui, reasons: &[Reason], focus: &mut Focus) {
    section(ui, "Why, from the nearest cause back");
    if reasons.is_empty() {
        ui.weak("The trace tells of no cause.");
    }
    let mut list = |ui: &mut Ui, reasons: &[Reason]| {
        for reason in reasons {
            let branch = "│ ".repeat(reason.depth.min(6));
            step_link(ui, &format!("{branch}← {}", reason.text), Step::new(reason.step), focus);
        }
    };
    let (first, further) = reasons.split_at(reasons.len().min(FIRST_CAUSES));
    list(ui, first);
    if !further.is_empty() {
        CollapsingHeader::new("Further back").show_unindented(ui, |ui| list(ui, further));
    }
}
