//! Spares work whose result nobody could read as fast.

use eframe::egui::Ui;

#[derive(Default)]
pub(super) struct Throttle(Option<f64>);

impl Throttle {
    pub(super) const SECONDS: f64 = 0.2;

    /// `stale` says whether there is anything to do. If it is too early, a repaint is booked.
    pub(super) fn is_due(&mut self, ui: &Ui, stale: bool) -> bool {
        let now = ui.input(|input| input.time);
        let wait = self.0.map_or(0.0, |last| last + Throttle::SECONDS - now);
        match stale {
            true if wait <= 0.0 => self.0 = Some(now),
            true => ui.ctx().request_repaint_after_secs(wait as f32),
            false => {}
        }
        stale && wait <= 0.0
    }
}
