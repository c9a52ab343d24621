//! The first screen, the help overlay, and saving.

use std::path::Path;

use eframe::egui::{Button, Grid, Id, Key, Modal, RichText, Ui};
use syndicate_msd_render::Ink;
use syndicate_runtime::Escaped;
use syndicate_tracer::cli::Output;

use super::palette::Palette;
use crate::feed::Source;
use crate::session::{Session, Status};

const SHORTCUTS: [(&str, &str); 16] = [
    ("1, 2", "Graph, sequence diagram"),
    ("Space", "Pause or play"),
    ("←, →", "Scrub back or forward"),
    ("L", "Go live, or to the end"),
    ("X", "Influence across boundaries"),
    ("F", "Fit the graph"),
    ("+, -, wheel", "Zoom"),
    ("Drag", "Pan, or move and pin a circle"),
    ("P, right click", "Pin or unpin"),
    ("C, double click", "Collapse or expand a dataspace"),
    ("/", "Search"),
    ("Esc", "Clear the selection and the search"),
    ("S", "Save the history as a trace"),
    ("T", "Light or dark"),
    ("?", "This help"),
    ("Drop a file", "Open that trace"),
];

/// Buttons for the running programs. Returns the one clicked.
pub(super) fn programs(ui: &mut Ui, status: &Status) -> Option<Source> {
    let Status::Choosing(programs) = status else { return None };
    let clicked = programs.iter().filter(|program| {
        ui.button(format!("Attach to {} ({})", Escaped(&program.name), program.pid)).clicked()
    });
    clicked.last().cloned().map(Source::Program)
}

pub(super) fn welcome(ui: &mut Ui, status: &Status, refusal: Option<&str>) -> Option<Source> {
    let screen = ui.vertical_centered(|ui| {
        ui.add_space(ui.available_height() / 5.0);
        ui.heading(match status {
            Status::Choosing(programs) if programs.len() > 1 => {
                "Several programs are running".to_owned()
            }
            Status::Waiting(name) => format!("Waiting for {}", Escaped(name)),
            Status::Failed(_) => "That did not work".to_owned(),
            _ => "Nothing to watch yet".to_owned(),
        });
        if let Some(error) =
            refusal.or(if let Status::Failed(error) = status { Some(error) } else { None })
        {
            ui.colored_label(Palette::of(ui).stroke(Ink::Crash), error);
        }
        ui.add_space(12.0);
        let chosen = programs(ui, status);
        let ways = [
            (
                "Start a program with the live stream on, and it appears here:",
                "SYNDICATE_LIVE=1 cargo run",
            ),
            ("Or try the demo:", "SYNDICATE_LIVE=1 syndicate-sample chat --bots 4"),
            (
                "Or record a trace, and drop the file on this window:",
                "SYNDICATE_MSD=run.msd cargo run",
            ),
        ];
        let looking = matches!(status, Status::Choosing(_));
        if !looking && ui.button("Look for running programs").clicked() {
            return Some(Source::Discover);
        }
        for (advice, command) in ways.into_iter().skip(if looking { 0 } else { 2 }) {
            ui.add_space(18.0);
            ui.label(advice);
            ui.label(RichText::new(command).code().size(15.0));
        }
        chosen
    });
    screen.inner
}

/// Says whether it should stay open.
pub(super) fn help(ui: &Ui) -> bool {
    let modal = Modal::new(Id::unique("help")).show(ui.ctx(), |ui| {
        ui.heading("Keys and mouse");
        Grid::new("shortcuts").spacing([24.0, 4.0]).show(ui, |ui| {
            for (keys, effect) in SHORTCUTS {
                ui.strong(keys);
                ui.label(effect);
                ui.end_row();
            }
        });
        ui.separator();
        ui.label("An arrow is recent influence, and is thicker the more events it carries.\nGreen arrows cross the boundary of a dataspace.");
        ui.button("Close").clicked()
    });
    !(modal.inner || modal.should_close())
}

pub(super) struct Saving {
    path: String,
    outcome: Option<Result<String, String>>,
    fresh: bool,
}

impl Saving {
    pub(super) fn new() -> Saving {
        let names = (1..).map(|number| format!("history-{number}.msd"));
        Saving {
            path: names.into_iter().find(|name| !Path::new(name).exists()).unwrap_or_default(),
            outcome: None,
            fresh: true,
        }
    }

    fn save(&self, session: &Session) -> anyhow::Result<String> {
        let path = std::path::absolute(&self.path)?;
        anyhow::ensure!(!path.exists(), "{path:?} exists; choose another name");
        let mut out = Output::create(Some(&path), true)?;
        session.store.save(&mut out, &path)?;
        out.commit()?;
        Ok(format!("Saved {path:?}"))
    }

    /// Says whether it should stay open.
    pub(super) fn show(&mut self, ui: &Ui, session: &Session) -> bool {
        let modal = Modal::new(Id::unique("save")).show(ui.ctx(), |ui| {
            ui.heading("Save the history as a trace");
            let label = ui.label("File name");
            let field = ui.text_edit_singleline(&mut self.path).labelled_by(label.id);
            if std::mem::take(&mut self.fresh) {
                field.request_focus();
            }
            match &self.outcome {
                Some(Ok(done)) => _ = ui.label(done),
                Some(Err(error)) => _ = ui.colored_label(Palette::of(ui).stroke(Ink::Crash), error),
                None => {}
            }
            let buttons = ui.horizontal(|ui| {
                if ui.add(Button::new("Write")).clicked()
                    || (field.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter)))
                {
                    self.outcome = Some(self.save(session).map_err(|error| error.to_string()));
                }
                ui.button("Close").clicked()
            });
            buttons.inner
        });
        !(modal.inner || modal.should_close())
    }
}
