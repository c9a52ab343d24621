//! The pages of an actor or a kind, and of an edge.

use std::cmp::Reverse;

use eframe::egui::Ui;
use syndicate_runtime::trace::Step;

use super::page::{figures, link, member, paragraph, rest, section, step_link, title};
use super::{Side, Wishes, overview};
use crate::graph::parts::{Edge, Node, Party};
use crate::model::meter::Gauge;
use crate::model::roster::Actor;
use crate::model::traffic::Load;
use crate::questions::state::lines;
use crate::ui::focus::{Choice, Focus};
use crate::ui::job::work;
use crate::ui::sight::Sight;
use crate::words::{busy, count, counted, time};

const MOST_LISTED: usize = 10;

impl Side {
    pub(super) fn party(
        &mut self,
        ui: &mut Ui,
        sight: Sight<'_>,
        party: &Party,
        wishes: &mut Wishes<'_>,
    ) {
        let (picture, nodes) = (sight.picture, sight.nodes_of(party));
        let rosters = [&sight.activity.roster, &sight.session.model.activity.roster];
        let actor = match party {
            Party::Actor(path) => rosters.into_iter().find_map(|roster| roster.actor(path)),
            _ => None,
        };
        let Some(node) = nodes.first().map(|at| &picture.nodes[*at]) else {
            return paragraph(ui, "It is not there in the period that is shown.");
        };
        if *party == Party::Nobody {
            return paragraph(
                ui,
                "The waits that lead here are for something that no actor seems to provide.",
            );
        }
        let mut load = Load::default();
        match actor {
            Some(actor) if node.sole.as_ref() != Some(&actor.path) => load = actor.load,
            _ => nodes.iter().for_each(|at| load.merge(&picture.nodes[*at].load)),
        }
        let (kind, status) = kind_status(sight, node);
        title(ui, actor.map_or(&kind, |actor| &actor.name));
        ui.horizontal(|ui| {
            ui.weak(actor.map_or(status, |actor| actor_status(sight, actor)));
            if wishes.focus.toggling(node).is_some_and(|effect| ui.button(effect).clicked()) {
                wishes.focus.toggle(node);
            }
        });
        if let Some(step) = actor.and_then(|actor| actor.crash) {
            step_link(ui, &format!("It crashed at step {step}"), step, wishes.focus);
        }
        let blamed = nodes.iter().flat_map(|at| &picture.nodes[*at].incidents);
        overview::incidents(
            ui,
            &Vec::from_iter(blamed.map(|at| &picture.incidents[*at])),
            wishes.focus,
        );
        if !node.is_region() {
            load_figures(ui, &load, picture.gauge, wishes.focus);
        }
        // An open kind has too many edges to list.
        if nodes.iter().all(|at| picture.nodes[*at].party == node.party) {
            let is_alone = actor.is_none_or(|actor| node.sole.as_ref() == Some(&actor.path));
            partners(ui, sight, &nodes, is_alone, wishes.focus);
        }
        match actor {
            Some(actor) => self.actor(ui, sight, actor, wishes.focus),
            None => members(ui, sight, &nodes, wishes.focus),
        }
        if let Some(location) = node.location {
            section(ui, "Source");
            self.code.show(ui, (&location.into(), "where it is spawned"), wishes.source);
        }
    }

    fn actor(&mut self, ui: &mut Ui, sight: Sight<'_>, actor: &Actor, focus: &mut Focus) {
        // Once it has gone it has no state, so that of its last turn is the most there is to show.
        let step = if actor.gone.is_some() { actor.last_turn } else { sight.activity.step };
        if let Some(step) = step {
            self.state.show(ui, sight, (&actor.path, step), true);
        }
        let latest =
            |steps: &std::collections::VecDeque<Step>| Vec::from_iter(steps.iter().rev().copied());
        let steps = [latest(&actor.discards.0), latest(&actor.events.0)];
        let stamp = steps.iter().flatten().max().map_or(0, |step| step.get());
        self.recent.ask(ui, &sight.session.store, (actor.path.clone(), stamp), || {
            work(move |store, _| Ok(steps.map(|steps| lines(&store, &steps))))
        });
        let lists = self.recent.answer().into_iter().flatten();
        for (heading, lines) in ["Lately thrown away", "Its latest events"].into_iter().zip(lists) {
            if !lines.is_empty() {
                section(ui, heading);
            }
            lines.iter().for_each(|(step, text)| step_link(ui, text, *step, focus));
        }
    }
}

fn actor_status(sight: Sight<'_>, actor: &Actor) -> String {
    match actor.gone {
        Some(at) => format!("{}, until {}", actor.path, sight.moment(at)),
        None => actor.path.to_string(),
    }
}

