//! A worker that outlives the demand it was spawned for (the second bug of thesis section 7.4.1).

use syndicate_runtime::prelude::*;

#[derive(Record)]
struct Wanted(u16);

#[derive(Record)]
struct Serving(u16);

fn serve(t: &mut Turn, port: u16) {
    println!("worker: serving {port}");
    t.assert(Serving(port));
    t.on_stop(move |_| println!("worker: closing {port}"));
}

pub(crate) fn main(t: &mut Turn, fixed: bool) {
    t.spawn("factory", move |t| {
        if fixed {
            t.during_spawn(pat!(Wanted(port)), serve).named(|_| "worker");
            return;
        }
        t.on_asserted(pat!(Wanted(port)), |t, port| {
            t.spawn("worker", move |t| {
                serve(t, port);
                // If the demand is gone before this interest arrives, no retraction will ever come.
                t.stop_when_retracted(pat!(Wanted(^port)), |_, ()| {});
            });
        });
    });
    t.spawn("fickle-client", |t| {
        t.assert(Wanted(80));
        t.after_flush(|t| t.stop());
    });
}
