//! Supply follows demand: a resource is open for as long as anybody wants it (thesis section 9.7).

use std::time::Duration;

use syndicate_runtime::prelude::*;

#[derive(Record)]
struct Database {
    name: String,
    handle: u32,
}

fn client(t: &mut Turn, who: &'static str, [from, to]: [u64; 2]) {
    t.spawn(who, move |t| {
        t.after(Duration::from_secs(from), move |t| {
            t.on_asserted(pat!(Database { name: "orders", handle }), move |_, handle| {
                println!("{who} uses handle {handle}");
            });
        });
        t.stop_after(Duration::from_secs(to), move |_| println!("{who} is done"));
    });
}

pub(crate) fn main(t: &mut Turn) {
    t.spawn("demand-matcher", |t| {
        let opened = t.field(0);
        t.during(pat!(Observe(Database { name, .. })), move |t, name| {
            let handle = opened.get() + 1;
            opened.set(handle);
            println!("{name} is opened");
            t.assert(Database { name: name.clone(), handle });
            t.on_stop(move |_| println!("{name} is closed"));
        });
    });
    // The first two overlap, and so share one.
    client(t, "billing", [1, 3]);
    client(t, "shipping", [2, 4]);
    client(t, "audit", [5, 6]);
}
