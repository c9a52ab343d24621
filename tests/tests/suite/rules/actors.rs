//! The rules about actors that loop, block, leak or crash.

use syndicate_runtime::prelude::*;
use syndicate_runtime::{Change, Restarts};
use syndicate_tracer::Rule;

use super::{
    Guest, MOMENT, Nudge, Order, Program, Seated, Served, check, guests, kitchen, record, reports,
};
use crate::tools::Bench;
use crate::tools::times::SLEPT;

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
            t.on_asserted(pat!(Order(3)), move |t, ()| {
                if has_bug {
                    std::thread::sleep(20 * MOMENT);
                    t.log(SLEPT);
                }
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
