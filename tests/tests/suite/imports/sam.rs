//! The traces of the `syndicate` crate.

use std::fs;

use serde_json::json;
use syndicate_runtime::trace::Kind;

use super::{Imported, fixture, import, with_facts};
use crate::tools::{Bench, shared};

/// What `tests/peer/src/bank.rs` does, by its source, whatever order its actors start in.
#[track_caller]
pub fn assert_is_the_bank(bench: &Bench, file: &str) {
    let trace = import(fs::read(bench.path(file)).unwrap());
    let heard_by = |name: &str| {
        Vec::from_iter(
            trace.arrows().iter().filter_map(|it| Some(it.strip_prefix(name)?.to_owned())),
        )
    };
    let balances = ["+ balance(100)", "+ balance(60)", "- balance(100)"];
    let balances = [balances, ["+ balance(20)", "- balance(60)", "- balance(20)"]].concat();
    let balances = Vec::from_iter(balances.iter().map(|it| format!("learns {it} from teller")));
    assert_eq!(heard_by("customer "), balances);
    assert_eq!(heard_by("teller "), ["receives withdraw(40) from customer"; 3]);
    assert_eq!((heard_by("auditor ").len(), &*trace.warnings), (0, ""));

    let report = bench.json(&format!("syndicate-trace check --json {file}"));
    let crash = &report["findings"][0];
    assert_eq!([&crash["rule"], &crash["name"]], ["crash", "teller"]);
    assert!(crash["explanation"].as_str().unwrap().contains("overdrawn"));
    let skipped = report["skipped"].as_array().unwrap();
    assert!(skipped.contains(&json!({"rule": "slow-turn", "lacks": "turn-lengths"})));

    // The crate does not write the turn that fails, so what set it off is a guess.
    let why = bench.ok(&format!("syndicate-trace why {} {file}", crash["steps"][0]));
    assert!(why.contains("guess") && why.contains("balance(20)"), "{why}");
}

#[test]
fn a_dataspace_is_seen_through_in_both_encodings() {
    let bench = Bench::new();
    for name in ["bank.pr", "bank.prb"] {
        fs::copy(fixture(name), bench.path(name)).unwrap();
        assert_is_the_bank(&bench, name);
    }
}

#[test]
fn a_damaged_entry_costs_no_other() {
    let text = fs::read_to_string(fixture("bank.pr")).unwrap();
    let damaged = import(text.replacen('\n', "\n<trace 1.0 5 <turn [}\n", 1));
    damaged.assert_warned("line 2");
    assert_eq!(damaged.arrows(), import(text).arrows());
}

fn reference(name: &str) -> Imported {
    import(fs::read(shared("sam-traces").join(name)).unwrap())
}

#[test]
#[ignore = "needs the reference data"]
fn the_reference_runs_have_what_was_counted_in_them() {
    let files = with_facts("sam-traces");
    assert_eq!(files.len(), 10);
    for (path, facts) in files {
        let trace = import(fs::read(&path).unwrap());
        // A panic is written as an ordinary exit.
        let is_an_error =
            |kind: &Kind| matches!(kind, Kind::Exit(Some(it)) if !it.error.starts_with("probably"));
        let found = [
            trace.count(|kind| matches!(kind, Kind::Spawn(..))),
            trace.count(|kind| matches!(kind, Kind::Exit(_))),
            trace.count(is_an_error),
            trace.count(|kind| matches!(kind, Kind::FacetStart(_))),
        ];
        let expected = ["actors", "exits", "error_exits", "facets_started"].map(|key| &facts[key]);
        assert_eq!(json!(found), json!(expected), "{path:?}");
        assert_eq!(trace.records, import(fs::read(path.with_extension("prb")).unwrap()).records);
    }
}

/// Its 22 assertions are two interests, and ten values that each go to the dataspace and on to the
/// client. Its 20 messages are the ten that go the other way.
#[test]
#[ignore = "needs the reference data"]
fn the_box_and_its_client_speak_to_each_other() {
    let arrows = reference("box-and-client.prb").arrows();
    let count = |what: &str| arrows.iter().filter(|it| it.contains(what)).count();
    assert_eq!(["client learns + ", "client learns - ", "box receives "].map(count), [10; 3]);
    assert_eq!((arrows.len(), count("(9) from box")), (30, 2), "{arrows:?}");
}

#[test]
#[ignore = "needs the reference data"]
fn a_panic_is_told_from_an_exit_and_is_a_guess() {
    let exits = reference("crash-panic.prb").told(|kind| matches!(kind, Kind::Exit(_)));
    assert!(exits[0].starts_with("teller crashes: probably a panic"), "{exits:?}");
    assert_eq!(exits[1..], ["ledger exits", "customer exits"]);
}

/// A trace in which `b` observes `present($room)` in a dataspace, and then come `turns`. Each is an
/// actor and its actions, and is caused by the one before.
fn observing(turns: &[(u8, String)]) -> String {
    let interest =
        r#"<assert <value <Observe <group <rec present> {0: <bind <_>>}> #:"3/1:3">> 1>"#;
    let opening = [(3, passing("enqueue", 1, interest)), (1, passing("dequeue", 1, interest))];
    let starts = ["ds", "a", "b", "c"].iter().zip(1..);
    let starts = starts.map(|(name, id)| format!("<trace 1.0 {id} <start <named {name}>>>\n"));
    let turns = opening.iter().chain(turns).zip(1..).map(|((actor, actions), id)| {
        let cause = if id == 1 { "<external 0>".into() } else { format!("<caused-by {}>", id - 1) };
        format!("<trace 1.0 {actor} <turn {id} {cause} [{actions}]>>\n")
    });
    starts.chain(turns).collect()
}

fn passing(stage: &str, actor: u8, event: &str) -> String {
    format!("<{stage} <event <entity {actor} 1 {actor}> {event}>> ")
}

#[test]
fn an_observer_loses_the_value_that_it_learned_when_two_have_equal_captures() {
    let deeds = [
        (2, "<assert <value <present room 1>> 2>", Some("<assert <value [room]> 9>")),
        (4, "<assert <value <present room 2>> 3>", None),
        (2, "<retract 2>", None),
        (4, "<retract 3>", Some("<retract 9>")),
    ];
    let turns = deeds.into_iter().flat_map(|(author, deed, told)| {
        let [sent, heard] = ["enqueue", "dequeue"].map(|it| told.map(|told| passing(it, 3, told)));
        let taken = passing("dequeue", 1, deed) + &sent.unwrap_or_default();
        [(author, passing("enqueue", 1, deed)), (1, taken)]
            .into_iter()
            .chain(heard.map(|it| (3, it)))
    });
    let arrows = import(observing(&Vec::from_iter(turns))).arrows();
    assert_eq!(
        arrows,
        ["b learns + present(room, 1) from a", "b learns - present(room, 1) from a"]
    );
}

#[test]
fn a_pattern_that_leaves_fields_out_is_no_mismatch() {
    let (bench, direct) = (Bench::new(), "<assert <value <present room 1>> 2>");
    let turns = [(2, passing("enqueue", 4, direct)), (4, passing("dequeue", 4, direct))];
    fs::write(bench.path("t"), observing(&turns)).unwrap();
    let report = bench.json("syndicate-trace check --json t");
    let findings = report["findings"].as_array().unwrap();
    assert!(findings.iter().all(|it| it["rule"] != "mismatch"), "{report:#}");
}
