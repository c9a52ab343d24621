//! What is inferred between the spans of two services, and that it stays a guess.

use std::collections::BTreeSet;
use std::fs;

use serde_json::{Value as Json, json};
use syndicate_runtime::trace::{Kind, Record};
use syndicate_tracer::Line;

use super::spans::span;
use super::{Imported, import};
use crate::tools::Bench;

/// A client in `x` from 100 to 200 µs, and its server in `y`.
fn call(server_times: [u64; 2]) -> [Json; 2] {
    let mut spans = [span("a", None, "x", [100, 100]), span("b", Some("a"), "y", server_times)];
    (spans[0]["kind"], spans[1]["kind"]) = ("CLIENT".into(), "SERVER".into());
    spans
}

fn last_arrow(trace: &Imported) -> &Record {
    trace.records.iter().rfind(|it| matches!(it.kind, Kind::Delivered(_))).unwrap()
}

#[test]
fn a_client_without_an_error_has_had_its_reply_whatever_the_servers_clock_says() {
    let bench = Bench::new();
    for (times, start) in [([110, 95], 10_000), ([60_000_000, 80], 20_000), ([0, 80], 100_000)] {
        fs::write(bench.path("t"), json!(call(times)).to_string()).unwrap();
        let trace = import(bench.text("t"));
        let [(client, _), (server, work)] = Vec::from_iter(trace.spans())[..] else { panic!() };
        assert_eq!((server.time.unwrap().nanos(), work.shift.is_some()), (start, times[0] != 110));
        let replied = last_arrow(&trace).time.unwrap().nanos() - client.time.unwrap().nanos();
        assert_eq!((trace.arrows().len(), replied), (2, 100_000));
        let slow = bench.ok("syndicate-trace why --slow --conversation 1 t");
        assert!(slow.contains("y  [b]"), "{slow}");
    }
}

#[test]
fn the_time_of_a_server_that_outlasts_its_client_is_the_servers() {
    let bench = Bench::new();
    let [mut client, server] = call([110, 95]);
    client["parentId"] = "c".into();
    fs::write(
        bench.path("t"),
        json!([span("c", None, "x", [100, 200]), client, server]).to_string(),
    )
    .unwrap();
    let slow = bench.ok("syndicate-trace why --slow --conversation 1 t");
    assert!(slow.contains("90.0 µs   45%  own work  y  [b]"), "{slow}");
}

#[test]
fn a_client_that_failed_may_have_had_no_reply() {
    let mut spans = call([110, 50]);
    assert!(!last_arrow(&import(json!(spans).to_string())).is_inferred());
    spans[0]["tags"] = json!({"error": "connection reset"});
    assert!(last_arrow(&import(json!(spans).to_string())).is_inferred());
}

#[test]
fn the_halves_of_a_call_are_paired_without_the_flag() {
    let mut spans = call([110, 50]);
    (spans[1]["id"], spans[1]["parentId"]) = ("a".into(), Json::Null);
    let arrows = import(json!(spans).to_string()).arrows();
    assert_eq!(arrows, ["y receives b from x", "x receives reply(b) from y"]);
}

/// A consumer that has polled for 5 s when the message is sent.
fn long_poll() -> String {
    let resource = |service: &str, span: Json| {
        let attributes = json!([{"key": "service.name", "value": {"stringValue": service}}]);
        json!({"resource": {"attributes": attributes}, "scopeSpans": [{"spans": [span]}]})
    };
    let span = |id: &str, kind: u8, millis: [u64; 2], links: Json| {
        let [start, end] = millis.map(|millis| (1000 + millis) * 1_000_000);
        json!({
            "traceId": id.repeat(32), "spanId": id.repeat(16), "name": id, "kind": kind,
            "startTimeUnixNano": start, "endTimeUnixNano": end, "links": links,
        })
    };
    let link = json!([{"traceId": "a".repeat(32), "spanId": "a".repeat(16)}]);
    let producer = resource("x", span("a", 4, [5000, 5001], json!([])));
    json!({"resourceSpans": [producer, resource("y", span("b", 5, [0, 5002], link))]}).to_string()
}

#[test]
fn a_consumer_that_polls_is_not_taken_for_skew() {
    let trace = import(long_poll());
    assert!(trace.spans().all(|(_, span)| span.shift.is_none()));
    assert_eq!(trace.arrows(), ["y receives a from x"]);
    assert_eq!(last_arrow(&trace).time.unwrap().nanos(), 5_000_000_000);
}

/// What an import says of its spans and arrows, with their times and which are guesses.
fn essence(trace: &Imported) -> BTreeSet<String> {
    let kept = |it: &&Record| matches!(it.kind, Kind::Work(_) | Kind::Delivered(_) | Kind::Log(..));
    let words = |it: &Record| {
        let line = Line::new(it, &trace.cast);
        format!("{:?} {} {line:#} {}", it.time, trace.name(it), it.is_inferred())
    };
    trace.records.iter().filter(kept).map(words).collect()
}

#[track_caller]
pub fn assert_survives_an_export(file: impl AsRef<[u8]>) {
    let bench = Bench::new();
    fs::write(bench.path("t"), &file).unwrap();
    let exported = bench.ok("syndicate-trace export --format otlp t");
    let [before, after] = [import(file), import(exported)].map(|it| essence(&it));
    assert_eq!(Vec::from_iter(before.symmetric_difference(&after)), [""; 0]);
}

#[test]
fn an_export_keeps_guesses_and_stated_times_as_they_were() {
    assert_survives_an_export(long_poll());
    for skewed in [[0, 80], [900, 80]] {
        assert_survives_an_export(json!(call(skewed)).to_string());
    }
    let [client, mut server] = call([110, 50]);
    assert_survives_an_export(json!([client, client, server]).to_string());
    server["duration"] = Json::Null;
    assert_survives_an_export(json!([client, server]).to_string());
}

#[test]
fn the_time_after_a_parent_has_ended_is_nobodys_work() {
    let bench = Bench::new();
    let spans = [span("a", None, "x", [1000, 1000]), span("b", Some("a"), "x", [51_000, 1000])];
    fs::write(bench.path("t"), json!(spans).to_string()).unwrap();
    let slow = bench.json("syndicate-trace why --slow --json --conversation 1 t");
    assert_eq!(["handlers", "queueing"].map(|it| &slow["nanos"][it]), [2_000_000, 49_000_000]);
    assert!(bench.ok("syndicate-render-msd -t svg t").contains("49.00 ms pass"));
}
