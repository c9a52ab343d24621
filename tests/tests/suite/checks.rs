//! `check`, `why` and `why --not`.

use serde_json::Value as Json;
use syndicate_runtime::prelude::*;
use syndicate_runtime::trace::{Gap, Kind};
use syndicate_tracer::testing::Trace;
use syndicate_tracer::{Checker, Rule};

use crate::tools::times::steadied;
use crate::tools::{ANY_SPEED, Bench, racket_traces};

fn column(list: &Json, key: &str) -> Vec<String> {
    list.as_array()
        .unwrap()
        .iter()
        .map(|item| item[key].as_str().unwrap_or_default().to_owned())
        .collect()
}

#[test]
#[ignore = "needs the reference data"]
fn only_the_buggy_traces_have_a_missed_demand_and_none_a_duplicate_spawn() {
    for trace in racket_traces() {
        let report = Bench::new().json(&format!(
            "syndicate-trace check --json --rule missed-demand,duplicate-spawn {trace:?}"
        ));
        let buggy = trace.to_str().unwrap().ends_with("-buggy.msd");
        assert_eq!(
            column(&report["findings"], "rule"),
            Vec::from_iter(buggy.then_some("missed-demand")),
            "{trace:?}"
        );
        assert!(
            column(&report["findings"], "explanation")
                .iter()
                .all(|text| text.contains("drivers/tcp:listen, 6000"))
        );
    }
}

