//! Answers that came in the wrong form, with the wrong key, or not at all.

use super::*;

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
        t.spawn("auditor", |t| t.on_asserted(pat!(Order(_)), |_, ()| {}));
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
fn a_job_whose_result_comes_after_other_work_is_missed_when_it_does_not_come() {
    let program: Program = |t, has_bug| {
        t.spawn("worker", move |t| {
            t.on_message(pat!(Order(id)), |t, id| t.send(Nudge(id)));
            t.on_message(pat!(Seated(id)), move |t, id| {
                if id != 3 || !has_bug {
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
    check(program, Rule::Unanswered, "worker", &["sent order(3) and heard no more of it"]);
}

#[derive(Record)]
struct Submit(String);
#[derive(Record)]
struct Allowed(String);
#[derive(Record)]
struct Receipt(String);

/// Each document goes through a quota to a spooler, which answers with `receipt` of its name.
fn print_shop(t: &mut Turn, is_allowed: fn(&str) -> bool, receipt: fn(String) -> String) {
    t.spawn("quota", move |t| {
        t.on_asserted(pat!(Submit(name)), move |t, name| {
            if is_allowed(&name) {
                t.send(Allowed(name));
            }
        })
    });
    t.spawn("auditor", |t| t.on_asserted(pat!(Submit(_)), |_, ()| {}));
    t.spawn("spooler", move |t| {
        t.on_message(pat!(Allowed(name)), move |t, name| t.send(Receipt(receipt(name))))
    });
    for name in ["ann", "bob", "cy", "di", "ed"] {
        t.spawn(name, move |t| {
            let name = format!("{name}.pdf");
            t.assert(Submit(name.clone()));
            t.stop_when_message(pat!(Receipt(^name)), |_, ()| {});
        });
    }
}

#[test]
fn a_request_that_passes_through_several_actors_is_put_down_to_the_last_that_had_it() {
    let program: Program = |t, has_bug| match has_bug {
        true => print_shop(t, |name| name != "cy.pdf", |name| name),
        false => print_shop(t, |_| true, |name| name),
    };
    check(program, Rule::Unanswered, "quota", &["quota was told of submit(\"cy.pdf\")"]);
}

#[test]
fn an_answer_under_the_wrong_key_is_put_down_to_its_author() {
    let program: Program = |t, has_bug| match has_bug {
        true => print_shop(t, |_| true, |name| name.replace("cy.pdf", "cy")),
        false => print_shop(t, |_| true, |name| name),
    };
    check(program, Rule::Unanswered, "spooler", &["answered with receipt(\"cy\")"]);
    let bench = Bench::new();
    bench.write("t.msd", record(program, true).records());
    let answer =
        bench.ok("syndicate-trace why --not --actor cy --match 'receipt(\"cy.pdf\")' t.msd");
    assert!(answer.contains("The nearest: spooler sent receipt(\"cy\")"), "{answer}");
}

#[derive(Record)]
struct Status(String, String);

/// The one report on a program in which five clients submit a document each, and wait until it is done.
fn only_report(servers: fn(&mut Turn)) -> Finding {
    let trace = Trace::record(move |t| {
        servers(t);
        for name in ["ann", "bob", "cy", "di", "ed"] {
            t.spawn(name, move |t| {
                let name = format!("{name}.pdf");
                t.assert(Submit(name.clone()));
                t.stop_when_message(pat!(Status(^name, "done")), |_, ()| {});
            });
        }
    });
    let mut found = reports(&steadied(trace.records()));
    assert_eq!(found.len(), 1, "{found:#?}");
    found.remove(0)
}

/// Holds each `allowed` back until a timer releases it as a `receipt`. The worker is done with all but `lost`.
fn queue_and_worker(t: &mut Turn, lost: &'static str) {
    t.spawn("queue", |t| {
        let held = t.field(Vec::<String>::new());
        t.on_message(pat!(Allowed(name)), move |_, name| held.update(|all| all.push(name)));
        t.after(MOMENT, move |t| held.get().into_iter().for_each(|name| t.send(Receipt(name))));
    });
    t.spawn("worker", move |t| {
        t.on_message(pat!(Receipt(name)), move |t, name| {
            if name != lost {
                t.send(Status(name, "done".into()));
            }
        })
    });
}

#[test]
fn a_request_is_followed_to_either_side_of_a_queue() {
    let before = only_report(|t| {
        t.spawn("quota", |t| {
            t.on_asserted(pat!(Submit(name)), |t, name| {
                if name != "cy.pdf" {
                    t.send(Allowed(name));
                }
            })
        });
        queue_and_worker(t, "");
    });
    let behind = only_report(|t| {
        t.spawn("quota", |t| t.on_asserted(pat!(Submit(name)), |t, name| t.send(Allowed(name))));
        queue_and_worker(t, "cy.pdf");
    });
    assert_eq!([before.name, behind.name], ["quota", "worker"]);
}

#[test]
fn a_note_of_progress_is_no_answer_under_the_wrong_key() {
    let finding = only_report(|t| {
        t.spawn("worker", |t| {
            t.on_asserted(pat!(Submit(name)), |t, name| {
                t.send(Status(name.clone(), "begun".into()));
                if name != "cy.pdf" {
                    t.send(Status(name, "done".into()));
                }
            })
        })
    });
    assert!(finding.explanation.contains("worker was asked and never answered"), "{finding:#?}");
}

#[test]
fn an_answer_with_its_fields_swapped_is_put_down_to_its_author() {
    let program: Program = |t, has_bug| {
        t.spawn("kitchen", move |t| {
            t.on_asserted(pat!(Order(n)), move |t, n| {
                t.send(if n == 3 && has_bug { Served(0, n) } else { Served(n, 0) })
            })
        });
        guests(t);
    };
    check(program, Rule::Unanswered, "kitchen", &["answered with served(0, 3)"]);
}

#[test]
fn one_that_has_answered_before_is_no_onlooker() {
    let program: Program = |t, has_bug| {
        t.spawn("day-shift", |t| {
            t.on_asserted(pat!(Order(n)), |t, n| {
                if (3..=5).contains(&n) {
                    t.send(Served(n, 0));
                }
            });
            t.stop_when_retracted(pat!(Order(5)), |_, ()| {});
        });
        t.spawn("night-shift", move |t| {
            t.on_asserted(pat!(Order(n)), move |t, n| {
                if n < 3 || (n == 6 && !has_bug) {
                    t.send(Served(n, 0));
                }
            })
        });
        guests(t);
    };
    check(program, Rule::Unanswered, "night-shift", &["night-shift was asked and never answered"]);
}

#[test]
fn the_last_move_of_a_game_is_only_a_hint() {
    #[derive(Record)]
    struct Serve(String, i64);
    #[derive(Record)]
    struct Return(String, i64);
    let trace = Trace::record(|t| {
        t.spawn("ponger", |t| {
            t.on_message(pat!(Serve(game, n)), |t, (game, n)| {
                if n < 10 {
                    t.send(Return(game, n));
                }
            })
        });
        t.spawn("pinger", |t| {
            t.on_message(pat!(Return(game, n)), |t, (game, n)| t.send(Serve(game, n + 1)));
            t.send(Serve("final".into(), 1));
        });
    });
    let found = reports(&steadied(trace.records()));
    assert_eq!(Vec::from_iter(found.iter().map(|it| it.rule)), [Rule::LongWait], "{found:#?}");
}

#[test]
fn the_nearest_to_a_number_is_that_number_as_text() {
    let trace = Trace::record(|t| {
        t.spawn("reader", |t| t.on_message(pat!(Order(1042)), |_, ()| {}));
        t.spawn("writer", |t| {
            for key in [1043.to_value(), "1042".to_value(), 104.to_value()] {
                t.send(Value::record("order", [key]));
            }
        });
    });
    let bench = Bench::new();
    bench.write("t.msd", trace.records());
    let answer = bench.ok("syndicate-trace why --not --actor reader --match 'order(1042)' t.msd");
    assert!(answer.contains("order(\"1042\")") && !answer.contains("order(1043)"), "{answer}");
}

#[test]
fn correct_programs_that_look_like_these_have_no_finding() {
    let back_and_forth: Program = |t, _| {
        t.spawn("ponger", |t| t.on_message(pat!(Order(n)), |t, n| t.send(Nudge(n))));
        t.spawn("pinger", |t| {
            t.on_message(pat!(Nudge(n)), |t, n| (n..10).take(1).for_each(|n| t.send(Order(n + 1))));
            t.send(Order(1));
        });
    };
    let keeps_a_demand_up: Program = |t, _| {
        t.spawn("keeper", |t| t.assert(Observe(Nudge(1))));
        t.spawn("sender", |t| t.send(Nudge(1)));
    };
    let sent_and_asserted: Program = |t, _| {
        t.spawn("panel", |t| t.during(pat!(Nudge(_)), |_, ()| {}));
        t.spawn("logger", |t| t.on_message(pat!(Nudge(_)), |_, ()| {}));
        t.spawn("source", |t| {
            (0..100).for_each(|n| t.send(Nudge(n)));
            t.assert(Nudge(-1));
            (100..200).for_each(|n| t.send(Nudge(n)));
        });
    };
    for program in [back_and_forth, keeps_a_demand_up, sent_and_asserted] {
        assert_eq!(record(program, false).findings(), []);
    }
    for count in [17, 20, 40] {
        let batch = Trace::record(move |t| {
            t.spawn("worker", |t| {
                t.on_message(pat!(Order(id)), |t, id| t.send(Nudge(id)));
                t.on_message(pat!(Nudge(id)), |t, id| t.send(Served(id, 0)));
            });
            t.spawn("boss", move |t| {
                t.on_message(pat!(Served(_, _)), |_, ()| {});
                (1..=count).for_each(|id| t.send(Order(id)));
            });
        });
        let findings = reports(&steadied(batch.records()));
        assert!(findings.iter().all(|it| it.rule.is_hint()), "{count}: {findings:#?}");
    }
}
