//! The window.

mod canvas;
mod focus;
mod palette;

use std::time::Duration;

use eframe::egui::{CentralPanel, Context, Ui};

pub use focus::{Choice, Focus};

use crate::{Feed, Source};
use canvas::GraphCanvas;

/// The dashboard.
pub struct App {
    feed: Feed,
    focus: Focus,
    canvas: GraphCanvas,
}

impl App {
    /// A dashboard that shows `source`.
    pub fn new(context: &Context, source: Source) -> App {
        let context = context.clone();
        let feed =
            Feed::start(source, move || context.request_repaint_after(Duration::from_millis(100)));
        App { feed, focus: Focus::default(), canvas: GraphCanvas::default() }
    }

    /// Draws one frame.
    pub fn show(&mut self, ui: &mut Ui) {
        let mut session = self.feed.session();
        session.catch_up();
        CentralPanel::no_frame()
            .show(ui, |ui| self.canvas.show(ui, &session.model, &mut self.focus));
        if session.is_live() && session.model.is_fading() {
            ui.ctx().request_repaint_after(Duration::from_millis(100));
        }
    }
}
