//! Crashes, and the forms that contain them.

use syndicate_runtime::trace::{self, Tracer};
use syndicate_runtime::{Clock, Restarts};

use crate::stage::*;

fn fail() -> Result<(), Failure> {
    Err("oops".into())
}

#[test]
fn a_crash_discards_the_turn_and_skips_stop_handlers() {
    for panics in [false, true] {
        let log = watched(move |t| {
            t.assert(Item(1));
            t.on_stop(|_| note!("stopped"));
            t.after(secs(1), move |t| {
                t.assert(Item(2));
                t.send(Say(2));
                t.spawn("child", |_| note!("spawned"));
                assert!(!panics, "oops");
                fail()?;
                Ok(())
            });
        });
        assert_eq!(log.replace("panic: ", ""), "+1@0; crash: oops; -1@1");
    }
}

/// What a watcher notes of `program`, which must be the same with a tracer and without.
fn traced_or_not(program: fn(&mut Turn)) -> String {
    struct Deaf;
    impl Tracer for Deaf {
        fn record(&mut self, _: &trace::Record) {}
    }
    let [plain, traced] = [None, Some(Deaf)].map(|tracer| {
        run_on(Ground::new().clock(Clock::Virtual).trace(tracer), move |t| {
            watch(t);
            program(t);
        })
    });
    assert_eq!(plain, traced);
    plain
}

#[test]
fn a_crash_retracts_just_what_the_dataspace_was_told() {
    let shares_with_another = traced_or_not(|t| {
        hold(t, 0, 5, Item(1));
        t.spawn("fickle", |t| {
            t.after(secs(1), |t| {
                t.assert(Item(1));
                t.send(Say(1));
                fail()
            })
        });
    });
    assert_eq!(shares_with_another, "+1@0; crash: oops; -1@5");
    let changes_its_mind = traced_or_not(|t| {
        t.spawn("fickle", |t| {
            (1..=3).for_each(|n| t.assert_ad_hoc(Item(n)));
            t.after(secs(1), |t| {
                (1..=2).for_each(|n| t.retract_ad_hoc(Item(n)));
                t.send(Say(1));
                t.assert_ad_hoc(Item(1));
                t.retract_ad_hoc(Item(3));
                fail()
            })
        });
    });
    assert_eq!(changes_its_mind, "+1@0; +2@0; +3@0; crash: oops; -1@1; -2@1; -3@1");
}

#[test]
fn initial_assertions_go_with_an_actor_that_ends_in_its_first_turn() {
    let crashes =
        traced_or_not(|t| t.start(Actor::facets(|_| fail()).initially(&AssertionSet::of(Item(1)))));
    assert_eq!(crashes, "crash: oops; +1@0; -1@0");
    let quits =
        traced_or_not(|t| t.start(Actor::facets(|_| {}).initially(&AssertionSet::of(Item(1)))));
    assert_eq!(quits, "+1@0; -1@0");
}

#[test]
fn a_crash_by_a_wildcard_names_whose_it_is() {
    fn service(t: &mut Turn) {
        t.on_asserted(pat!(Observe(Pair(a, _))), |_, _| {});
        t.on_message(pat!(Say(n)), |_, _| {});
        t.on_retracted(pat!(Observe(Pair(7, b))), |_, _| {});
    }
    let interest: fn(&mut Turn) = |t| {
        t.spawn("service", service);
        t.spawn("polite", |t| t.on_asserted(pat!(Pair(1, 2)), |_, ()| {}));
        t.spawn("nosy", |t| t.on_asserted(pat!(Pair(_, 2)), |_, ()| {}));
    };
    let earlier_than_the_service: fn(&mut Turn) = |t| {
        t.spawn("nosy", |t| t.on_asserted(pat!(Pair(_, 2)), |_, ()| {}));
        t.spawn("service", service);
    };
    let nested: fn(&mut Turn) = |t| {
        t.spawn("service", service);
        t.spawn_dataspace("room", |t| {
            t.spawn("nosy", |t| t.on_asserted(pat!(Inbound(Pair(_, 2))), |_, ()| {}));
        });
    };
    let message: fn(&mut Turn) = |t| {
        t.spawn("service", service);
        t.spawn("nosy", |t| t.send(pat!(Say(_))));
    };
    let retraction: fn(&mut Turn) = |t| {
        t.spawn("service", service);
        t.spawn("nosy", |t| {
            t.on_asserted(pat!(Pair(7, _)), |_, ()| {});
            t.stop_after(secs(1), |_| {});
        });
    };
    let beside_an_innocent_wildcard: fn(&mut Turn) = |t| {
        t.spawn("innocent", |t| t.on_asserted(pat!(Pair(_, 5)), |_, ()| {}));
        t.spawn("service", |t| t.on_asserted(pat!(Observe(Pair(_, b))), |_, _| {}));
        t.spawn("nosy", |t| t.after(secs(1), |t| t.on_asserted(pat!(Pair(_, _)), |_, ()| {})));
    };
    for program in [
        beside_an_innocent_wildcard,
        interest,
        earlier_than_the_service,
        nested,
        message,
        retraction,
    ] {
        let log = traced_or_not(program);
        assert!(
            log.contains("which comes from nosy (/") && log.contains("skip_wildcards"),
            "{log}"
        );
    }
}

