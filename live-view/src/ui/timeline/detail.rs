//! Finer tracks than the model's, for a stretch that is zoomed in on, and for single actors.

use eframe::egui::Ui;
use foldhash::HashMap;
use syndicate_runtime::trace::{ActorPath, Step};

use super::axis::Axis;
use crate::graph::parts::Party;
use crate::model::clock::Span;
use crate::model::tracks::Tracks;
use crate::questions::replay;
use crate::ui::job::{Job, work};
use crate::ui::sight::Sight;

/// The stretch, unless it is the whole run, and the actors whose own tracks are in view.
type Wanted = (Option<Span>, Option<Vec<ActorPath>>);

#[derive(Default)]
pub(super) struct Detail {
    pub(super) job: Job<Wanted, (Option<Span>, Tracks)>,
}

impl Detail {
    /// `zoomed` is what the axis shows, unless that is the whole run. `rows` are the nodes in view.
    pub(super) fn update(
        &mut self,
        ui: &Ui,
        sight: Sight<'_>,
        (axis, zoomed): (Axis, Option<Span>),
        rows: &[usize],
    ) {
        let (session, nodes) = (sight.session, &sight.picture.nodes);
        let actor = |at: usize| match &nodes[at].party {
            Party::Actor(path) => Some(path.clone()),
            _ => None,
        };
        let has_single_actors = nodes.iter().any(|node| matches!(node.party, Party::Actor(_)));
        let is_too_coarse = session.model.tracks.slice_nanos() as f64 > axis.nanos_per_point();
        let is_unread = axis.span.to > session.model.activity.now;
        if !has_single_actors && (zoomed.is_none() || !(is_too_coarse || is_unread)) {
            return self.job.forget();
        }
        // With a margin, so that not every move asks again.
        let span = zoomed.map(|seen| {
            let serves = |known: &Span| known.covers(seen) && known.length() / 3 <= seen.length();
            let known = self.job.key().and_then(|(span, _)| *span).filter(serves);
            known.unwrap_or(seen.widened(seen.length() / 2))
        });
        let shown =
            has_single_actors.then(|| Vec::from_iter(rows.iter().filter_map(|at| actor(*at))));
        let may_grow = span.is_none_or(|span| span.to > session.span().to);
        let stamp = if may_grow { Step::get(session.steps()[1]) } else { 0 };
        self.job.ask(ui, &session.store, ((span, shown.clone()), stamp), || {
            let mut apart =
                HashMap::from_iter((0..nodes.len()).filter_map(actor).map(|path| (path, false)));
            apart.extend(shown.into_iter().flatten().map(|path| (path, true)));
            let (blank, stretch) = (session.model.activity.blank(), span.unwrap_or(session.span()));
            work(move |store, _| Ok((span, replay::tracks(store, blank, stretch, &apart)?)))
        });
    }

    /// The finest tracks that there are for `seen`.
    pub(super) fn tracks<'a>(&'a self, sight: Sight<'a>, seen: Span) -> &'a Tracks {
        let is_reachable = seen.to >= sight.session.span().from;
        let detail = self
            .job
            .latest()
            .filter(|(span, _)| is_reachable && span.is_none_or(|it| it.covers(seen)));
        detail.map_or(&sight.session.model.tracks, |(_, tracks)| tracks)
    }
}
