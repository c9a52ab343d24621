//! The panels for one session, and the keys that work them.

use eframe::egui::{CentralPanel, Event, Key, Panel, PointerButton, Rect, Ui};
use syndicate_runtime::trace::Step;

use super::bar::{self, Command};
use super::canvas::GraphCanvas;
use super::focus::{Focus, Place, Tab};
use super::job::{Job, work};
use super::period::Period;
use super::saving::{Saving, Sources};
use super::sequence::Sequence;
use super::settings::Settings;
use super::side::{Side, Wishes};
use super::sight::Sight;
use super::stage::Stage;
use super::table::Table;
use super::timeline::{Request, Timeline};
use super::{dialogs, recipe};
use crate::feed::Source;
use crate::model::clock::{Span, point_at};
use crate::questions::diagram::Order;
use crate::questions::search::Query;
use crate::questions::step::{StepReport, report};
use crate::session::Session;

const NOTICE_SECONDS: f64 = 5.0;

/// The panels that draw from a [`Sight`].
#[derive(Default)]
pub(super) struct Panels {
    pub(super) canvas: GraphCanvas,
    pub(super) sequence: Sequence,
    table: Table,
    timeline: Timeline,
    side: Side,
}

#[derive(Default)]
pub(super) struct View {
    /// The session that all this is about.
    pub(super) serial: u64,
    pub(super) focus: Focus,
    pub(super) stage: Stage,
    pub(super) panels: Panels,
    /// Why a dropped file could not be opened, for the first screen.
    pub(super) refusal: Option<String>,
    period: Period,
    step: Job<Step, StepReport>,
    /// The range that the settings name, once that is known.
    given_range: Option<Span>,
    /// How many kinds the settings have been applied to.
    shaped_kinds: usize,
    /// Where the view in front was last drawn.
    middle: Option<Rect>,
    saving: Option<Saving>,
    is_helping: bool,
    /// With when it was given.
    notice: Option<(&'static str, f64)>,
}

impl View {
    pub(super) fn new(serial: u64, settings: &Settings) -> View {
        View { serial, focus: settings.focus(), ..View::default() }
    }

    /// Returns another source, if the user has chosen one.
    pub(super) fn show(
        &mut self,
        ui: &mut Ui,
        session: &Session,
        settings: &mut Settings,
    ) -> Option<Source> {
        let before = (self.focus.place.clone(), self.focus.scope.clone());
        let (mut command, mut source) =
            Panel::top("bar").show(ui, |ui| self.bar(ui, session, settings)).inner;
        if session.serial == 0 {
            let welcome =
                |ui: &mut Ui| dialogs::welcome(ui, &session.status, self.refusal.as_deref());
            source = CentralPanel::default().show(ui, welcome).inner;
        } else {
            self.update(ui, session, settings);
            self.panels(ui, session, settings);
        }
        if self.saving.is_some() {
            self.save(ui, session);
        } else if self.is_helping {
            self.is_helping = dialogs::help(ui);
        } else if !ui.ctx().text_edit_focused() {
            command = command.or(self.keys(ui, session));
        }
        command.into_iter().for_each(|command| self.obey(ui, command, session, settings));
        self.focus.remember();
        if command.is_some() || before != (self.focus.place.clone(), self.focus.scope.clone()) {
            ui.ctx().request_repaint();
        }
        source
    }

    fn bar(
        &mut self,
        ui: &mut Ui,
        session: &Session,
        settings: &mut Settings,
    ) -> (Option<Command>, Option<Source>) {
        let now = ui.input(|input| input.time);
        self.notice.take_if(|(_, given)| now - *given >= NOTICE_SECONDS);
        self.notice.inspect(|(_, given)| {
            ui.ctx().request_repaint_after_secs((given + NOTICE_SECONDS - now) as f32)
        });
        let row = ui.horizontal(|ui| {
            ui.set_min_height(24.0);
            let is_open = session.serial != 0;
            let steered = is_open.then(|| bar::steer(ui, &mut self.focus, settings)).flatten();
            let source = is_open.then(|| dialogs::programs(ui, &session.status)).flatten();
            let notice = self.notice.map(|(notice, _)| notice);
            (steered.or(bar::tools(ui, session, self.period.is_latest(), notice)), source)
        });
        row.inner
    }

