//! Two states, and a clock that toggles between them (thesis figure 31).

use syndicate_runtime::drivers::timer::{self, LaterThan};
use syndicate_runtime::prelude::*;

#[derive(Record)]
struct Active;

#[derive(Record)]
struct Toggle;

#[derive(Record)]
struct StdoutMessage(String);

fn active(t: &mut Turn) {
    t.react(|t| {
        t.assert(Active);
        t.stop_when_message(pat!(Toggle), |t, ()| inactive(t));
    });
}

fn inactive(t: &mut Turn) {
    t.react(|t| t.stop_when_message(pat!(Toggle), |t, ()| active(t)));
}

pub(crate) fn main(t: &mut Turn, count: u64, period: u64) {
    timer::start(t);
    t.spawn("printer", |t| t.on_message(pat!(StdoutMessage(body)), |_, body| println!("{body}")));
    t.spawn("flip-flop", inactive);
    t.spawn("monitor-flip-flop", |t| {
        t.on_asserted(pat!(Active), |t, ()| t.send(StdoutMessage("Flip-flop is active".into())));
        t.on_retracted(pat!(Active), |t, ()| t.send(StdoutMessage("Flip-flop is inactive".into())));
    });
    t.spawn("periodic-toggle", move |t| {
        let next = t.field(timer::now_millis(t));
        let mut toggles = 0;
        t.on_asserted(pat!(LaterThan { millis: ^next }), move |t, ()| {
            t.send(Toggle);
            next.set(next.get().saturating_add(period));
            toggles += 1;
            if toggles == count {
                t.stop();
            }
        });
    });
}
