//! The window.

// Each group uses only those above it.
mod focus;
mod job;
mod palette;
mod text;
mod throttle;

mod period;
mod screen;
mod settings;
mod sight;
mod style;

mod canvas;
mod dialogs;
mod recipe;
mod saving;
mod sequence;
mod side;
mod stage;
mod table;
mod timeline;

mod bar;

mod view;

use std::time::Duration;

use eframe::egui::{Context, Pos2, Theme, Ui};
use syndicate_runtime::trace::Step;
use syndicate_tracer::Selection;

pub use focus::{Choice, Focus, Place, Tab};
pub use settings::Settings;

use crate::feed::{Feed, Source};
use crate::graph::Graph;
use crate::session::Status;
use view::View;

/// The dashboard.
pub struct App {
    feed: Feed,
    /// A feed that takes over once it has something to show, so that a bad file costs nothing.
    next: Option<Feed>,
    settings: Settings,
    view: View,
}

fn feed(context: &Context, source: Source, settings: &mut Settings) -> Feed {
    let context = context.clone();
    Feed::start(source, settings.opener.take(), move || {
        context.request_repaint_after(Duration::from_millis(60))
    })
}

impl App {
    /// A dashboard that shows `source`. Call it before the context's first frame.
    pub fn new(context: &Context, source: Source, mut settings: Settings) -> App {
        style::install(context);
        settings
            .dark
            .into_iter()
            .for_each(|dark| context.set_theme(if dark { Theme::Dark } else { Theme::Light }));
        App {
            feed: feed(context, source, &mut settings),
            next: None,
            settings,
            view: View::default(),
        }
    }

    /// Draws one frame.
    pub fn show(&mut self, ui: &mut Ui) {
        if let Some(dropped) =
            ui.input(|input| input.raw.dropped_files.first().map(|file| file.path().to_owned()))
        {
            self.next = Some(feed(ui.ctx(), Source::File(dropped), &mut self.settings));
        }
        self.switch_feed();
        syndicate_runtime::meter::renew();
        let mut session = self.feed.session();
        session.catch_up();
        if self.view.serial != session.serial {
            self.view = View::new(session.serial, &self.settings);
        }
        let chosen = self.view.show(ui, &session, &mut self.settings);
        drop(session);
        chosen
            .into_iter()
            .for_each(|source| self.feed = feed(ui.ctx(), source, &mut self.settings));
    }

    /// Lets the next feed take over once it has opened its file, or says why it could not.
    fn switch_feed(&mut self) {
        let Some(next) = self.next.take() else { return };
        let (is_open, status) = {
            let session = next.session();
            (session.serial != 0, session.status.clone())
        };
        if is_open {
            (self.feed, self.settings.selection) = (next, Selection::default());
            (self.settings.view.expand, self.settings.view.order) = Default::default();
        } else if let Status::Failed(error) = status {
            let mut session = self.feed.session();
            match session.serial {
                0 => self.view.refusal = Some(error),
                _ => session.warnings.push(error),
            }
        } else {
            self.next = Some(next);
        }
    }

    /// Whether the last frame showed all there is: the whole run, with every answer, and still.
    pub fn is_at_rest(&self) -> bool {
        self.view.quiet_frames > 1
    }

    /// Where the records come from.
    pub fn feed(&self) -> &Feed {
        &self.feed
    }

    /// What the user has picked out.
    pub fn focus(&self) -> &Focus {
        &self.view.focus
    }

    /// The graph as last drawn.
    pub fn graph(&self) -> &Graph {
        &self.view.stage.graph
    }

    /// Where a step's box in the diagram was last drawn.
    pub fn locate_step(&self, step: Step) -> Option<Pos2> {
        self.view.panels.sequence.locate(step)
    }
}
