//! Two transfers that lock the same two accounts, in opposite orders.

use std::collections::VecDeque;

use syndicate_runtime::prelude::*;

#[derive(Record)]
struct LockWanted {
    account: String,
    by: Id,
}

#[derive(Record)]
struct Locked {
    account: String,
    by: Id,
}

#[derive(Record)]
struct Account(String);

#[derive(Record)]
struct Transfer(String, String);

fn account(t: &mut Turn, name: &'static str) {
    let queue = t.field(VecDeque::new());
    t.during(pat!(LockWanted { account: ^name, by }), move |t, by| {
        queue.update(|queue| queue.push_back(by));
        t.on_stop(move |_| queue.update(|queue| queue.retain(|other| *other != by)));
        t.assert_when(
            move || queue.get().front() == Some(&by),
            move || Locked { account: name.into(), by },
        );
    });
}

fn transfer(t: &mut Turn, from: &'static str, to: &'static str, fixed: bool) {
    let (first, second) = if fixed { (from.min(to), from.max(to)) } else { (from, to) };
    let (by, whole) = (t.fresh_id(), t.facet());
    t.assert(LockWanted { account: first.into(), by });
    t.during(pat!(Locked { account: ^first, ^by }), move |t, ()| {
        t.assert(LockWanted { account: second.into(), by });
        t.on_asserted(pat!(Locked { account: ^second, ^by }), move |t, ()| {
            println!("moved 10 from {from} to {to}");
            t.stop_facet(whole);
        });
    });
}

pub(crate) fn main(t: &mut Turn, fixed: bool) {
    for name in ["ann", "bob"] {
        t.spawn(Account(name.into()), move |t| account(t, name));
    }
    for (from, to) in [("ann", "bob"), ("bob", "ann")] {
        t.spawn(Transfer(from.into(), to.into()), move |t| transfer(t, from, to, fixed));
    }
}
