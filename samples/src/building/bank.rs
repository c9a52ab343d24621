//! The bank of lifts: a dataspace with the cars, and a scheduler that tells them where to stop.

use syndicate_runtime::prelude::*;

use super::protocol::{Assigned, Call, Riding, Stop};
use super::{car, scenario};

pub(super) fn spawn(t: &mut Turn) {
    t.spawn_dataspace("lift-bank", |t| {
        for lift in scenario::LIFTS {
            car::spawn(t, lift);
        }
        t.spawn("scheduler", scheduler);
    });
}

fn scheduler(t: &mut Turn) {
    t.during(pat!(Inbound(Call { passenger, floor, to })), |t, (passenger, floor, to)| {
        let car = scenario::car_for(floor, to);
        t.assert(Outbound(Assigned { passenger, car }));
        t.assert(Stop { car, floor });
    });
    t.during(pat!(Inbound(Riding { car, to, .. })), |t, (car, floor)| {
        t.assert(Stop { car, floor });
    });
}
