//! `log`, `state`, `graph`, `diff` and `convert`.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::sync::mpsc::{Sender, channel};

use serde_json::{Value as Json, json};
use syndicate_runtime::trace::{
    ActorPath, Gap, Identity, Kind, Payload, Record, SnapshotHandle, Step, Time, Tracer,
};
use syndicate_runtime::{AssertionSet, Ground, Patch, ToValue};
use syndicate_tests::Scenario;
use syndicate_tracer::{Encoding, State, parse_value};

use crate::tools::{Bench, encode, eventually, racket_traces, shared};

/// A trace in which one actor does these things, at steps 0, 1, 2 and so on.
fn script(kinds: impl IntoIterator<Item = Kind>) -> Vec<Record> {
    let record = |(kind, step)| {
        let actor = if kind == Kind::End { ActorPath::GROUND } else { ActorPath::GROUND.child(0) };
        let mut record = Record::new(Step::new(step), actor, kind);
        record.time = Some(Time::from_nanos(step * 1000));
        record
    };
    kinds.into_iter().chain([Kind::End]).zip(0..).map(record).collect()
}

fn spawn(name: &str) -> Kind {
    Kind::Spawn(Box::new(Identity::new(Some(name.to_value()), None, false)), AssertionSet::new())
}

fn patch(added: &[&str], removed: &[&str]) -> Kind {
    let set = |texts: &[&str]| texts.iter().map(|text| parse_value(text).unwrap()).collect();
    Kind::Interpreted(Payload::Patch(Patch::new(set(added), set(removed))))
}

fn lamp() -> Vec<Record> {
    script([
        spawn("lamp"),
        patch(&["on(1)", "observe(flip(_))"], &[]),
        patch(&["on(2)"], &["on(1)"]),
    ])
}

#[test]
fn the_log_hides_machinery_unless_asked() {
    let bench = Bench::new();
    let records = bench.record("add1");
    let log = |options: &str| bench.ok(&format!("syndicate-trace log {options} t.msd"));
    let plain = log("");
    assert!(plain.contains("client-process learns + one-plus(3, 4) from solving(3)"), "{plain}");
    assert!(
        ["turn", "enqueued", "facet", "ground exits", "instance", "\x1b"]
            .iter()
            .all(|word| !plain.contains(word))
    );
    assert!(log("--stages").contains("enqueued") && log("--internals").contains("turn begins"));
    let all = log("--stages --internals --json");
    let steps =
        all.lines().map(|line| serde_json::from_str::<Json>(line).unwrap()["step"].as_u64());
    assert!(steps.eq(records.iter().map(|record| Some(record.step.get()))));
}

#[test]
fn following_ends_with_the_trace_or_with_its_reader() {
    let bench = Bench::new();
    for encoding in [Encoding::Jsonl, Encoding::Binary] {
        let whole = encode(&lamp(), encoding);
        let start = encode(&lamp()[..1], encoding);
        for finish in [encoding == Encoding::Jsonl, false] {
            fs::write(bench.path("t"), &start).unwrap();
            let mut log = bench.start("exec syndicate-trace log --follow t");
            let mut lines = BufReader::new(log.0.stdout.take().unwrap()).lines();
            assert!(lines.next().unwrap().unwrap().ends_with("lamp starts"));
            if finish {
                let mut file = fs::File::options().append(true).open(bench.path("t")).unwrap();
                file.write_all(&whole[start.len()..]).unwrap();
                eventually("the log ends", || log.0.try_wait().unwrap());
                assert_eq!(lines.count(), 2);
            } else {
                drop(lines);
            }
            assert!(eventually("the log ends", || log.0.try_wait().unwrap()).success());
        }
    }
}

