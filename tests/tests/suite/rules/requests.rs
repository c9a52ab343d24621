//! Which request a wait is for, what held it up, and who is not to blame.

use super::*;

#[derive(Record)]
struct Wanted(i64);
#[derive(Record)]
struct Granted(i64);
#[derive(Record)]
struct Price(String, i64);

/// Grants two at a time, in the order of asking.
fn pool(t: &mut Turn, takes_back: bool) {
    t.spawn("pool", move |t| {
        let free = t.field(2);
        t.during(pat!(Wanted(n)), move |t, n| {
            let has_one = t.field(false);
            t.dataflow(move |t| {
                if !has_one.get() && free.get() > 0 {
                    has_one.set(true);
                    free.set(free.get() - 1);
                    t.assert(Granted(n));
                }
            });
            t.on_stop(move |_| free.set(free.get() + i64::from(has_one.get() && takes_back)));
        });
    });
}

#[test]
fn a_pool_that_runs_dry_is_blamed_and_an_earlier_crash_is_not() {
    let program: Program = |t, has_bug| {
        pool(t, !has_bug);
        t.supervise("cook", Restarts::at_most(3, 100 * MOMENT), |t| {
            t.on_message(pat!(Nudge(0)), |_, ()| -> Result<(), Failure> { Err("burnt".into()) });
            t.during(pat!(Order(n)), |t, n| {
                t.assert(Wanted(n));
                t.on_asserted(pat!(Granted(^n)), move |t, ()| t.send(Served(n, 0)));
            });
        });
        t.after(MOMENT / 2, |t| t.send(Nudge(0)));
        guests(t);
    };
    check(program, Rule::Unanswered, "pool", &["pool has answered no later one", "served(3, _)"]);
}

#[test]
fn those_who_queue_for_a_pool_hang_on_those_who_are_stuck_with_it() {
    let program: Program = |t, has_bug| {
        pool(t, true);
        t.spawn("kitchen", move |t| {
            t.during(pat!(Order(n)), move |t, n| match has_bug && n > 1 {
                true => t.send(Served(n, 0)),
                false => t.assert(Served(n, 0)),
            })
        });
        six(t, |t, n| {
            t.assert(Wanted(n));
            t.during(pat!(Granted(^n)), move |t, ()| t.assert(Order(n)));
            t.stop_when_asserted(pat!(Served(^n, _)), |_, ()| {});
        });
    };
    check(program, Rule::Mismatch, "kitchen", &["guest(4) is left waiting for granted(4)"]);
}

#[test]
fn two_pools_that_are_taken_in_opposite_orders_are_a_deadlock() {
    fn seat(t: &mut Turn, n: i64, then: fn(&mut Turn, i64)) {
        t.assert(Order(n));
        t.during(pat!(Seated(^n)), move |t, ()| t.after(MOMENT * 5 / 2, move |t| then(t, n)));
    }
    fn dish(t: &mut Turn, n: i64, then: fn(&mut Turn, i64)) {
        t.assert(Wanted(n));
        t.during(pat!(Granted(^n)), move |t, ()| t.after(MOMENT * 5 / 2, move |t| then(t, n)));
    }
    fn leave(t: &mut Turn, n: i64) {
        t.send(Nudge(n));
    }
    let program: Program = |t, has_bug| {
        pool(t, true);
        t.spawn("host", |t| {
            let queue = t.field(Vec::<i64>::new());
            t.during(pat!(Order(n)), move |t, n| {
                queue.update(|all| all.push(n));
                t.assert_when(
                    move || queue.get()[..].iter().take(2).any(|it| *it == n),
                    move || Seated(n),
                );
                t.on_stop(move |_| queue.update(|all| all.retain(|it| *it != n)));
            })
        });
        // The first is served alone, and the other four come together.
        for n in 1..=5 {
            t.after(MOMENT * if n == 1 { 1 } else { 10 }, move |t| {
                t.spawn(Guest(n), move |t| {
                    t.stop_when_message(pat!(Nudge(^n)), |_, ()| {});
                    match has_bug && n > 3 {
                        true => dish(t, n, |t, n| seat(t, n, leave)),
                        false => seat(t, n, |t, n| dish(t, n, leave)),
                    }
                })
            });
        }
    };
    check(program, Rule::Deadlock, "guest(4)", &["holds granted(4)", "holds seated(2)"]);
}

