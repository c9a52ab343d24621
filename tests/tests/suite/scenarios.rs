//! `run-scenarios`, and the runtime's agreement with Syndicate/rkt.

use std::collections::BTreeSet;
use std::fs;

use serde_json::{Value as Json, json};
use syndicate_runtime::Event;
use syndicate_runtime::trace::Kind;
use syndicate_tests::Scenario;

use crate::tools::{Bench, shared};

#[test]
#[ignore = "needs the reference data, in the folder that SYNDICATE_SHARED names"]
fn every_scenario_ends_as_it_did_in_racket() {
    let [probes, scenarios] = ["scenarios/probes.json", "scenarios/scenarios.jsonl"].map(shared);
    let parse = |text: &str| -> Vec<Json> {
        text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    };
    let expected = parse(&fs::read_to_string(&scenarios).unwrap());
    let actual = parse(&Bench::new().ok(&format!("run-scenarios {probes:?} < {scenarios:?}")));
    assert!(!expected.is_empty());
    assert_eq!(actual.len(), expected.len());
    for (actual, expected) in actual.iter().zip(&expected) {
        for key in ["name", "deliveries", "knows"] {
            assert_eq!(actual[key], expected[key], "{key} of {}", expected["name"]);
        }
    }
}

#[test]
fn results_are_printed_up_to_a_bad_line_which_is_named() {
    let bench = Bench::new();
    let probes = json!({"flat": [["a", 0], ["a", 1], ["b"], ["a", 2]], "nested": []});
    let good = json!({"name": "good", "kind": "flat", "actors": [
        {"name": "reader", "initial": [["observe", ["a", null]]]},
        {"name": "writer", "initial": [["a", null]]},
    ]});
    let bad = json!({"name": "bad", "kind": "flat", "actors": [{"name": "n", "boot": ["jump"]}]});
    fs::write(bench.path("probes.json"), probes.to_string()).unwrap();
    fs::write(bench.path("scenarios.jsonl"), format!("{good}\n{bad}\n")).unwrap();
    let ran = bench.run("run-scenarios probes.json < scenarios.jsonl");
    assert_eq!(
        serde_json::from_str::<Json>(&ran.out).unwrap()["deliveries"],
        json!([{"to": "reader", "added": "0-1,3", "removed": "", "by": ["writer"]}])
    );
    assert_eq!(ran.code, Some(2));
    assert!(ran.err.contains("line 2 ") && ran.err.contains("\"jump\" is not an action"));
}

#[test]
fn random_scenarios_exercise_every_feature() {
    let records = (0..60).flat_map(|seed| Scenario::random(seed).records().unwrap());
    let seen: BTreeSet<_> = records
        .filter_map(|record| match record.kind {
            Kind::Exit(Some(_)) => Some("crash"),
            Kind::Delivered(told) if told.contributors.iter().any(|c| c.origin.is_some()) => {
                Some("relay")
            }
            Kind::Delivered(told) if matches!(told.event, Event::Message(_)) => Some("message"),
            _ => None,
        })
        .collect();
    assert_eq!(seen, BTreeSet::from(["crash", "message", "relay"]));
}
