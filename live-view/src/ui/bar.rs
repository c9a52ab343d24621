//! The bar along the top.

use eframe::egui::{Align, Button, Id, Layout, RichText, TextEdit, Theme, Ui};
use syndicate_msd_render::Ink;
use syndicate_runtime::Escaped;

use super::focus::{Focus, Tab};
use super::palette::Palette;
use super::sequence::view_buttons;
use super::settings::Settings;
use super::sight::progress;
use super::text::fitted;
use crate::session::{Session, Status};

/// What a button or a key asks of the window.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Command {
    Help,
    Save,
    Copy,
    /// By a factor, or without one, to fit.
    Zoom(Option<f32>),
    SwitchTheme,
}

pub(super) fn search_box() -> Id {
    Id::unique("search")
}

pub(super) fn switch_theme(ui: &Ui) {
    ui.ctx().set_theme(if ui.visuals().dark_mode { Theme::Light } else { Theme::Dark });
}

/// The part on the left, which works the views.
pub(super) fn steer(ui: &mut Ui, focus: &mut Focus, settings: &mut Settings) -> Option<Command> {
    let [back, forward] = focus.ways();
    if ui.add_enabled(back, Button::new("Back")).clicked() {
        focus.go_back();
    }
    if ui.add_enabled(forward, Button::new("Forward")).clicked() {
        focus.go_forward();
    }
    ui.separator();
    for (tab, name) in [(Tab::Graph, "Graph"), (Tab::Diagram, "Diagram"), (Tab::Table, "Table")] {
        ui.selectable_value(&mut focus.place.tab, tab, name);
    }
    ui.separator();
    let search = TextEdit::singleline(&mut focus.search).id(search_box());
    if ui.add(search.hint_text("Search a name or a pattern").desired_width(170.0)).changed() {
        focus.choose(None);
    }
    match focus.place.tab {
        Tab::Diagram => view_buttons(ui, settings),
        Tab::Graph => {
            ui.checkbox(&mut focus.scope.cross, "Across boundaries");
            ui.checkbox(&mut focus.scope.waits, "Waits");
        }
        Tab::Table => return None,
    }
    ui.button("Fit").clicked().then_some(Command::Zoom(None))
}

/// The rest. `notice` takes the place of the status for a while.
pub(super) fn tools(
    ui: &mut Ui,
    session: &Session,
    is_latest: bool,
    notice: Option<&str>,
) -> Option<Command> {
    let buttons = [
        (Command::Help, "Help"),
        (Command::SwitchTheme, if ui.visuals().dark_mode { "Light" } else { "Dark" }),
        (Command::Save, "Save"),
        (Command::Copy, "Copy command"),
    ];
    let row = ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
        let offered = buttons.into_iter().take(if session.serial == 0 { 2 } else { buttons.len() });
        let clicked = offered.filter(|(_, words)| ui.button(*words).clicked()).last();
        ui.with_layout(Layout::left_to_right(Align::Center), |ui| match notice {
            Some(notice) => fitted(ui, notice, ui.visuals().strong_text_color()),
            None if session.serial != 0 => status(ui, session, is_latest),
            None => {}
        });
        clicked
    });
    row.inner.map(|(command, _)| command)
}

fn status(ui: &mut Ui, session: &Session, is_latest: bool) {
    let palette = Palette::of(ui);
    let (state, ink) = match (&session.status, &session.file) {
        (Status::Reading, Some(_)) => ("reading", Ink::Event),
        (_, Some(_)) => ("file", Ink::Note),
        (Status::Reading, None) if is_latest => ("live", Ink::Head),
        (Status::Reading, None) => ("looking back", Ink::Event),
        _ => ("ended", Ink::Note),
    };
    ui.separator();
    match session.model.activity.step {
        Some(step) if state == "reading" && session.has_every_record() => {
            progress(ui, state, session.share_before(step))
        }
        _ => _ = ui.label(RichText::new(format!("● {state}")).color(palette.stroke(ink))),
    }
    let file = session.file.as_ref().and_then(|path| path.file_name());
    let program = session.store.header().program.clone();
    let name = file.map(|name| name.to_string_lossy().into_owned()).or(program);
    match (&session.status, session.model.lost_steps()) {
        (Status::Failed(error), _) => fitted(ui, error, palette.fill(Ink::Alarm)),
        (_, lost @ 1..) => fitted(ui, &format!("{lost} steps lost"), palette.fill(Ink::Alarm)),
        _ => fitted(
            ui,
            &Escaped(&name.unwrap_or_default()).to_string(),
            ui.visuals().strong_text_color(),
        ),
    }
}
