//! Each rule of `check`, on a small program with its bug and without.

mod actors;
mod answers;
mod fields;
mod handles;
mod requests;
mod waits;

use std::time::Duration;

use syndicate_runtime::Restarts;
use syndicate_runtime::prelude::*;
use syndicate_runtime::trace::Record;
use syndicate_tracer::testing::Trace;
use syndicate_tracer::{Cast, Checker, Finding, Rule};

use crate::tools::times::steadied;
use crate::tools::{ANY_SPEED, Bench};

#[derive(Record)]
struct Order(i64);
#[derive(Record)]
struct Served(i64, i64);
#[derive(Record)]
struct Guest(i64);
#[derive(Record)]
struct Seated(i64);
#[derive(Record)]
struct Nudge(i64);

const MOMENT: Duration = Duration::from_millis(10);

type Program = fn(&mut Turn, bool);

fn record(program: Program, has_bug: bool) -> Trace {
    let (trace, outcome) =
        Trace::of(|ground| ground.on_crash(|_, _, _| {}).run(move |t| program(t, has_bug)));
    outcome.unwrap();
    steadied(trace.records()).into_iter().collect()
}

fn reports(records: &[Record]) -> Vec<Finding> {
    let (mut cast, mut checker) = (Cast::default(), Checker::with_hints());
    for record in records {
        cast.observe(record);
        checker.observe(record, true, &cast);
    }
    checker.finish()
}

/// The bug gives just this finding. Without it there is none, wherever the trace is cut.
#[track_caller]
fn check(program: Program, rule: Rule, culprit: &str, words: &[&str]) -> Finding {
    let found = record(program, true).findings();
    assert_eq!(
        Vec::from_iter(found.iter().map(|it| (it.rule, it.name.as_str()))),
        [(rule, culprit)],
        "{found:#?}"
    );
    let Finding { explanation, fix, consequences, .. } = &found[0];
    let told = format!("{explanation} {fix} {consequences:?}");
    assert!(words.iter().all(|it| told.contains(it)), "{told}");
    assert!(found[0].lines[0].0.file.contains("suite/rules"), "{found:#?}");
    let correct = record(program, false);
    for length in (0..=correct.records().len()).rev().step_by(1 + correct.records().len() / 150) {
        let findings = Vec::from_iter(
            reports(&correct.records()[..length]).into_iter().filter(|it| !it.rule.is_hint()),
        );
        assert_eq!(findings, [], "cut at {length}");
    }
    found[0].clone()
}

/// Spawns guests 1 to 6, a moment apart.
fn six(t: &mut Turn, guest: impl Fn(&mut Turn, i64) + Copy + 'static) {
    for n in 1..=6 {
        t.after(MOMENT * n as u32, move |t| t.spawn(Guest(n), move |t| guest(t, n)));
    }
}

/// Six guests order one after another, and each leaves when it is served.
fn guests(t: &mut Turn) {
    six(t, |t, n| {
        t.assert(Order(n));
        t.stop_when_message(pat!(Served(^n, _)), |_, ()| {});
    });
}

fn kitchen(t: &mut Turn) {
    t.spawn("kitchen", |t| t.on_asserted(pat!(Order(n)), |t, n| t.send(Served(n, 100 * n))));
    guests(t);
}

/// Each of these looks somewhat like a bug.
#[test]
fn ordinary_idioms_give_no_finding() {
    let idioms: [Program; 5] = [
        // Tables stay until they are closed, and one is.
        |t, _| {
            for n in 1..=4 {
                t.spawn(Guest(n), move |t| {
                    t.assert(Seated(n));
                    t.stop_when_message(pat!(Nudge(^n)), |_, ()| {});
                });
            }
            t.spawn("board", |t| _ = t.query_count(pat!(Seated(n))));
            t.after(MOMENT, |t| t.send(Nudge(2)));
        },
        // Somebody joins after a remark.
        |t, _| {
            t.after(MOMENT, |t| t.send(Nudge(1)));
            t.after(2 * MOMENT, |t| t.spawn("late", |t| t.on_message(pat!(Nudge(_)), |_, ()| {})));
        },
        // An empty room has a label of the ground's for its own use.
        |t, _| {
            t.spawn("board", |t| _ = t.query_count(pat!(Seated(n))));
            t.assert(Seated(1));
            t.spawn_dataspace("room", |t| t.spawn("board", |t| _ = t.query_count(pat!(Seated(n)))));
        },
        // Each order leaves a record.
        |t, _| {
            t.spawn("books", |t| t.on_asserted(pat!(Order(n)), |t, n| t.assert(Seated(n))));
            t.spawn("printer", |t| t.on_asserted(pat!(Seated(_)), |_, ()| {}));
            kitchen(t);
        },
        // A start succeeds at the fourth try.
        |t, _| {
            let tries = std::rc::Rc::new(std::cell::Cell::new(0));
            t.supervise("cook", Restarts::at_most(9, 100 * MOMENT).delayed(MOMENT), move |t| {
                t.assert("ready");
                if tries.replace(tries.get() + 1) < 3 {
                    Err("not yet".into())
                } else {
                    Ok::<(), Failure>(())
                }
            });
        },
    ];
    for (number, idiom) in idioms.into_iter().enumerate() {
        assert_eq!(record(idiom, false).findings(), [], "idiom {number}");
    }
}

#[test]
fn one_case_of_a_rule_can_be_allowed() {
    let bench = Bench::new();
    bench.write("t.msd", record(|t, _| guests(t), true).records());
    let count = |allow: &str| {
        bench.json(&format!("syndicate-trace check --json --allow '{allow}' t.msd"))["findings"][0]
            ["count"]
            .as_u64()
    };
    assert_eq!(count("unanswered=served(2, _)"), Some(5));
    assert_eq!(count("unanswered=guest(3)"), Some(5));
    assert_eq!(count("storm,deadlock=served(_, _)"), Some(6));
    for all in [
        "unanswered=served(_, _)",
        "unanswered=guest*",
        "unanswered=*rules.rs:*",
        "storm,unanswered",
    ] {
        assert_eq!(count(all), None, "{all}");
    }
    bench.refused("syndicate-trace check --allow unanswerd t.msd", "the rules are missed-demand");
}

#[test]
fn no_correct_sample_has_a_finding() {
    let bench = Bench::new();
    for sample in bench.ok("syndicate-sample --list").lines() {
        let options = match sample {
            // These two run until they are stopped.
            "make" | "udp-echo" => continue,
            // These two need a server, and `processes` and `irc` check them with one.
            "peer" | "irc-bot" => continue,
            "broken-shop" => continue,
            "echo" | "hub" | "ircd" => "--seconds 0",
            "chat" => "--seconds 1 --bots 3",
            "ping-pong" | "broadcast" | "toggle" | "churn" => "--count 3000",
            "missed-demand" | "duplicate-spawn" | "slips" | "transfers" => "--fixed",
            _ => "",
        };
        bench.ok(&format!("SYNDICATE_MSD=t.msd syndicate-sample {sample} {options}"));
        let report = bench.json(&format!("syndicate-trace check --json {ANY_SPEED} t.msd"));
        let counts = ["findings", "hints"].map(|key| report[key].as_array().unwrap().len());
        assert!(counts[0] == 0 && counts[1] <= 3, "{sample}: {report:#}");
    }
}
