//! Exports of long runs, of awkward text, and of traces with gaps.

use opentelemetry_proto::tonic::trace::v1::{Span, TracesData};
use parquet::file::reader::SerializedFileReader;
use serde_json::Value as Json;
use syndicate_runtime::trace::{ActorPath, Gap, Kind, Record, Step};

use crate::tools::Bench;
use crate::tools::times::traced;

fn spans(request: &str) -> Vec<Span> {
    let request: TracesData = serde_json::from_str(request).unwrap();
    let scopes = request.resource_spans.into_iter().flat_map(|resource| resource.scope_spans);
    scopes.flat_map(|scope| scope.spans).collect()
}

#[test]
fn otlp_as_lines_has_every_span_in_requests_under_a_mebibyte() {
    let bench = Bench::new();
    bench.record("ping-pong --count 6000");
    bench
        .ok("for to in x.json x.jsonl; do syndicate-trace export --format otlp -o $to t.msd; done");
    let lines = bench.text("x.jsonl");
    assert!(lines.lines().count() > 2 && lines.lines().all(|line| line.len() < 1 << 20));
    assert!(lines.lines().flat_map(spans).eq(spans(&bench.text("x.json"))));
}

#[test]
fn a_span_too_large_for_a_line_is_cut_with_a_warning() {
    let bench = traced(|t| t.spawn("talker", |t| (0..600).for_each(|_| t.log("x".repeat(5000)))));
    let ran = bench.run("syndicate-trace export --format otlp -o x.jsonl t.msd");
    assert!(ran.err.contains("cut to fit"), "{ran:?}");
    let lines = bench.text("x.jsonl");
    assert!(lines.lines().all(|line| line.len() < 1 << 20));
    let talker = lines.lines().flat_map(spans).find(|span| span.name == "talker").unwrap();
    assert_eq!(talker.events.len() + talker.dropped_events_count as usize, 600);
}

#[test]
fn chrome_has_no_doubled_backslash_which_perfetto_misreads() {
    let bench = traced(|t| t.spawn("dir\\", |t| t.log("C:\\\"x\"\\")));
    let text = bench.ok("syndicate-trace export --format chrome t.msd");
    assert!(!text.contains(r"\\"), "{text}");
    let events = &text.parse::<Json>().unwrap()["traceEvents"];
    assert!(events.as_array().unwrap().iter().any(|event| event["name"] == "info: C:\\\"x\"\\"));
}

/// Two turns of one actor, far apart, of which the second may have the first as its cause.
fn far_apart(linked: bool) -> Bench {
    const FILLING: u64 = 810_000;
    let record = |step: u64, actor: &ActorPath, cause: Option<u64>, kind| {
        let mut record = Record::new(Step::new(step), actor.clone(), kind);
        record.cause = cause.map(Step::new);
        record
    };
    let (ground, actor) = (ActorPath::GROUND, ActorPath::GROUND.child(0));
    let mut records = vec![
        record(0, &ground, None, Kind::TurnBegin),
        record(1, &actor, None, Kind::TurnBegin),
        record(2, &actor, Some(1), Kind::TurnEnd),
    ];
    records.extend((3..FILLING).map(|step| record(step, &actor, Some(step - 1), Kind::Enqueued)));
    records.push(record(FILLING, &actor, linked.then_some(2), Kind::TurnBegin));
    records.push(record(FILLING + 1, &ground, Some(0), Kind::TurnEnd));
    let bench = Bench::new();
    bench.write("t.msd", &records);
    bench
}

#[test]
fn dropped_links_are_warned_of_only_if_there_are_any() {
    for linked in [false, true] {
        let ran = far_apart(linked).run("syndicate-trace export --format chrome t.msd");
        assert_eq!(ran.err.contains("links are left out"), linked, "{ran:?}");
    }
}

#[test]
fn every_export_shows_a_gap_and_what_lies_on_both_sides() {
    let bench = Bench::new();
    let mut records = bench.record("ping-pong --actors 0 --count 9");
    let mut gap =
        Record::new(records[40].step, ActorPath::GROUND, Kind::Gap(Gap::new("mice", Some(15))));
    gap.time = records[40].time;
    records.splice(40..55, [gap]);
    bench.write("t.msd", &records);
    for format in ["chrome", "otlp", "mermaid", "plantuml"] {
        let text = bench.ok(&format!("syndicate-trace export --format {format} t.msd"));
        let (before, after) = text.split_once("mice").unwrap_or_else(|| panic!("{text}"));
        assert!([before, after].iter().all(|side| side.contains("receives ping")), "{text}");
    }
    bench.ok("syndicate-trace export --format parquet -o t.parquet t.msd");
    let table = SerializedFileReader::try_from(bench.path("t.parquet").as_path()).unwrap();
    let rows: Vec<String> = table.into_iter().map(|row| row.unwrap().to_string()).collect();
    assert_eq!(rows.len(), records.len());
    assert!(rows[40].contains(r#"kind: "gap""#) && rows[40].contains("mice"), "{}", rows[40]);
}
