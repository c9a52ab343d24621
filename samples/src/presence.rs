//! Everyone observes everyone (thesis 10.2).

use syndicate_runtime::prelude::*;

use crate::workload::Workload;

#[derive(Record)]
struct Present(u64);

#[derive(Record)]
struct Peer(u64);

pub(crate) fn main(t: &mut Turn, work: Workload) {
    for me in 1..=work.actors {
        t.spawn(Peer(me), move |t| {
            t.assert(Present(me));
            t.on_asserted(pat!(Present(_who)), move |_, _| _ = work.count_event());
        });
    }
}
