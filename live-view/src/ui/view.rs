//! The panels for one session, and the keys that work them.

use std::time::Duration;

use eframe::egui::{
    Align, CentralPanel, Id, Key, Layout, Panel, RichText, TextEdit, Theme, Ui, Vec2,
};
use syndicate_msd_render::Ink;
use syndicate_runtime::Escaped;

use super::canvas::GraphCanvas;
use super::dialogs::{self, Saving};
use super::inspector::Inspector;
use super::palette::Palette;
use super::sequence::{Sequence, view_buttons};
use super::table::Table;
use super::text::shorten;
use super::timeline::Timeline;
use super::{Choice, Focus, Settings, health};
use crate::feed::Source;
use crate::session::{Session, Status};

#[derive(Default)]
pub(super) struct View {
    /// The session that all this is about.
    pub(super) serial: u64,
    pub(super) focus: Focus,
    pub(super) timeline: Timeline,
    pub(super) canvas: GraphCanvas,
    pub(super) sequence: Sequence,
    /// Why a dropped file could not be opened, for the first screen.
    pub(super) refusal: Option<String>,
    table: Table,
    inspector: Inspector,
    saving: Option<Saving>,
    helping: bool,
}

fn search_box() -> Id {
    Id::unique("search")
}

fn switch_theme(ui: &Ui) {
    ui.ctx().set_theme(if ui.visuals().dark_mode { Theme::Light } else { Theme::Dark });
}

impl View {
    /// Returns another source, if the user has chosen one.
    pub(super) fn show(
        &mut self,
        ui: &mut Ui,
        session: &Session,
        settings: &mut Settings,
    ) -> Option<Source> {
        self.timeline.tick(ui, session);
        let mut chosen = Panel::top("bar").show(ui, |ui| self.bar(ui, session, settings)).inner;
        self.focus.scope.cross = settings.cross;
        if session.serial == 0 {
            chosen = CentralPanel::default()
                .show(ui, |ui| dialogs::welcome(ui, &session.status, self.refusal.as_deref()))
                .inner;
        } else {
            self.panels(ui, session, settings);
        }
        match &mut self.saving {
            Some(saving) => {
                self.saving = saving.show(ui, session).then(|| self.saving.take()).flatten()
            }
            None if self.helping => self.helping = dialogs::help(ui),
            None if !ui.ctx().text_edit_focused() => self.keys(ui, session, settings),
            None => {}
        }
        if session.is_live() && self.timeline.is_following() && session.model.is_fading() {
            ui.ctx().request_repaint_after(Duration::from_millis(100));
        }
        chosen
    }

    fn panels(&mut self, ui: &mut Ui, session: &Session, settings: &mut Settings) {
        Panel::bottom("timeline").show(ui, |ui| self.timeline.show(ui, session));
        let (model, focus) = (self.timeline.model(session), &mut self.focus);
        if focus.choice.is_some() {
            Panel::right("inspector")
                .default_size(340.0)
                .size_range(220.0..=700.0)
                .show(ui, |ui| self.inspector.show(ui, model, &session.store, focus));
        }
        Panel::bottom("lists").resizable(true).default_size(200.0).size_range(120.0..=600.0).show(
            ui,
            |ui| {
                let width = (ui.available_width() * 0.33).max(240.0);
                Panel::right("health")
                    .resizable(false)
                    .exact_size(width)
                    .show(ui, |ui| health::show(ui, model, &session.warnings, focus));
                CentralPanel::no_frame().show(ui, |ui| self.table.show(ui, model, focus));
            },
        );
        CentralPanel::no_frame().show(ui, |ui| match settings.diagram {
            true => self.sequence.show(
                ui,
                session,
                model,
                self.timeline.is_following(),
                focus,
                settings,
            ),
            false => self.canvas.show(ui, model, focus),
        });
    }

