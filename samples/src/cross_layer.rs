//! Greetings that cross a dataspace's boundary (thesis figure 54).

use syndicate_runtime::prelude::*;

#[derive(Record)]
struct Greeting(String);

pub(crate) fn main(t: &mut Turn) {
    t.spawn("A", |t| t.assert(Greeting("Hi from outer space!".into())));
    t.spawn("B", |t| t.on_asserted(pat!(Greeting(text)), |_, text| println!("outer: {text}")));
    t.spawn_dataspace("C", |t| {
        t.spawn("D", |t| t.assert(Outbound(Greeting("Hi from inner!".into()))));
        t.spawn("E", |t| {
            t.on_asserted(pat!(Inbound(Greeting(text))), |_, text| println!("inner: {text}"))
        });
    });
}
