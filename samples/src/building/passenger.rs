//! People who call a lift, ride in it, and leave.

use std::time::Duration;

use syndicate_runtime::prelude::*;

use super::protocol::{Arrived, Assigned, DoorOpen, Lift, Riding, Trolley, Waiting};
use super::scenario::{self, WITH_TROLLEY};

const LONGEST_GAP: Duration = Duration::from_millis(70);
/// However many passengers there are, all have come by then.
const RUSH_HOUR: Duration = Duration::from_secs(2);

#[derive(Record)]
struct Passenger(u32);

pub(super) fn spawn(t: &mut Turn, passengers: u32) {
    t.spawn("reception", move |t| {
        let gap = LONGEST_GAP.min(RUSH_HOUR / passengers.max(1));
        for id in 1..=passengers {
            t.after(gap * id, move |t| t.spawn(Passenger(id), move |t| wait(t, id)));
        }
    });
}

fn wait(t: &mut Turn, passenger: u32) {
    let (floor, to) = scenario::trip_of(passenger);
    t.assert(Waiting { passenger, floor, to });
    t.on_asserted(pat!(Assigned { ^passenger, car }), move |t, car| {
        t.stop_when_asserted(pat!(DoorOpen { ^car, ^floor }), move |t, ()| ride(t, passenger, car));
    });
}

fn ride(t: &mut Turn, passenger: u32, car: Lift) {
    let (from, to) = scenario::trip_of(passenger);
    if passenger == WITH_TROLLEY {
        t.send(Trolley { car });
    }
    t.react(move |t| {
        t.assert(Riding { passenger, car, to });
        t.stop_when_asserted(pat!(DoorOpen { ^car, floor: ^to }), move |t, ()| {
            t.send(Arrived { passenger, car, floors: from.abs_diff(to) });
        });
    });
}
