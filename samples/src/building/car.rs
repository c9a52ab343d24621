//! A lift car: a dataspace within the bank's, so two boundaries lie between it and its passengers.

use std::collections::BTreeSet;
use std::time::Duration;

use syndicate_runtime::prelude::*;

use super::protocol::{DoorOpen, Lift, Obstructed, Parked, Stop, Trolley};

const TIME_PER_FLOOR: Duration = Duration::from_millis(25);
const DWELL: Duration = Duration::from_millis(40);

#[derive(Record)]
struct Car(Lift);

#[derive(Record)]
struct Drive {
    from: u32,
    to: u32,
}

#[derive(Record)]
struct Levelled;

#[derive(Record)]
struct OpenDoor(u32);

#[derive(Record)]
struct DoorShut;

/// Asserted on demand. The id keeps one look from being answered by the one before.
#[derive(Record)]
struct Doorway {
    look: Id,
    clear: bool,
}

pub(super) fn spawn(t: &mut Turn, car: Lift) {
    t.spawn_dataspace(Car(car), move |t| {
        t.spawn("motor", motor);
        t.spawn("light-curtain", move |t| light_curtain(t, car));
        t.spawn("door", move |t| door(t, car));
        t.spawn("controller", move |t| controller(t, car));
    });
}

fn controller(t: &mut Turn, car: Lift) {
    let stops = t.query_set(pat!(Inbound(Stop { ^car, floor })));
    serve_next(t, car, stops, 0);
}

fn serve_next(t: &mut Turn, car: Lift, stops: Field<BTreeSet<u32>>, here: u32) {
    let Some(floor) = stops.with(|stops| next_stop(stops, here)) else {
        return park(t, car, stops, here);
    };
    t.react(move |t| {
        t.on_message(pat!(Levelled), move |t, ()| t.send(OpenDoor(floor)));
        t.stop_when_message(pat!(DoorShut), move |t, ()| serve_next(t, car, stops, floor));
        if floor == here {
            t.send(OpenDoor(floor));
        } else {
            t.send(Drive { from: here, to: floor });
        }
    });
}

/// Sweeps upwards and then starts again from the bottom, so that no floor is starved.
fn next_stop(stops: &BTreeSet<u32>, here: u32) -> Option<u32> {
    stops.range(here + 1..).next().or(stops.first()).copied()
}

fn park(t: &mut Turn, car: Lift, stops: Field<BTreeSet<u32>>, here: u32) {
    t.react(move |t| {
        t.assert(Outbound(Outbound(Parked { car })));
        let is_wanted = move || stops.with(|stops| !stops.is_empty());
        t.stop_when(is_wanted, move |t| serve_next(t, car, stops, here));
    });
}

fn motor(t: &mut Turn) {
    t.on_message(pat!(Drive { from, to }), |t, (from, to)| {
        t.after(TIME_PER_FLOOR * from.abs_diff(to), |t| t.send(Levelled));
    });
}

fn door(t: &mut Turn, car: Lift) {
    t.on_message(pat!(OpenDoor(floor)), move |t, floor| {
        t.react(move |t| {
            t.assert(Outbound(Outbound(DoorOpen { car, floor })));
            t.after(DWELL, move |t| try_to_shut(t, car));
        });
    });
}

fn try_to_shut(t: &mut Turn, car: Lift) {
    let look = t.fresh_id();
    t.react(move |t| {
        t.stop_when_asserted(pat!(Doorway { ^look, clear }), move |t, clear| {
            if clear {
                return t.stop_then(|t| t.send(DoorShut));
            }
            t.log("obstructed: opening again");
            t.send(Outbound(Outbound(Obstructed { car })));
            t.after(DWELL, move |t| try_to_shut(t, car));
        });
    });
}

fn light_curtain(t: &mut Turn, car: Lift) {
    // Latched until the door looks, so that a broken beam cannot be missed.
    let broken = t.field(false);
    t.on_message(pat!(Inbound(Inbound(Trolley { ^car }))), move |_, ()| broken.set(true));
    t.during(pat!(Observe(Doorway { look, .. })), move |t, look| {
        t.assert(Doorway { look, clear: !broken.get() });
        broken.set(false);
    });
}
