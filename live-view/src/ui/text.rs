//! Fits text from a trace into the room that it has, in the order in which it is read.

use eframe::egui::text::{LayoutJob, TextFormat};
use eframe::egui::{
    Align2, Color32, FontFamily, FontId, Label, Painter, Pos2, Rect, TextStyle, Ui,
};

use crate::words::shorten;

/// The renderer's font, whose widths the layouts go by.
pub(super) const FONT: &str = "diagram";

pub(super) fn font(size: f32) -> FontId {
    FontId::new(size, FontFamily::Name(FONT.into()))
}

/// In steps, so that zooming does not fill the atlas with glyphs of every size.
pub(super) fn scaled(size: f32, scale: f32) -> f32 {
    (size * scale * 4.0).floor() / 4.0
}

/// Paints one line in that font, and returns its place.
pub(super) fn paint(
    painter: &Painter,
    (at, anchor): (Pos2, Align2),
    text: &str,
    size: f32,
    colour: Color32,
) -> Rect {
    let galley = painter.layout_job(line(text, font(size), colour));
    let rect = anchor.anchor_size(at, galley.size());
    painter.galley(rect.min, galley, colour);
    rect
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
