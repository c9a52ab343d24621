//! Short-lived actors: each announces itself and leaves, and another takes its place.

use syndicate_runtime::prelude::*;

use crate::workload::Workload;

#[derive(Record)]
struct Alive(u64);

#[derive(Record)]
struct Mayfly(u64);

pub(crate) fn main(t: &mut Turn, work: Workload) {
    let hatch = move |t: &mut Turn, n: u64| {
        if n <= work.count || work.count == 0 {
            t.spawn(Mayfly(n), move |t| {
                t.assert(Alive(n));
                t.stop_when_asserted(pat!(Alive(^n)), |_, ()| {});
            });
        }
    };
    t.spawn("pond", move |t| {
        t.on_retracted(pat!(Alive(n)), move |t, n| {
            work.count_event();
            hatch(t, n + work.actors);
        });
        (1..=work.actors).for_each(|n| hatch(t, n));
    });
}
