//! Events, and the lives of facets.

use syndicate_runtime::Priority;

use crate::stage::*;

#[test]
fn a_match_lasts_from_the_first_assertion_to_the_last() {
    let log = watched(|t| {
        t.during(pat!(Pair(n, _)), |t, n| t.assert(Item(n)));
        hold(t, 1, 3, Pair(7, 1));
        hold(t, 2, 5, Pair(7, 2));
        hold(t, 4, 6, Pair(8, 1));
    });
    assert_eq!(log, "+7@1; +8@4; -7@5; -8@6");
}

#[test]
fn a_new_facet_hears_what_its_actor_knows() {
    let log = run(|t| {
        hold(t, 1, 9, Item(1));
        t.on_asserted(pat!(Item(n)), |_, n| note!("old {n}"));
        t.at(secs(2), |t| t.react(|t| t.on_asserted(pat!(Item(n)), |_, n| note!("new {n}"))));
    });
    assert_eq!(log, "old 1; new 1");
}

#[test]
fn a_handover_between_facets_is_atomic() {
    let log = watched(|t| {
        t.assert(Item(1));
        t.stop_after(secs(1), |t| {
            t.react(|t| {
                t.assert(Item(1));
                t.stop_after(secs(1), |_| ());
            })
        });
    });
    assert_eq!(log, "+1@0; -1@2");
}

#[test]
fn inner_stop_handlers_run_first_and_before_the_retraction() {
    let log = watched(|t| {
        t.on_start(|t| t.send(Say(1)));
        t.on_stop(|t| t.send(Say(4)));
        t.assert(Item(0));
        t.react(|t| {
            t.assert(Item(0));
            t.on_start(|t| t.send(Say(2)));
            t.on_stop(|t| t.send(Say(3)));
        });
        t.stop_after(secs(1), |t| t.send(Say(5)));
    });
    assert_eq!(log, "+0@0; say 1; say 2; say 3; say 4; -0@1; say 5");
}

#[test]
fn a_continuation_runs_once_in_the_parent() {
    let log = run(|t| {
        let parent = t.facet();
        let then = move |t: &mut Turn, n: i64| note!("{n} {}", t.facet() == parent);
        t.react(|t| t.stop_when_message(pat!(Say(n)), then));
        t.react(|t| t.stop_when_asserted(pat!(Item(n)), then));
        t.react(|t| t.stop_when_retracted(pat!(Pair(n, _)), then));
        t.send(Say(1));
        t.send(Say(9));
        hold(t, 1, 5, Pair(3, 0));
        hold(t, 2, 6, Item(2));
        hold(t, 3, 7, Item(9));
    });
    assert_eq!(log, "1 true; 2 true; 3 true");
}

#[test]
fn an_inert_facet_ends() {
    let log = run(|t| {
        t.on_stop(|t| note!("outer@{}", t.now().as_secs()));
        t.react(|t| t.on_stop(|t| note!("empty@{}", t.now().as_secs())));
        t.react(|t| t.after(secs(2), |_| ()));
    });
    assert_eq!(log, "empty@0; outer@2");
}

#[test]
fn queries_run_between_first_and_ordinary_handlers() {
    let log = run(|t| {
        let count = t.query_count(pat!(Item(n)));
        for priority in [Priority::Last, Priority::Normal, Priority::First] {
            let pattern = pat!(Item(_)).priority(priority);
            t.on_asserted(pattern, move |_, ()| note!("{priority:?} {}", count.get()));
        }
        hold(t, 1, 2, Item(1));
    });
    assert_eq!(log, "First 0; Normal 1; Last 1");
}

#[test]
fn ad_hoc_assertions_outlive_their_facet_and_spare_endpoints() {
    let log = watched(|t| {
        t.assert(Item(1));
        t.at(secs(1), |t| t.react(|t| [1, 2].into_iter().for_each(|n| t.assert_ad_hoc(Item(n)))));
        t.at(secs(2), |t| t.retract_ad_hoc(pat!(Item(_))));
        t.stop_after(secs(3), |_| ());
    });
    assert_eq!(log, "+1@0; +2@1; -2@2; -1@3");
}

#[test]
fn a_firewall_binds_an_actor_and_its_children() {
    let log = watched(|t| {
        let allowed = [Item(1).to_value(), Item(2).to_value(), Say(1).to_value()];
        let untrusted = Actor::facets(|t| {
            [1, 8].into_iter().for_each(|n| t.assert(Item(n)));
            [8, 1].into_iter().for_each(|n| t.send(Say(n)));
            t.on_message(pat!(Say(_)), |_, ()| note!("overheard"));
            t.spawn("child", |t| {
                [2, 9].into_iter().for_each(|n| t.assert(Item(n)));
                t.send(Say(9));
            });
        });
        t.start(untrusted.firewall(&allowed.into_iter().collect()));
    });
    assert_eq!(log, "+1@0; say 1; +2@0");
}
