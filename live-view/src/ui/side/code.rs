//! A line of the program, among those around it.

use std::path::{Path, PathBuf};

use eframe::egui::{Frame, Label, RichText, TextEdit, Ui, vec2};
use foldhash::HashMap;
use syndicate_msd_render::Ink;

use super::page::paragraph;
use crate::questions::source::{SourceFile, SourceLine, find};
use crate::ui::palette::Palette;
use crate::words::shorten;

/// How many lines are shown before the one that is meant, and after it.
const AROUND: [usize; 2] = [3, 6];
const MOST_FILES: usize = 32;

#[derive(Default)]
pub(super) struct Code {
    /// What the user has typed for a folder.
    typed: String,
    files: HashMap<String, Option<SourceFile>>,
}

impl Code {
    /// `note` says what the line is.
    pub(super) fn show(
        &mut self,
        ui: &mut Ui,
        (line, note): (&SourceLine, &str),
        folder: &mut Option<PathBuf>,
    ) {
        paragraph(ui, &format!("{line}, {note}"));
        if self.files.len() > MOST_FILES {
            self.files.clear();
        }
        let look = || find(folder.as_ref()?, &line.file);
        match (&*self.files.entry(line.file.clone()).or_insert_with(look), &*folder) {
            (Some(file), _) if (1..=file.lines.len()).contains(&(line.number as usize)) => {
                if file.path != Path::new(&line.file) {
                    ui.weak(format!("Found as {:?}.", file.path));
                }
                return excerpt(ui, file, line.number as usize - 1);
            }
            (Some(file), _) => {
                ui.weak(format!("{:?} has no such line. It may have changed.", file.path))
            }
            (None, Some(folder)) => ui.weak(format!("That file is not under {folder:?}.")),
            (None, None) => {
                ui.weak("To see the code, start with --source DIR, or name its folder:")
            }
        };
        let field = ui.add(TextEdit::singleline(&mut self.typed).hint_text("Folder of the source"));
        if field.lost_focus() && !self.typed.is_empty() {
            *folder = Some(self.typed.clone().into());
            self.files.clear();
        }
    }
}

fn excerpt(ui: &mut Ui, file: &SourceFile, meant: usize) {
    let shown = meant.saturating_sub(AROUND[0])..(meant + AROUND[1] + 1).min(file.lines.len());
    let written = file.lines[shown.clone()].iter().filter(|line| !line.trim().is_empty());
    let indent =
        written.map(|line| line.len() - line.trim_start_matches(' ').len()).min().unwrap_or(0);
    let palette = Palette::of(ui);
    let line = |ui: &mut Ui, at: usize| {
        let code = file.lines[at].get(indent..).unwrap_or("");
        let (depth, mark) =
            (code.len() - code.trim_start().len(), if at == meant { '▶' } else { ' ' });
        let text = |words: String| RichText::new(words).monospace().size(10.5);
        ui.label(text(format!("{mark}{:>4}", at + 1)).weak());
        // The panel is narrow, so a line is indented less than in the file, and wraps.
        ui.add_space(2.5 * depth.min(32) as f32);
        ui.add(Label::new(text(shorten(code.trim_start(), 300))).wrap());
        ui.take_available_width();
    };
    Frame::new().fill(palette.fill(Ink::Page)).inner_margin(4.0).corner_radius(3.0).show(
        ui,
        |ui| {
            (ui.spacing_mut().item_spacing, ui.spacing_mut().interact_size.y) =
                (vec2(6.0, 0.0), 12.0);
            for at in shown {
                let fill = palette.fill(if at == meant { Ink::Event } else { Ink::Page });
                Frame::new().fill(fill).show(ui, |ui| ui.horizontal_top(|ui| line(ui, at)));
            }
        },
    );
}
