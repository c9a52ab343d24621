//! How the dashboard starts out, and what that means for a run once it has been read.

use std::path::PathBuf;

use syndicate_msd_render::view::ViewArguments;
use syndicate_runtime::trace::ActorPath;
use syndicate_tracer::story::Detail;
use syndicate_tracer::{ActorPattern, Point, Selection};

use super::focus::{Focus, Tab};
use crate::graph::parts::{Party, Scope};
use crate::model::clock::{Span, has_a_place, nanos};
use crate::model::roster::Roster;
use crate::session::Session;

/// How the dashboard starts out.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// The view in front.
    pub tab: Tab,
    /// What the graph shows.
    pub scope: Scope,
    /// Dark or light. `None` follows the system.
    pub dark: Option<bool>,
    /// The folder that has the program's source.
    pub source: Option<PathBuf>,
    /// What the diagram of a file shows. Its range and what it collapses hold for all views.
    pub selection: Selection,
    /// How much the diagram tells.
    pub detail: Detail,
    /// Whether it is a map, arrows or boxes, and how its lanes stand.
    pub view: ViewArguments,
    /// Whether it shows long values whole.
    pub full: bool,
}

impl Settings {
    pub(super) fn focus(&self) -> Focus {
        let mut focus = Focus::default();
        focus.scope =
            Scope { ungrouped: self.scope.ungrouped || self.view.no_group, ..self.scope.clone() };
        (focus.place.tab, focus.place.conversation) =
            (self.tab, self.selection.conversation.clone());
        focus
    }

    /// The stretch of time that the selection names, once the session can tell.
    pub(super) fn range(&self, session: &Session) -> Option<Span> {
        let (Selection { from, to, .. }, whole) = (&self.selection, session.span());
        from.or(*to).filter(|_| session.has_every_record())?;
        let place = |point: Point| match point {
            Point::Time(time) => time.nanos(),
            Point::Step(step) => {
                let record = session.store.record(step);
                let record = record.or_else(|| session.store.records_after(step).find(has_a_place));
                record.as_ref().map_or(whole.to, nanos)
            }
        };
        let ends = [from.map_or(whole.from, place), to.map_or(whole.to, place)];
        let [from, to] = ends.map(|at| at.clamp(whole.from, whole.to));
        Some(Span::between(from, to))
    }

    /// Opens and closes what the options name, among the kinds from number `first` on.
    pub(super) fn shape_kinds(&self, roster: &Roster, first: usize, scope: &mut Scope) {
        let (expand, collapse) = (&self.view.expand, &self.selection.collapse);
        if expand.is_empty() && collapse.is_empty() {
            return;
        }
        let (kinds, group_of) = roster.kinds.settle();
        for (raw, tally) in roster.tallies.iter().enumerate().skip(first.max(1)) {
            let kind = &kinds[group_of[raw]];
            let of_kind = (ActorPath::GROUND, kind.label.clone());
            let is_named = |text: &String| {
                let mut names = tally.sole.iter().chain([&of_kind]);
                names.any(|(path, name)| ActorPattern::new(text).names_label(path, name.clone()))
            };
            scope.opened.extend(expand.iter().any(is_named).then_some(kind.key));
            scope.closed.extend(collapse.iter().any(is_named).then_some(Party::Kind(kind.key)));
        }
    }
}
