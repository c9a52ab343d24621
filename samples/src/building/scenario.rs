//! Who goes where, and how warm it is. The summary follows from this file.

use super::protocol::Lift;

pub(super) const FLOORS: u32 = 4;
pub(super) const LIFTS: [Lift; 2] = [Lift::East, Lift::West];
pub(super) const WITH_TROLLEY: u32 = 2;
pub(super) const COLD_BELOW: u32 = 19;

const TRIPS: [(u32, u32); 4] = [(0, 3), (2, 0), (0, 1), (3, 1)];
const LOBBY_DEGREES: [u32; 4] = [20, 18, 17, 20];
const OFFICE_DEGREES: u32 = 21;

/// From which floor, and to which. Passengers count from 1.
pub(super) fn trip_of(passenger: u32) -> (u32, u32) {
    TRIPS[(passenger - 1) as usize % TRIPS.len()]
}

/// By direction, not by which car is nearer, so that the choice does not depend on timing.
pub(super) fn car_for(from: u32, to: u32) -> Lift {
    if to > from { Lift::East } else { Lift::West }
}

/// A crowd takes longer, and the readings should go on beside it.
pub(super) fn rounds_of_readings(passengers: u32) -> u32 {
    4 * (1 + passengers / 100)
}

pub(super) fn degrees(floor: u32, round: u32) -> u32 {
    match floor {
        0 => LOBBY_DEGREES[round as usize % LOBBY_DEGREES.len()],
        _ => OFFICE_DEGREES,
    }
}
