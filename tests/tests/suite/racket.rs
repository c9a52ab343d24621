//! The traces of Syndicate/rkt.

use std::fs;

use serde_json::Value as Json;
use syndicate_runtime::trace::{Kind, Record, Step};
use syndicate_tracer::Reader;

use crate::tools::{Bench, racket_traces, shared};

/// Each arrow of an SVG: its trigger, its event, and the lane it starts on.
fn arrows(svg: &str) -> Vec<(u64, u64, String)> {
    let document = roxmltree::Document::parse(svg).unwrap();
    let causes = document.descendants().filter(|node| node.attribute("class") == Some("cause"));
    let read = |path: roxmltree::Node| {
        let [from, to, actor] =
            ["data-from", "data-to", "data-actor"].map(|name| path.attribute(name).unwrap());
        (from.parse().unwrap(), to.parse().unwrap(), actor.to_owned())
    };
    causes.map(read).collect()
}

#[test]
#[ignore = "needs the reference data"]
fn stats_agree_with_the_facts() {
    let facts: Json =
        serde_json::from_str(&fs::read_to_string(shared("racket-traces/facts.json")).unwrap())
            .unwrap();
    for trace in racket_traces() {
        let stats = Bench::new().json(&format!("syndicate-trace stats --json {trace:?}"));
        let expected = facts[trace.file_name().unwrap().to_str().unwrap()].as_object().unwrap();
        expected
            .iter()
            .for_each(|(key, count)| assert_eq!(&stats[key], count, "{key} of {trace:?}"));
        assert_eq!(stats["complete"], true, "{trace:?}");
    }
}

#[test]
#[ignore = "needs the reference data"]
fn every_trace_renders_in_every_format() {
    for trace in racket_traces() {
        let bench = Bench::new();
        for (extension, signature) in [("svg", &b"<svg"[..]), ("png", b"\x89PNG"), ("pdf", b"%PDF")]
        {
            bench.ok(&format!("syndicate-render-msd -s 0.5 -o out.{extension} {trace:?}"));
            assert!(
                fs::read(bench.path(&format!("out.{extension}"))).unwrap().starts_with(signature)
            );
        }
    }
}

#[test]
#[ignore = "needs the reference data"]
fn add1_has_the_chains_of_the_thesis() {
    let trace = shared("racket-traces/add1-simple.msd");
    let records: Vec<Record> = Reader::open(&trace).unwrap().collect();
    let at = |step: u64| records.iter().find(|record| record.step == Step::new(step)).unwrap();
    let chain: Vec<u64> =
        std::iter::successors(Some(30), |step| at(*step).cause.map(Step::get)).take(6).collect();
    assert_eq!(chain, [30, 21, 20, 19, 18, 17]);
    let Kind::Delivered(delivery) = &at(49).kind else { panic!() };
    assert_eq!(
        delivery.contributors[0].step,
        Some(Step::new(29)),
        "what step 49 carries was asserted at 29"
    );

    let (server, client, solver) = ("/0", "/1", "/2");
    let expected = [
        (17, 18, client),
        (21, 30, server),
        (39, 40, solver),
        (39, 44, solver),
        (39, 49, server),
        (64, 65, client),
        (78, 79, solver),
        (78, 83, server),
    ];
    let svg = Bench::new()
        .ok(&format!("syndicate-render-msd -t svg --style boxes --internals {trace:?}"));
    assert_eq!(arrows(&svg), expected.map(|(from, to, lane)| (from, to, lane.to_owned())));
}