    /// Brings up to date all that the panels draw from.
    fn update(&mut self, ui: &Ui, session: &Session, settings: &Settings) {
        if self.given_range.is_none() {
            self.given_range = settings.range(session);
            self.focus.place.range = self.given_range.or(self.focus.place.range);
        }
        self.period.update(ui, session, self.focus.place.range);
        let roster = &self.period.shown(session).0.roster;
        if roster.tallies.len() > self.shaped_kinds {
            settings.shape_kinds(roster, self.shaped_kinds, &mut self.focus.scope);
            self.shaped_kinds = roster.tallies.len();
        }
        match self.focus.place.step {
            Some(step) => self
                .step
                .ask(ui, &session.store, (step, 0), || work(move |store, _| report(&store, step))),
            None => self.step.forget(),
        }
        self.stage.update(
            ui,
            session,
            &self.period,
            (&self.focus.scope, self.panels.canvas.room()),
        );
    }

    /// What the diagram is to show. The settings' own steps are finer than the range made of them.
    fn order(&self, session: &Session, settings: &Settings) -> Order {
        let (Place { range, conversation, .. }, mut selection) =
            (&self.focus.place, settings.selection.clone());
        if *range != self.given_range {
            let point = |at| point_at(at, session.model.activity.is_timeless);
            (selection.from, selection.to) =
                (range.map(|it| point(it.from)), range.map(|it| point(it.to)));
        }
        selection.conversation.clone_from(conversation);
        Order {
            selection,
            view: settings.view.clone(),
            detail: settings.detail,
            full: settings.full,
        }
    }

    fn panels(&mut self, ui: &mut Ui, session: &Session, settings: &mut Settings) {
        let (query, order) = (Query::new(&self.focus.search), self.order(session, settings));
        let View {
            focus, period, panels: Panels { canvas, sequence, table, timeline, side }, ..
        } = self;
        let (activity, picture) = (period.shown(session).0, &self.stage.graph.picture);
        let sight =
            Sight { session, activity, picture, step: self.step.answer(), query: query.as_ref() };

        let mut wishes = Wishes { focus, source: &mut settings.source, zoom: None };
        let panel = Panel::right("side").default_size(340.0).size_range(240.0..=760.0);
        panel.show(ui, |ui| side.show(ui, sight, self.step.error(), &mut wishes));
        wishes.zoom.into_iter().for_each(|turn| timeline.show_turn(turn));
        let height = (ui.available_height() * 0.29).max(110.0);
        let panel =
            Panel::bottom("timeline").resizable(true).default_size(height).size_range(90.0..=700.0);
        let request = panel.show(ui, |ui| timeline.show(ui, sight, period, focus)).inner;

        self.middle = Some(ui.available_rect_before_wrap());
        let (chosen, light) = (sight.chosen(&focus.place), sight.light(&focus.place));
        let is_following = focus.place.conversation.is_none()
            && (period.playhead.is_some() || (session.is_live() && period.is_latest()));
        match focus.place.tab {
            Tab::Diagram => {
                _ = CentralPanel::no_frame()
                    .show(ui, |ui| sequence.show(ui, sight, (order, is_following), focus, settings))
            }
            Tab::Table => _ = CentralPanel::default().show(ui, |ui| table.show(ui, sight, focus)),
            Tab::Graph => {
                let graph = &mut self.stage.graph;
                CentralPanel::no_frame()
                    .show(ui, |ui| canvas.show(ui, graph, (&chosen, light.as_ref()), focus));
            }
        }
        if focus.place.tab != Tab::Diagram {
            sequence.suspend();
        }
        request.into_iter().for_each(|request| self.grant(ui, request, session));
    }

    fn grant(&mut self, ui: &Ui, request: Request, session: &Session) {
        match request {
            Request::Jump(at) => self.period.jump(session, at),
            Request::PlayOrPause => self.period.play_or_pause(session),
            Request::Speed(speed) => self.period.chosen_speed = Some(speed),
            Request::Zoom(span) => self.panels.timeline.zoomed = span,
            Request::Latest => {
                self.period.stop();
                (self.focus.place.range, self.panels.timeline.zoomed) = (None, None);
            }
        }
        ui.ctx().request_repaint();
    }

