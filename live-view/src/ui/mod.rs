//! The window.

mod canvas;
mod dialogs;
mod focus;
mod health;
mod inspector;
mod palette;
mod screen;
mod sequence;
mod table;
mod text;
mod throttle;
mod timeline;
mod view;

use std::time::Duration;

use eframe::egui::{Context, FontData, FontDefinitions, FontFamily, Pos2, Theme, Ui};
use syndicate_msd_render::view::ViewArguments;
use syndicate_runtime::trace::{ActorPath, Step};
use syndicate_tracer::Selection;
use syndicate_tracer::story::Detail;

pub use focus::{Choice, Focus};

use crate::feed::{Feed, Source};
use crate::graph::Graph;
use view::View;

/// How the dashboard starts out.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// Whether the diagram's tab is in front.
    pub diagram: bool,
    /// Whether the graph follows influence across boundaries.
    pub cross: bool,
    /// Dark or light. `None` follows the system.
    pub dark: Option<bool>,
    /// What the diagram of a file shows.
    pub selection: Selection,
    /// How much the diagram tells.
    pub detail: Detail,
    /// Whether it is a map, arrows or boxes, and how its lanes stand.
    pub view: ViewArguments,
    /// Whether it shows long values whole.
    pub full: bool,
}

/// The dashboard.
pub struct App {
    feed: Feed,
    /// A feed that takes over once it has something to show, so that a bad file costs nothing.
    next: Option<Feed>,
    settings: Settings,
    view: View,
}

fn feed(context: &Context, source: Source) -> Feed {
    let context = context.clone();
    Feed::start(source, move || context.request_repaint_after(Duration::from_millis(60)))
}

impl App {
    /// A dashboard that shows `source`. Call it before the context's first frame.
    pub fn new(context: &Context, source: Source, settings: Settings) -> App {
        let (mut fonts, name) = (FontDefinitions::default(), screen::FONT.to_owned());
        fonts
            .font_data
            .insert(name.clone(), FontData::from_static(syndicate_msd_render::font_data()).into());
        let fallbacks = fonts.families.get(&FontFamily::Proportional).cloned().unwrap_or_default();
        fonts.families.values_mut().for_each(|family| family.push(name.clone()));
        fonts
            .families
            .insert(FontFamily::Name(name.as_str().into()), [vec![name], fallbacks].concat());
        context.set_fonts(fonts);
        for theme in [Theme::Light, Theme::Dark] {
            let palette = palette::Palette(if theme == Theme::Dark {
                syndicate_msd_render::Theme::Dark
            } else {
                syndicate_msd_render::Theme::Light
            });
            context.style_mut_of(theme, |style| {
                style.visuals.widgets.noninteractive.fg_stroke.color =
                    palette.fill(syndicate_msd_render::Ink::Text).gamma_multiply(0.85)
            });
        }
        settings
            .dark
            .into_iter()
            .for_each(|dark| context.set_theme(if dark { Theme::Dark } else { Theme::Light }));
        App { feed: feed(context, source), next: None, settings, view: View::default() }
    }

    /// Draws one frame.
    pub fn show(&mut self, ui: &mut Ui) {
        if let Some(dropped) =
            ui.input(|input| input.raw.dropped_files.first().map(|file| file.path().to_owned()))
        {
            self.next = Some(feed(ui.ctx(), Source::File(dropped)));
        }
        match self
            .next
            .as_ref()
            .map(|next| next.session())
            .map(|session| (session.serial, session.status.clone()))
        {
            Some((1.., _)) => self.next.take().into_iter().for_each(|next| {
                (self.feed, self.settings.selection) = (next, Selection::default());
                (self.settings.view.expand, self.settings.view.order) = Default::default();
            }),
            Some((_, crate::session::Status::Failed(error))) => {
                let mut session = self.feed.session();
                match session.serial {
                    0 => self.view.refusal = Some(error),
                    _ => session.warnings.push(error),
                }
                self.next = None;
            }
            _ => {}
        }
        syndicate_runtime::meter::renew();
        let mut session = self.feed.session();
        session.catch_up();
        if self.view.serial != session.serial {
            self.view = View::default();
            self.view.serial = session.serial;
        }
        let chosen = self.view.show(ui, &session, &mut self.settings);
        drop(session);
        chosen.into_iter().for_each(|source| self.feed = feed(ui.ctx(), source));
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
        &self.view.canvas.graph
    }

    /// Where an actor's circle was last drawn.
    pub fn locate_actor(&self, path: &ActorPath) -> Option<Pos2> {
        self.graph()
            .circles()
            .iter()
            .find(|circle| circle.path == *path)
            .map(|circle| self.view.canvas.on_screen(circle.at))
    }

    /// Where a step's box in the diagram was last drawn.
    pub fn locate_step(&self, step: Step) -> Option<Pos2> {
        self.view.sequence.locate(step)
    }
}