#[test]
fn the_trail_goes_on_past_a_pool_that_answered_late() {
    let program: Program = |t, has_bug| {
        pool(t, true);
        t.spawn("kitchen", |t| {
            t.during(pat!(Price("soup", n)), |t, n| {
                t.after(3 * MOMENT, move |t| t.send(Served(n, 0)))
            })
        });
        t.spawn("waiter", move |t| {
            t.during_spawn(pat!(Order(n)), move |t, n| {
                let dish = if n == 6 && has_bug { "stew" } else { "soup" };
                t.assert(Wanted(n));
                t.during(pat!(Granted(^n)), move |t, ()| t.assert(Price(dish.into(), n)));
                t.stop_when_message(pat!(Served(^n, _)), |_, ()| {});
            });
        });
        six(t, |t, n| t.assert(Order(n)));
    };
    check(program, Rule::Unanswered, "kitchen", &["got as far as price(\"stew\", 6)"]);
}

#[test]
fn a_restart_that_loses_a_message_says_so() {
    let program: Program = |t, has_bug| {
        t.supervise("cook", Restarts::at_most(3, 100 * MOMENT), move |t| {
            t.on_message(pat!(Order(n)), move |t, n| match n == 4 && has_bug {
                true => Err::<(), Failure>("burnt".into()),
                false => {
                    t.send(Served(n, 0));
                    Ok(())
                }
            });
        });
        six(t, |t, n| {
            t.send(Order(n));
            t.stop_when_message(pat!(Served(^n, _)), |_, ()| {});
        });
    };
    check(program, Rule::Crash, "cook", &["it was restarted, but", "guest(4) is left waiting"]);
}

#[test]
fn state_names_the_last_step_before_a_shutdown() {
    let trace = Trace::record(|t| {
        t.spawn("guest", |t| t.assert(Order(1)));
        t.after(MOMENT, |t| t.quit_dataspace());
    });
    let bench = Bench::new();
    bench.write("t.msd", trace.records());
    let note = bench.ok("syndicate-trace state t.msd 2>&1");
    let step = note.split("--at ").nth(1).unwrap().split(' ').next().unwrap();
    assert!(bench.ok(&format!("syndicate-trace state --at {step} t.msd")).contains("order(1)"));
}

#[test]
fn earlier_answers_tell_which_of_two_things_was_the_request() {
    let program: Program = |t, has_bug| {
        t.spawn("doorman", |t| t.on_message(pat!(Nudge(_)), |_, ()| {}));
        t.spawn("kitchen", move |t| {
            t.on_asserted(pat!(Order(n)), move |t, n| {
                if n != 5 || !has_bug {
                    t.send(Served(n, 0));
                }
            })
        });
        six(t, |t, n| {
            t.after(MOMENT / 2, move |t| {
                t.send(Nudge(n));
                t.assert(Order(n));
                t.stop_when_message(pat!(Served(^n, _)), |_, ()| {});
            })
        });
    };
    check(program, Rule::Unanswered, "kitchen", &["kitchen was asked and never answered"]);
}

/// Spawns a cook for each order, who asks for the price of `dish` and then does `serve`.
fn cooks(t: &mut Turn, dish: &'static str, serve: fn(&mut Turn, i64)) {
    t.spawn("menu", |t| {
        t.assert(Price("soup".into(), 4));
        t.assert(Price("stew".into(), 7));
        t.assert(Price("pie".into(), 5));
    });
    t.spawn("kitchen", move |t| {
        t.on_asserted(pat!(Order(n)), move |t, n| {
            t.spawn("cook", move |t| {
                let dish = if n < 4 { "soup" } else { dish };
                t.stop_when_retracted(pat!(Order(^n)), |_, ()| {});
                t.on_asserted(pat!(Price(^dish, _)), move |t, ()| serve(t, n));
            })
        })
    });
    six(t, |t, n| {
        t.assert(Order(n));
        t.stop_when_asserted(pat!(Served(^n, _)), |_, ()| {});
    });
}

