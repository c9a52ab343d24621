//! Programs of a realistic size: whether they can be read, and their bugs found.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::LazyLock;

use syndicate_live_view::{Settings, Source};
use syndicate_runtime::Ground;
use syndicate_samples::Sample;
use syndicate_tracer::Recording;

use crate::rig::Rig;

const SAMPLES: [Sample; 2] = [Sample::Shop { orders: 5 }, Sample::Building { passengers: 4 }];

fn themed(is_dark: bool) -> Settings {
    let mut settings = Settings::default();
    settings.dark = Some(is_dark);
    settings
}

/// Every kind has its name, no text lies on other text, and the graph fills its room.
#[track_caller]
fn assert_readable(rig: &Rig, least_kinds: usize) {
    let nodes = &rig.app().graph().nodes()[1..];
    assert!(nodes.len() >= least_kinds, "{}", nodes.len());
    for node in nodes {
        let title = node.title();
        assert!(rig.find(&title).is_some(), "{title} is not among {:?}", rig.words());
    }
    let painted = rig.painted();
    for (at, (words, rect, _)) in painted.iter().enumerate() {
        let covered = painted[..at].iter().find(|other| other.1.intersects(rect.shrink(0.5)));
        assert!(covered.is_none(), "{words:?} at {rect:?} covers {covered:?}");
    }
    let canvas = rig.rect("Graph of actors");
    let boxes = nodes.iter().map(|node| rig.rect(&format!("Node {}", node.title())));
    let used = boxes.reduce(|a, b| a.union(b)).unwrap();
    assert!(canvas.contains_rect(used) && used.area() > 0.7 * canvas.area(), "{used:?}");
}

#[test]
fn the_samples_can_be_read_from_a_file_in_both_themes() {
    for is_dark in [false, true] {
        for sample in SAMPLES {
            let rig = Rig::with(themed(is_dark), |ground| sample.run(ground).unwrap());
            assert_readable(&rig, 15);
        }
    }
}

#[test]
fn the_samples_can_be_read_after_being_watched_live() {
    for sample in SAMPLES {
        let free = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
        let address = free.to_string();
        let source = Source::Address(address.clone());
        let mut rig = Rig::new(tempfile::tempdir().unwrap(), source, themed(true));
        let program = std::thread::spawn(move || {
            let live = Recording::new().live(Some(&address)).wait_for_viewer().leave_signals();
            sample.run(Ground::new().on_crash(|_, _, _| {}).trace(live.open().unwrap())).unwrap()
        });
        rig.until("● ended");
        program.join().unwrap();
        // By now the feed waits for the next run, which must not make this one look unfinished.
        std::thread::sleep(std::time::Duration::from_millis(400));
        rig.rest();
        assert!(rig.shows("Totals of the whole run"));
        assert_readable(&rig, 15);
    }
}

fn programs() -> PathBuf {
    PathBuf::from(std::env::var_os("SYNDICATE_SHARED").unwrap()).join("programs")
}

/// Built once, since two builds at a time would write one manifest.
static JOB_QUEUE: LazyLock<PathBuf> = LazyLock::new(|| {
    let mut build = Command::new(programs().join("build"));
    build.arg(programs().join("jobq.rs")).stderr(Stdio::inherit());
    let built = build.current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/..")).output().unwrap();
    Path::new(str::from_utf8(&built.stdout).unwrap().trim()).join("jobq")
});

fn jobq(bug: &str, mut settings: Settings) -> Rig {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("t.msd");
    Command::new(&*JOB_QUEUE).env("BUG", bug).env("SYNDICATE_MSD", &file).output().unwrap();
    settings.source = Some(programs());
    let mut rig = Rig::new(folder, Source::File(file), settings);
    rig.until("● file");
    rig.rest();
    rig
}

#[test]
#[ignore = "needs the reference data"]
fn the_job_queue_can_be_read_in_both_themes() {
    [false, true].into_iter().for_each(|is_dark| assert_readable(&jobq("", themed(is_dark)), 12));
}

#[test]
#[ignore = "needs the reference data"]
fn one_click_leads_from_a_bug_in_the_job_queue_to_its_code() {
    let cases = [
        ("deadlock", "deadlock: ", "pool-ready()"),
        ("slow-handler", "blocking-handler: ", "blocking-handler in accounts"),
        ("actor-leak", "actor-leak ×6: ", "actor-leak in audit"),
    ];
    for (bug, problem, culprit) in cases {
        let mut rig = jobq(bug, Settings::default());
        rig.follow(problem);
        assert!(rig.shows(culprit) && rig.shows("▶"), "{bug}: {:?}", rig.words());
    }
}

fn opened(file: PathBuf) -> Rig {
    let mut rig = Rig::new(tempfile::tempdir().unwrap(), Source::File(file), Settings::default());
    rig.until("● file");
    rig.rest();
    rig
}

#[test]
fn other_systems_traces_can_be_read_and_their_failures_followed() {
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/fixtures/imports");
    let cases = [
        ("checkout.zipkin.json", "payment", "failed-span: ", "the bank timed out"),
        ("bank.prb", "teller", "crash: ", "withdraw(40)"),
    ];
    for (file, actor, problem, cause) in cases {
        let mut rig = opened(fixtures.join(file));
        assert!(rig.find(actor).is_some(), "{:?}", rig.words());
        rig.follow(problem);
        assert!(rig.shows(cause), "{file}: {:?}", rig.words());
    }
    let rig = opened(fixtures.join("commit.log"));
    assert!(["leader", "east", "west"].iter().all(|host| rig.find(host).is_some()));
}
