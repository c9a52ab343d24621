//! The panels for one session, and the keys that work them.

use eframe::egui::{CentralPanel, Event, Key, Panel, PointerButton, Rect, Ui, vec2};
use foldhash::HashSet;
use syndicate_runtime::trace::Step;

use super::bar::{self, Command};
use super::canvas::GraphCanvas;
use super::focus::{Focus, Place, Tab};
use super::job::{Job, work};
use super::palette::Palette;
use super::period::Period;
use super::saving::{Saving, Sources, history_name};
use super::sequence::Sequence;
use super::settings::{Settings, place_of};
use super::side::{Side, Wishes};
use super::sight::Sight;
use super::stage::Stage;
use super::table::Table;
use super::timeline::{Request, Timeline};
use super::{dialogs, recipe};
use crate::feed::Source;
use crate::graph::parts::Party;
use crate::model::clock::{Span, point_at};
use crate::questions::diagram::{Drawn, Order};
use crate::questions::search::Query;
use crate::questions::step::{StepReport, report};
use crate::session::{Session, Status};

const NOTICE_SECONDS: f64 = 5.0;
/// In a window narrower than this, the bar has two rows.
const NARROW: f32 = 1200.0;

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
    /// What the settings have opened or closed, and how many actors there were when they last looked.
    shaped: (HashSet<(Party, bool)>, u64),
    /// Where the view in front was last drawn.
    middle: Option<Rect>,
    saving: Option<Saving>,
    is_helping: bool,
    pub(super) quiet_frames: u8,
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
        let was_typing = ui.ctx().text_edit_focused();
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
        } else if !was_typing && !ui.ctx().text_edit_focused() {
            command = command.or(self.keys(ui, session));
        }
        command.into_iter().for_each(|command| self.obey(ui, command, session, settings));
        self.focus.remember();
        self.quiet_frames =
            if self.is_quiet(session) { self.quiet_frames.saturating_add(1) } else { 0 };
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
        let (is_open, is_narrow) = (session.serial != 0, ui.available_width() < NARROW);
        let (notice, is_latest) = (self.notice.map(|(notice, _)| notice), self.period.is_latest());
        let tools = |ui: &mut Ui| {
            let source = is_open.then(|| dialogs::programs(ui, &session.status)).flatten();
            (bar::tools(ui, session, is_latest, notice), source)
        };
        let row = ui.horizontal(|ui| {
            ui.set_min_height(24.0);
            let steered = is_open.then(|| bar::steer(ui, &mut self.focus, settings)).flatten();
            (steered, (!is_narrow).then(|| tools(ui)))
        });
        let (steered, beside) = row.inner;
        let (command, source) = beside.unwrap_or_else(|| ui.horizontal(tools).inner);
        (steered.or(command), source)
    }

    fn is_quiet(&self, session: &Session) -> bool {
        let Panels { canvas, sequence, timeline, .. } = &self.panels;
        let is_still = match self.focus.place.tab {
            Tab::Graph => !canvas.is_moving,
            Tab::Diagram => !sequence.is_busy(),
            Tab::Table => true,
        };
        let is_busy = self.period.replay.is_busy() || timeline.is_busy() || self.stage.is_behind;
        let is_over = session.has_ended || matches!(session.status, Status::Failed(_));
        is_over && is_still && !is_busy
    }

    /// Brings up to date all that the panels draw from.
    fn update(&mut self, ui: &Ui, session: &Session, settings: &mut Settings) {
        if self.given_range.is_none() {
            self.given_range = settings.range(session);
            self.focus.place.range = self.given_range.or(self.focus.place.range);
        }
        self.period.update(ui, session, self.focus.place.range);
        if let Some(point) = settings.at.take_if(|_| session.has_every_record()) {
            self.period.jump(session, place_of(point, session));
            self.period.update(ui, session, self.focus.place.range);
        }
        self.shape(session, settings);
        match self.focus.place.step {
            Some(step) => self
                .step
                .ask(ui, &session.store, (step, 0), || work(move |store, _| report(&store, step))),
            None => self.step.forget(),
        }
        let room =
            self.middle.map_or(ui.available_size() * vec2(0.73, 0.71), |middle| middle.size());
        self.stage.update(ui, session, &self.period, (&self.focus.scope, GraphCanvas::room(room)));
    }

    /// Opens or closes each thing that the settings name, once, so that the user can undo it.
    fn shape(&mut self, session: &Session, settings: &Settings) {
        let rosters = [&session.model.activity.roster, &self.period.shown(session).0.roster];
        let (populations, scope) =
            (rosters.iter().flat_map(|it| &it.populations), &mut self.focus.scope);
        let (done, actors) = (&mut self.shaped.0, populations.map(|it| it.actors).sum());
        if std::mem::replace(&mut self.shaped.1, actors) == actors {
            return;
        }
        let named = rosters.map(|roster| settings.named(roster, scope.ungrouped)).concat();
        for named in named.into_iter().filter(|it| done.insert(it.clone())) {
            _ = match named {
                (Party::Kind(key), true) => scope.opened.insert(key),
                (party, _) => scope.closed.insert(party),
            };
        }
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
        let panel = Panel::right("side")
            .default_size(340.0)
            .size_range(240.0..=(ui.available_width() / 2.0).max(240.0));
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
            Command::Zoom(factor) => match (self.focus.place.tab, factor) {
                (Tab::Diagram, _) => self.panels.sequence.zoom(factor),
                (_, Some(factor)) => self.panels.canvas.zoom_by(factor),
                (_, None) => self.panels.canvas.fit(),
            },
            Command::Save => self.saving = Some(Saving::new(self.focus.place.tab == Tab::Diagram)),
            Command::Copy => self.copy(ui, session, settings),
        }
    }

    /// The diagram, if that is in front.
    fn drawn(&self) -> Option<&Drawn> {
        self.panels.sequence.drawn().filter(|_| self.focus.place.tab == Tab::Diagram)
    }

    fn copy(&mut self, ui: &Ui, session: &Session, settings: &Settings) {
        let order = self.drawn().map_or_else(|| self.order(session, settings), Drawn::as_ordered);
        let (activity, picture) = (self.period.shown(session).0, &self.stage.graph.picture);
        let sight = Sight { session, activity, picture, step: None, query: None };
        let file = session.file.as_deref().filter(|path| path.is_file());
        let (trace, notice) = match file.and_then(|path| std::path::absolute(path).ok()) {
            Some(file) => {
                let words = settings.opener.reading.word().into_iter();
                (
                    words.chain([file.to_string_lossy().into_owned()]).collect(),
                    "Copied the command.",
                )
            }
            None => (vec![history_name()], "Copied. Save the history for it."),
        };
        ui.ctx().copy_text(recipe::command(sight, (&order, &self.focus), Palette::of(ui).0, trace));
        self.notice = Some((notice, ui.input(|input| input.time)));
    }

    fn save(&mut self, ui: &Ui, session: &Session) {
        let (mut saving, drawn) = (self.saving.take(), self.drawn());
        let [view, timeline] =
            [self.middle, self.panels.timeline.rect].map(|rect| rect.unwrap_or(ui.max_rect()));
        let sources =
            Sources { view, timeline, diagram: drawn.map(|it| &it.diagram), store: &session.store };
        saving.take_if(|saving| !saving.show(ui, &sources));
        self.saving = saving;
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
        // A widget with the keyboard's focus takes some keys for itself.
        let is_in_a_widget = ui.memory(|memory| memory.focused().is_some());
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
            (Key::F, _) => return Some(Command::Zoom(None)),
            (Key::Space | Key::ArrowLeft | Key::ArrowRight, _) if is_in_a_widget => {}
            (Key::Num1, _) => focus.place.tab = Tab::Graph,
            (Key::Num2, _) => focus.place.tab = Tab::Diagram,
            (Key::Num3, _) => focus.place.tab = Tab::Table,
            (Key::Space, _) => period.play_or_pause(session),
            (Key::ArrowLeft, _) => period.skip(session, -0.05),
            (Key::ArrowRight, _) => period.skip(session, 0.05),
            (Key::L | Key::End, _) => self.grant(ui, Request::Latest, session),
            (Key::X, _) => focus.scope.cross ^= true,
            (Key::W, _) => focus.scope.waits ^= true,
            (Key::Plus | Key::Equals, _) => return Some(Command::Zoom(Some(1.25))),
            (Key::Minus, _) => return Some(Command::Zoom(Some(0.8))),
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
