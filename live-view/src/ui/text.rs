//! Fits text from a trace into the room that it has, in the order in which it is read.

use eframe::egui::text::{LayoutJob, TextFormat};
use eframe::egui::{Color32, FontId, Label, TextStyle, Ui};

/// At most `most` characters. The middle goes, since names and paths often differ only at their ends.
pub(super) fn shorten(text: &str, most: usize) -> String {
    if text.chars().nth(most).is_none() {
        return text.to_owned();
    }
    let tail = most / 2;
    let head: String = text.chars().take(most.saturating_sub(tail + 1)).collect();
    let tail_start = text.char_indices().rev().take(tail).last().map_or(text.len(), |(at, _)| at);
    format!("{head}…{}", &text[tail_start..])
}

/// One line. egui lays a section out in one direction, so each run gets its own.
pub(super) fn line(text: &str, font: FontId, colour: Color32) -> LayoutJob {
    if text.is_ascii() {
        return LayoutJob::simple_singleline(text.to_owned(), font, colour);
    }
    let mut job = LayoutJob::default();
    for piece in syndicate_msd_render::visual_pieces(text) {
        // Sections with no space between them would be merged.
        job.append(&piece, f32::EPSILON, TextFormat::simple(font.clone(), colour));
    }
    job
}

/// A label that is shortened to the width that is left, and is whole in its tooltip.
pub(super) fn fitted(ui: &mut Ui, text: &str, colour: Color32) {
    const LONGEST: usize = 400;
    let font = TextStyle::Body.resolve(ui.style());
    let job = |most| line(&shorten(text, most), font.clone(), colour);
    let fits = |most: &usize| ui.painter().layout_job(job(*most)).size().x <= ui.available_width();
    let length = text.chars().take(LONGEST).count();
    let most = match fits(&length) {
        true => length,
        false => Vec::from_iter(1..length).partition_point(fits).max(1),
    };
    let label = ui.add(Label::new(job(most)).extend());
    if text.chars().nth(most).is_some() {
        label.on_hover_text(shorten(text, 2000));
    }
}
