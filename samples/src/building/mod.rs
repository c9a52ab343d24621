//! An office building's lifts, heating and smoke detectors.
//!
//! Each floor is a dataspace. So is the bank of lifts, and each car within it. Passenger 2's trolley
//! obstructs a door, the lobby gets cold, and nobody hears the fire panel's test call.

mod protocol;

mod scenario;

mod car;

mod bank;
mod caretaker;
mod climate;
mod floor;
mod passenger;
mod safety;

use syndicate_runtime::prelude::*;

pub(crate) fn main(t: &mut Turn, passengers: u32) {
    let rounds = scenario::rounds_of_readings(passengers);
    // Listeners first, because a message does not wait for them.
    caretaker::spawn(t, passengers);
    climate::spawn(t, rounds);
    safety::spawn(t);
    for level in 0..scenario::FLOORS {
        floor::spawn(t, level, rounds);
    }
    bank::spawn(t);
    passenger::spawn(t, passengers);
}
