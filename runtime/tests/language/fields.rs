//! Fields, dataflow and queries.

use syndicate_runtime::{Action, Event, Patch};

use crate::stage::*;

#[test]
fn an_assertion_follows_its_field_and_an_unchanged_one_emits_nothing() {
    let log = run(|t| {
        let counter = Actor::new(|event| {
            if let Event::Patch(patch) = event {
                note!("{}", patch.added().only_member().and_then(Item::from_value).unwrap().0);
            }
            Ok(Vec::new())
        });
        t.start(counter.first([Action::Patch(Patch::assert(Observe(pat!(Item(_)))))]));
        let n = t.field(0);
        t.assert_with(move || Item(n.get() / 10));
        for (at, value) in [(1, 0), (2, 5), (3, 10)] {
            t.at(secs(at), move |_| n.set(value));
        }
    });
    assert_eq!(log, "0; 1");
}

#[test]
fn patterns_follow_fields() {
    let log = watched(|t| {
        let key = t.field(1);
        t.during(pat!(Pair(^key, n)), |t, n| t.assert(Item(n)));
        t.on_asserted(pat!(Pair(^(key.get() + 2), n)), |t, n| t.send(Say(n)));
        hold(t, 1, 9, Pair(1, 10));
        hold(t, 3, 5, Pair(2, 20));
        hold(t, 4, 9, Pair(4, 40));
        t.at(secs(2), move |_| key.set(2));
    });
    assert_eq!(log, "+10@1; -10@2; +20@3; say 40; -20@5");
}

#[test]
fn conditions_switch_endpoints() {
    let log = watched(|t| {
        let on = t.field(false);
        t.assert_when(move || on.get(), || Item(1));
        t.on_message(pat!(Pair(n, _)).when(move || on.get()), |_, n| note!("heard {n}"));
        t.at(secs(2), move |_| on.set(true));
        t.at(secs(4), move |_| on.set(false));
        for n in [1, 3, 5] {
            t.at(secs(n), move |t| t.send(Pair(n as i64, 0)));
        }
    });
    assert_eq!(log, "+1@2; heard 3; -1@4");
}

#[test]
fn dataflow_sees_derived_fields_up_to_date() {
    let log = run(|t| {
        let n = t.field(1);
        let double = t.derived(move || n.get() * 2);
        t.dataflow(move |_| note!("{} {}", n.get(), double.get()));
        t.stop_when(move || double.get() > 4, move |_| note!("stopped at {}", n.get()));
        t.at(secs(1), move |_| n.set(1));
        t.at(secs(2), move |_| n.set(2));
        t.at(secs(3), move |_| n.set(3));
    });
    let log = log.replace("3 6; ", "");
    assert_eq!(log, "1 2; 2 4; stopped at 3");
}

#[test]
fn dataflow_that_never_settles_crashes() {
    let log = run(|t| {
        let n = t.field(0);
        t.dataflow(move |_| n.set(n.get() + 1));
    });
    assert!(log.starts_with("crash: dataflow does not settle"), "{log}");
}

#[test]
fn a_loop_through_a_pattern_crashes_too() {
    let log = run(|t| {
        let (side, laps) = (t.field(0), t.field(0));
        t.assert_set([1, 2].map(|n| n.to_value()).into_iter().collect());
        t.on_asserted(pat!(1), |_, ()| ());
        t.on_asserted(pat!(2), move |_, ()| side.set(1));
        t.on_asserted(pat!(^side), move |_, ()| {
            laps.set(laps.get() + 1);
            assert!(laps.get() < 150_000, "the loop went unnoticed");
            side.set(3 - side.get());
        });
    });
    assert!(log.starts_with("crash: dataflow does not settle"), "{log}");
}

#[test]
fn a_long_turn_is_not_a_loop() {
    let log = run(|t| {
        let (on, seen) = (t.field(false), t.field(0));
        t.assert_set((0..320).map(|n| Item(n).to_value()).collect());
        t.on_asserted(pat!(Item(_)), move |_, ()| on.set(true));
        for _ in 0..350 {
            t.on_asserted(pat!(Item(n)).when(move || on.get()), move |_, _| {
                seen.update(|n| *n += 1)
            });
        }
        let copy = t.derived(move || seen.get());
        t.at(secs(1), move |_| note!("{}", copy.get()));
    });
    assert_eq!(log, (320 * 350).to_string());
}

#[test]
fn queries_follow_the_dataspace() {
    let log = run(|t| {
        let pattern = || pat!(Pair(key, value));
        let (value, set) = (t.query_value(pattern()), t.query_set(pat!(Pair(_, value))));
        let (map, sets) = (t.query_map(pattern()), t.query_map_of_sets(pattern()));
        let count = t.query_count(pattern());
        hold(t, 1, 6, Pair(1, 2));
        hold(t, 2, 4, Pair(1, 3));
        for at in [3, 5, 7] {
            t.at(secs(at), move |_| {
                note!("{:?}", (value.get(), set.get(), map.get(), sets.get(), count.get()))
            });
        }
    });
    let expected = [
        "(Some((1, 3)), {2, 3}, {1: 3}, {1: {2, 3}}, 2)",
        "(Some((1, 2)), {2}, {1: 2}, {1: {2}}, 1)",
        "(None, {}, {}, {}, 0)",
    ];
    assert_eq!(log, expected.join("; "));
}

#[test]
fn a_field_used_outside_its_facet_crashes_the_user() {
    let log = run(|t| {
        let n = t.field(0);
        t.assert(Item(0));
        t.spawn("other", move |_| n.set(1));
    });
    assert!(log.contains("fields.rs") && log.ends_with("share its value by asserting it"), "{log}");
    let log = run(|t| {
        let mut escaped = None;
        t.react(|t| escaped = Some(t.field(0)));
        t.after(secs(1), move |_| escaped.unwrap().set(1));
    });
    assert!(log.ends_with("outside its facet, which has ended"), "{log}");
}

#[test]
fn what_a_destructor_changed_is_repaired_before_the_next_handler() {
    struct Sets(Field<i64>);
    impl Drop for Sets {
        fn drop(&mut self) {
            self.0.set(1);
        }
    }
    for is_a_message in [true, false] {
        let log = watched(move |t| {
            let n = t.field(0);
            t.assert_with(move || Item(n.get()));
            match is_a_message {
                true => t.on_message(pat!(Pair(_, _)), |t, ()| t.send(Say(7))),
                false => t.on_asserted(pat!(Pair(_, _)), |t, ()| t.send(Say(7))),
            }
            t.react(|t| {
                t.field(Sets(n));
                t.at(secs(1), |t| t.stop());
            });
            hold(t, 2, 3, Pair(0, 0));
            t.spawn("sender", |t| t.at(secs(2), |t| t.send(Pair(0, 0))));
        });
        assert!(log.contains("+1@") && log.ends_with("say 7"), "{log}");
    }
}
