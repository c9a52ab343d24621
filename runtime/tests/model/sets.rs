//! Assertion sets against plain sets.

use std::cell::Cell;
use std::collections::BTreeSet;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use syndicate_runtime::{AssertionSet, Projection, Symbol, Term, ToValue, Value, meter};

use crate::universe::{ANY, Plain, UNNAMED, Universe, atoms, check, matches, one, records, two};

fn fields(other: impl ToValue) -> Vec<Value> {
    let atoms = atoms(other);
    atoms.iter().map(one).chain(atoms.clone()).collect()
}

/// With `UNNAMED`, these tell apart any two sets that are built from these with the wildcard.
fn shapes(other: Value) -> Vec<Value> {
    let sequences = atoms(&other).into_iter().map(|item| Value::sequence([item]));
    [atoms(&other), records(&fields(other)), sequences.collect(), vec![Value::sequence([])]]
        .concat()
}

fn universe() -> Universe {
    Universe(shapes(UNNAMED.to_value()))
}

fn pattern() -> impl Strategy<Value = Value> {
    let wild: Vec<Value> = shapes(ANY).into_iter().filter(Value::has_wildcard).collect();
    prop_oneof![select(shapes(ANY)), select(wild)]
}

/// A set and its members, after a series of insertions and removals.
fn set() -> impl Strategy<Value = (AssertionSet, Plain)> {
    let universe = universe();
    vec((prop::bool::weighted(0.65), pattern()), 0..9).prop_map(move |edits| {
        let (mut set, mut plain) = (AssertionSet::new(), Plain::new());
        for (insert, pattern) in edits {
            let (change, members) = (AssertionSet::of(&pattern), universe.matching(&[pattern]));
            (set, plain) = match insert {
                true => (set.union(&change), &plain | &members),
                false => (set.subtract(&change), &plain - &members),
            };
        }
        (set, plain)
    })
}

#[test]
fn operations_agree_with_plain_sets() {
    let universe = universe();
    check(600, (set(), set()), |((a, plain_a), (b, plain_b))| {
        let agrees = |set: AssertionSet, plain: Plain| {
            assert_eq!(universe.members(&set), plain);
            assert_eq!(set.is_empty(), plain.is_empty());
        };
        agrees(a.intersect(&b), &plain_a & &plain_b);
        let (mut grown, mut shrunk) = (a.clone(), a.clone());
        agrees(grown.insert(&b), &plain_b - &plain_a);
        agrees(grown, &plain_a | &plain_b);
        agrees(shrunk.remove(&b), &plain_a & &plain_b);
        agrees(shrunk, &plain_a - &plain_b);
        // The clones shared its nodes, and must have left them alone.
        agrees(a, plain_a);
    });
}

#[test]
fn queries_by_pattern_agree_with_plain_sets() {
    let universe = universe();
    check(600, (set(), pattern()), |((set, plain), pattern)| {
        let matching = universe.matching(std::slice::from_ref(&pattern));
        assert_eq!(set.contains(&pattern), matching.is_subset(&plain));
        assert_eq!(set.overlaps(&pattern), !matching.is_disjoint(&plain));
    });
}

#[test]
fn a_projection_lists_its_captures_unless_they_are_infinite() {
    fn is_unnamed(value: &Value) -> bool {
        *value == UNNAMED.to_value() || value.fields().iter().any(is_unnamed)
    }
    check(600, (set(), select(fields(ANY)), 0..2_usize), |((set, plain), other, at)| {
        let pattern = if at == 0 { two(ANY, other) } else { two(other, ANY) };
        let matching = plain.iter().filter(|member| matches(&pattern, member));
        let rows: BTreeSet<_> = matching.map(|member| vec![member.fields()[at].clone()]).collect();
        let finite = !rows.iter().flatten().any(is_unnamed);
        let projected = set.project(&Projection::new(pattern).capture(&[at as u32]));
        assert_eq!(projected.ok(), finite.then(|| Vec::from_iter(rows)));
    });
}

