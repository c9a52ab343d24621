//! Saves a view as a picture, or the history as a trace. No file is ever written over.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::{Context as _, Result, ensure};
use eframe::egui::{Context, Id, Key, Modal, Rect, Ui};
use syndicate_msd_render::{Diagram, Ink};
use syndicate_tracer::Store;

use super::palette::Palette;
use crate::files::{write_diagram, write_history, write_image};

/// The dialog takes this many frames to leave the screen.
const FRAMES_TO_CLEAR: u8 = 3;

#[derive(Clone, Copy, PartialEq)]
enum Subject {
    View,
    Timeline,
    Window,
    History,
}

/// What there is to save.
pub(super) struct Sources<'a> {
    pub(super) view: Rect,
    pub(super) timeline: Rect,
    /// The diagram, if that is the view.
    pub(super) diagram: Option<&'a Diagram>,
    pub(super) store: &'a Store,
}

/// What a thread has to say of its work, once that is done.
type Outcome = Arc<Mutex<Option<Result<String, String>>>>;

pub(super) struct Saving {
    subject: Subject,
    name: String,
    outcome: Outcome,
    /// The file that is being written.
    writing: Option<PathBuf>,
    /// Counts down to a screenshot. The dialog stays away until that has been written.
    hidden_for: Option<u8>,
    is_fresh: bool,
}

/// A name that no file has yet.
fn free_name(subject: Subject, is_diagram: bool) -> String {
    let (stem, extension) = match subject {
        Subject::View if is_diagram => ("diagram", "svg"),
        Subject::View => ("view", "png"),
        Subject::Timeline => ("timeline", "png"),
        Subject::Window => ("window", "png"),
        Subject::History => ("history", "msd"),
    };
    let mut names = (1..).map(|number| format!("{stem}-{number}.{extension}"));
    names.find(|name| !Path::new(name).exists()).unwrap_or_default()
}

/// The name under which the history would be saved.
pub(super) fn history_name() -> String {
    free_name(Subject::History, false)
}

impl Saving {
    pub(super) fn new(is_diagram: bool) -> Saving {
        let (subject, outcome) = (Subject::View, Outcome::default());
        Saving {
            subject,
            name: free_name(subject, is_diagram),
            outcome,
            writing: None,
            hidden_for: None,
            is_fresh: true,
        }
    }

    /// Says whether it should stay open.
    pub(super) fn show(&mut self, ui: &Ui, sources: &Sources<'_>) -> bool {
        let outcome = self.outcome.lock().unwrap_or_else(PoisonError::into_inner).clone();
        if outcome.is_some() {
            (self.writing, self.hidden_for) = (None, None);
        }
        if let Some(frames) = &mut self.hidden_for {
            *frames = frames.saturating_sub(1);
            if *frames == 1 {
                self.shoot(ui.ctx(), sources);
            }
            ui.ctx().request_repaint();
            return true;
        }
        let modal =
            Modal::new(Id::unique("save")).show(ui.ctx(), |ui| self.form(ui, sources, outcome));
        !(modal.inner || modal.should_close())
    }

    /// Says whether the user has closed it.
    fn form(
        &mut self,
        ui: &mut Ui,
        sources: &Sources<'_>,
        outcome: Option<Result<String, String>>,
    ) -> bool {
        ui.set_width(380.0);
        ui.heading("Save");
        let view = if sources.diagram.is_some() {
            "The whole diagram, as SVG, PNG, PDF or HTML"
        } else {
            "This view, as a PNG"
        };
        let choices = [
            (Subject::View, view),
            (Subject::Timeline, "The timeline, as a PNG"),
            (Subject::Window, "The window, as a PNG"),
            (Subject::History, "The history, as a trace"),
        ];
        for (subject, words) in choices {
            if ui.radio_value(&mut self.subject, subject, words).changed() {
                (self.name, self.is_fresh) = (free_name(subject, sources.diagram.is_some()), true);
            }
        }
        let label = ui.label("File name");
        let field = ui.text_edit_singleline(&mut self.name).labelled_by(label.id);
        if std::mem::take(&mut self.is_fresh) {
            field.request_focus();
        }
        match outcome {
            Some(Ok(done)) => _ = ui.label(done),
            Some(Err(error)) => _ = ui.colored_label(Palette::of(ui).fill(Ink::Alarm), error),
            None if self.writing.is_some() => _ = ui.label("Writing…"),
            None => {}
        }
        let is_entered = field.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter));
        let buttons = ui.horizontal(|ui| {
            if (ui.button("Write").clicked() || is_entered) && self.writing.is_none() {
                self.outcome = Outcome::default();
                if let Err(error) = self.write(ui, sources) {
                    self.outcome = Arc::new(Mutex::new(Some(Err(error.to_string()))));
                }
                ui.ctx().request_repaint();
            }
            ui.button("Close").clicked()
        });
        buttons.inner
    }

    fn write(&mut self, ui: &Ui, sources: &Sources<'_>) -> Result<()> {
        let path = std::path::absolute(&self.name).context("give the file a name")?;
        ensure!(!path.exists(), "{path:?} exists; choose another name");
        let writer =
            Writer { path: path.clone(), outcome: self.outcome.clone(), context: ui.ctx().clone() };
        match (self.subject, sources.diagram) {
            (Subject::History, _) => {
                let store = sources.store.clone();
                writer.start(move |path| write_history(&store, path));
            }
            (Subject::View, Some(diagram)) => {
                let (diagram, theme) = (diagram.clone(), Palette::of(ui).0);
                writer.start(move |path| write_diagram(&diagram, theme, path));
            }
            _ => {
                ensure!(
                    path.extension().is_some_and(|it| it.eq_ignore_ascii_case("png")),
                    "end the name with .png"
                );
                self.hidden_for = Some(FRAMES_TO_CLEAR);
            }
        }
        self.writing = Some(path);
        Ok(())
    }

    fn shoot(&self, context: &Context, sources: &Sources<'_>) {
        let Some(path) = self.writing.clone() else { return };
        let writer = Writer { path, outcome: self.outcome.clone(), context: context.clone() };
        let (window, scale) = (context.content_rect(), context.pixels_per_point());
        let part = match self.subject {
            Subject::View => sources.view,
            Subject::Timeline => sources.timeline,
            _ => window,
        };
        context.request_screenshot(move |image| {
            let whole = Rect::from_min_size(
                window.min,
                image.size.map(|side| (side as f32 / scale).floor()).into(),
            );
            writer.start(move |path| {
                write_image(&image.region(&part.intersect(whole), Some(scale)), path)
            });
        });
    }
}

/// Writes one file beside the window.
struct Writer {
    path: PathBuf,
    outcome: Outcome,
    context: Context,
}

impl Writer {
    fn start(self, write: impl FnOnce(&Path) -> Result<()> + Send + 'static) {
        std::thread::spawn(move || {
            let outcome = write(&self.path).map(|()| format!("Saved {:?}", self.path));
            *self.outcome.lock().unwrap_or_else(PoisonError::into_inner) =
                Some(outcome.map_err(|it| it.to_string()));
            self.context.request_repaint();
        });
    }
}
