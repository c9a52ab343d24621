//! Which part of the run the views show: the latest, a range, or a moment that may be moving.

use eframe::egui::Ui;

use super::job::{Job, work};
use crate::model::activity::Activity;
use crate::model::clock::{SECOND, Span};
use crate::model::meter::Gauge;
use crate::model::problems::Incident;
use crate::questions::replay;
use crate::session::Session;

pub(super) const SPEEDS: [f64; 10] = [0.0001, 0.001, 0.01, 0.1, 0.25, 0.5, 1.0, 2.0, 10.0, 100.0];

#[derive(Default)]
pub(super) struct Period {
    /// The moment that is shown. It goes before a range, which it then plays through.
    pub(super) playhead: Option<u64>,
    is_playing: bool,
    /// `None` until the user chooses.
    pub(super) chosen_speed: Option<f64>,
    range: Option<Span>,
    /// Of a range, or without one, of the playhead.
    pub(super) replay: Job<Option<Span>, (Activity, Gauge)>,
}

impl Period {
    /// Call once in each frame, with the chosen range.
    pub(super) fn update(&mut self, ui: &Ui, session: &Session, range: Option<Span>) {
        if std::mem::replace(&mut self.range, range) != range {
            self.stop();
        }
        if let Some(at) = self.playhead.filter(|_| self.is_playing) {
            let seconds =
                f64::from(ui.input(|input| input.stable_dt).min(0.1)) * self.speed(session);
            let next = at.saturating_add((seconds * SECOND as f64).ceil() as u64);
            self.playhead = Some(next).filter(|next| *next < self.bounds(session).to);
            ui.ctx().request_repaint();
        }
        let (store, blank) = (&session.store, || session.model.activity.blank());
        // The picture's kinds are those read so far, so it is made again when there are more.
        let kinds = session.model.activity.roster.kinds.count() as u64;
        match (self.playhead, range) {
            (Some(at), _) => self.replay.ask(ui, store, (None, at), || {
                let blank = blank();
                work(move |store, _| {
                    let activity = replay::moment(store, blank, at)?;
                    let gauge = activity.rates();
                    Ok((activity, gauge))
                })
            }),
            (None, Some(span)) => self.replay.ask(ui, store, (range, kinds), || {
                let (blank, totals) = (blank(), |activity| (activity, Gauge::Totals));
                work(move |store, show| {
                    replay::activity(store, blank, span, &|it| show(totals(it))).map(totals)
                })
            }),
            (None, None) => self.replay.forget(),
        }
    }

    /// What has been counted for the period, and how to read it.
    pub(super) fn shown<'a>(&'a self, session: &'a Session) -> (&'a Activity, Gauge) {
        let latest = &session.model.activity;
        match self.replay.latest() {
            Some((activity, gauge)) => (activity, *gauge),
            None if session.is_live() => (latest, latest.rates()),
            None => (latest, Gauge::Totals),
        }
    }

    pub(super) fn is_latest(&self) -> bool {
        self.playhead.is_none() && self.range.is_none()
    }

    /// Whether the incident has come about by the moment that is shown. The checks do not tell how
    /// long one lasts, so a range has them all.
    pub(super) fn has(&self, incident: &Incident) -> bool {
        self.playhead.zip(incident.at).is_none_or(|(now, at)| at <= now)
    }

    fn bounds(&self, session: &Session) -> Span {
        self.range.unwrap_or(Span { from: session.span().from, to: session.whole_span().to })
    }

    pub(super) fn is_moving(&self, session: &Session) -> bool {
        if self.playhead.is_some() {
            self.is_playing
        } else {
            session.is_live() && self.is_latest()
        }
    }

    /// A run that is over in a blink is slowed down until it can be watched.
    pub(super) fn speed(&self, session: &Session) -> f64 {
        let seconds = self.bounds(session).length() as f64 / SECOND as f64;
        let is_watchable = |speed: &f64| *speed <= 1.0 && seconds / speed >= 2.0;
        self.chosen_speed
            .unwrap_or_else(|| SPEEDS.into_iter().rfind(is_watchable).unwrap_or(SPEEDS[0]))
    }

    pub(super) fn play_or_pause(&mut self, session: &Session) {
        let (was_moving, bounds) = (self.is_moving(session), self.bounds(session));
        self.playhead.get_or_insert(if was_moving { bounds.to } else { bounds.from });
        self.is_playing = !was_moving;
    }

    pub(super) fn stop(&mut self) {
        (self.playhead, self.is_playing) = (None, false);
    }

    pub(super) fn jump(&mut self, session: &Session, at: u64) {
        let Span { from, to } = self.bounds(session);
        (self.playhead, self.is_playing) = (Some(at.clamp(from, to)), false);
    }

    /// Moves by a share of the whole.
    pub(super) fn skip(&mut self, session: &Session, share: f64) {
        let bounds = self.bounds(session);
        let by = (bounds.length() as f64 * share) as i64;
        self.jump(session, self.playhead.unwrap_or(bounds.to).saturating_add_signed(by));
    }
}
