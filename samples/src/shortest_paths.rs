//! All-pairs shortest paths, by deduction (thesis figure 62).

use std::collections::BTreeSet;

use syndicate_runtime::prelude::*;

#[derive(Record)]
struct Link(i64, i64, i64);

#[derive(Record)]
struct Path {
    from: i64,
    to: i64,
    /// Keeps paths from going round a cycle for ever.
    seen: BTreeSet<i64>,
    cost: i64,
}

#[derive(Record)]
struct MinCost(i64, i64, i64);

pub(crate) fn main(t: &mut Turn) {
    t.spawn("graph", |t| {
        for (from, to, cost) in [(1, 3, -2), (2, 1, 4), (2, 3, 3), (3, 4, 2), (4, 2, -1)] {
            t.assert(Link(from, to, cost));
        }
    });
    t.spawn("direct-paths", |t| {
        t.during(pat!(Link(from, to, cost)), |t, (from, to, cost)| {
            t.assert(Path { from, to, seen: [from, to].into(), cost });
        });
    });
    t.spawn("longer-paths", |t| {
        t.during(pat!(Link(from, via, first)), |t, (from, via, first)| {
            t.during(pat!(Path { from: ^via, to, seen, cost }), move |t, (to, mut seen, cost)| {
                if seen.insert(from) {
                    t.assert(Path { from, to, seen, cost: first + cost });
                }
            });
        });
    });
    t.spawn("minimiser", |t| {
        t.during(pat!(Path { from, to, .. }), |t, (from, to)| {
            let costs = t.query_set(pat!(Path { ^from, ^to, cost, .. }));
            let least = t.derived(move || costs.with(|costs| costs.first().copied()));
            t.assert_when(
                move || least.get().is_some(),
                move || MinCost(from, to, least.get().unwrap_or_default()),
            );
        });
    });
    // Nothing announces that deduction is over: a later line for a pair replaces an earlier one.
    t.spawn("reporter", |t| {
        t.on_asserted(pat!(MinCost(from, to, cost)), |_, (from, to, cost)| {
            println!("{from} to {to} costs {cost}");
        });
    });
}
