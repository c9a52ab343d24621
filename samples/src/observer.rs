//! The observer pattern needs no subject: users assert that they are there (thesis figure 74).

use std::time::Duration;

use syndicate_runtime::prelude::*;

#[derive(Record)]
struct UserPresent {
    list: String,
    name: String,
}

fn display(t: &mut Turn) {
    t.during(pat!(UserPresent { list: "room1", name }), |t, name| {
        println!("{name} arrived.");
        t.on_stop(move |_| println!("{name} departed."));
    });
}

fn visit(t: &mut Turn, name: &'static str, list: &'static str, [from, to]: [u64; 2]) {
    t.spawn(name, move |t| {
        t.after(Duration::from_secs(from), move |t| {
            t.assert(UserPresent { list: list.into(), name: name.into() })
        });
        t.stop_after(Duration::from_secs(to), |_| {});
    });
}

pub(crate) fn main(t: &mut Turn) {
    visit(t, "Alice", "room1", [0, 4]);
    visit(t, "Bob", "room1", [2, 3]);
    visit(t, "Carol", "room2", [2, 5]);
    // It starts late, and is told of Alice all the same.
    t.after(Duration::from_secs(1), |t| t.spawn("user-list-display", display));
}