#[test]
fn a_capital_letter_that_hangs_a_request_is_a_finding_at_its_own_line() {
    let program: Program =
        |t, has_bug| cooks(t, if has_bug { "Stew" } else { "stew" }, |t, n| t.assert(Served(n, 0)));
    let finding = check(program, Rule::Mismatch, "cook", &["guest(4) is left waiting"]);
    let source = include_str!("requests.rs").lines().nth(finding.lines[1].0.line as usize - 1);
    assert!(source.unwrap().contains(r#"Price("stew""#), "{finding:#?}");
}

#[test]
fn a_helper_that_ends_with_its_answer_is_named() {
    let program: Program = |t, has_bug| match has_bug {
        true => cooks(t, "stew", |t, n| {
            t.assert(Served(n, 0));
            t.stop();
        }),
        false => cooks(t, "stew", |t, n| t.assert(Served(n, 0))),
    };
    check(program, Rule::Unanswered, "cook", &["was spawned for the request, and ended without"]);
}

#[test]
fn a_timeout_that_is_always_too_short_gives_a_hint() {
    let trace = Trace::record(|t| {
        t.spawn("kitchen", |t| {
            t.on_message(pat!(Order(n)), |t, n| t.after(MOMENT / 2, move |t| t.send(Served(n, 0))))
        });
        six(t, |t, n| {
            t.send(Order(n));
            t.stop_when_message(pat!(Served(^n, _)), |_, ()| {});
            t.stop_after(MOMENT / 10, |_| {});
        });
    });
    let first = &reports(&steadied(trace.records()))[0];
    assert_eq!((first.rule, first.name.as_str(), first.count), (Rule::LongWait, "guest(1)", 6));
    assert!(first.explanation.contains("kitchen answered too late"), "{first:#?}");
}

#[test]
fn a_state_that_an_assertion_led_to_is_not_stale() {
    let trace = Trace::record(|t| {
        t.spawn("host", |t| t.during(pat!(Wanted(n)), |t, n| t.assert(Granted(n))));
        t.spawn("board", |t| t.during(pat!(Seated(_)), |_, ()| {}));
        six(t, |t, n| {
            t.react(move |t| {
                t.assert(Wanted(n));
                t.stop_when_asserted(pat!(Granted(^n)), move |t, ()| {
                    t.react(move |t| {
                        t.assert(Seated(n));
                        t.stop_when_message(pat!(Nudge(^n)), |_, ()| {});
                    });
                });
            });
        });
    });
    assert_eq!(steadied(trace.records()).into_iter().collect::<Trace>().findings(), []);
}

#[test]
fn correct_programs_that_look_like_these_have_no_finding() {
    let moderation: Program = |t, _| {
        t.spawn("moderator", |t| {
            t.on_asserted(pat!(Seated(n)), |t, n| (n..3).take(1).for_each(|n| t.send(Nudge(n))))
        });
        six(t, |t, n| {
            t.assert(Seated(n));
            t.stop_when_message(pat!(Nudge(^n)), |_, ()| {});
        });
    };
    let idle_workers_on_probation: Program = |t, _| {
        t.spawn("dispatcher", |t| _ = t.query_count(pat!(Seated(n))));
        t.spawn("monitor", |t| {
            t.on_asserted(pat!(Seated(n)), |t, n: i64| {
                t.spawn("probation", move |t| {
                    t.stop_when_retracted(pat!(Seated(^n)), |_, ()| {});
                    t.stop_after(MOMENT, |_| {});
                })
            })
        });
        six(t, |t, n| {
            t.assert(Seated(n));
            t.on_message(pat!(Served(^n, _)), |_, ()| {});
        });
    };
    let no_objections: Program = |t, _| {
        t.supervise("reviewer", Restarts::at_most(3, 100 * MOMENT), |t| {
            t.on_message(pat!(Order(_)), |_, ()| {});
            t.on_message(pat!(Nudge(0)), |_, ()| -> Result<(), Failure> { Err("tired".into()) });
        });
        t.after(MOMENT * 9 / 2, |t| t.send(Nudge(0)));
        six(t, |t, n| {
            t.send(Order(n));
            t.stop_when_message(pat!(Served(^n, _)), |_, ()| {});
            t.stop_after(MOMENT / 10, |_| {});
        });
    };
    let two_keys: Program = |t, _| {
        t.spawn("keyboard", |t| t.assert("q"));
        t.spawn("editor", |t| t.during(pat!("Q"), |_, ()| {}));
    };
    let programs = [moderation, idle_workers_on_probation, no_objections, two_keys];
    for (number, program) in programs.into_iter().enumerate() {
        assert_eq!(record(program, false).findings(), [], "program {number}");
    }
}