#[test]
fn findings_set_the_exit_status_and_their_commands_draw_the_evidence() {
    let (bench, check) = (Bench::new(), format!("syndicate-trace check {ANY_SPEED}"));
    for (sample, evidence) in [
        ("missed-demand", "- wanted(80)"),
        ("duplicate-spawn", "printer(\"cover\")"),
        ("slips", "invalid digit"),
    ] {
        bench.record(sample);
        assert_eq!(bench.run(&format!("{check} t.msd")).code, Some(1));
        let report = bench.json(&format!("{check} --json t.msd"));
        column(&report["hints"], "command")
            .iter()
            .chain(&column(&report["findings"], "command"))
            .for_each(|command| _ = bench.ok(command));
        assert!(bench.text("evidence.svg").contains(evidence), "{sample}");
        assert_eq!(
            bench.ok(&format!("{check} -- syndicate-sample {sample} --fixed")),
            "0 findings, 0 hints\n"
        );
    }
    let mut hints = column(&bench.json(&format!("{check} --json t.msd"))["hints"], "rule");
    hints.sort();
    assert_eq!(hints, ["growing-assertions", "near-miss", "unheard-message"]);
    assert!(
        bench
            .ok(&format!("{check} --allow crash t.msd"))
            .contains(r#"field 1 of reading is "kitchn" in the interest"#)
    );
    bench.ok(&format!("{check} --hide sensor t.msd"));
    assert_eq!(bench.json("head -c -10 t.msd | syndicate-trace check --json -")["complete"], false);
    let idle_server = bench.ok(&format!("{check} -- syndicate-sample echo --seconds 0"));
    assert_eq!(idle_server, "0 findings, 0 hints\n", "an interest is no near miss of itself");
}

#[derive(Record)]
struct Job(i64);

#[test]
fn no_gap_or_cut_makes_a_correct_program_look_wrong() {
    let trace = Trace::record(|t| {
        t.spawn("boss", |t| t.assert(Job(1)));
        t.spawn("factory", |t| {
            t.on_asserted(pat!(Job(n)), |t, n| {
                t.spawn("worker", move |t| t.stop_when_retracted(pat!(Job(^n)), |_, ()| {}))
            })
        });
    });
    let records = steadied(trace.records());
    for (from, to) in
        (0..records.len()).flat_map(|from| (from + 1..=records.len()).map(move |to| (from, to)))
    {
        let mut gap = records[from].clone();
        gap.kind = Kind::Gap(Gap::new("test", None));
        for rest in [[&[gap][..], &records[to..]].concat(), Vec::new()] {
            let mut checker = Checker::with_hints();
            records[..from]
                .iter()
                .chain(&rest)
                .for_each(|record| checker.observe(record, true, &Default::default()));
            assert_eq!(
                checker.finish().iter().map(|finding| finding.rule).collect::<Vec<Rule>>(),
                [],
                "{from}..{to}"
            );
        }
    }
}

#[test]
fn why_leads_back_to_the_start_or_a_stimulus_with_locations() {
    let bench = Bench::new();
    let last_event = |sample: &str| {
        bench
            .record(sample)
            .into_iter()
            .rfind(|record| matches!(record.kind, Kind::Delivered(_)))
            .unwrap()
            .step
    };
    let why =
        |step| bench.json(&format!("syndicate-trace why --json {step} t.msd"))["causes"].clone();
    let causes = why(last_event("box-and-client --count 1"));
    let expected = [
        "client learns - box-state(0)  + box-state(1) from box",
        "box patches - box-state(0)  + box-state(1)",
        "box receives set-box(1) from client",
        "client sends set-box(1)",
        "client learns + box-state(0) from box",
        "box patches + box-state(0)  + ?set-box(_)",
        "box starts",
        "the program starts",
        "client patches + ?box-state(_)",
        "client starts",
        "the program starts",
    ];
    assert_eq!(column(&causes, "text"), expected);
    let narrowed = bench.ok(&format!("syndicate-trace why {} --hide box t.msd", causes[0]["step"]));
    assert!(narrowed.contains("← … ← "), "a hidden link is marked: {narrowed}");
    assert!(column(&causes, "location")[3].contains("box_and_client.rs:"));
    assert_eq!(causes[5]["depth"], 1, "what the event carries is a side branch");
    assert!(
        column(&why(last_event("rpc")), "text")
            .iter()
            .any(|text| text.starts_with("cache is woken by timer"))
    );
    bench.refused("syndicate-trace why 99999 t.msd", "step 99999");
    bench.refused("syndicate-trace state --at 60 --actor cashe t.msd", "did you mean \"cache\"");
}

#[test]
fn why_not_tells_the_reasons_apart() {
    let trace = Trace::record(|t| {
        let listen = |t: &mut Turn, n: i64| t.on_message(pat!(Job(^n)), |_, ()| {});
        t.spawn("hearer", move |t| listen(t, 1));
        t.spawn("other-number", move |t| listen(t, 2));
        t.spawn("deaf", |t| t.assert(0));
        t.spawn("leaver", move |t| {
            t.assert(1);
            t.react(move |t| {
                listen(t, 1);
                t.after_flush(|t| t.stop());
            });
        });
        t.spawn_dataspace("room", move |t| t.spawn("insider", move |t| listen(t, 1)));
        t.after(std::time::Duration::from_secs(1), move |t| {
            t.send(Job(1));
            t.spawn("latecomer", move |t| listen(t, 1));
        });
    });
    let bench = Bench::new();
    bench.write("t.msd", trace.records());
    let ask = |actor: &str, pattern: &str| {
        bench.ok(&format!("syndicate-trace why --not --actor {actor} --match '{pattern}' t.msd"))
    };
    let cases = [
        ("hearer", "job(1)", "heard"),
        ("hearer", "job(7)", "never-said"),
        ("latecomer", "job(_)", "came-too-late"),
        ("leaver", "job(1)", "left-too-early"),
        ("insider", "job(1)", "other-dataspace"),
        ("other-number", "job(1)", "interest-differs"),
        ("deaf", "job(1)", "no-interest"),
    ];
    cases.into_iter().for_each(|(actor, pattern, reason)| {
        assert!(ask(actor, pattern).starts_with(reason), "{}", ask(actor, pattern))
    });
    assert!(
        ask("other-number", "job(1)")
            .contains("field 1 of job is 2 in the interest and 1 in the value")
    );
    assert!(ask("hearer", "job").contains("The nearest: ground sent job(1)"));
    bench.refused(
        "syndicate-trace why --not --actor heerer --match 1 t.msd",
        "did you mean \"hearer\"",
    );
}
