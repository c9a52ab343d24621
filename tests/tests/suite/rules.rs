//! Each rule of `check`, on a small program with its bug and without.

use std::time::Duration;

use syndicate_runtime::prelude::*;
use syndicate_runtime::trace::Record;
use syndicate_runtime::{Change, Restarts};
use syndicate_tracer::testing::Trace;
use syndicate_tracer::{Cast, Checker, Finding, Rule};

use crate::tools::Bench;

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
    Trace::of(|ground| ground.on_crash(|_, _, _| {}).run(move |t| program(t, has_bug))).0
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
    assert_eq!(found[0].lines[0].0.file, file!());
    let correct = record(program, false);
    for length in (0..=correct.records().len()).rev().step_by(1 + correct.records().len() / 150) {
        let findings = Vec::from_iter(
            reports(&correct.records()[..length]).into_iter().filter(|it| !it.rule.is_hint()),
        );
        assert_eq!(findings, [], "cut at {length}");
    }
    found[0].clone()
}

/// Six guests order one after another, and each leaves when it is served.
fn guests(t: &mut Turn) {
    for n in 1..=6 {
        t.after(MOMENT * n as u32, move |t| {
            t.spawn(Guest(n), move |t| {
                t.assert(Order(n));
                t.stop_when_message(pat!(Served(^n, _)), |_, ()| {});
            })
        });
    }
}

fn kitchen(t: &mut Turn) {
    t.spawn("kitchen", |t| t.on_asserted(pat!(Order(n)), |t, n| t.send(Served(n, 100 * n))));
    guests(t);
}

#[test]
fn a_deadlock_of_three_names_the_cycle() {
    let program: Program = |t, has_bug| {
        for n in 0..3 {
            t.spawn(format!("desk-{n}"), move |t| {
                t.during(pat!(Observe(Served(^n, _))), move |t, ()| match n == 2 && !has_bug {
                    true => t.assert(Served(n, 0)),
                    false => t.on_asserted(pat!(Served(^((n + 1) % 3), x)), move |t, x| {
                        t.assert(Served(n, x))
                    }),
                });
            });
        }
        t.after(MOMENT, |t| t.stop_when_asserted(pat!(Served(0, _)), |_, ()| {}));
    };
    check(
        program,
        Rule::Deadlock,
        "desk-2",
        &["3 waits form a cycle", "desk-0 waits for served(1, _) from desk-1"],
    );
}

#[test]
fn an_unanswered_request_blames_who_answered_the_others() {
    let program: Program = |t, has_bug| {
        t.spawn("kitchen", move |t| {
            t.on_asserted(pat!(Order(n)), move |t, n| {
                if n != 4 || !has_bug {
                    t.send(Served(n, 0))
                }
            })
        });
        guests(t);
    };
    check(
        program,
        Rule::Unanswered,
        "kitchen",
        &["guest(4) still waits for served(4, _)", "5 times"],
    );
    let nobody: Program = |t, has_bug| if has_bug { guests(t) } else { kitchen(t) };
    assert_eq!(check(nobody, Rule::Unanswered, "guest(1)", &["nobody ever says served"]).count, 6);
}

#[test]
fn a_skipped_reply_is_found_without_a_wait_of_its_own() {
    let program: Program = |t, has_bug| {
        t.spawn("kitchen", move |t| {
            t.on_message(pat!(Order(n)), move |t, n| {
                if n != 2 || !has_bug {
                    t.send(Served(n, 0))
                }
            })
        });
        t.spawn("waiter", |t| {
            t.on_message(pat!(Served(_, _)), |_, ()| {});
            (1..=8).for_each(|n| t.send(Order(n)));
        });
    };
    check(program, Rule::Unanswered, "kitchen", &["waiter sent order(2)"]);
}

#[test]
fn an_early_message_blames_its_sender() {
    let program: Program = |t, has_bug| {
        t.spawn("manager", move |t| {
            if has_bug { t.send(Nudge(1)) } else { t.after(2 * MOMENT, |t| t.send(Nudge(1))) }
        });
        t.spawn("cook", |t| t.after(MOMENT, |t| t.on_message(pat!(Nudge(_)), |_, ()| {})));
    };
    check(
        program,
        Rule::EarlyMessage,
        "manager",
        &["cook declared its interest only at step", "An assertion would have waited"],
    );
}

