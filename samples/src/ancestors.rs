//! Datalog's "ancestor", by forward chaining (thesis figure 59).

use syndicate_runtime::prelude::*;

#[derive(Record, Clone, Copy, Debug)]
enum Person {
    Douglas,
    John,
    Bob,
    Ebbon,
}

#[derive(Record)]
struct Parent(Person, Person);

#[derive(Record)]
struct Ancestor(Person, Person);

pub(crate) fn main(t: &mut Turn) {
    use Person::{Bob, Douglas, Ebbon, John};
    for (who, child) in [(John, Douglas), (Bob, John), (Ebbon, Bob)] {
        t.spawn(who, move |t| t.assert(Parent(who, child)));
    }
    t.spawn("ancestor-rule", |t| {
        t.during(pat!(Parent(a, c)), |t, (a, c)| {
            t.assert(Ancestor(a, c));
            t.during(pat!(Ancestor(^c, b)), move |t, b| t.assert(Ancestor(a, b)));
        });
    });
    t.spawn("genealogist", |t| {
        t.on_asserted(pat!(Ancestor(who, of)), |_, (who, of)| {
            println!("{who:?} is an ancestor of {of:?}");
        });
    });
}
