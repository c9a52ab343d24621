//! Runs a program on the virtual clock, and keeps what it says.

use std::cell::RefCell;
use std::time::Duration;

use syndicate_runtime::Clock;
pub(crate) use syndicate_runtime::prelude::*;

#[derive(Record, Debug, PartialEq)]
pub(crate) struct Item(pub(crate) i64);

#[derive(Record, Debug, PartialEq)]
pub(crate) struct Pair(pub(crate) i64, pub(crate) i64);

#[derive(Record)]
pub(crate) struct Say(pub(crate) i64);

thread_local!(pub(crate) static LINES: RefCell<Vec<String>> = RefCell::default());

macro_rules! note {
    ($($format:tt)*) => {{
        let line = format!($($format)*);
        $crate::stage::LINES.with_borrow_mut(|lines| lines.push(line))
    }};
}
pub(crate) use note;

pub(crate) fn secs(n: u64) -> Duration {
    Duration::from_secs(n)
}

/// The notes and the crashes, in order. `body` is an actor of its own.
pub(crate) fn run(body: impl FnOnce(&mut Turn) + 'static) -> String {
    run_on(Ground::new().clock(Clock::Virtual), body)
}

pub(crate) fn run_on(ground: Ground, body: impl FnOnce(&mut Turn) + 'static) -> String {
    let ground = ground.on_crash(|_, _, crash| note!("crash: {}", crash.error));
    ground.run(|t| t.spawn("subject", body)).unwrap();
    LINES.take().join("; ")
}

/// Has another actor assert a value from one second until another.
pub(crate) fn hold(t: &mut Turn, from: u64, until: u64, value: impl ToValue + 'static) {
    t.spawn("holder", move |t| {
        t.at(secs(from), move |t| {
            t.assert(value);
            t.at(secs(until), |t| t.stop());
        })
    });
}

/// Has another actor note items as they come and go, and messages.
pub(crate) fn watch(t: &mut Turn) {
    t.spawn("watcher", |t| {
        t.on_asserted(pat!(Item(n)), |t, n| note!("+{n}@{}", t.now().as_secs()));
        t.on_retracted(pat!(Item(n)), |t, n| note!("-{n}@{}", t.now().as_secs()));
        t.on_message(pat!(Say(n)), |_, n| note!("say {n}"));
    });
}

/// Runs `body` as an actor that starts after the watcher.
pub(crate) fn watched(body: impl FnOnce(&mut Turn) + 'static) -> String {
    run(|t| {
        watch(t);
        t.spawn("watched", body);
    })
}