    fn bar(&mut self, ui: &mut Ui, session: &Session, settings: &mut Settings) -> Option<Source> {
        let row = ui.horizontal(|ui| {
            ui.set_min_height(26.0);
            if session.serial != 0 {
                ui.selectable_value(&mut settings.diagram, false, "Graph");
                ui.selectable_value(&mut settings.diagram, true, "Diagram");
                ui.separator();
                ui.add(
                    TextEdit::singleline(&mut self.focus.search)
                        .id(search_box())
                        .hint_text("Search actors")
                        .desired_width(140.0),
                );
                if settings.diagram {
                    view_buttons(ui, settings);
                } else {
                    ui.checkbox(&mut settings.cross, "Across boundaries");
                    self.canvas.fitting |= ui.button("Fit").clicked();
                }
                ui.separator();
                self.status(ui, session);
            }
            let right = ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                self.helping |= ui.button("Help").clicked();
                if ui.button(if ui.visuals().dark_mode { "Light" } else { "Dark" }).clicked() {
                    switch_theme(ui);
                }
                if session.serial != 0 && ui.button("Save").clicked() {
                    self.saving = Some(Saving::new());
                }
                (session.serial != 0).then(|| dialogs::programs(ui, &session.status)).flatten()
            });
            right.inner
        });
        row.inner
    }

    fn status(&self, ui: &mut Ui, session: &Session) {
        let palette = Palette::of(ui);
        let (state, ink) = match (&session.status, &session.file) {
            (Status::Reading, Some(_)) => ("reading", Ink::Event),
            (_, Some(_)) => ("file", Ink::Note),
            (Status::Reading, None) if self.timeline.is_following() => ("live", Ink::Head),
            (Status::Reading, None) => ("behind", Ink::Event),
            _ => ("ended", Ink::Note),
        };
        let file = session
            .file
            .as_ref()
            .and_then(|path| path.file_name())
            .map(|name| name.to_string_lossy().into_owned());
        let name = file.or(session.store.header().program.clone()).unwrap_or_default();
        ui.label(RichText::new(format!("● {state}")).color(palette.stroke(ink)));
        ui.strong(shorten(&Escaped(&name).to_string(), 32));
        if let Status::Failed(error) = &session.status {
            ui.colored_label(palette.stroke(Ink::Crash), shorten(error, 80));
        }
        if session.model.lost > 0 {
            ui.colored_label(
                palette.stroke(Ink::Crash),
                format!("{} steps lost", session.model.lost),
            );
        }
    }

    fn keys(&mut self, ui: &Ui, session: &Session, settings: &mut Settings) {
        let pressed = |event: &eframe::egui::Event| match event {
            eframe::egui::Event::Key { key, pressed: true, modifiers, .. }
                if !modifiers.command && !modifiers.alt =>
            {
                Some(*key)
            }
            _ => None,
        };
        // A widget with the keyboard's focus has the first claim to these.
        let claimed = ui.memory(|memory| memory.focused().is_some());
        for key in ui.input(|input| input.events.iter().filter_map(pressed).collect::<Vec<_>>()) {
            let actor = if let Some(Choice::Actor(path)) = &self.focus.choice {
                Some(path.clone())
            } else {
                None
            };
            match (key, actor) {
                (Key::Questionmark | Key::F1, _) => self.helping = true,
                (Key::T, _) => switch_theme(ui),
                _ if session.serial == 0 => {}
                (Key::Space | Key::ArrowLeft | Key::ArrowRight, _) if claimed => {}
                (Key::Num1 | Key::Num2, _) => settings.diagram = key == Key::Num2,
                (Key::Space, _) => self.timeline.toggle(session),
                (Key::ArrowLeft, _) => self.timeline.skip(session, -0.05),
                (Key::ArrowRight, _) => self.timeline.skip(session, 0.05),
                (Key::L | Key::End, _) => self.timeline.follow(),
                (Key::X, _) => settings.cross = !settings.cross,
                (Key::F, _) => self.canvas.fitting = true,
                (Key::Plus | Key::Equals, _) => self.canvas.zoom_by(1.25, Vec2::ZERO),
                (Key::Minus, _) => self.canvas.zoom_by(0.8, Vec2::ZERO),
                (Key::C, Some(path)) => self.focus.toggle_collapsed(&path),
                (Key::P, Some(path)) => {
                    let pinned = self
                        .canvas
                        .graph
                        .circles()
                        .iter()
                        .any(|circle| circle.path == path && circle.pinned);
                    self.canvas.graph.pin(&path, !pinned);
                }
                (Key::Slash, _) => ui.memory_mut(|memory| memory.request_focus(search_box())),
                (Key::S, _) => self.saving = Some(Saving::new()),
                (Key::Escape, _) => {
                    self.focus =
                        Focus { scope: std::mem::take(&mut self.focus.scope), ..Focus::default() }
                }
                _ => continue,
            }
            ui.ctx().request_repaint();
        }
    }
}
