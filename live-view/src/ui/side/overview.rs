//! What the panel shows while nothing is chosen: how the run went, and where to look first.

use std::cmp::Reverse;
use std::sync::Arc;

use eframe::egui::Ui;
use syndicate_msd_render::Ink;

use super::page::{alarm, link, paragraph, rest, section, step_link, tinted_link};
use crate::model::meter::Meter;
use crate::model::problems::Incident;
use crate::session::Status;
use crate::ui::focus::{Choice, Focus};
use crate::ui::palette::Palette;
use crate::ui::sight::Sight;
use crate::words::{amount, busy, counted, time};

const MOST_INCIDENTS: usize = 20;
const MOST_RANKED: usize = 4;

pub(super) fn show(ui: &mut Ui, sight: Sight<'_>, focus: &mut Focus) {
    let (session, picture) = (sight.session, sight.picture);
    paragraph(ui, &summary(sight));
    session.warnings.iter().rev().take(5).for_each(|warning| alarm(ui, warning));
    for gap in session.model.gaps.iter().take(5) {
        alarm(ui, &format!("At step {}: {}", gap.step, gap.reason));
    }
    let (hints, findings): (Vec<_>, Vec<_>) =
        picture.incidents.iter().partition(|it| it.rule().is_hint());
    let extent = if focus.place.range.is_some() { " of the whole run" } else { "" };
    section(ui, &format!("Problems{extent} ({})", findings.len()));
    if findings.is_empty() {
        let is_over = session.status != Status::Reading && !picture.gauge.is_rates();
        ui.weak(if is_over {
            "The checks found none. syndicate-trace check gives hints too."
        } else {
            "The checks have found none so far."
        });
    }
    incidents(ui, &findings, focus);
    let skipped = Vec::from_iter(
        session.model.problems.checker.skipped().iter().map(|(rule, _)| rule.name()),
    );
    if !skipped.is_empty() {
        ui.weak(format!("{} checks need what this trace does not tell.", skipped.len()))
            .on_hover_text(skipped.join(", "));
    }
    if !hints.is_empty() {
        section(ui, "Crashes that were made good");
        incidents(ui, &hints, focus);
    }
    longest_turns(ui, sight, focus);
    let mut busiest = Vec::from_iter(
        picture.nodes.iter().map(|it| (picture.gauge.read(it.load.busy_nanos) as u64, it)),
    );
    busiest.retain(|(nanos, node)| *nanos > 0 && !node.is_region());
    busiest.sort_by_key(|(nanos, _)| Reverse(*nanos));
    if !busiest.is_empty() {
        section(ui, "Most time in turns");
    }
    for (_, node) in busiest.into_iter().take(MOST_RANKED) {
        if link(ui, &format!("{}  {}", busy(node.load.busy_nanos, picture.gauge), node.title()))
            .clicked()
        {
            focus.choose_node(node);
        }
    }
}

fn summary(sight: Sight<'_>) -> String {
    let (populations, gauge) = (&sight.activity.roster.populations, sight.picture.gauge);
    let mut events = Meter::default();
    populations.iter().for_each(|population| events.merge(population.load.events));
    let (events, of_actors) = (amount(gauge.read(events)), populations.iter().skip(1));
    let alive: u64 = of_actors.clone().map(|it| it.alive).sum();
    match gauge.is_rates() {
        true => {
            format!("{} running, {events} events a second.", counted(alive, ["actor", "actors"]))
        }
        false => {
            let actors = counted(of_actors.map(|it| it.actors).sum(), ["actor", "actors"]);
            format!("{actors}, {events} events.")
        }
    }
}

pub(super) fn incidents(ui: &mut Ui, incidents: &[&Arc<Incident>], focus: &mut Focus) {
    for incident in incidents.iter().take(MOST_INCIDENTS) {
        let (finding, is_hint) = (&incident.problem.finding, incident.rule().is_hint());
        let colour =
            if is_hint { ui.visuals().hyperlink_color } else { Palette::of(ui).fill(Ink::Alarm) };
        let times = if finding.count > 1 { format!(" ×{}", finding.count) } else { String::new() };
        let words = format!("{}{times}: {}", finding.rule, finding.explanation);
        if tinted_link(ui, &words, colour).clicked() {
            focus.choose(Some(Choice::Problem(Arc::clone(incident))));
        }
    }
    rest(ui, incidents.len(), MOST_INCIDENTS);
}

fn longest_turns(ui: &mut Ui, sight: Sight<'_>, focus: &mut Focus) {
    let nodes = sight.picture.nodes.iter();
    let mut turns = Vec::from_iter(nodes.filter_map(|node| Some((node, node.load.longest_turn?))));
    turns.sort_by_key(|(_, turn)| Reverse(*turn));
    if !turns.is_empty() {
        section(ui, "Longest turns");
    }
    for (node, (nanos, step)) in turns.into_iter().take(MOST_RANKED) {
        step_link(ui, &format!("{}  in {}", time(nanos as f64), node.name), step, focus);
    }
}
