//! Each interaction, driven through the accessibility tree and the pointer.
#![allow(clippy::unwrap_used, reason = "this is all test code")]

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use eframe::egui::{
    DroppedFile, Event, Key, Modifiers, MouseWheelUnit, PointerButton, Pos2, Role, Shape,
    TouchPhase, vec2,
};
use egui_kittest::Harness;
use egui_kittest::kittest::Queryable;
use syndicate_live_view::{App, Choice, Settings, Source};
use syndicate_runtime::prelude::*;
use syndicate_runtime::trace::{ActorPath, Kind};
use syndicate_samples::Sample;
use syndicate_tracer::{Reader, Recording};
use tempfile::TempDir;

struct Rig {
    harness: Harness<'static, Option<App>>,
    folder: TempDir,
}

fn path(text: &str) -> ActorPath {
    text.parse().unwrap()
}

fn record(file: &Path) -> Ground {
    Ground::new()
        .on_crash(|_, _, _| {})
        .trace(Recording::new().file(file).leave_signals().open().unwrap())
}

impl Rig {
    fn new(folder: TempDir, source: Source) -> Rig {
        let show = |ui: &mut _, app: &mut Option<App>| app.iter_mut().for_each(|app| app.show(ui));
        let mut harness = Harness::builder()
            .with_size([1280.0, 800.0])
            .with_step_dt(1.0 / 60.0)
            .build_ui_state(show, None);
        *harness.state_mut() = Some(App::new(&harness.ctx, source, Settings::default()));
        Rig { harness, folder }
    }

    fn of(program: impl FnOnce(Ground)) -> Rig {
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("t.msd");
        program(record(&file));
        let mut rig = Rig::new(folder, Source::File(file));
        rig.until("● file");
        rig.rest();
        rig
    }

    fn cross_layer() -> Rig {
        Rig::of(|ground| Sample::CrossLayer.run(ground).unwrap())
    }

    fn app(&self) -> &App {
        self.harness.state().as_ref().unwrap()
    }

    fn shows(&self, text: &str) -> bool {
        self.harness.query_all_by_label_contains(text).next().is_some()
    }

    #[track_caller]
    fn until(&mut self, text: &str) {
        let deadline = Instant::now() + Duration::from_secs(60);
        while !self.shows(text) {
            assert!(Instant::now() < deadline, "{text:?} never appeared");
            self.harness.step();
        }
    }

    /// Fails if the window keeps asking to be drawn.
    #[track_caller]
    fn rest(&mut self) {
        self.harness.run_steps(3);
        let rests = (0..2000).any(|_| {
            self.harness.step();
            self.harness
                .output()
                .viewport_output
                .values()
                .all(|viewport| viewport.repaint_delay == Duration::MAX)
        });
        assert!(rests, "the window never came to rest");
    }

    fn press(&mut self, key: Key) {
        self.harness.key_press(key);
        self.harness.run_steps(3);
    }

    #[track_caller]
    fn click(&mut self, label: &str) {
        self.harness.get_all_by_label(label).last().unwrap().click();
        self.harness.run_steps(3);
    }

