//! Programs with tasks, which hang without ending and have to be interrupted.

use std::any::Any;

use syndicate_runtime::trace::{ActorPath, Kind, Step, Time};

use super::*;
use crate::tools::times::retime;

/// What a program's tasks would hold on to.
type Kept = Vec<Box<dyn Any>>;

/// The trace of a program that falls idle, and gets a signal `millis` later.
fn interrupted(millis: u64, program: fn(&mut Turn) -> Kept) -> Vec<Record> {
    let trace = Trace::record(move |t| {
        let kept = program(t);
        t.after(Duration::from_secs(3600), move |t| {
            drop(kept);
            t.quit_dataspace()
        });
    });
    let is_early = |it: &&Record| it.time.unwrap().nanos() < 3_000_000_000_000;
    let mut records = Vec::from_iter(trace.records().iter().take_while(is_early).cloned());
    retime(&mut records, |record| record.step.get() * 1000);
    let last = records.last().unwrap();
    let mut end = Record::new(Step::new(last.step.get() + 1), ActorPath::GROUND, Kind::End);
    end.time = Some(Time::from_nanos(last.time.unwrap().nanos() + millis * 1_000_000));
    records.push(end);
    records
}

fn summary(reports: &[Finding]) -> Vec<(Rule, &str)> {
    reports.iter().map(|it| (it.rule, it.name.as_str())).collect()
}

/// Four tasks order, each through a handle with a name of its own. Guest 4 is forgotten.
fn customers(t: &mut Turn) -> Kept {
    t.spawn("kitchen", |t| {
        t.on_asserted(pat!(Order(id)), |t, id| {
            if id != 4 {
                t.send(Served(id, 0))
            }
        });
    });
    let mut kept = Kept::new();
    for (name, id) in ["ann", "bob", "cy", "dee"].into_iter().zip(1..) {
        let handle = t.handle(name);
        let holds =
            (handle.observe(pat!(Served(^id, _))).unwrap(), handle.assert(Order(id)).unwrap());
        match id {
            4 => kept.push(Box::new(holds)),
            _ => t.spawn(Guest(id), |t| t.after(MOMENT, |_| drop(holds))),
        }
    }
    kept
}

#[test]
fn a_tasks_request_is_judged_by_those_of_the_tasks_from_the_same_line() {
    let found = reports(&interrupted(2000, customers));
    assert_eq!(summary(&found), [(Rule::Unanswered, "kitchen")], "{found:#?}");
    assert!(found[0].explanation.contains("dee still waits for served(4, _)"), "{found:#?}");
    assert_eq!(reports(&interrupted(100, customers)), []);

    let bench = Bench::new();
    bench.write("t.msd", &interrupted(2000, customers));
    let table = bench.json("syndicate-trace why --slow --json t.msd");
    let row =
        ["asker", "request", "count", "open"].map(|key| table["requests"][0][key].to_string());
    assert_eq!(row, ["\"ann and its like\"", "\"order\"", "3", "1"]);
}

#[test]
fn a_request_is_followed_as_far_as_its_work_got() {
    let program = |t: &mut Turn| -> Kept {
        let oven = t.handle("oven").observe(pat!(Nudge(_))).unwrap();
        t.spawn("kitchen", |t| t.during(pat!(Observe(Served(id, _))), |t, id| t.send(Nudge(id))));
        t.spawn("guest", |t| t.after(MOMENT, |t| t.on_asserted(pat!(Served(7, _)), |_, ()| {})));
        vec![Box::new(oven)]
    };
    let found = reports(&interrupted(2000, program));
    assert_eq!(summary(&found), [(Rule::Unanswered, "kitchen")], "{found:#?}");
    let Finding { explanation, fix, .. } = &found[0];
    assert!(
        explanation.contains("as far as nudge(7), which kitchen sent and oven was"),
        "{found:#?}"
    );
    assert!(fix.contains("Change::Message"), "{fix}");

    let bench = Bench::new();
    bench.write("t.msd", &interrupted(2000, program));
    let report = bench.json("syndicate-trace check --json t.msd");
    bench.ok(report["findings"][0]["command"].as_str().unwrap());
    let picture = bench.text("evidence.svg");
    assert!(["guest", "kitchen", "oven"].iter().all(|lane| picture.contains(&format!(">{lane}<"))));
}

#[test]
fn a_handle_that_keeps_an_idle_program_alive_is_named() {
    let in_use = |t: &mut Turn| -> Kept {
        vec![Box::new(t.handle("payments").observe(pat!(Order(_))).unwrap())]
    };
    let never_used = |t: &mut Turn| -> Kept { vec![Box::new(t.handle("payments"))] };
    for (program, fix) in
        [(in_use as fn(&mut Turn) -> Kept, "quit_dataspace"), (never_used, "current_thread")]
    {
        let found = reports(&interrupted(2000, program));
        assert_eq!(summary(&found), [(Rule::KeptAlive, "payments")], "{found:#?}");
        assert!(found[0].fix.contains(fix), "{found:#?}");
        let bench = Bench::new();
        bench.write("t.msd", &interrupted(500, program));
        let ran = bench.run("syndicate-trace check t.msd");
        assert!(ran.out.contains("0 hints") && ran.err.contains("state t.msd"), "{ran:?}");
    }
    assert_eq!(
        reports(&interrupted(2000, |t| {
            drop(t.handle("payments"));
            Kept::new()
        })),
        []
    );
}

#[test]
fn a_task_that_only_says_it_is_there_has_asked_for_nothing() {
    let found = reports(&interrupted(2000, |t| {
        let handle = t.handle("ann");
        t.after(MOMENT, move |t| {
            let holds = (handle.observe(pat!(Served(1, _))), handle.assert(Guest(1)));
            t.after(Duration::from_secs(3600), |_| drop(holds));
        });
        Kept::new()
    }));
    assert!(found.iter().all(|it| it.rule.is_hint()), "{found:#?}");
}
