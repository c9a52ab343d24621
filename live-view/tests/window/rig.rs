//! The window without a screen, with the moves that a user has.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use eframe::egui::{
    Color32, DroppedFile, Event, Key, Modifiers, MouseWheelUnit, OutputCommand, PointerButton,
    Pos2, Rect, Shape, TouchPhase, vec2,
};
use egui_kittest::Harness;
use egui_kittest::kittest::Queryable;
use syndicate_live_view::{App, Settings, Source};
use syndicate_runtime::prelude::*;
use syndicate_samples::Sample;
use syndicate_tracer::Recording;
use tempfile::TempDir;

pub(crate) struct Rig {
    pub(crate) harness: Harness<'static, Option<App>>,
    pub(crate) folder: TempDir,
}

pub(crate) fn record(file: &Path) -> Ground {
    Ground::new()
        .on_crash(|_, _, _| {})
        .trace(Recording::new().file(file).leave_signals().open().unwrap())
}

impl Rig {
    pub(crate) fn new(folder: TempDir, source: Source, settings: Settings) -> Rig {
        let show = |ui: &mut _, app: &mut Option<App>| app.iter_mut().for_each(|app| app.show(ui));
        let mut harness = Harness::builder()
            .with_size([1280.0, 800.0])
            .with_step_dt(1.0 / 60.0)
            .build_ui_state(show, None);
        *harness.state_mut() = Some(App::new(&harness.ctx, source, settings));
        Rig { harness, folder }
    }

    pub(crate) fn of(program: impl FnOnce(Ground)) -> Rig {
        Rig::with(Settings::default(), program)
    }

    /// It shows the code of these tests.
    pub(crate) fn with(mut settings: Settings, program: impl FnOnce(Ground)) -> Rig {
        settings.source.get_or_insert(env!("CARGO_MANIFEST_DIR").into());
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("t.msd");
        program(record(&file));
        let mut rig = Rig::new(folder, Source::File(file), settings);
        rig.until("● file");
        rig.rest();
        rig
    }

    pub(crate) fn cross_layer() -> Rig {
        Rig::of(|ground| Sample::CrossLayer.run(ground).unwrap())
    }

    pub(crate) fn app(&self) -> &App {
        self.harness.state().as_ref().unwrap()
    }

    pub(crate) fn shows(&self, text: &str) -> bool {
        self.harness.query_all_by_label_contains(text).next().is_some()
    }

    #[track_caller]
    pub(crate) fn until(&mut self, text: &str) {
        let deadline = Instant::now() + Duration::from_secs(180);
        while !self.shows(text) {
            assert!(Instant::now() < deadline, "{text:?} never appeared in {:?}", self.words());
            self.harness.step();
        }
    }

    /// Fails if the window keeps asking to be drawn.
    #[track_caller]
    pub(crate) fn rest(&mut self) {
        self.harness.run_steps(3);
        let deadline = Instant::now() + Duration::from_secs(180);
        while self
            .harness
            .output()
            .viewport_output
            .values()
            .any(|it| it.repaint_delay != Duration::MAX)
        {
            assert!(Instant::now() < deadline, "the window never came to rest");
            self.harness.step();
        }
    }

    pub(crate) fn press(&mut self, key: Key) {
        self.harness.key_press(key);
        self.harness.run_steps(3);
    }

    #[track_caller]
    pub(crate) fn click(&mut self, label: &str) {
        self.harness.get_all_by_label(label).last().unwrap().click();
        self.harness.run_steps(3);
    }

    pub(crate) fn click_at(&mut self, pos: Pos2, button: PointerButton, times: usize) {
        self.harness.hover_at(pos);
        for pressed in [true, false].repeat(times) {
            self.harness.event(Event::PointerButton {
                pos,
                button,
                pressed,
                modifiers: Modifiers::NONE,
            });
        }
        self.harness.remove_cursor();
        self.harness.run_steps(40);
    }

