//! Where the records come from: running programs, and files that are dropped.

use eframe::egui::Key;
use egui_kittest::kittest::Queryable;
use syndicate_live_view::{Settings, Source};
use syndicate_runtime::prelude::*;
use syndicate_runtime::trace::Kind;
use syndicate_samples::Sample;
use syndicate_tracer::{Reader, Recording};

use crate::rig::{Rig, record};

#[test]
fn the_view_pauses_while_the_program_runs_on_and_the_history_is_saved() {
    let address =
        std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string();
    let mut rig = Rig::new(
        tempfile::tempdir().unwrap(),
        Source::Address(address.clone()),
        Settings::default(),
    );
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
    rig.until("2 actors running");
    assert!(rig.shows("● looking back") && !rig.shows("latecomer"));
    rig.click("Go live");
    rig.until("Node latecomer");

    rig.press(Key::S);
    rig.click("The history, as a trace");
    let file = rig.write("saved.jsonl");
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
    assert!(rig.shows("Node D"));

    Sample::Rpc.run(record(&rig.folder.path().join("rpc.msd"))).unwrap();
    rig.drop_file("rpc.msd");
    rig.until("division by zero");
    rig.rest();
    assert!(!rig.shows("Node D"));
}

#[test]
fn of_several_running_programs_the_user_picks_one() {
    let folder = tempfile::tempdir().unwrap();
    // The folder of the live streams is the process's, so the test runs again in a process of its own.
    if std::env::var_os("PROGRAMS_ARE_OURS").is_none() {
        let mut again = std::process::Command::new(std::env::current_exe().unwrap());
        again.args(["--exact", "sources::of_several_running_programs_the_user_picks_one"]);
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
        let mut rig = Rig::new(tempfile::tempdir().unwrap(), Source::Discover, Settings::default());
        rig.until("Several programs are running");
        let ours = format!("({})", std::process::id());
        rig.harness.get_all_by_label_contains(&ours).nth(choice).unwrap().click();
        rig.until("-actor");
        [rig.shows("first-actor"), rig.shows("second-actor")]
    });
    assert!(seen.contains(&[true, false]) && seen.contains(&[false, true]), "{seen:?}");
}

#[test]
fn programs_that_share_a_broker_are_one_graph() {
    use syndicate_runtime::drivers::broker::{Client, FromServer, Server, Shared};
    let free = || std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let ([first, second], broker) = ([free(), free()].map(|it| it.to_string()), free());
    let source = Source::Several(vec![first.clone(), second.clone()]);
    let mut rig = Rig::new(tempfile::tempdir().unwrap(), source, Settings::default());
    let (handles, handle) = std::sync::mpsc::channel();
    let run = |address: String, setup: Box<dyn FnOnce(&mut Turn) + Send>| {
        let handles = handles.clone();
        std::thread::spawn(move || {
            let live = Recording::new().live(Some(&address)).wait_for_viewer().leave_signals();
            let ground = Ground::new().trace(live.open().unwrap());
            ground.run(move |t| {
                handles.send(t.handle("test")).unwrap();
                t.on_message(pat!("stop"), |t, ()| t.quit_dataspace());
                setup(t)
            })
        })
    };
    let host = run(
        first,
        Box::new(move |t| {
            Server::new().port(broker.port()).start(t);
            t.spawn("host", |t| t.assert(Shared("welcome")));
        }),
    );
    let guest = run(
        second,
        Box::new(move |t| {
            Client::new(&format!("ws://{broker}")).unwrap().start(t);
            t.spawn("guest", |t| {
                t.on_asserted(pat!(FromServer("welcome")), |t, ()| {
                    t.spawn("welcomed", |t| t.assert(1))
                })
            });
        }),
    );
    rig.until("welcomed");
    let graph = rig.app().graph();
    let title = |at: usize| graph.nodes()[at].title();
    let ends = Vec::from_iter(graph.edges().iter().map(|edge| [edge.from, edge.to].map(title)));
    assert!(ends.contains(&["host".into(), "guest".into()]), "{ends:?}");
    handle.iter().take(2).for_each(|handle| handle.send("stop").unwrap());
    [host, guest].into_iter().for_each(|program| program.join().unwrap().unwrap());
}
