//! How the dashboard starts out, and what that means for a run once it has been read.

use std::path::PathBuf;

use syndicate_msd_render::view::ViewArguments;
use syndicate_tracer::story::Detail;
use syndicate_tracer::{ActorPattern, Point, Selection};

use super::focus::{Focus, Tab};
use crate::graph::parts::{Party, Scope};
use crate::model::clock::{Span, has_a_place, nanos};
use crate::model::roster::Roster;
use crate::opener::Opener;
use crate::session::Session;

/// How the dashboard starts out.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// The view in front.
    pub tab: Tab,
    /// What the graph shows.
    pub scope: Scope,
    /// The moment of a file whose rates are shown.
    pub at: Option<Point>,
    /// Dark or light. `None` follows the system.
    pub dark: Option<bool>,
    /// The folder that has the program's source.
    pub source: Option<PathBuf>,
    /// How files are opened.
    pub opener: Opener,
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
        let place = |point| place_of(point, session);
        Some(Span::between(from.map_or(whole.from, place), to.map_or(whole.to, place)))
    }

    /// What `--expand` and `--collapse` name so far, each with whether it is to be open. An actor's
    /// name stands for its kind too, unless each actor has a node.
    pub(super) fn named(&self, roster: &Roster, is_ungrouped: bool) -> Vec<(Party, bool)> {
        let options = [(&self.view.expand, true), (&self.selection.collapse, false)];
        let patterns =
            options.into_iter().flat_map(|(texts, opens)| texts.iter().map(move |it| (it, opens)));
        let mut named = Vec::new();
        for (text, opens) in patterns {
            let (mut pattern, (kinds, group_of)) = (ActorPattern::new(text), roster.kinds.settle());
            for actor in roster.all().filter(|it| !it.is_rest && !it.path.is_ground()) {
                let kind = &kinds[group_of[actor.kind]];
                if [&actor.name, &kind.label]
                    .into_iter()
                    .any(|it| pattern.names_label(&actor.path, it.clone()))
                {
                    let is_apart =
                        is_ungrouped && !opens && roster.populations[actor.kind].sole.is_none();
                    let party = if is_apart {
                        Party::Actor(actor.path.clone())
                    } else {
                        Party::Kind(kind.key)
                    };
                    named.push((party, opens));
                }
            }
        }
        named
    }
}

/// Where a point of a trace lies on the timeline.
pub(super) fn place_of(point: Point, session: &Session) -> u64 {
    let whole = session.span();
    let at = match point {
        Point::Time(time) => time.nanos(),
        Point::Step(step) => {
            let record = session.store.record(step);
            let record = record.or_else(|| session.store.records_after(step).find(has_a_place));
            record.as_ref().map_or(whole.to, nanos)
        }
    };
    at.clamp(whole.from, whole.to)
}