    fn obey(&mut self, ui: &Ui, command: Command, session: &Session, settings: &Settings) {
        match command {
            Command::Help => self.is_helping = true,
            Command::SwitchTheme => bar::switch_theme(ui),
            Command::Fit => self.panels.canvas.fit(),
            Command::Save => self.saving = Some(Saving::new(self.focus.place.tab == Tab::Diagram)),
            Command::Copy => {
                let drawn =
                    self.panels.sequence.drawn().filter(|_| self.focus.place.tab == Tab::Diagram);
                let order =
                    drawn.map_or_else(|| self.order(session, settings), |drawn| drawn.as_ordered());
                let (activity, picture) = (self.period.shown(session).0, &self.stage.graph.picture);
                let sight = Sight { session, activity, picture, step: None, query: None };
                let command = recipe::command(sight, &order, &self.focus, ui.visuals().dark_mode);
                let notice = if command.ends_with(&format!(" {}", recipe::HISTORY)) {
                    "Copied. Save the history for it."
                } else {
                    "Copied."
                };
                self.notice = Some((notice, ui.input(|input| input.time)));
                ui.ctx().copy_text(command);
            }
        }
    }

    fn save(&mut self, ui: &Ui, session: &Session) {
        let drawn = self.panels.sequence.drawn().filter(|_| self.focus.place.tab == Tab::Diagram);
        let [view, timeline] =
            [self.middle, self.panels.timeline.rect].map(|rect| rect.unwrap_or(ui.max_rect()));
        let sources =
            Sources { view, timeline, diagram: drawn.map(|it| &it.diagram), store: &session.store };
        self.saving.take_if(|saving| !saving.show(ui, &sources));
    }

    fn keys(&mut self, ui: &Ui, session: &Session) -> Option<Command> {
        let pressed = |event: &Event| match *event {
            Event::Key { key, pressed: true, modifiers, .. } if !modifiers.command => {
                Some((key, modifiers.alt))
            }
            Event::PointerButton { button: PointerButton::Extra1, pressed: true, .. } => {
                Some((Key::ArrowLeft, true))
            }
            Event::PointerButton { button: PointerButton::Extra2, pressed: true, .. } => {
                Some((Key::ArrowRight, true))
            }
            _ => None,
        };
        let keys = ui.input(|input| Vec::from_iter(input.events.iter().filter_map(pressed)));
        keys.into_iter().fold(None, |command, key| self.key(ui, key, session).or(command))
    }

    fn key(&mut self, ui: &Ui, (key, has_alt): (Key, bool), session: &Session) -> Option<Command> {
        // A widget with the keyboard's focus has the first claim to some keys.
        let is_claimed = ui.memory(|memory| memory.focused().is_some());
        let View { focus, period, stage: Stage { graph, .. }, .. } = self;
        let sight = Sight {
            session,
            activity: period.shown(session).0,
            picture: &graph.picture,
            step: None,
            query: None,
        };
        match (key, sight.chosen(&focus.place).first().copied()) {
            (Key::ArrowLeft, _) if has_alt => focus.go_back(),
            (Key::ArrowRight, _) if has_alt => focus.go_forward(),
            _ if has_alt => {}
            (Key::Questionmark | Key::F1, _) => return Some(Command::Help),
            (Key::T, _) => return Some(Command::SwitchTheme),
            _ if session.serial == 0 => {}
            (Key::S, _) => return Some(Command::Save),
            (Key::F, _) => return Some(Command::Fit),
            (Key::Space | Key::ArrowLeft | Key::ArrowRight, _) if is_claimed => {}
            (Key::Num1, _) => focus.place.tab = Tab::Graph,
            (Key::Num2, _) => focus.place.tab = Tab::Diagram,
            (Key::Num3, _) => focus.place.tab = Tab::Table,
            (Key::Space, _) => period.play_or_pause(session),
            (Key::ArrowLeft, _) => period.skip(session, -0.05),
            (Key::ArrowRight, _) => period.skip(session, 0.05),
            (Key::L | Key::End, _) => self.grant(ui, Request::Latest, session),
            (Key::X, _) => focus.scope.cross ^= true,
            (Key::W, _) => focus.scope.waits ^= true,
            (Key::Plus | Key::Equals, _) => self.panels.canvas.zoom_by(1.25),
            (Key::Minus, _) => self.panels.canvas.zoom_by(0.8),
            (Key::C, Some(node)) => focus.toggle(&graph.nodes()[node]),
            (Key::P, Some(node)) => graph.pin(node, !graph.is_pinned(node)),
            (Key::Slash, _) => ui.memory_mut(|memory| memory.request_focus(bar::search_box())),
            (Key::Escape, _) => focus.clear(),
            _ => {}
        }
        ui.ctx().request_repaint();
        None
    }
}
