//! A crash, a message that nobody hears, a mistyped interest, and a leak.

use syndicate_runtime::prelude::*;

#[derive(Record)]
struct Reading(String, i64);

#[derive(Record)]
struct Seen(i64);

#[derive(Record)]
struct Alarm(i64);

pub(crate) fn main(t: &mut Turn, fixed: bool) {
    t.spawn("display", move |t| {
        let room = if fixed { "kitchen" } else { "kitchn" };
        t.on_message(pat!(Reading(^room, 30)), |_, ()| println!("display: the kitchen is hot"));
    });
    t.spawn("recorder", move |t| {
        t.on_message(pat!(Reading(_, degrees)), move |t, degrees| {
            if fixed {
                t.retract_ad_hoc(pat!(Seen(_)));
            }
            t.assert_ad_hoc(Seen(degrees));
        });
    });
    t.spawn("thermostat", move |t| {
        t.on_message(pat!(Reading(_, 30)), move |t, ()| t.send(Alarm(30)));
        if fixed {
            t.on_message(pat!(Alarm(degrees)), |_, degrees| {
                println!("thermostat: cooling from {degrees}")
            });
        }
    });
    t.spawn("sensor", move |t| {
        (1..=30).for_each(|degrees| t.send(Reading("kitchen".into(), degrees)));
        t.after_flush(move |_| {
            println!("sensor: battery at {}%", if fixed { "80" } else { "80%" }.parse::<u32>()?);
            Ok(())
        });
    });
}