    fn click_at(&mut self, pos: Pos2, button: PointerButton, times: usize) {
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

    fn scroll(&mut self, at: Pos2, points: f32) {
        self.harness.hover_at(at);
        self.harness.event(Event::MouseWheel {
            unit: MouseWheelUnit::Point,
            delta: vec2(0.0, points),
            phase: TouchPhase::Move,
            source: eframe::egui::MouseWheelSource::Wheel,
            modifiers: Modifiers::NONE,
        });
    }

    fn drag(&mut self, from: Pos2, to: Pos2) {
        self.harness.hover_at(from);
        self.harness.drag_at(from);
        (1..=4).for_each(|part| self.harness.hover_at(from.lerp(to, part as f32 / 4.0)));
        self.harness.drop_at(to);
        self.harness.run_steps(2);
    }

    fn at(&self, actor: &str) -> Pos2 {
        self.app().locate_actor(&path(actor)).unwrap()
    }

    /// The text that the last frame painted, with its place.
    fn painted(&self) -> Vec<(String, Pos2)> {
        let texts =
            self.harness.output().shapes.iter().filter_map(|clipped| match &clipped.shape {
                Shape::Text(text) => Some((text.galley.text().to_owned(), text.pos)),
                _ => None,
            });
        texts.collect()
    }

    fn drop_file(&mut self, name: &str) {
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

#[test]
fn an_actor_is_inspected_down_to_the_causes_of_an_event() {
    let mut rig = Rig::cross_layer();
    rig.click_at(rig.at("/1"), PointerButton::Primary, 1);
    assert!(
        ["Interests (1)", "?greeting(_)", "Assertions (0)", "Facets (1)"]
            .iter()
            .all(|text| rig.shows(text))
    );
    rig.harness.get_by_label_contains("+ greeting(\"Hi from inner!\")").click();
    rig.until("D patches + outbound(greeting(\"Hi from inner!\"))");
    rig.press(Key::Escape);
    assert_eq!(rig.app().focus().choice, None);
}

#[test]
fn the_inspector_shows_fields_their_names_and_what_was_thrown_away() {
    #[derive(Record)]
    struct Load {
        grams: i64,
    }
    let mut rig = Rig::of(|ground| {
        let scale = |t: &mut Turn| {
            let total = t.field(0).named("total");
            t.on_message(pat!(Load { grams: n as u8 }), move |_, n| total.set(n));
            t.assert(Load { grams: 1 });
            [20, 900].into_iter().for_each(|grams| t.send(Load { grams }));
        };
        ground.run(move |t| t.spawn("scale", scale)).unwrap();
    });
    rig.click_at(rig.at("/0"), PointerButton::Primary, 1);
    for text in ["total = 20", "load(grams: 1)", "rejects load(900): 900 does not fit u8"] {
        rig.until(text);
    }
}

#[test]
fn an_edge_shows_what_flowed_along_it() {
    let mut rig = Rig::cross_layer();
    rig.click_at(rig.at("/0").lerp(rig.at("/1"), 0.5), PointerButton::Primary, 1);
    assert!(rig.shows("A → B") && rig.shows("+ greeting(\"Hi from outer space!\")"));
}

#[test]
fn the_switch_adds_influence_across_boundaries() {
    let mut rig = Rig::cross_layer();
    let crossing =
        |rig: &Rig| rig.app().graph().springs().iter().filter(|spring| spring.cross).count();
    assert_eq!(crossing(&rig), 0);
    rig.click("Across boundaries");
    assert_eq!(crossing(&rig), 3, "A to E, D to E, and D to B");
    rig.press(Key::X);
    assert_eq!(crossing(&rig), 0);
}

#[test]
fn a_dataspace_collapses_from_the_graph_the_table_and_the_keyboard() {
    let mut rig = Rig::cross_layer();
    let is_open = |rig: &Rig| rig.app().locate_actor(&path("/2/0")).is_some() && rig.shows("D");
    rig.click_at(rig.at("/2"), PointerButton::Primary, 1);
    rig.rest();
    rig.click_at(rig.at("/2"), PointerButton::Primary, 2);
    assert!(!is_open(&rig));
    rig.click("▸");
    assert!(is_open(&rig));
    rig.click("C");
    rig.press(Key::C);
    assert!(!is_open(&rig));
}

#[test]
fn the_view_pans_zooms_and_fits() {
    let mut rig = Rig::cross_layer();
    let (home, length) = (rig.at("/0"), |rig: &Rig| rig.at("/0").distance(rig.at("/1")));
    let fitted = length(&rig);
    rig.drag(Pos2::new(30.0, 60.0), Pos2::new(130.0, 100.0));
    assert!(rig.at("/0").distance(home + vec2(100.0, 40.0)) < 1.0);
    rig.scroll(Pos2::new(30.0, 60.0), -120.0);
    rig.harness.run_steps(60);
    let zoomed_out = length(&rig);
    assert!(zoomed_out < 0.8 * fitted);
    rig.press(Key::Plus);
    assert!(length(&rig) > 1.2 * zoomed_out);
    rig.click("Fit");
    rig.rest();
    assert!(rig.at("/0").distance(home) < 5.0);
}

#[test]
fn a_dragged_circle_is_pinned_until_it_is_let_go() {
    let mut rig = Rig::cross_layer();
    let pinned = |rig: &Rig| {
        rig.app().graph().circles().iter().any(|circle| circle.path == path("/0") && circle.pinned)
    };
    rig.press(Key::Minus);
    let target = rig.at("/0") + vec2(-90.0, 20.0);
    rig.drag(rig.at("/0"), target);
    rig.rest();
    assert!(pinned(&rig) && rig.at("/0").distance(target) < 2.0);
    rig.click_at(target, PointerButton::Secondary, 1);
    assert!(!pinned(&rig));
}

#[test]
fn search_filters_the_table_and_the_graph_and_columns_sort() {
    let mut rig = Rig::cross_layer();
    let row = |rig: &Rig, name: &str| rig.harness.get_by_label(name).rect().top();
    assert!(row(&rig, "A") < row(&rig, "B"));
    rig.click("Events/s");
    assert!(row(&rig, "B") < row(&rig, "A"), "A got no events");
    rig.press(Key::Slash);
    rig.harness.event(Event::Text("e".into()));
    rig.harness.run_steps(3);
    let names: Vec<_> = rig
        .painted()
        .into_iter()
        .map(|(text, _)| text)
        .filter(|text| ["A", "B", "D", "E"].contains(&text.as_str()))
        .collect();
    assert_eq!(names, ["E", "E"], "one row and one label");
}

#[test]
fn the_diagram_draws_what_is_in_view_keeps_its_heads_and_shares_the_selection() {
    #[derive(Record)]
    struct Ball(i64);
    let mut rig = Rig::of(|ground| {
        let rally = |t: &mut Turn| {
            t.spawn("player", |t| {
                t.on_message(pat!(Ball(n)), |t, n| {
                    if n < 400 {
                        t.send(Ball(n + 1))
                    }
                })
            });
            t.spawn("server", |t| t.send(Ball(0)));
        };
        ground.run(rally).unwrap();
    });
    rig.press(Key::Num2);
    rig.scroll(Pos2::new(900.0, 300.0), -10_000.0);
    rig.harness.run_steps(120);
    let painted = rig.painted();
    let balls: Vec<_> = painted.iter().filter(|(text, _)| text.starts_with("ball(")).collect();
    assert!((5..40).contains(&balls.len()) && balls[0].0.len() == "ball(100)".len(), "{balls:?}");
    assert!(painted.iter().any(|(text, at)| text == "player" && (30.0..70.0).contains(&at.y)));

    let (text, at) = balls[balls.len() / 2].clone();
    rig.click_at(at + vec2(8.0, 6.0), PointerButton::Primary, 1);
    let step = rig.app().focus().step.unwrap();
    assert!(rig.app().locate_step(step).unwrap().distance(at) < 50.0 && rig.shows(&text));
    rig.click("Graph");
    assert_eq!(rig.app().focus().choice, Some(Choice::Actor(path("/0"))));
}

#[test]
fn the_map_leads_to_the_rows_and_a_shared_lane_opens() {
    #[derive(Record)]
    struct Reader(i64);
    let mut rig = Rig::of(|ground| {
        let newsroom = |t: &mut Turn| {
            (0..13).for_each(|n| t.spawn(Reader(n), |t| t.on_message(pat!("news"), |_, ()| {})));
            t.spawn("editor", |t| t.send("news"));
        };
        ground.run(newsroom).unwrap();
    });
    let find = |rig: &Rig, words: &str| {
        rig.painted().into_iter().find(|(text, _)| text == words).map(|it| it.1 + vec2(6.0, 6.0))
    };
    rig.press(Key::Num2);
    rig.click("Map");
    assert!(find(&rig, "reader ×13").is_some() && find(&rig, "\"news\"").is_none());
    rig.click_at(find(&rig, "\"…\" ×13").unwrap(), PointerButton::Primary, 1);
    assert!(rig.app().focus().step.is_some() && find(&rig, "\"news\"").is_some());
    rig.scroll(Pos2::new(500.0, 300.0), 10_000.0);
    rig.harness.run_steps(120);
    rig.click_at(find(&rig, "reader ×13").unwrap(), PointerButton::Primary, 2);
    assert!(find(&rig, "reader ×13").is_none() && find(&rig, "reader(2)").is_some());
    rig.click("Close lanes");
    assert!(find(&rig, "reader ×13").is_some());
}

#[test]
fn a_file_is_scrubbed_and_replayed() {
    let mut rig = Rig::cross_layer();
    let slider = rig.harness.get_by_role(Role::Slider).rect();
    rig.click_at(slider.left_center() + vec2(1.0, 0.0), PointerButton::Primary, 1);
    assert!(rig.app().graph().circles().len() < 6);
    rig.harness.get_by_role(Role::ComboBox).click();
    rig.harness.run_steps(3);
    rig.click("100×");
    rig.click("Play");
    rig.rest();
    assert_eq!(rig.app().graph().circles().len(), 6);
    (0..20).for_each(|_| rig.press(Key::ArrowLeft));
    assert!(rig.app().graph().circles().len() < 6);
    rig.press(Key::L);
    assert_eq!(rig.app().graph().circles().len(), 6);
}

#[test]
fn the_view_pauses_while_the_program_runs_on_and_the_history_is_saved() {
    let address =
        std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string();
    let mut rig = Rig::new(tempfile::tempdir().unwrap(), Source::Address(address.clone()));
    rig.until("Waiting for 127.0.0.1");
    let (handles, handle) = std::sync::mpsc::channel();
    let program = std::thread::spawn(move || {
        let tracer =
            Recording::new().live(Some(&address)).wait_for_viewer().leave_signals().open().unwrap();
        Ground::new().trace(tracer).run(move |t| {
            t.spawn("nursery", |t| {
                t.on_message(pat!(name as String), |t, name| t.spawn(name, |t| t.assert(1)))
            });
            handles.send(t.handle("outside")).unwrap();
        })
    });
    let handle = handle.recv().unwrap();
    rig.until("nursery");
    rig.rest();
    rig.press(Key::Space);
    handle.send("latecomer").unwrap();
    while rig.app().feed().session().model().actors().len() < 3 {
        rig.harness.step();
    }
    rig.harness.run_steps(3);
    assert!(rig.shows("● behind") && !rig.shows("latecomer"));
    rig.click("Go live");
    assert!(rig.shows("latecomer"));

    let file = rig.folder.path().join("saved.jsonl");
    rig.press(Key::S);
    rig.harness.key_press_modifiers(Modifiers::COMMAND, Key::A);
    rig.harness.event(Event::Text(file.to_str().unwrap().into()));
    rig.click("Write");
    let mut saved = Reader::open(&file).unwrap();
    assert_eq!(saved.by_ref().filter(|record| matches!(record.kind, Kind::Spawn(..))).count(), 3);
    assert!(saved.is_complete());
    rig.click("Write");
    assert!(rig.shows("exists; choose another name"));
    rig.click("Close");

    drop(handle);
    program.join().unwrap().unwrap();
    rig.until("● ended");
    assert!(rig.shows("latecomer"));
}

#[test]
fn a_dropped_file_opens_and_a_bad_one_costs_nothing() {
    let mut rig = Rig::cross_layer();
    std::fs::write(rig.folder.path().join("notes.txt"), "hello").unwrap();
    rig.drop_file("notes.txt");
    rig.until("not a trace");
    assert_eq!(rig.app().graph().circles().len(), 6);

    Sample::Rpc.run(record(&rig.folder.path().join("rpc.msd"))).unwrap();
    rig.drop_file("rpc.msd");
    rig.until("division by zero");
    rig.rest();
    rig.harness.get_by_label_contains("crash at step").click();
    rig.until("Crashed: division by zero");
}

#[test]
fn findings_are_listed() {
    let rig = Rig::of(|ground| {
        let factory = |t: &mut Turn| {
            t.on_asserted(pat!(1), |t, ()| {
                t.spawn("worker", |t| t.on_retracted(pat!(1), |t, ()| t.stop()))
            })
        };
        let fickle = Actor::facets(|_| {}).initially(&AssertionSet::of(1));
        ground
            .run_actors([Actor::facets(factory).initially(&AssertionSet::of(Observe(1))), fickle])
            .unwrap();
    });
    assert!(rig.shows("missed-demand at step"));
    let rig = Rig::of(|ground| {
        let client = |t: &mut Turn| {
            t.assert(("question", 7));
            t.stop_when_message(pat!(("answer", 7, _)), |_, ()| {});
        };
        ground.run(move |t| t.spawn("client", client)).unwrap();
    });
    assert!(rig.shows("unanswered at step"));
}

#[test]
fn help_and_themes() {
    let mut rig = Rig::cross_layer();
    rig.press(Key::Questionmark);
    assert!(rig.shows("Keys and mouse"));
    rig.press(Key::Escape);
    assert!(!rig.shows("Keys and mouse"));
    let before = rig.harness.ctx.theme();
    rig.press(Key::T);
    assert_ne!(rig.harness.ctx.theme(), before);
}

#[test]
fn long_names_and_paths_keep_their_ends() {
    let mut rig = Rig::of(|ground| {
        let name = |n| format!("handler-{}-number-{n}", "for-a-tenant-".repeat(20));
        ground.run(move |t| (0..2).for_each(|n| t.spawn(name(n), |t| t.assert(())))).unwrap();
    });
    rig.rest();
    for end in ["number-0", "number-1"] {
        let cell = rig.harness.query_all_by_label_contains(end).next().unwrap().value().unwrap();
        assert!(cell.starts_with("handler-") && cell.contains('…') && cell.len() < 80, "{cell}");
    }
}

#[test]
fn of_several_running_programs_the_user_picks_one() {
    let folder = tempfile::tempdir().unwrap();
    // The folder of the live streams is the process's, so the test runs again in a process of its own.
    if std::env::var_os("PROGRAMS_ARE_OURS").is_none() {
        let mut again = std::process::Command::new(std::env::current_exe().unwrap());
        again.args(["--exact", "of_several_running_programs_the_user_picks_one"]);
        again.env("PROGRAMS_ARE_OURS", "1").env("XDG_RUNTIME_DIR", folder.path());
        return assert!(again.status().unwrap().success());
    }
    let _running = ["first-actor", "second-actor"].map(|name| {
        let (sender, handle) = std::sync::mpsc::channel();
        let recorder = Recording::new().live(None).leave_signals().open().unwrap();
        std::thread::spawn(move || {
            Ground::new().trace(recorder).run(move |t| sender.send(t.handle(name)).unwrap())
        });
        handle.recv().unwrap()
    });
    let seen = [0, 1].map(|choice| {
        let mut rig = Rig::new(tempfile::tempdir().unwrap(), Source::Discover);
        rig.until("Several programs are running");
        let ours = format!("({})", std::process::id());
        rig.harness.get_all_by_label_contains(&ours).nth(choice).unwrap().click();
        rig.until("-actor");
        [rig.shows("first-actor"), rig.shows("second-actor")]
    });
    assert!(seen.contains(&[true, false]) && seen.contains(&[false, true]), "{seen:?}");
}