#[test]
fn state_tells_who_held_what_since_when() {
    let bench = Bench::new();
    bench.write("t.msd", &lamp());
    let lamp = |options: &str| {
        bench.json(&format!("syndicate-trace state --json {options} t.msd"))["actors"][0].clone()
    };
    assert_eq!(lamp("--at 0")["asserts"], json!([]));
    assert_eq!(lamp("--at 1500ns")["asserts"], json!([{"value": "on(1)", "step": 1}]));
    assert_eq!(lamp("")["asserts"], json!([{"value": "on(2)", "step": 2}]));
    assert_eq!(lamp("--at 3")["observes"], json!([{"value": "flip(_)", "step": 1}]));
    assert_eq!(lamp("--match 'flip(1)'")["asserts"], json!([]));
    assert_eq!(lamp("--at 1 --hide lamp"), Json::Null);
    bench.refused("syndicate-trace state --at 4 t.msd", "ends at step 3");
    bench.write("t.msd", &script([spawn("lamp"), Kind::Gap(Gap::new("lost", None))]));
    assert!(bench.run("syndicate-trace state t.msd").err.contains("may be wrong"));
}

struct Insistent(Option<SnapshotHandle>, Sender<Record>);

impl Tracer for Insistent {
    fn start(&mut self, snapshots: SnapshotHandle) {
        self.0 = Some(snapshots);
    }

    fn record(&mut self, record: &Record) {
        self.0.as_ref().unwrap().request();
        self.1.send(record.clone()).unwrap();
    }
}

#[test]
fn state_agrees_with_the_runtime_before_every_action() {
    for seed in 0..150 {
        let (sender, records) = channel();
        let ground = Ground::new().trace([Insistent(None, sender)]).on_crash(|_, _, _| ());
        ground.run_actors(Scenario::random(seed).actors()).unwrap();
        // The state never sees a snapshot, so no mistake is ever put right.
        let (mut state, mut next, mut enqueued) = (State::default(), None, Vec::new());
        for record in records.try_iter() {
            if let Kind::Snapshot(real) = &record.kind {
                assert_eq!(state.snapshot(), **real, "seed {seed}, step {}", record.step);
                next = real.queue.first().map(|queued| queued.step);
            } else {
                state.observe(&record);
                match record.kind {
                    Kind::Enqueued => enqueued.push(Some(record.step)),
                    Kind::Interpreted(_) if !record.relay && enqueued.contains(&record.cause) => {
                        assert_eq!(record.cause, next, "seed {seed}: unchecked {record:?}");
                    }
                    _ => {}
                }
            }
        }
    }
}

