//! One publisher keeps changing a value, which many subscribers follow (thesis 10.2).

use syndicate_runtime::prelude::*;

use crate::workload::Workload;

#[derive(Record)]
struct State(u64);

#[derive(Record)]
struct Subscriber(u64);

pub(crate) fn main(t: &mut Turn, work: Workload) {
    for me in 1..=work.actors {
        t.spawn(Subscriber(me), move |t| {
            t.on_asserted(pat!(State(_value)), move |_, _| _ = work.count_event())
        });
    }
    t.spawn("publisher", move |t| {
        let value = t.field(1);
        t.assert_with(move || State(value.get()));
        // Changes within one turn would merge, so each waits until the one before it is out.
        t.on_asserted(pat!(State(n)), move |_, n| {
            if n * work.actors.max(1) < work.count || work.count == 0 {
                value.set(n + 1);
            }
        });
    });
}