#[test]
fn a_pattern_can_miss_by_a_type_its_fields_or_its_form() {
    let by_type: Program = |t, has_bug| {
        let key = move |n: i64| if has_bug { n.to_string().to_value() } else { n.to_value() };
        t.spawn("clerk", move |t| t.on_message(pat!(Served(^(key(2)), _)), |_, ()| {}));
        kitchen(t);
    };
    check(
        by_type,
        Rule::Mismatch,
        "clerk",
        &["served(\"2\", _)", "served(2, 200)", "a string, and an integer"],
    );
    #[derive(Record)]
    #[record(label = "served")]
    struct OldServed(i64);
    let by_fields: Program = |t, has_bug| {
        t.spawn("clerk", move |t| {
            if has_bug {
                t.on_message(pat!(OldServed(_)), |_, ()| {})
            }
        });
        kitchen(t);
    };
    check(by_fields, Rule::Mismatch, "clerk", &["the number of fields of served is 1"]);
    let by_form: Program = |t, has_bug| {
        t.spawn("cook", |t| t.on_asserted(pat!(Nudge(_)), |_, ()| {}));
        t.after(MOMENT, move |t| if has_bug { t.send(Nudge(1)) } else { t.assert(Nudge(1)) });
    };
    check(by_form, Rule::Mismatch, "cook", &["as a message", "only for assertions"]);
}

#[test]
fn a_rejected_value_is_a_finding_unless_another_handler_takes_it() {
    let program: Program = |t, has_bug| {
        t.spawn("till", move |t| {
            t.on_message(pat!(Served(_, price as u8)), |_, _| {});
            if !has_bug {
                t.on_message(pat!(Served(_, price)), |_, _| {});
            }
        });
        kitchen(t);
    };
    assert_eq!(
        check(program, Rule::RejectedValue, "till", &["300 does not fit the capture's type u8"])
            .count,
        4
    );
}

#[test]
fn a_missing_wrapper_is_named_on_the_side_that_lacks_it() {
    let outbound: Program = |t, has_bug| {
        let serve = move |t: &mut Turn, n| {
            if has_bug { t.send(Served(n, 0)) } else { t.send(Outbound(Served(n, 0))) }
        };
        t.spawn_dataspace("back", move |t| {
            t.spawn("kitchen", move |t| t.on_asserted(pat!(Inbound(Order(n))), serve))
        });
        guests(t);
    };
    check(
        outbound,
        Rule::MissingWrapper,
        "kitchen",
        &["in dataspace back", "in the ground", "Outbound(served(1, 0))"],
    );
    let inbound: Program = |t, has_bug| {
        let serve = |t: &mut Turn, n| t.send(Outbound(Served(n, 0)));
        t.spawn_dataspace("back", move |t| {
            t.spawn("kitchen", move |t| match has_bug {
                true => t.on_asserted(pat!(Order(n)), serve),
                false => t.on_asserted(pat!(Inbound(Order(n))), serve),
            })
        });
        guests(t);
    };
    check(inbound, Rule::MissingWrapper, "kitchen", &["Inbound(order(_))"]);
}

#[test]
fn a_loop_that_something_else_has_to_stop_is_a_storm() {
    let program: Program = |t, has_bug| {
        let handle = t.handle("bell");
        t.spawn("cook", move |t| {
            t.on_message(pat!(Order(n)), move |t, n| {
                // The thread's word comes in while the ground is busy.
                if n == 500 {
                    _ = handle.send("closing");
                }
                t.send(Nudge(n));
            });
            t.stop_when_message(pat!("closing"), |_, ()| {});
        });
        t.spawn("waiter", move |t| {
            t.send(Order(0));
            t.on_message(pat!(Nudge(n)), move |t, n| {
                if has_bug || n < 50 { t.send(Order(n + 1)) } else { t.send("closing") }
            });
        });
    };
    check(
        program,
        Rule::Storm,
        "waiter",
        &["cook answers order with nudge", "a second", "values that go from"],
    );
}

#[test]
fn a_handler_that_blocks_is_named_with_who_waited() {
    let program: Program = |t, has_bug| {
        t.spawn("auditor", move |t| {
            t.on_asserted(pat!(Order(3)), move |_, ()| {
                std::thread::sleep(MOMENT * if has_bug { 20 } else { 0 })
            })
        });
        kitchen(t);
    };
    check(program, Rule::BlockingHandler, "auditor", &["over order(3)", "guest(3) waited"]);
}

#[test]
fn leaks_name_the_endpoint_that_keeps_them() {
    let actors: Program = |t, has_bug| {
        let follow = |t: &mut Turn, n: i64| t.on_message(pat!(Nudge(^n)), |_, ()| {});
        t.spawn("host", move |t| match has_bug {
            true => {
                t.on_asserted(pat!(Order(n)), move |t, n| t.spawn(Seated(n), move |t| follow(t, n)))
            }
            false => _ = t.during_spawn(pat!(Order(n)), follow),
        });
        kitchen(t);
    };
    check(actors, Rule::ActorLeak, "seated(1)", &["6 seated actors", "an interest in nudge(1)"]);
    let facets: Program = |t, has_bug| {
        let follow = move |t: &mut Turn, n: i64| match has_bug {
            true => t.on_message(pat!(Served(^n, _)), |_, ()| {}),
            false => t.stop_when_retracted(pat!(Order(^n)), |_, ()| {}),
        };
        t.spawn("host", move |t| {
            t.on_asserted(pat!(Order(n)), move |t, n| _ = t.react(|t| follow(t, n)))
        });
        kitchen(t);
    };
    check(facets, Rule::FacetLeak, "host", &["6 facets of host", "served(1, _)"]);
}

