//! Logs for ShiViz.

use std::collections::BTreeMap;
use std::fs;

use fastrand::Rng;
use serde_json::json;
use syndicate_runtime::trace::Kind;

use super::{Imported, fixture, import, import_with, with_facts};
use crate::tools::Bench;

type Clock = BTreeMap<String, u64>;
/// A host, its clock and a text.
type Event = (String, Clock, String);

/// Hosts that send and receive at random. Gives the events, and each
/// message that told its recipient something new, as the texts of its two ends.
fn simulate(rng: &mut Rng) -> (Vec<Event>, Vec<[String; 2]>) {
    let mut clocks = vec![Clock::new(); 4];
    let (mut events, mut messages, mut in_flight) = (Vec::new(), Vec::new(), Vec::new());
    for number in 0..80 {
        let (at, text) = (rng.usize(..4), format!("event {number}"));
        let (host, clock) = (format!("h{at}"), &mut clocks[at]);
        *clock.entry(host.clone()).or_default() += 1;
        if rng.bool() && !in_flight.is_empty() {
            let (known, sent): (Clock, String) = in_flight.remove(rng.usize(..in_flight.len()));
            let before = clock.clone();
            for (other, counter) in known {
                let own = clock.entry(other).or_default();
                *own = counter.max(*own);
            }
            messages.extend((*clock != before).then(|| [sent, text.clone()]));
        } else {
            in_flight.push((clock.clone(), text.clone()));
        }
        events.push((host, clock.clone(), text));
    }
    (events, messages)
}

/// The texts at the two ends of each arrow.
fn ends(trace: &Imported) -> Vec<[String; 2]> {
    let mut ends = Vec::new();
    for record in &trace.records {
        let Kind::Work(received) = &record.kind else { continue };
        let cause = |at: usize| Some(trace.records[at].cause?.get() as usize);
        let mut chain = std::iter::successors(cause(record.step.get() as usize), |at| cause(*at));
        if chain.next().is_some_and(|at| matches!(trace.records[at].kind, Kind::Delivered(_))) {
            let sent = chain.find_map(|at| match &trace.records[at].kind {
                Kind::Work(sent) => Some(sent),
                _ => None,
            });
            ends.push([sent.unwrap(), received].map(|it| it.title().to_string()));
        }
    }
    ends
}

#[test]
fn the_arrows_are_the_messages_of_a_simulation_in_each_layout() {
    for seed in 0..20 {
        let rng = &mut Rng::with_seed(seed);
        let (mut events, mut messages) = simulate(rng);
        rng.shuffle(&mut events);
        messages.sort();
        let own = r"\[(?<host>\w+)\] (?<event>.*) @ (?<clock>{.*})";
        for layout in 0..4 {
            let lines = events.iter().map(|(host, clock, text)| match layout {
                0 => format!("{host} {}\n{text}\n", json!(clock)),
                1 => format!("{text}\n{host} {}\n", json!(clock)),
                _ => format!("[{host}] {text} @ {}\n", json!(clock)),
            });
            let opening = if layout == 3 { format!("{own}\n\n") } else { String::new() };
            let trace =
                import_with(opening + &String::from_iter(lines), (layout == 2).then_some(own));
            let mut found = ends(&trace);
            found.sort();
            assert_eq!((&found, &*trace.warnings), (&messages, ""), "seed {seed}, layout {layout}");
            assert!(trace.records.iter().all(|record| record.time.is_none()));
        }
    }
}

#[test]
fn an_event_whose_sender_is_missing_gets_no_arrow() {
    let trace = import("a {\"a\":1}\nstarts\nb {\"b\":1, \"a\":7}\nhears\n");
    trace.assert_warned("not in the file");
    assert_eq!(trace.count(|kind| matches!(kind, Kind::Work(_))), 2);
    assert_eq!(trace.arrows(), [""; 0]);
}

#[test]
fn an_expression_that_cannot_be_used_is_refused() {
    let (bench, log) = (Bench::new(), fixture("commit.log"));
    for (expression, message) in [
        ("(?<host>.*) (?<event>.*)", "no group (?<clock>"),
        ("(?<host>.*", "unclosed group"),
        ("(?<host>z)(?<clock>z)(?<event>z)", "matches nothing"),
    ] {
        bench.refused(
            &format!("syndicate-trace stats --log-format '{expression}' {log:?}"),
            message,
        );
    }
}

#[test]
#[ignore = "needs the reference data"]
fn the_reference_logs_have_what_was_counted_in_them() {
    let mut files = with_facts("foreign-traces");
    files.retain(|(_, facts)| facts["format"] == "shiviz");
    assert_eq!(files.len(), 3);
    for (path, facts) in files {
        let log = fs::read(&path).unwrap();
        let trace = import_with(&log, facts["regex"].as_str());
        let found = [
            trace.count(|kind| matches!(kind, Kind::Spawn(..))),
            trace.count(|kind| matches!(kind, Kind::Work(_))),
            trace.arrows().len(),
        ];
        assert_eq!(json!(found), json!(["hosts", "events", "message_edges"].map(|it| &facts[it])));
        if !path.ends_with("shiviz-reliable-broadcast.log") {
            assert_eq!(import(&log).records, trace.records, "{path:?} needs no option");
        }
    }
}

#[test]
fn an_arrow_that_may_have_gone_through_a_missing_event_is_a_guess() {
    for (clock, warning) in
        [(r#"{"c":1,"a":1,"b":1}"#, "heard from"), (r#"{"c":3,"a":1}"#, "predecessor")]
    {
        let trace = import(format!("a {{\"a\":1}}\nsends\nc {clock}\nhears\n"));
        trace.assert_warned(warning);
        assert!(
            trace
                .records
                .iter()
                .find(|it| matches!(it.kind, Kind::Delivered(_)))
                .unwrap()
                .is_inferred()
        );
    }
}

#[test]
fn a_banner_and_trailing_spaces_keep_each_text_with_its_clock() {
    let log = fs::read_to_string(fixture("commit.log")).unwrap();
    let with_a_banner = import(format!("=== Execution ===\n{}", log.replace("}\n", "} \n")));
    with_a_banner.assert_warned("it is a guess that each event's text is the line after its clock");
    assert_eq!(with_a_banner.records, import(log).records);
}

#[test]
fn an_expression_reads_a_log_in_json() {
    let log = r#"{"actor":"a","clock":{"a":1},"text":"hello"}"#;
    let expression = r#""actor":"(?<host>\w+)","clock":(?<clock>{.*?}),"text":"(?<event>.*?)""#;
    let told = import_with(log, Some(expression)).told(|kind| matches!(kind, Kind::Work(_)));
    assert_eq!(told, ["a logs hello"]);
}
