//! Messages that each reach every actor (thesis 10.2).

use syndicate_runtime::prelude::*;

use crate::workload::Workload;

#[derive(Record)]
struct Announcement(u64);

#[derive(Record)]
struct Listener(u64);

pub(crate) fn main(t: &mut Turn, work: Workload) {
    for me in 1..=work.actors {
        t.spawn(Listener(me), move |t| {
            // The last to hear an announcement makes the next.
            let speaks = me == work.actors;
            t.on_message(pat!(Announcement(n)), move |t, n| {
                if work.count_event() && speaks {
                    t.send(Announcement(n + 1));
                }
            });
            if speaks {
                t.send(Announcement(1));
            }
        });
    }
}
