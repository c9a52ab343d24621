//! One trace of several processes.

use std::collections::BTreeSet;
use std::fs;

use serde_json::{Value as Json, json};
use syndicate_runtime::trace::{Kind, Record};
use syndicate_tracer::{Reader, State, causes};

use crate::broker::{Raw, adding, hub, open, peer};
use crate::tools::{Bench, EVERY_COMMAND, eventually};

/// Alice and Bob meet, and a third speaks from a program that is not recorded. Bob is then stopped
/// by `signal`.
fn meeting(signal: i32) -> Bench {
    let bench = Bench::new();
    let (hub, url) = hub(&bench, "");
    let (mut alice, mut bob) = (peer(&bench, &url, "alice"), peer(&bench, &url, "bob"));
    assert_eq!([alice.line(), bob.line()], ["bob arrived", "alice arrived"]);
    let mut stranger = Raw::to(&url);
    stranger.send(adding(&[open("present", 1), json!("web")]));
    assert_eq!([alice.line(), bob.line()], ["web arrived"; 2]);
    eventually("his trace has it", || {
        bench.run("syndicate-trace log bob.msd").out.contains("web").then_some(())
    });
    bob.0.signal(signal);
    assert_eq!(alice.line(), "bob left");
    bob.0.ended();
    alice.interrupt();
    hub.interrupt();
    bench
}

fn cross_edges(bench: &Bench, file: &str) -> BTreeSet<String> {
    let graph = bench.json(&format!("syndicate-trace graph --cross --json {file}"));
    let name = |path: &Json| {
        let node = graph["nodes"].as_array().unwrap().iter().find(|it| it["actor"] == *path);
        node.unwrap()["name"].as_str().unwrap().split('(').next().unwrap().to_owned()
    };
    let edges = graph["edges"].as_array().unwrap().iter().filter(|it| it["cross"] == true);
    edges.map(|edge| format!("{} > {}", name(&edge["from"]), name(&edge["to"]))).collect()
}

#[track_caller]
fn assert_causes_come_first(records: &[Record]) {
    for (record, step) in records.iter().zip(0..) {
        assert!(record.step.get() == step && record.cause.is_none_or(|it| it < record.step));
        for cause in causes(record).filter(|_| !record.actor.is_ground()) {
            assert!(records[cause.get() as usize].time <= record.time, "{record:?}");
        }
    }
}

