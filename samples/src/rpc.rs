//! A division server, with failure detection and a cache beside it (thesis examples 8.32 and 8.33).

use std::time::Duration;

use syndicate_runtime::prelude::*;

#[derive(Record, Clone, Copy)]
struct Divide(i64, i64);

#[derive(Record)]
struct Function(Divide, i64);

/// A promise to answer.
#[derive(Record)]
struct Advertise(Divide);

#[derive(Record)]
struct Failed(Divide);

fn worker(t: &mut Turn, request @ Divide(n, d): Divide) {
    t.assert(Advertise(request));
    // A crash discards its turn's actions, so the promise has to get out first.
    t.after_flush(move |t| -> Result<(), Failure> {
        println!("worker: computing {n} / {d}");
        let answer = n.checked_div(d).ok_or("division by zero")?;
        t.react(|t| t.assert(Function(request, answer)));
        Ok(())
    });
}

/// Spawns the first client, which spawns the rest once it has its answer.
fn ask_in_turn(t: &mut Turn, clients: &'static [(&str, Divide)]) {
    let [(name, request @ Divide(n, d)), ref rest @ ..] = *clients else { return };
    t.spawn(name, move |t| {
        t.stop_when_asserted(pat!(Function(^request, answer)), move |t, answer| {
            println!("{name}: {n} / {d} = {answer}");
            ask_in_turn(t, rest);
        });
        t.stop_when_asserted(pat!(Failed(^request)), move |t, ()| {
            println!("{name}: {n} / {d} failed");
            ask_in_turn(t, rest);
        });
    });
}

pub(crate) fn main(t: &mut Turn) {
    t.spawn("division-server", |t| {
        t.during_spawn(pat!(Observe(Function(request, _))), worker).named(|request| request);
    });
    t.spawn("failure-detector", |t| {
        t.during(pat!(Observe(Function(request, _))), |t, request| {
            t.on_retracted(pat!(Advertise(^request)), move |t, ()| {
                t.react(|t| t.assert(Failed(request)))
            });
        });
    });
    t.spawn("cache", |t| {
        t.on_asserted(pat!(Observe(Function(request, _))), |t, request| {
            t.react(|t| {
                t.assert(Observe(pat!(Function(^request, _))));
                t.stop_when_retracted(pat!(Advertise(^request)), |_, ()| {});
                t.stop_after(Duration::from_millis(250), |_| {});
            })
        });
    });
    ask_in_turn(t, &[("alice", Divide(6, 3)), ("bob", Divide(6, 3)), ("carol", Divide(1, 0))]);
}