#[test]
fn an_assertion_that_outlives_the_one_that_it_mirrors_is_stale() {
    let program: Program = |t, has_bug| {
        let seat = |t: &mut Turn, n| t.assert(Seated(n));
        t.spawn("host", move |t| {
            if has_bug {
                t.on_asserted(pat!(Order(n)), seat)
            } else {
                t.during(pat!(Order(n)), seat)
            }
        });
        t.spawn("board", |t| _ = t.query_count(pat!(Seated(n))));
        kitchen(t);
    };
    check(program, Rule::StaleAssertion, "host", &["seated(1) because of order(1)"]);
}

#[test]
fn a_held_that_is_dropped_at_once_is_found_by_who_needs_it() {
    let program: Program = |t, has_bug| {
        let (handle, kept) = (t.handle("oven"), t.field(None));
        let held = std::thread::scope(|scope| {
            scope.spawn(|| handle.assert("hot").ok().filter(|_| !has_bug)).join()
        });
        kept.update(|kept| *kept = held.unwrap());
        t.spawn("cook", |t| {
            t.after(MOMENT, |t| t.during(pat!("hot"), |t, ()| t.assert(Seated(0))))
        });
        t.on_asserted(pat!(Seated(0)), |t, ()| t.quit_dataspace());
        drop(handle);
    };
    check(program, Rule::DroppedHeld, "oven", &["dropped its Held at once"]);
}

#[test]
fn a_task_that_panics_has_its_waiters_listed_under_it() {
    let program: Program = |t, has_bug| {
        let handle = t.handle("oven");
        let mut orders = handle.observe(pat!(Order(n))).unwrap();
        std::thread::spawn(move || {
            if let Ok(Change::Asserted(n)) = orders.recv() {
                assert!(!has_bug, "no gas");
                _ = handle.send(Served(n, 0));
            }
        });
        t.spawn(Guest(1), |t| {
            t.assert(Order(1));
            t.stop_when_message(pat!(Served(1, _)), |_, ()| {});
        });
    };
    check(
        program,
        Rule::TaskPanic,
        "oven",
        &["no gas", "guest(1) is left waiting for served(1, _)"],
    );
}

fn supervised_cook(t: &mut Turn, always_fails: bool) {
    let starts = std::rc::Rc::new(std::cell::Cell::new(0));
    t.spawn("manager", move |t| {
        t.supervise("cook", Restarts::at_most(4, 100 * MOMENT).delayed(MOMENT), move |t| {
            t.assert("ready");
            if starts.replace(starts.get() + 1) == 0 || always_fails {
                Err("no knife".into())
            } else {
                Ok::<(), Failure>(())
            }
        })
    });
}

#[test]
fn a_crash_is_a_hint_once_it_is_made_good() {
    let looping = check(
        supervised_cook,
        Rule::RestartLoop,
        "cook",
        &["in its first turn 5 times", "no knife", "gave up on"],
    );
    assert_eq!(looping.count, 5);
    let (bench, rules) =
        (Bench::new(), |records| Vec::from_iter(reports(records).iter().map(|it| it.rule)));
    let recovered = record(supervised_cook, false);
    assert_eq!(rules(recovered.records()), [Rule::RecoveredCrash]);
    bench.write("t.msd", recovered.records());
    bench.write("loop.msd", record(supervised_cook, true).records());
    bench.ok("syndicate-trace check t.msd && syndicate-trace check --allow crash loop.msd");
    let all = |trace| {
        bench.json(&format!("syndicate-trace check --json --rule crash {trace}"))["findings"]
            .as_array()
            .unwrap()
            .len()
    };
    assert_eq!((all("t.msd"), all("loop.msd")), (1, 6));

    let left_waiting: Program = |t, has_bug| {
        t.spawn("kitchen", move |t| {
            t.on_asserted(pat!(Order(n)), move |t, n| {
                assert!(n < 5 || !has_bug, "burnt");
                t.send(Served(n, 0));
            })
        });
        guests(t);
    };
    check(
        left_waiting,
        Rule::Crash,
        "kitchen",
        &["burnt", "guest(5) is left waiting for served(5, _)", "1 more"],
    );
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
            "echo" | "hub" | "ircd" => "--seconds 0",
            "chat" => "--seconds 1 --bots 3",
            "ping-pong" | "broadcast" | "toggle" | "churn" => "--count 3000",
            "missed-demand" | "duplicate-spawn" | "slips" | "transfers" => "--fixed",
            _ => "",
        };
        bench.ok(&format!("SYNDICATE_MSD=t.msd syndicate-sample {sample} {options}"));
        // A busy machine can make any handler slow.
        let report =
            bench.json("syndicate-trace check --json --allow blocking-handler,slow-turn t.msd");
        let counts = ["findings", "hints"].map(|key| report[key].as_array().unwrap().len());
        assert!(counts[0] == 0 && counts[1] <= 3, "{sample}: {report:#}");
    }
}
