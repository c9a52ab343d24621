//! The rules about what an actor waits for, or misses.

use syndicate_runtime::Restarts;
use syndicate_runtime::prelude::*;
use syndicate_tracer::Rule;

use super::{Guest, MOMENT, Nudge, Order, Program, Seated, Served};
use super::{check, guests, kitchen, record, reports};
use crate::tools::{ANY_SPEED, Bench};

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
fn the_waits_behind_a_lost_value_are_its_consequences() {
    let ran = Bench::new().json(&format!(
        "SYNDICATE_MSD=t.msd syndicate-trace check --json {ANY_SPEED} -- syndicate-sample broken-shop"
    ));
    let [only] = &ran["findings"].as_array().unwrap()[..] else { panic!("{ran:#}") };
    assert_eq!((&only["rule"], &only["name"]), (&"missing-wrapper".into(), &"goods-in".into()));
    for waiter in ["customer(4)", "order(\\\"A-1004\\\")", "foreman"] {
        assert!(only["consequences"].to_string().contains(waiter), "{only:#}");
    }
}

#[test]
fn a_crash_that_was_made_good_is_not_blamed_for_a_request_that_never_came_near_it() {
    let program: Program = |t, _| {
        let has_crashed = std::rc::Rc::new(std::cell::Cell::new(false));
        t.spawn("owner", move |t| {
            t.supervise("cook", Restarts::at_most(3, MOMENT * 100), move |t| {
                let has_crashed = has_crashed.clone();
                t.during(pat!(Seated(id)), move |t, id| {
                    assert!(id != 6 || has_crashed.replace(true), "burnt");
                    t.assert(Served(id, 0));
                });
            });
        });
        t.spawn("waiter", |t| {
            t.during(pat!(Order(id)), |t, id| {
                if id != 1 {
                    t.assert(Seated(id));
                }
            });
        });
        for id in 1..=6 {
            t.spawn(Guest(id), move |t| {
                t.assert(Order(id));
                t.stop_when_asserted(pat!(Served(^id, _)), |_, ()| {});
            });
        }
    };
    let rules = Vec::from_iter(reports(record(program, true).records()).iter().map(|it| it.rule));
    assert!(rules.contains(&Rule::RecoveredCrash) && !rules.contains(&Rule::Crash), "{rules:?}");
}
