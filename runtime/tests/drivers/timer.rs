use std::time::Duration;

use syndicate_runtime::Clock;
use syndicate_runtime::drivers::timer::{
    self, LaterThan, SetTimer, TimerExpired, TimerKind, now_millis,
};
use syndicate_runtime::prelude::*;

use crate::{launch, rest};

#[test]
fn a_deadline_stops_a_facet_8_13() {
    let reports = launch(Clock::Virtual, |t, report| {
        timer::start(t);
        let stopping = report.clone();
        t.on_stop(move |t| stopping.send(("stopping", now_millis(t))).unwrap());
        t.stop_when_asserted(pat!(LaterThan { millis: 5000 }), move |t, ()| {
            report.send(("expired", now_millis(t))).unwrap()
        });
    });
    assert_eq!(rest(reports), [("stopping", 5000), ("expired", 5000)]);
}

#[test]
fn a_moving_deadline_ticks_ten_times_8_14() {
    let reports = launch(Clock::Virtual, |t, report| {
        timer::start(t);
        let (deadline, counter) = (t.field(now_millis(t)), t.field(0));
        let due = pat!(LaterThan { millis: ^deadline }).when(move || counter.get() < 10);
        t.on_asserted(due, move |t, ()| {
            report.send(now_millis(t)).unwrap();
            counter.set(counter.get() + 1);
            deadline.set(deadline.get() + 1000);
        });
    });
    assert_eq!(rest(reports), Vec::from_iter((0..10).map(|tick| tick * 1000)));
}

#[test]
fn timeouts_count_from_now_or_from_zero_8_15() {
    let reports = launch(Clock::Virtual, |t, report| {
        timer::start(t);
        t.on_message(pat!(TimerExpired { label, millis }), move |_, (label, millis)| {
            report.send((String::from_value(&label).unwrap(), millis)).unwrap()
        });
        t.after(Duration::from_millis(100), |t| {
            for (label, millis, kind) in [
                ("relative", 300, TimerKind::Relative),
                ("absolute", 300, TimerKind::Absolute),
                ("past", 50, TimerKind::Absolute),
            ] {
                t.send(SetTimer { label: label.to_value(), millis, kind });
            }
        });
    });
    let expected = [("past", 100), ("absolute", 300), ("relative", 400)];
    assert_eq!(rest(reports), expected.map(|(label, millis)| (label.to_owned(), millis)));
}

#[test]
fn sleeps_follow_one_another_8_16_and_8_17() {
    fn sleep(t: &mut Turn, millis: u64, then: impl FnOnce(&mut Turn) + 'static) {
        t.react(|t| {
            let label = t.fresh_id().to_value();
            t.stop_when_message(pat!(TimerExpired { ^label, .. }), |t, ()| then(t));
            t.send(SetTimer { label, millis, kind: TimerKind::Relative });
        });
    }
    let reports = launch(Clock::Virtual, |t, report| {
        timer::start(t);
        sleep(t, 1000, |t| sleep(t, 2000, move |t| report.send(now_millis(t)).unwrap()));
    });
    assert_eq!(rest(reports), [3000]);
}

#[test]
fn a_timer_goes_with_its_interest_and_the_driver_outlives_wildcards() {
    let reports = launch(Clock::Real, |t, report| {
        timer::start(t);
        t.send(pat!(SetTimer { .. }));
        t.assert(Observe(pat!(LaterThan { .. })));
        t.stop_after(Duration::from_millis(1), |t| {
            t.spawn("later", |t| {
                t.assert(Observe(LaterThan { millis: u64::MAX }));
                t.stop_when_asserted(pat!(LaterThan { millis: 0 }), move |_, ()| {
                    report.send(()).unwrap()
                });
            })
        });
    });
    assert_eq!(rest(reports).len(), 1);
}