#[test]
fn capturing_a_wildcard_crashes_unless_skipped() {
    let log = run(|t| {
        t.assert(pat!(Item(_)));
        t.on_asserted(pat!(Item(n)), |_, n| note!("{n}"));
    });
    assert!(log.starts_with("crash: infinite projection: the pattern item("), "{log}");
    let log = run(|t| {
        t.assert(pat!(Pair(1, _)));
        t.assert(Pair(2, 3));
        t.on_asserted(pat!(Pair(a, b)).skip_wildcards(), |_, pair| note!("{pair:?}"));
    });
    assert_eq!(log, "(2, 3)");
}

#[test]
fn a_spawned_child_lasts_as_long_as_its_demand() {
    let log = watched(|t| {
        t.during_spawn(pat!(Pair(n, _)), |t, n| t.assert(Item(n))).on_crash(|_, _| note!("alarm"));
        hold(t, 1, 2, Pair(1, 0));
    });
    assert_eq!(log, "+1@1; -1@2");
}

#[test]
fn a_child_stops_if_its_demand_went_before_it_started() {
    let log = watched(|t| {
        t.during_spawn(pat!(Pair(n, _)), |t, n| t.assert(Item(n)));
        t.spawn("fickle", |t| {
            t.assert_ad_hoc(Pair(1, 0));
            t.send(());
            t.retract_ad_hoc(Pair(1, 0));
        });
    });
    assert_eq!(log, "+1@0; -1@0");
}

#[test]
fn a_child_stops_when_its_parent_crashes() {
    let log = watched(|t| {
        t.during_spawn(pat!(Pair(n, _)), |t, n| t.assert(Item(n)));
        hold(t, 1, 9, Pair(1, 0));
        t.at(secs(2), |_| fail());
    });
    assert_eq!(log, "+1@1; crash: oops; -1@2");
}

#[test]
fn a_parent_hears_of_crashes_but_not_of_orderly_ends() {
    let log = watched(|t| {
        let child = |t: &mut Turn, n| {
            match n {
                1 => fail()?,
                2 => t.after(secs(1), |_| fail()),
                _ => t.stop(),
            }
            Ok(())
        };
        t.during_spawn(pat!(Pair(n, _)), child).on_crash(|t, n| t.assert(Item(n)));
        hold(t, 1, 2, Pair(1, 0));
        hold(t, 3, 5, Pair(2, 0));
        hold(t, 6, 7, Pair(3, 0));
    });
    assert_eq!(log, "crash: oops; +1@1; -1@2; crash: oops; +2@4; -2@5");
}

#[test]
fn a_supervisor_gives_up_beyond_its_limit() {
    let log = run(|t| {
        t.supervise("worker", Restarts::at_most(2, secs(10)).delayed(secs(1)), |t| {
            note!("{}", t.now().as_secs());
            fail()
        })
    });
    let expected = "0; crash: oops; 1; crash: oops; 2; crash: oops; crash: gave up on";
    assert!(log.starts_with(expected) && log.ends_with("3 times within 10s"), "{log}");
}

#[test]
fn a_supervisor_forgets_old_crashes_and_takes_its_child_along() {
    let log = watched(|t| {
        t.supervise("worker", Restarts::at_most(1, secs(2)), |t| {
            t.assert(Item(1));
            t.after(secs(3), |_| fail());
        });
        t.stop_after(secs(7), |_| ());
    });
    assert_eq!(log, "+1@0; crash: oops; -1@3; +1@3; crash: oops; -1@6; +1@6; -1@7");
}
