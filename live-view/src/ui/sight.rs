//! What the panels have to draw from in one frame.

use eframe::egui::{ProgressBar, Ui};
use syndicate_msd_render::Ink;

use super::focus::{Choice, Place};
use super::job::Job;
use super::palette::Palette;
use crate::graph::parts::Party;
use crate::graph::picture::Picture;
use crate::model::activity::Activity;
use crate::model::problems::Incident;
use crate::questions::search::Query;
use crate::questions::step::StepReport;
use crate::scene::light::Light;
use crate::session::Session;
use crate::words::moment;

#[derive(Clone, Copy)]
pub(super) struct Sight<'a> {
    pub(super) session: &'a Session,
    /// What has been counted for the period that is shown.
    pub(super) activity: &'a Activity,
    pub(super) picture: &'a Picture,
    /// Of the chosen step, once it is known.
    pub(super) step: Option<&'a StepReport>,
    pub(super) query: Option<&'a Query>,
}

impl Sight<'_> {
    pub(super) fn nodes_of(&self, party: &Party) -> Vec<usize> {
        let nodes = self.picture.nodes_of(party, &self.activity.roster);
        if nodes.is_empty() {
            self.picture.nodes_of(party, &self.session.model.activity.roster)
        } else {
            nodes
        }
    }

    pub(super) fn culprit(&self, incident: &Incident) -> Option<usize> {
        self.picture.node_of(Some(&incident.problem.finding.actor), incident.problem.kind)
    }

    /// The nodes that are chosen themselves, in order.
    pub(super) fn chosen(&self, place: &Place) -> Vec<usize> {
        let mut nodes = match (self.step, &place.choice) {
            (Some(step), _) => self.nodes_of(&Party::Actor(step.actor.clone())),
            (_, Some(Choice::Party(party))) => self.nodes_of(party),
            (_, Some(Choice::Problem(incident))) => self.culprit(incident).into_iter().collect(),
            _ => Vec::new(),
        };
        nodes.sort_unstable();
        nodes
    }

    /// The index of the edge between two parties.
    pub(super) fn edge(&self, from: &Party, to: &Party) -> Option<usize> {
        let ends = (self.nodes_of(from), self.nodes_of(to));
        self.picture
            .edges
            .iter()
            .position(|it| ends.0.contains(&it.from) && ends.1.contains(&it.to))
    }

    /// What the selection, or else the search, leaves undimmed.
    pub(super) fn light(&self, place: &Place) -> Option<Light> {
        let (picture, chosen) = (self.picture, self.chosen(place));
        match (&place.choice, self.query) {
            (Some(Choice::Problem(incident)), _) => {
                let actors = incident
                    .problem
                    .finding
                    .evidence
                    .iter()
                    .map(|it| Party::Actor(it.actor.clone()));
                let involved = actors.flat_map(|party| self.nodes_of(&party)).chain(chosen);
                Some(Light::of_incident(picture, incident, involved))
            }
            (Some(Choice::Edge(from, to)), _) => {
                let chosen = self.edge(from, to)?;
                Some(Light::of_edges(picture, [], |at| at == chosen))
            }
            _ if !chosen.is_empty() => Some(Light::around(picture, &chosen)),
            (_, Some(query)) => {
                let named = (0..picture.nodes.len()).filter(|at| query.names(&picture.nodes[*at]));
                let roster = &self.activity.roster;
                let actors = roster.all().filter(|it| query.names_actor(&it.name, None));
                let named = named.chain(
                    actors.filter_map(|it| picture.node_of(Some(&it.path), roster.kind_key(it))),
                );
                let flows = |at: usize| picture.edges[at].traffic.flows.iter();
                Some(Light::of_edges(picture, named, |at| {
                    flows(at).any(|it| query.is_about(it.topic))
                }))
            }
            _ => None,
        }
    }

    pub(super) fn moment(&self, nanos: u64) -> String {
        moment(nanos, self.session.model.activity.is_timeless)
    }

    /// Shows a job's error, or how far it has got if it is slow.
    pub(super) fn report<K: PartialEq, T: Send + 'static>(
        &self,
        ui: &mut Ui,
        job: &Job<K, T>,
        doing: &str,
    ) {
        if let Some(error) = job.error() {
            ui.colored_label(Palette::of(ui).fill(Ink::Alarm), error);
        } else if let Some(step) = job.progress() {
            progress(ui, doing, self.session.share_before(step));
        }
    }
}

pub(super) fn progress(ui: &mut Ui, doing: &str, share: f32) {
    let text = format!("{doing} {:.0}%", share * 100.0);
    ui.add(ProgressBar::new(share).desired_width(130.0).desired_height(16.0).text(text));
}
