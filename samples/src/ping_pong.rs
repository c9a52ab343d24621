//! Unicast messages between two actors, among idle subscribers (thesis 10.2).

use syndicate_runtime::prelude::*;

use crate::workload::Workload;

#[derive(Record)]
struct Ping {
    to: u64,
    n: u64,
}

#[derive(Record)]
struct Idle(u64);

pub(crate) fn main(t: &mut Turn, work: Workload) {
    for me in 2..work.actors + 2 {
        t.spawn(Idle(me), move |t| t.on_message(pat!(Ping { to: ^me, .. }), |_, ()| {}));
    }
    for (name, me, peer) in [("pong", 0, 1), ("ping", 1, 0)] {
        t.spawn(name, move |t| {
            t.on_message(pat!(Ping { to: ^me, n }), move |t, n| {
                if work.count_event() {
                    t.send(Ping { to: peer, n: n + 1 });
                }
            });
            if name == "ping" {
                t.send(Ping { to: peer, n: 1 });
            }
        });
    }
}