#[test]
fn why_leads_from_a_peer_to_the_connection_that_the_hub_lost() {
    let bench = meeting(libc::SIGKILL);
    bench.ok("syndicate-trace merge -o t bob.msd hub.msd alice.msd");
    bench.ok("syndicate-trace merge -o other alice.msd bob.msd hub.msd");
    let records = bench.read("t");
    assert_eq!(records, bench.read("other"));
    assert_causes_come_first(&records);
    let gaps = Vec::from_iter(records.iter().filter(|it| matches!(it.kind, Kind::Gap(_))));
    assert!(matches!(gaps[..], [gap] if format!("{gap:?}").contains("bob.msd is cut off")));

    let log = bench.ok("syndicate-trace log t");
    let why = |event: &str| {
        let line = log.lines().find(|line| line.contains(event)).unwrap_or_else(|| panic!("{log}"));
        bench.ok(&format!("syndicate-trace why {} t", line.split_whitespace().next().unwrap()))
    };
    let left = why(r#"alice learns - broker/from-server(present("bob"))"#);
    assert!(left.lines().last().unwrap().contains("the connection was lost"), "{left}");
    let came = why(r#"broker/from-server(present("bob")) from "#);
    assert!(came.contains(r#"+ broker/to-server(present("bob"))"#), "{came}");
    let arrived = why(r#"alice learns + broker/from-server(present("web")) from broker-link"#);
    assert!(arrived.lines().last().unwrap().ends_with("is woken by frame"), "{arrived}");

    let matched = bench.ok(r#"syndicate-trace why --match 'present("web")' t"#);
    assert!(!matched.contains("to-server(_)"), "{matched}");

    let edges = cross_edges(&bench, "t");
    assert!(
        ["alice > bob", "bob > alice", "broker-link > alice"].iter().all(|it| edges.contains(*it)),
        "{edges:?}"
    );
    let svg = bench.ok(r#"syndicate-render-msd -t svg --conversation 'present("bob")' t"#);
    assert!(svg.contains(">alice<") && svg.contains(">bob<") && !svg.contains("frame("));
    EVERY_COMMAND.into_iter().filter(|it| !it.contains("--not")).for_each(|it| _ = bench.ok(it));
    for file in ["t", "hub.msd", "alice.msd", "bob.msd"] {
        bench.assert_is_quiet(file);
    }
}

#[test]
fn a_skewed_clock_is_corrected_and_its_own_times_are_kept() {
    let bench = meeting(libc::SIGINT);
    let turns = |file: &str| {
        let records = bench.read(file);
        let ends = records.iter().filter(|it| it.kind == Kind::TurnEnd && !it.actor.is_ground());
        let length = |end: &Record| {
            end.time.unwrap().nanos()
                - records[end.cause.unwrap().get() as usize].time.unwrap().nanos()
        };
        let mut lengths = Vec::from_iter(ends.map(length));
        lengths.sort_unstable();
        lengths
    };
    bench.ok("syndicate-trace merge -o true hub.msd alice.msd bob.msd");
    let text = bench.ok("syndicate-trace convert --encoding jsonl -o - bob.msd");
    let started =
        Reader::open(bench.path("bob.msd")).unwrap().header().started_unix_nanos().unwrap();
    const HOUR: u64 = 3_600_000_000_000;
    for skewed in [started - HOUR, started + HOUR] {
        fs::write(
            bench.path("bob.jsonl"),
            text.replacen(&started.to_string(), &skewed.to_string(), 1),
        )
        .unwrap();
        let ran = bench.run("syndicate-trace merge -o t hub.msd alice.msd bob.jsonl");
        assert!(ran.err.contains("its clock is put forward"), "{ran:?}");
        assert_causes_come_first(&bench.read("t"));
        assert_eq!(
            (turns("t"), cross_edges(&bench, "t")),
            (turns("true"), cross_edges(&bench, "true"))
        );
        assert!(
            bench.json("syndicate-trace stats --json t")["duration_ns"].as_u64().unwrap()
                < HOUR / 10
        );
    }
}

#[test]
fn a_missing_trace_is_a_gap_and_what_cannot_be_merged_is_refused() {
    let bench = meeting(libc::SIGINT);
    let ran = bench.run("syndicate-trace merge -o t hub.msd alice.msd");
    assert!(ran.code == Some(0) && ran.err.contains("whose trace is not given"), "{ran:?}");
    assert_eq!(bench.json("syndicate-trace stats --json t")["gaps"], 1);
    assert!(bench.ok("syndicate-trace log t").contains(r#"from-server(present("bob"))"#));

    bench.refused("syndicate-trace merge -o t hub.msd hub.msd", "the same run");
    bench.refused("syndicate-trace merge -o hub.msd hub.msd alice.msd", "the trace being read");
    bench.refused("syndicate-trace merge -o t hub.msd - < alice.msd", "must be a file");
    bench.refused("syndicate-trace merge -o again t bob.msd", "a joint trace already");
    fs::write(bench.path("racket"), crate::reading::RACKET).unwrap();
    bench.refused("syndicate-trace merge -o t hub.msd racket", "names no run");
}

/// Its causes lie further back than memory reaches, and its snapshots hold the other run too.
#[test]
fn long_runs_keep_their_causes_and_their_state() {
    let bench = Bench::new();
    bench.ok("SYNDICATE_MSD=a.msd syndicate-sample shop --orders 340 & SYNDICATE_MSD=b.msd SYNDICATE_MSD_KEEP=100KB syndicate-sample churn --count 5000; wait");
    bench.ok("syndicate-trace merge -o t a.msd b.msd");
    let (own, joint) = (bench.read("a.msd"), bench.read("t"));
    let home =
        joint.iter().find(|it| format!("{:?}", it.kind).contains("a.msd")).unwrap().actor.clone();
    let is_an_event = |it: &&Record| matches!(it.kind, Kind::Delivered(_));
    let shown = |all: &[Record], it: &Record| {
        Vec::from_iter(causes(it).map(|step| {
            let cause = &all[all.binary_search_by_key(&step, |it| it.step).unwrap()];
            (
                cause.kind.name(),
                cause.actor.id(),
                it.time.unwrap().nanos() - cause.time.unwrap().nanos(),
            )
        }))
    };
    let joined = joint.iter().filter(is_an_event).filter(|it| it.actor.is_within(&home));
    let expected = own.iter().filter(is_an_event).map(|it| shown(&own, it));
    assert!(own.len() > 100_000, "{}", own.len());
    assert_eq!(joined.clone().count(), expected.clone().count());
    joined
        .zip(expected)
        .for_each(|(it, expected)| assert_eq!(shown(&joint, it), expected, "{it:?}"));

    let alive = |records: &[Record]| {
        let mut state = State::default();
        records.iter().for_each(|record| state.observe(record));
        state.actors().filter(|(path, _)| path.shown() == *path).count()
    };
    assert_eq!(alive(&joint), 2 + alive(&own) + alive(&bench.read("b.msd")));
}

#[test]
fn exports_of_the_separate_runs_keep_the_link() {
    let bench = meeting(libc::SIGINT);
    let spans = ["hub", "alice", "bob"].into_iter().flat_map(|name| {
        let export = bench.json(&format!("syndicate-trace export --format otlp {name}.msd"));
        export["resourceSpans"][0]["scopeSpans"][0]["spans"].as_array().unwrap().clone()
    });
    let spans = Vec::from_iter(spans);
    let id = |it: &Json| format!("{} {}", it["traceId"], it["spanId"]);
    let links = spans.iter().flat_map(|span| {
        span["links"].as_array().unwrap().iter().filter(|link| link["traceId"] != span["traceId"])
    });
    let links = Vec::from_iter(links.map(id));
    assert!(
        links.len() >= 6 && links.iter().all(|link| spans.iter().any(|span| id(span) == *link))
    );
}

#[test]
#[ignore = "needs duckdb in SYNDICATE_PYTHON"]
fn parquet_follows_each_frame_to_the_event_that_was_sent() {
    let bench = meeting(libc::SIGINT);
    bench.ok("mkdir runs; for it in *.msd; do syndicate-trace export --format parquet -o runs/$it.parquet $it; done");
    let manual = fs::read_to_string(crate::tools::repository().join("docs/processes.md")).unwrap();
    let sql = manual.split("```sql\n").nth(1).unwrap().split("```").next().unwrap();
    let rows = crate::exports_consumed::query(&bench, "query_duckdb.py", sql).to_string();
    assert!(
        rows.contains(r#"to-server(present(\"bob\"))"#) && rows.contains("shared(present("),
        "{rows}"
    );
}
