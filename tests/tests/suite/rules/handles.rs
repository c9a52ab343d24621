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
        assert_eq!(reports(&interrupted(500, program)), []);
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
fn one_answer_in_the_wrong_form_is_found_among_right_ones() {
    let program: Program = |t, has_bug| {
        t.spawn("kitchen", move |t| {
            t.during(pat!(Observe(Served(id, _))), move |t, id| match id {
                3 if has_bug => t.send(Served(id, 0)),
                _ => t.assert(Served(id, 0)),
            });
        });
        for (name, id) in ["ann", "bob", "cy"].into_iter().zip(1..) {
            t.spawn(name, move |t| t.stop_when_asserted(pat!(Served(^id, _)), |_, ()| {}));
        }
    };
    check(program, Rule::Mismatch, "kitchen", &["served(3, 0) as a message", "cy is left waiting"]);

    let bench = Bench::new();
    bench.write("t.msd", record(program, true).records());
    for (actor, reason) in [("cy", "wrong-form"), ("bob", "heard")] {
        let question = format!("--not --json --actor {actor} --match 'served(_, _)'");
        assert_eq!(
            bench.json(&format!("syndicate-trace why {question} t.msd"))["answers"][0]["reason"],
            reason
        );
    }
}

#[test]
fn the_nearest_value_is_one_that_still_stands() {
    let program: Program = |t, _| {
        t.spawn("tally", |t| {
            let count = t.field(0);
            t.assert_with(move || Seated(count.get()));
            t.after(MOMENT, move |_| count.set(2));
            t.on_asserted(pat!(Seated(3)), |_, ()| {});
        });
    };
    let bench = Bench::new();
    bench.write("t.msd", record(program, true).records());
    for question in ["check", "why --not --actor tally --match 'seated(3)'"] {
        let answer = bench.ok(&format!("syndicate-trace {question} t.msd"));
        assert!(answer.contains("seated(2)") && !answer.contains("seated(0)"), "{answer}");
    }
}

#[test]
fn a_handler_of_the_wrong_form_is_found_beside_another_actors_right_one() {
    let program: Program = |t, has_bug| {
        t.spawn("report", move |t| match has_bug {
            true => t.on_asserted(pat!(Nudge(_)), |_, ()| {}),
            false => t.on_message(pat!(Order(1) | Nudge(_)), |_, ()| {}),
        });
        t.spawn("auditor", |t| t.on_message(pat!(Nudge(_)), |_, ()| {}));
        t.spawn("worker", |t| t.after(MOMENT, |t| t.send(Nudge(1))));
    };
    check(program, Rule::Mismatch, "report", &["as a message"]);
}

#[test]
fn an_answerer_that_has_ended_is_named() {
    let program: Program = |t, has_bug| {
        t.spawn("pump", move |t| {
            t.on_asserted(pat!(Order(id)), |t, id| t.send(Nudge(id)));
            if has_bug {
                t.stop_when_retracted(pat!(Order(_)), |_, ()| {});
            }
        });
        t.spawn("controller", |t| {
            for id in 1..=2 {
                t.after(MOMENT * id as u32, move |t| {
                    t.react(move |t| {
                        t.assert(Order(id));
                        t.stop_when_message(pat!(Nudge(^id)), |_, ()| {});
                    })
                });
            }
        });
    };
    check(program, Rule::Unanswered, "pump", &["pump had ended before the request came"]);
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

#[test]
fn a_job_whose_result_comes_after_other_work_is_missed_when_it_does_not_come() {
    let program: Program = |t, has_bug| {
        t.spawn("worker", move |t| {
            t.on_message(pat!(Order(id)), |t, id| t.send(Nudge(id)));
            t.on_message(pat!(Seated(id)), move |t, id| {
                if id != 6 || !has_bug {
                    t.send(Served(id, 0));
                }
            });
        });
        t.spawn("fetcher", |t| t.on_message(pat!(Nudge(id)), |t, id| t.send(Seated(id))));
        t.spawn("coordinator", |t| {
            t.on_message(pat!(Served(_, _)), |_, ()| {});
            t.after(MOMENT, |t| (1..=6).for_each(|id| t.send(Order(id))));
        });
    };
    check(program, Rule::Unanswered, "worker", &["sent order(6) and heard no more of it"]);
}