#[test]
fn labels_go_on_and_come_off() {
    let (universe, inner, label) = (universe(), Universe(fields(UNNAMED)), Symbol::new("one"));
    check(300, set(), |(set, plain)| {
        let wrapped = set.wrapped(label);
        for value in &universe.0 {
            assert_eq!(wrapped.contains(&one(value)), plain.contains(value));
        }
        assert!(wrapped.clone().subtract(&AssertionSet::of(one(ANY))).is_empty());
        assert_eq!(wrapped.inside(label), set);
        let expected = inner.0.iter().filter(|field| plain.contains(&one(field))).cloned();
        assert_eq!(inner.members(&set.inside(label)), expected.collect());
    });
}

#[test]
fn terms_describe_the_set_and_rebuild_it() {
    fn covers(terms: &[Term], value: &Value) -> bool {
        terms.iter().any(|term| matches(&term.pattern, value) && !covers(&term.except, value))
    }
    let universe = universe();
    check(600, set(), |(set, plain)| {
        let terms = set.terms();
        assert_eq!(plain, universe.0.iter().filter(|v| covers(&terms, v)).cloned().collect());
        assert_eq!(AssertionSet::from_terms_within(&terms, 100_000).as_ref(), Some(&set));
        assert_eq!(AssertionSet::from_iter(terms), set);
    });
}

#[test]
fn equal_members_mean_equal_form() {
    check(600, (set(), set()), |((a, _), (b, _))| {
        let not = |set: &AssertionSet| AssertionSet::everything().subtract(set);
        for (left, right) in [
            (a.clone().union(&b), b.clone().union(&a)),
            (a.clone().subtract(&b).union(&b.intersect(&a)), a.clone()),
            (not(&a.intersect(&b)), not(&a).union(&not(&b))),
            (not(&a).union(&a), AssertionSet::everything()),
        ] {
            assert_eq!(left, right);
            assert_eq!(left.terms(), right.terms());
        }
    });
}

#[test]
fn a_long_sequence_does_not_overflow_the_stack() {
    let long = |last: Value| {
        Value::sequence((1..100_000).map(|n: i64| n.to_value()).chain([last]).collect::<Vec<_>>())
    };
    let (first, second) = (long(0.to_value()), long(1.to_value()));
    let both = AssertionSet::from_iter([first.clone(), second.clone()]);
    assert_eq!(both.members(), Some(vec![first.clone(), second.clone()]));
    let all_but_first = AssertionSet::of(long(ANY)).subtract(&AssertionSet::of(first));
    assert!(all_but_first.intersect(&both) == AssertionSet::of(second));
    assert!(AssertionSet::from_iter(all_but_first.terms()) == all_but_first);
}

/// The meter counts nodes, so this does not depend on the machine's speed.
#[test]
fn a_long_member_does_not_make_each_change_to_its_set_long() {
    thread_local!(static STEPS: Cell<u64> = const { Cell::new(0) });
    meter::watch(|usage| STEPS.set(usage.steps));
    let long = Value::sequence((0..3000).map(|n: i64| n.to_value()).collect::<Vec<_>>());
    for (label, is_first) in [("a", true), ("a", false), ("z", true), ("z", false)] {
        meter::renew();
        let mut members = Vec::from_iter((0..3000).map(|n| two(n, 0)));
        members.insert(usize::from(!is_first), Value::record(label, [long.clone()]));
        assert!(AssertionSet::from_iter(members).contains(&two(2999, 0)));
        assert!((3000..300_000).contains(&STEPS.get()), "{} steps", STEPS.get());
    }
}

#[test]
fn texts_that_differ_only_in_the_middle_are_told_apart() {
    let text = |n: usize| one(format!("{0}{n:03}{0}", "-".repeat(40)));
    for count in [3, 12, 200] {
        let set = AssertionSet::from_iter((0..count).map(text));
        assert_eq!(set.members(), Some((0..count).map(text).collect()));
        assert!(set.contains(&text(count - 1)) && !set.contains(&text(count)));
    }
}
