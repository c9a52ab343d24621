//! The side panel, which tells of whatever is chosen.

mod page;

mod code;
mod found;
mod overview;
mod state;

// These add the pages to `Side`.
mod party;
mod problem;
mod step;

use std::path::PathBuf;

use eframe::egui::style::ScrollStyle;
use eframe::egui::{ScrollArea, Ui};
use syndicate_runtime::trace::{ActorPath, Step};
use syndicate_tracer::slow::CriticalPath;

use super::focus::{Choice, Focus};
use super::job::Job;
use super::sight::Sight;
use crate::model::clock::Span;
use code::Code;
use found::Found;
use state::StateView;

/// What a page may change.
pub(super) struct Wishes<'a> {
    pub(super) focus: &'a mut Focus,
    pub(super) source: &'a mut Option<PathBuf>,
    /// A turn for the timeline to zoom to.
    pub(super) zoom: Option<Span>,
}

/// Steps, each with what happened.
type Lines = Vec<(Step, String)>;

#[derive(Default)]
pub(super) struct Side {
    /// What the page was about in the last frame.
    subject: (Option<Choice>, Option<Step>),
    code: Code,
    found: Found,
    state: StateView,
    /// An actor's latest discards and events.
    recent: Job<ActorPath, [Lines; 2]>,
    path: Job<Step, CriticalPath>,
    /// Which of a finding's lines has its code shown.
    line: Option<usize>,
}

impl Side {
    /// `error` is why the chosen step cannot be told of.
    pub(super) fn show(
        &mut self,
        ui: &mut Ui,
        sight: Sight<'_>,
        error: Option<&str>,
        wishes: &mut Wishes<'_>,
    ) {
        let subject = (wishes.focus.place.choice.clone(), wishes.focus.place.step);
        let mut area = ScrollArea::vertical().auto_shrink(false);
        if std::mem::replace(&mut self.subject, subject.clone()) != subject {
            (area, self.line) = (area.vertical_scroll_offset(0.0), None);
            self.path.suspend();
            self.state.job.suspend();
        }
        if sight.query.is_none() {
            self.found = Found::default();
        }
        ui.spacing_mut().scroll = ScrollStyle::thin();
        area.show(ui, |ui| {
            ui.spacing_mut().item_spacing.y = 2.0;
            ui.spacing_mut().interact_size.y = 16.0;
            ui.add_space(4.0);
            if subject != (None, None) && ui.small_button("× Close").clicked() {
                wishes.focus.choose(None);
            }
            match (&subject, sight.step, sight.query) {
                (_, Some(report), _) => self.step(ui, sight, report, wishes),
                ((_, Some(_)), ..) => error.into_iter().for_each(|error| page::alarm(ui, error)),
                ((Some(Choice::Party(party)), _), ..) => self.party(ui, sight, party, wishes),
                ((Some(Choice::Edge(from, to)), _), ..) => {
                    party::edge(ui, sight, (from, to), wishes.focus)
                }
                ((Some(Choice::Problem(incident)), _), ..) => {
                    self.problem(ui, sight, incident, wishes)
                }
                (.., Some(query)) => self.found.show(ui, sight, query, wishes.focus),
                _ => overview::show(ui, sight, wishes.focus),
            }
        });
    }
}
