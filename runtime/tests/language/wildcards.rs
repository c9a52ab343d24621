//! Matches that a wildcard hides from a listener that skips wildcards.

use crate::stage::*;

fn any(label: &str, arity: usize) -> Value {
    Value::record(label, vec![Value::WILDCARD; arity])
}

fn follow_items(t: &mut Turn) {
    t.during(pat!(Item(n)).skip_wildcards(), |t, n| {
        note!("+{n}@{}", t.now().as_secs());
        t.on_stop(move |t| note!("-{n}@{}", t.now().as_secs()));
    });
}

#[test]
fn a_match_retracted_under_a_wildcard_ends_with_the_wildcard() {
    let log = run(|t| {
        follow_items(t);
        t.on_retracted(pat!(Item(n)).skip_wildcards(), |_, n| note!("gone {n}"));
        hold(t, 1, 3, Item(1));
        hold(t, 1, 6, Item(2));
        hold(t, 2, 4, any("item", 1));
    });
    assert_eq!(log, "+1@1; +2@1; -1@4; gone 1; -2@6; gone 2");
}

#[test]
fn a_match_asserted_under_a_wildcard_begins_when_the_wildcard_goes() {
    let log = run(|t| {
        follow_items(t);
        hold(t, 1, 3, any("item", 1));
        hold(t, 2, 4, Item(1));
    });
    assert_eq!(log, "+1@3; -1@4");
}

#[test]
fn a_query_forgets_what_went_under_a_wildcard() {
    let log = run(|t| {
        let firsts = t.query_set(pat!(Pair(n, _)).skip_wildcards());
        t.dataflow(move |t| note!("{:?}@{}", firsts.get(), t.now().as_secs()));
        hold(t, 1, 3, Pair(1, 5));
        hold(t, 2, 4, any("pair", 2));
    });
    assert_eq!(log, "{}@0; {1}@1; {}@4");
}
