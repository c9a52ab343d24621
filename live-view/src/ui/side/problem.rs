//! The page of a finding: what is wrong, where, and how the trace shows it.

use eframe::egui::Ui;

use super::page::{link, paragraph, section, step_link, title};
use super::{Side, Wishes};
use crate::graph::parts::Party;
use crate::model::problems::Incident;
use crate::questions::source::SourceLine;
use crate::ui::focus::Choice;
use crate::ui::sight::Sight;

impl Side {
    pub(super) fn problem(
        &mut self,
        ui: &mut Ui,
        sight: Sight<'_>,
        chosen: &Incident,
        wishes: &mut Wishes<'_>,
    ) {
        let latest = sight.session.model.problems.incidents.iter().find(|it| ***it == *chosen);
        let finding = &latest.map_or(chosen, |it| it).problem.finding;
        title(ui, &format!("{} in {}", finding.rule, finding.name));
        paragraph(ui, &finding.explanation);
        if latest.is_none() {
            ui.weak("The checks no longer find this.");
        } else if finding.count > 1 {
            ui.weak(format!("It happened {} times. This is the first.", finding.count));
        }
        if !finding.fix.is_empty() {
            section(ui, "A likely fix");
            paragraph(ui, &finding.fix);
        }
        if !finding.lines.is_empty() {
            section(ui, "Source");
        }
        let shown = self.line.filter(|at| *at < finding.lines.len()).unwrap_or(0);
        for (at, (location, note)) in finding.lines.iter().enumerate() {
            let line = SourceLine::from(*location);
            if at == shown {
                self.code.show(ui, (&line, note), wishes.source);
            } else if link(ui, &format!("{line}, {note}")).clicked() {
                self.line = Some(at);
            }
        }
        section(ui, "What happened");
        for evidence in &finding.evidence {
            step_link(ui, &evidence.text, evidence.step, wishes.focus);
        }
        if !finding.consequences.is_empty() {
            section(ui, "What follows from it");
        }
        finding.consequences.iter().for_each(|text| paragraph(ui, text));
        ui.add_space(6.0);
        if link(ui, &format!("More about {}", finding.name)).clicked() {
            wishes.focus.choose(Some(Choice::Party(Party::Actor(finding.actor.clone()))));
        }
    }
}