#[test]
fn the_graph_joins_leaves_across_a_boundary_when_asked() {
    let bench = Bench::new();
    bench.record("cross-layer");
    let edges = |options: &str, cross: bool| {
        let graph = bench.json(&format!("syndicate-trace graph {options} t.msd"));
        let nodes = graph["nodes"].as_array().unwrap();
        let name =
            |path: &Json| nodes.iter().find(|n| n["actor"] == *path).unwrap()["name"].as_str();
        let edges = graph["edges"].as_array().unwrap().iter().filter(|edge| edge["cross"] == cross);
        let mut edges: Vec<_> =
            edges.map(|e| [name(&e["from"]).unwrap(), name(&e["to"]).unwrap()].concat()).collect();
        edges.sort();
        edges
    };
    assert_eq!(edges("--cross --json", true), ["AE", "DB", "DE"]);
    assert!(edges("--format json", true).is_empty());
    assert!(
        ["AB", "AC", "CB"].iter().all(|edge| edges("--json", false).contains(&edge.to_string()))
    );
    assert_eq!(bench.ok("syndicate-trace graph t.msd").matches("subgraph \"cluster").count(), 1);
    bench.write("t.msd", &script([spawn(r#"a"]; &lt;\N"#)]));
    let dot = bench.ok("syndicate-trace graph t.msd");
    assert!(dot.contains(r#"[label="a\"]; &amp;lt;\\N"];"#), "{dot}");
}

#[test]
fn diff_finds_the_first_divergence_and_its_causes() {
    let bench = Bench::new();
    for (file, count) in [("a.msd", 3), ("b.jsonl", 3), ("c.msd", 4)] {
        bench.ok(&format!("SYNDICATE_MSD={file} syndicate-sample ping-pong --count {count}"));
    }
    assert!(bench.ok("syndicate-trace diff a.msd b.jsonl").contains("the runs agree, in all"));
    let ran = bench.run("syndicate-trace diff a.msd c.msd");
    assert!(ran.code == Some(1) && ran.out.contains("because"), "{ran:?}");
    bench.ok("head -n 30 b.jsonl > cut.jsonl");
    assert!(bench.ok("syndicate-trace diff a.msd cut.jsonl").contains("cut off"));
    bench.refused("syndicate-trace diff a.msd missing.msd", "missing.msd");
}

#[test]
fn diff_renames_ids_consistently() {
    let bench = Bench::new();
    let write = |file, first: [&str; 2], then| {
        bench.write(file, &script([patch(&first, &[]), patch(&[then], &[])]));
    };
    write("a.msd", ["p(#1, 1)", "p(#2, 2)"], "q(#1)");
    write("b.msd", ["p(#9, 1)", "p(#8, 2)"], "q(#9)");
    write("c.msd", ["p(#9, 1)", "p(#8, 2)"], "q(#8)");
    assert_eq!(bench.json("syndicate-trace diff --json a.msd b.msd")["outcome"], "same");
    let found = bench.json("syndicate-trace diff --json a.msd c.msd");
    assert_eq!((&found["outcome"], &found["b"]["step"]), (&json!("different"), &json!(1)));
    bench.write("gap.msd", &script([Kind::Gap(Gap::new("lost", None))]));
    assert_eq!(bench.json("syndicate-trace diff --json a.msd gap.msd")["outcome"], "incomplete");
}

#[test]
fn convert_keeps_a_whole_trace_and_opens_a_window_with_its_state() {
    let bench = Bench::new();
    let records = bench.record("cross-layer");
    bench
        .ok("syndicate-trace convert -o t.jsonl t.msd && syndicate-trace convert -o u.msd t.jsonl");
    assert_eq!(bench.read("u.msd"), records);
    let is_complete = |file: &str| {
        bench.json(&format!("syndicate-trace stats --json {file}"))["complete"] == true
    };
    bench.ok("syndicate-trace convert -o w.msd --from 60 --to 90 t.msd");
    let window = bench.read("w.msd");
    assert!(matches!(window[0].kind, Kind::Snapshot(_)) && is_complete("w.msd"));
    assert_eq!(window[1..window.len() - 1], records[60..=90]);
    let state = |file: &str| bench.ok(&format!("syndicate-trace state --at 90 {file}"));
    assert_eq!(state("w.msd"), state("t.msd"));
    bench.ok("syndicate-trace convert -o b.msd --actor B t.msd");
    bench.ok("head -n 30 t.jsonl | syndicate-trace convert -o cut.msd -");
    assert!(is_complete("b.msd") && !is_complete("cut.msd"));
    bench.refused("syndicate-trace convert -o t.msd t.msd", "is the trace being read");
}

#[test]
#[ignore = "needs the reference data"]
fn racket_traces_answer_every_question() {
    let bench = Bench::new();
    for trace in racket_traces() {
        fs::write(bench.path("r.msd"), fs::read(&trace).unwrap()).unwrap();
        bench.ok("for c in log state graph 'convert -o c.msd'; do syndicate-trace $c r.msd || exit; done");
        let stats = |file: &str| bench.json(&format!("syndicate-trace stats --json {file}"));
        assert_eq!(stats("c.msd"), stats("r.msd"), "{trace:?}");
        assert_eq!(bench.json("syndicate-trace diff --json r.msd c.msd")["outcome"], "same");
    }
    let add1 = fs::read_to_string(shared("racket-traces/add1-simple.msd")).unwrap();
    fs::write(bench.path("a.msd"), &add1).unwrap();
    fs::write(bench.path("b.msd"), add1.replace("spawn449", "spawn1207")).unwrap();
    fs::write(bench.path("c.msd"), add1.replace("one-plus/2 3 4", "one-plus/2 3 5")).unwrap();
    bench.ok("syndicate-trace diff a.msd b.msd");
    assert_eq!(bench.json("syndicate-trace diff --json a.msd c.msd")["a"]["step"], 39);
    let state = bench.ok("syndicate-trace state --at 26 --actor client-process a.msd");
    assert!(state.contains("observes one-plus(3, _)  since step 17"), "{state}");
    bench.refused("syndicate-trace state --at 1s a.msd", "give --at as a step");
}
