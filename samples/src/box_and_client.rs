//! A cell, and a client that keeps raising its value (thesis figure 26).

use syndicate_runtime::prelude::*;

#[derive(Record)]
struct BoxState(i64);

#[derive(Record)]
struct SetBox(i64);

pub(crate) fn main(t: &mut Turn, count: i64) {
    t.spawn("box", |t| {
        let value = t.field(0);
        t.assert_with(move || BoxState(value.get()));
        t.on_message(pat!(SetBox(new)), move |_, new| {
            println!("box: set to {new}");
            value.set(new);
        });
    });
    t.spawn("client", move |t| {
        t.on_asserted(pat!(BoxState(value)), move |t, value| {
            println!("client: the box holds {value}");
            if value < count || count == 0 {
                t.send(SetBox(value + 1));
            }
        });
    });
}