    pub(crate) fn scroll(&mut self, at: Pos2, points: f32) {
        self.harness.hover_at(at);
        self.harness.event(Event::MouseWheel {
            unit: MouseWheelUnit::Point,
            delta: vec2(0.0, points),
            phase: TouchPhase::Move,
            source: eframe::egui::MouseWheelSource::Wheel,
            modifiers: Modifiers::NONE,
        });
    }

    pub(crate) fn drag(&mut self, from: Pos2, to: Pos2) {
        self.harness.hover_at(from);
        self.harness.drag_at(from);
        (1..=4).for_each(|part| self.harness.hover_at(from.lerp(to, part as f32 / 4.0)));
        self.harness.drop_at(to);
        self.harness.run_steps(2);
    }

    /// Clicks the first widget that says this among other things, and waits for the window to rest.
    #[track_caller]
    pub(crate) fn follow(&mut self, words: &str) {
        self.until(words);
        self.harness.get_all_by_label_contains(words).next().unwrap().click_accesskit();
        self.rest();
    }

    #[track_caller]
    pub(crate) fn rect(&self, label: &str) -> Rect {
        self.harness.get_by_label(label).rect()
    }

    #[track_caller]
    pub(crate) fn at(&self, node: &str) -> Pos2 {
        self.rect(&format!("Node {node}")).center()
    }

    #[track_caller]
    pub(crate) fn click_node(&mut self, node: &str, times: usize) {
        self.click_at(self.at(node), PointerButton::Primary, times);
        self.rest();
    }

    pub(crate) fn search(&mut self, words: &str) {
        self.press(Key::Slash);
        self.harness.event(Event::Text(words.into()));
        self.press(Key::Enter);
        self.rest();
    }

    /// The text that the last frame painted, with the part of its ink that can be seen, and its colour.
    pub(crate) fn painted(&self) -> Vec<(String, Rect, Color32)> {
        let texts =
            self.harness.output().shapes.iter().filter_map(|clipped| match &clipped.shape {
                Shape::Text(text) => {
                    let rect = text.visual_bounding_rect().intersect(clipped.clip_rect);
                    Some((text.galley.text().to_owned(), rect, text.fallback_color))
                }
                _ => None,
            });
        texts.filter(|(words, rect, _)| !words.is_empty() && rect.is_positive()).collect()
    }

    pub(crate) fn words(&self) -> Vec<String> {
        self.painted().into_iter().map(|(words, ..)| words).collect()
    }

    /// Where these very words are, if they are painted above the timeline and beside the side panel.
    pub(crate) fn find(&self, words: &str) -> Option<(Pos2, Color32)> {
        let is_in_the_view = |rect: &Rect| {
            rect.bottom() < self.rect("Moment").top() && rect.right() < self.rect("Moment").right()
        };
        let found = self
            .painted()
            .into_iter()
            .find(|(text, rect, _)| text == words && is_in_the_view(rect));
        found.map(|(_, rect, colour)| (rect.center(), colour))
    }

    /// Saves what the dialog offers under this name, in the test's folder.
    pub(crate) fn write(&mut self, name: &str) -> PathBuf {
        let file = self.folder.path().join(name);
        self.harness.key_press_modifiers(Modifiers::COMMAND, Key::A);
        self.harness.event(Event::Text(file.to_str().unwrap().into()));
        self.click("Write");
        self.until("Saved ");
        file
    }

    pub(crate) fn copy_command(&mut self) -> String {
        self.harness.get_by_label("Copy command").click_accesskit();
        self.harness.step();
        let copied =
            self.harness.output().platform_output.commands.iter().find_map(
                |command| match command {
                    OutputCommand::CopyText(text) => Some(text.clone()),
                    _ => None,
                },
            );
        copied.unwrap()
    }

    pub(crate) fn drop_file(&mut self, name: &str) {
        #[derive(Debug)]
        struct Dropped(PathBuf);
        impl DroppedFile for Dropped {
            fn path(&self) -> &Path {
                &self.0
            }
            fn bytes(&self) -> Result<Vec<u8>, String> {
                std::fs::read(&self.0).map_err(|error| error.to_string())
            }
        }
        self.harness
            .input_mut()
            .dropped_files
            .push(Arc::new(Dropped(self.folder.path().join(name))));
    }
}
