//! Hewitt's proof that Turing is fallible, by backward chaining (thesis figure 60).

use syndicate_runtime::prelude::*;

#[derive(Record, Clone, Copy)]
enum Being {
    Turing,
}

#[derive(Record)]
struct Human(Being);

#[derive(Record)]
struct Fallible(Being);

pub(crate) fn main(t: &mut Turn) {
    t.spawn("turing", |t| t.assert(Human(Being::Turing)));
    t.spawn("humans-are-fallible", |t| {
        t.during(pat!(Observe(Fallible(who))), |t, who| {
            t.during(pat!(Human(^who)), move |t, ()| t.assert(Fallible(who)));
        });
    });
    t.spawn("inquirer", |t| {
        t.during(pat!(Fallible(Being::Turing)), |t, ()| {
            t.on_start(|_| println!("Turing: fallible"));
            t.on_stop(|_| println!("Turing: infallible"));
        });
    });
}
