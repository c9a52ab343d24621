//! The pieces that the side panel's pages are made of.

use eframe::egui::{
    Button, Color32, CursorIcon, Grid, Label, Response, RichText, TextStyle, Ui, vec2,
};
use syndicate_msd_render::Ink;
use syndicate_runtime::trace::Step;

use crate::model::roster::Actor;
use crate::ui::focus::Focus;
use crate::ui::palette::Palette;
use crate::ui::text::{font, line};
use crate::words::shorten;

/// A text is cut to this many characters, and a link to that many.
const LONGEST: [usize; 2] = [1200, 240];

pub(super) fn title(ui: &mut Ui, words: &str) {
    let job = line(
        &shorten(words, 120),
        TextStyle::Heading.resolve(ui.style()),
        ui.visuals().strong_text_color(),
    );
    ui.add(Label::new(job).wrap());
}

pub(super) fn section(ui: &mut Ui, words: &str) {
    ui.separator();
    ui.label(RichText::new(words).font(font(13.0)).strong());
}

pub(super) fn tinted(ui: &mut Ui, words: &str, colour: Color32) {
    ui.add(
        Label::new(line(&shorten(words, LONGEST[0]), TextStyle::Body.resolve(ui.style()), colour))
            .wrap(),
    );
}

pub(super) fn paragraph(ui: &mut Ui, words: &str) {
    tinted(ui, words, ui.visuals().text_color());
}

pub(super) fn alarm(ui: &mut Ui, words: &str) {
    tinted(ui, words, Palette::of(ui).fill(Ink::Alarm));
}

/// A line that leads somewhere.
pub(super) fn link(ui: &mut Ui, words: &str) -> Response {
    tinted_link(ui, words, ui.visuals().hyperlink_color)
}

pub(super) fn tinted_link(ui: &mut Ui, words: &str, colour: Color32) -> Response {
    let job = line(&shorten(words, LONGEST[1]), TextStyle::Body.resolve(ui.style()), colour);
    let button = Button::new(job)
        .wrap()
        .frame_when_inactive(false)
        .min_size(vec2(ui.available_width(), 0.0));
    ui.add(button.right_text("")).on_hover_cursor(CursorIcon::PointingHand)
}

pub(super) fn step_link(ui: &mut Ui, words: &str, step: Step, focus: &mut Focus) {
    if link(ui, words).clicked() {
        focus.choose_step(step);
    }
}

/// Names and figures, in two columns.
pub(super) fn figures(ui: &mut Ui, rows: impl IntoIterator<Item = (&'static str, String)>) {
    Grid::new("figures").spacing([14.0, 0.0]).min_row_height(16.0).show(ui, |ui| {
        for (name, figure) in rows {
            ui.weak(name);
            ui.label(figure);
            ui.end_row();
        }
    });
}

/// Says how many more there are than were `shown`.
pub(super) fn rest(ui: &mut Ui, count: usize, shown: usize) {
    if count > shown {
        ui.weak(format!("and {} more", count - shown));
    }
}

/// One actor among others of its kind, which may have the same name.
pub(super) fn member(actor: &Actor) -> String {
    let fate = match (actor.crash, actor.gone) {
        (Some(_), _) => ", crashed",
        (_, Some(_)) => ", gone",
        _ => "",
    };
    format!("{}  {}{fate}", actor.name, actor.path)
}
