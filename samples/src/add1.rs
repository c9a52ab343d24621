//! A server that adds one, and a client that asks it (thesis figure 50).

use syndicate_runtime::prelude::*;

#[derive(Record)]
struct OnePlus {
    n: i64,
    m: i64,
}

#[derive(Record)]
struct Solving(i64);

pub(crate) fn main(t: &mut Turn) {
    t.spawn("add1-server", |t| {
        t.during_spawn(pat!(Observe(OnePlus { n, .. })), |t, n| t.assert(OnePlus { n, m: n + 1 }))
            .named(Solving);
    });
    t.spawn("client-process", |t| {
        t.stop_when_asserted(pat!(OnePlus { n: 3, m }), |_, m| println!("1 + 3 = {m}"));
    });
}
