//! What still runs in a facet that has been told to stop (thesis 5.2).

use syndicate_runtime::Priority;

use crate::stage::*;

#[test]
fn every_triggered_handler_runs_before_the_stop() {
    let log = run(|t| {
        t.stop_when_message(pat!(Say(_)), |_, ()| note!("continuation"));
        t.on_stop(|_| note!("stop"));
        t.on_message(pat!(Say(_)).priority(Priority::Last), |_, ()| note!("last"));
        t.on_message(pat!(Say(n)), |_, n| note!("own {n}"));
        t.react(|t| t.on_message(pat!(Say(n)), |_, n| note!("inner {n}")));
        t.send(Say(1));
        t.send(Say(2));
    });
    assert_eq!(log, "own 1; inner 1; last; stop; continuation");
}

#[test]
fn a_during_facet_hears_of_the_retraction_that_ends_it() {
    let log = run(|t| {
        t.during(pat!(Item(n)), |t, n| {
            let count = t.query_count(pat!(Item(^n)));
            t.on_retracted(pat!(Item(^n)), move |_, ()| note!("gone"));
            t.stop_when_retracted(pat!(Item(^n)), |_, ()| note!("continuation"));
            t.on_stop(move |_| note!("stop with {}", count.get()));
        });
        hold(t, 1, 2, Item(0));
    });
    assert_eq!(log, "gone; stop with 0; continuation");
}

#[test]
fn a_facet_that_is_stopped_at_once_still_boots() {
    let log = run(|t| {
        t.on_asserted(pat!(Item(_)), |t, ()| {
            let child = t.react(|t| {
                t.on_start(|_| note!("start"));
                t.on_asserted(pat!(Item(n)), |_, n| note!("known {n}"));
                t.dataflow(|_| note!("block"));
                t.on_stop(|_| note!("stop"));
            });
            t.stop_facet(child);
        });
        hold(t, 1, 2, Item(7));
    });
    assert_eq!(log, "start; known 7; block; stop");
}

#[test]
fn a_facet_that_a_stop_handler_starts_boots_before_anything_is_retracted() {
    let log = watched(|t| {
        t.assert(Item(0));
        t.on_asserted(pat!(Item(_)), |t, ()| t.stop());
        t.on_stop(|t| {
            t.react(|t| {
                t.on_asserted(pat!(Item(_)), |t, ()| t.send(Say(1)));
                t.dataflow(|t| t.send(Say(2)));
                t.on_stop(|t| t.send(Say(3)));
            })
        });
    });
    assert_eq!(log, "+0@0; say 1; say 2; say 3; -0@0");
}

#[test]
fn only_the_first_continuation_runs() {
    let log = run(|t| {
        t.stop_when_message(pat!(Say(_)), |_, ()| note!("first"));
        t.stop_when_message(pat!(Say(_)), |_, ()| note!("second"));
        t.react(|t| t.stop_when_message(pat!(Say(_)), |_, ()| note!("inner")));
        t.send(Say(0));
    });
    assert_eq!(log, "first");
}

#[test]
fn an_inner_continuation_runs_though_its_parent_stops_next() {
    let log = run(|t| {
        t.on_stop(|_| note!("outer stop"));
        t.react(|t| {
            t.stop_when_message(pat!(Say(_)), |_, ()| note!("continuation"));
            t.on_message(pat!(Say(_)).priority(Priority::Last), |_, ()| note!("last"));
        });
        t.on_message(pat!(Say(_)), |t, ()| t.stop());
        t.send(Say(0));
    });
    assert_eq!(log, "last; continuation; outer stop");
}

#[test]
fn a_stop_ends_a_dataflow_loop_and_a_script() {
    let log = run(|t| {
        t.react(|t| {
            let n = t.field(0);
            t.dataflow(move |_| n.set(n.get() + 1));
            t.stop_when(move || n.get() > 3, |_| note!("loop ended"));
        });
        t.react(|t| {
            t.script(async |s| {
                s.turn(|t| t.stop_then(|_| note!("script ended"))).await;
                note!("went on");
            })
        });
    });
    assert_eq!(log, "script ended; loop ended");
}
