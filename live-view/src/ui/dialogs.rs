//! The first screen, and the help overlay.

use eframe::egui::{Grid, Id, Modal, RichText, Ui};
use syndicate_msd_render::Ink;
use syndicate_runtime::Escaped;

use super::palette::Palette;
use crate::feed::Source;
use crate::session::Status;

const SHORTCUTS: [(&str, &str); 18] = [
    ("1, 2, 3", "Graph, sequence diagram, table"),
    ("Alt+←, Alt+→", "Back and forward through what you chose"),
    ("/", "Search"),
    ("Esc", "Clear the selection and the search, and then the range"),
    ("C, double click", "Open a kind or close a dataspace, and back"),
    ("Drag in the graph", "Pan, or move and pin a box"),
    ("P, right click", "Pin or unpin"),
    ("+, -, F", "Zoom the graph or the diagram, and fit it"),
    ("X, W", "Edges across boundaries, unmet waits"),
    ("Drag on the tracks", "Show a range of time"),
    ("Wheel on the tracks", "Zoom; with Shift, pan. A double click zooms to a turn"),
    ("←, →, the ruler", "Show one moment"),
    ("Space", "Pause or play"),
    ("L", "Go live, or to the whole run"),
    ("S", "Save a picture, or the history"),
    ("T", "Light or dark"),
    ("?", "This help"),
    ("Drop a file", "Open that trace"),
];

const EXPLANATION: &str = "\
A box is an actor, and a stack is all the actors of one kind. Its bar is its time in turns.
An arrow says what one mostly tells another. A red dashed one is a wait that nothing meets.
On the timeline, a cross is a crash and a flag is a problem.

A turn is one run of an actor's handlers. A patch asserts (+) and retracts (-) values.
?x is an interest in x, and ??x one in who has that. Held counts standing assertions.
The ground is the outermost dataspace, and /2/0 is an actor's path in it.";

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
        ui.label(EXPLANATION);
        ui.button("Close").clicked()
    });
    !(modal.inner || modal.should_close())
}