/// The label of a node's kind, and how many it has.
fn kind_status(sight: Sight<'_>, node: &Node) -> (String, String) {
    let roster = &sight.activity.roster;
    let (kinds, group_of) = roster.kinds.settle();
    let populations =
        roster.populations.iter().zip(group_of).filter(|(_, at)| kinds[*at].key == node.kind);
    let [spawned, alive] =
        populations.fold([0, 0], |[all, alive], (it, _)| [all + it.actors, alive + it.alive]);
    let label =
        kinds.iter().find(|kind| kind.key == node.kind).map_or(&node.name, |kind| &kind.label);
    (label.clone(), format!("{}, {alive} still running", counted(spawned, ["actor", "actors"])))
}

fn load_figures(ui: &mut Ui, load: &Load, gauge: Gauge, focus: &mut Focus) {
    let rows = [
        Some(("Events", count(load.events, gauge))),
        (load.busy_nanos.total > 0).then(|| ("Time in turns", busy(load.busy_nanos, gauge))),
        load.delay_nanos(gauge).map(|nanos| ("Mean queue delay", time(nanos))),
        Some(("Assertions held", load.held.to_string())),
    ];
    figures(ui, rows.into_iter().flatten());
    if let Some((nanos, step)) = load.longest_turn {
        step_link(ui, &format!("Its longest turn took {}", time(nanos as f64)), step, focus);
    }
}

/// Unless an actor `is_alone` in its node, the edges are its kind's.
fn partners(ui: &mut Ui, sight: Sight<'_>, nodes: &[usize], is_alone: bool, focus: &mut Focus) {
    let who = if is_alone { "It" } else { "Its kind" };
    for (verb, is_inward) in [("hears from", true), ("tells", false)] {
        let is_its = |edge: &&Edge| nodes.contains(if is_inward { &edge.to } else { &edge.from });
        let own = sight.picture.edges.iter().filter(is_its).collect();
        edges(ui, sight, (&format!("{who} {verb}"), is_inward), own, focus);
    }
}

fn edges(
    ui: &mut Ui,
    sight: Sight<'_>,
    (heading, is_inward): (&str, bool),
    mut edges: Vec<&Edge>,
    focus: &mut Focus,
) {
    let (nodes, gauge) = (&sight.picture.nodes, sight.picture.gauge);
    edges.retain(|edge| edge.traffic.events.total > 0);
    edges.sort_by_key(|edge| Reverse(edge.traffic.events.total));
    if !edges.is_empty() {
        section(ui, heading);
    }
    for edge in edges.iter().take(MOST_LISTED) {
        let peer = nodes[if is_inward { edge.from } else { edge.to }].title();
        let flow = edge
            .traffic
            .main_flow(gauge)
            .map(|it| format!("{} {}", it.title(), count(it.count, gauge)));
        if link(ui, &format!("{peer}: {}", flow.unwrap_or_default())).clicked() {
            focus.choose(Some(Choice::Edge(nodes[edge.from].chosen(), nodes[edge.to].chosen())));
        }
    }
    rest(ui, edges.len(), MOST_LISTED);
}

/// Some of a kind's actors: those that crashed, then those that are running, then the busiest.
fn members(ui: &mut Ui, sight: Sight<'_>, nodes: &[usize], focus: &mut Focus) {
    let (roster, picture) = (&sight.activity.roster, sight.picture);
    let is_member = |actor: &&Actor| {
        let node = picture.node_of(Some(&actor.path), roster.kind_key(actor));
        sight.activity.shows(actor, picture.gauge) && node.is_some_and(|node| nodes.contains(&node))
    };
    let mut actors = Vec::from_iter(roster.all().filter(is_member));
    actors.sort_by_key(|it| {
        (it.crash.is_none(), it.gone.is_some(), Reverse(it.load.busy_nanos.total))
    });
    section(ui, "Some of its actors");
    for actor in actors.into_iter().take(MOST_LISTED) {
        if link(ui, &member(actor)).clicked() {
            focus.choose(Some(Choice::Party(Party::Actor(actor.path.clone()))));
        }
    }
}

pub(super) fn edge(ui: &mut Ui, sight: Sight<'_>, (from, to): (&Party, &Party), focus: &mut Focus) {
    let (picture, gauge) = (sight.picture, sight.picture.gauge);
    let Some(edge) = sight.edge(from, to).map(|at| &picture.edges[at]) else {
        return paragraph(ui, "That edge is not in the graph as it is now shown.");
    };
    title(
        ui,
        &format!("{} → {}", picture.nodes[edge.from].title(), picture.nodes[edge.to].title()),
    );
    figures(ui, [("Events", count(edge.traffic.events, gauge))]);
    section(ui, "What it carries");
    ui.weak("A click goes to the latest of each.");
    for flow in edge.traffic.ranked(gauge) {
        let words = format!("{} {}", flow.title(), count(flow.count, gauge));
        flow.last.into_iter().for_each(|step| step_link(ui, &words, step, focus));
    }
}
