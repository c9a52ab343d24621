//! What the search finds: actors by name, and actions by what they say.

use eframe::egui::Ui;

use super::page::{alarm, link, member, rest, section, step_link};
use crate::graph::parts::Party;
use crate::model::clock::Span;
use crate::questions::search::{Hit, MOST_HITS, Query, hits};
use crate::ui::focus::{Choice, Focus};
use crate::ui::job::{Job, work};
use crate::ui::sight::Sight;

const MOST_NAMES: usize = 12;

#[derive(Default)]
pub(super) struct Found {
    pub(super) job: Job<(Query, Option<Span>), Vec<Hit>>,
    asked: Option<Query>,
}

impl Found {
    pub(super) fn show(&mut self, ui: &mut Ui, sight: Sight<'_>, query: &Query, focus: &mut Focus) {
        if let Some(flaw) = &query.flaw {
            alarm(ui, flaw);
        }
        names(ui, sight, query, focus);
        let (session, range) = (sight.session, focus.place.range);
        let is_full = self.job.answer().is_some_and(|hits| hits.len() == MOST_HITS);
        // A running program's history would be gone through without end.
        let stamp =
            if is_full || session.is_live() { self.job.stamp() } else { session.steps()[1].get() };
        if session.is_live() && ui.button("Search again").clicked() {
            self.job.forget();
        }
        self.job.ask(ui, &session.store, ((query.clone(), range), stamp), || {
            let (query, is_timeless) = (query.clone(), session.model.activity.is_timeless);
            // A search that is made again shows no early forms, which would be shorter than the last.
            let is_first = self.asked.replace(query.clone()).as_ref() != Some(&query);
            work(move |store, show| {
                hits(store, &query, (range, is_timeless), if is_first { show } else { &drop })
            })
        });
        let hits = self.job.answer().map_or(&[][..], Vec::as_slice);
        section(
            ui,
            &format!("Actions ({}{})", if is_full { "the first " } else { "" }, hits.len()),
        );
        sight.report(ui, &self.job, "searching");
        if let Some(pattern) = query.pattern.as_ref().filter(|_| !hits.is_empty())
            && ui.button("Conversation").clicked()
        {
            focus.follow(pattern.clone());
        }
        if hits.is_empty() && query.pattern.is_none() {
            ui.weak(
                "Search for a part of a name, a record's label or field, or a pattern such as job(4, _).",
            );
        }
        hits.iter().for_each(|hit| step_link(ui, &hit.text, hit.step, focus));
    }
}

/// The nodes that it names, and then the actors within a kind.
fn names(ui: &mut Ui, sight: Sight<'_>, query: &Query, focus: &mut Focus) {
    let (picture, roster) = (sight.picture, &sight.activity.roster);
    let nodes = picture.nodes.iter().skip(1).filter(|node| query.names(node));
    let mut named = Vec::from_iter(nodes.map(|node| (node.title(), node.chosen())));
    let actors = roster.all().filter(|it| sight.activity.shows(it, picture.gauge));
    let is_within_a_kind = |path| {
        let nodes = sight.nodes_of(&Party::Actor(Clone::clone(path)));
        nodes.iter().all(|at| picture.nodes[*at].sole.as_ref() != Some(path))
    };
    let actors = actors
        .filter(|it| query.names_actor(&it.name, Some(&it.path)) && is_within_a_kind(&it.path));
    named.extend(actors.map(|actor| (member(actor), Party::Actor(actor.path.clone()))));
    section(ui, &format!("Actors ({})", named.len()));
    for (name, party) in named.iter().take(MOST_NAMES) {
        if link(ui, name).clicked() {
            focus.choose(Some(Choice::Party(party.clone())));
        }
    }
    rest(ui, named.len(), MOST_NAMES);
}
