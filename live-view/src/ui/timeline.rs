//! Pausing, scrubbing and replaying.

use eframe::egui::{Button, ComboBox, Slider, Ui};

use super::palette::time;
use crate::model::Model;
use crate::playback::Playback;
use crate::session::Session;

const SPEEDS: [f64; 10] = [0.0001, 0.001, 0.01, 0.1, 0.25, 0.5, 1.0, 2.0, 10.0, 100.0];

#[derive(Default)]
pub(super) struct Timeline {
    /// `None` while the view follows the latest record.
    playback: Option<Playback>,
    /// `None` until the user chooses.
    speed: Option<f64>,
}

impl Timeline {
    pub(super) fn model<'a>(&'a self, session: &'a Session) -> &'a Model {
        self.playback.as_ref().map_or(&session.model, |playback| &playback.model)
    }

    pub(super) fn is_following(&self) -> bool {
        self.playback.is_none()
    }

    fn is_moving(&self, session: &Session) -> bool {
        self.playback.as_ref().map_or(session.is_live(), |playback| playback.playing)
    }

    /// A run that is over in a blink is slowed down until it can be watched.
    fn speed(&self, session: &Session) -> f64 {
        let span = session.span();
        let watchable = |speed: &f64| {
            *speed <= 1.0 && (session.is_live() || (span.end() - span.start()) / speed >= 2.0)
        };
        self.speed.unwrap_or_else(|| SPEEDS.into_iter().rfind(watchable).unwrap_or(SPEEDS[0]))
    }

    pub(super) fn toggle(&mut self, session: &Session) {
        match &mut self.playback {
            Some(playback) => playback.playing = !playback.playing,
            None if session.is_live() => self.playback = Some(Playback::pause(&session.model)),
            None => {
                self.playback.insert(Playback::jump(session, *session.span().start())).playing =
                    true
            }
        }
    }

    pub(super) fn follow(&mut self) {
        self.playback = None;
    }

    /// Moves by a fraction of the whole history.
    pub(super) fn skip(&mut self, session: &Session, fraction: f64) {
        let (first, last) = session.span().into_inner();
        let at =
            (self.model(session).now().min(last) + fraction * (last - first)).clamp(first, last);
        self.playback = Some(Playback::jump(session, at));
    }

    pub(super) fn tick(&mut self, ui: &Ui, session: &Session) {
        let length = f64::from(ui.input(|input| input.stable_dt).min(0.1)) * self.speed(session);
        if let Some(playback) = self.playback.as_mut().filter(|playback| playback.playing) {
            ui.ctx().request_repaint();
            if !playback.play(session, length) {
                self.follow();
            }
        }
    }

    pub(super) fn show(&mut self, ui: &mut Ui, session: &Session) {
        ui.horizontal(|ui| {
            if ui
                .add_sized(
                    [56.0, 20.0],
                    Button::new(if self.is_moving(session) { "Pause" } else { "Play" }),
                )
                .clicked()
            {
                self.toggle(session);
            }
            if ui
                .add_enabled(
                    !self.is_following(),
                    Button::new(if session.is_live() { "Go live" } else { "Go to end" }),
                )
                .clicked()
            {
                self.follow();
            }
            let speed = self.speed(session);
            let speeds = ComboBox::from_id_salt("speed")
                .width(72.0)
                .height(400.0)
                .selected_text(format!("{speed}×"))
                .show_ui(ui, |ui| {
                    for choice in SPEEDS {
                        if ui.selectable_label(choice == speed, format!("{choice}×")).clicked() {
                            self.speed = Some(choice);
                        }
                    }
                });
            speeds.response.labelled_by(ui.weak("speed").id);
            let (model, span) = (self.model(session), session.span());
            let (mut at, step) = (model.now().min(*span.end()), model.step.unwrap_or_default());
            let place = if model.timeless {
                format!("step {step} (no times)")
            } else {
                format!("{}, step {step}", time(model.now() * 1e9))
            };
            ui.spacing_mut().slider_width = (ui.available_width() - 210.0).max(60.0);
            let slider = ui.add(
                Slider::new(&mut at, span).show_value(false).smart_aim(false).trailing_fill(true),
            );
            if slider.labelled_by(ui.label(place).id).changed() {
                self.playback = Some(Playback::jump(session, at));
            }
        });
    }
}
