//! What the parts of the building say to each other. Floor 0 is the lobby.

use syndicate_runtime::prelude::*;

#[derive(Record, Clone, Copy, PartialEq)]
pub(super) enum Lift {
    East,
    West,
}

/// Asserted by a passenger at a call button.
#[derive(Record)]
pub(super) struct Waiting {
    pub(super) passenger: u32,
    pub(super) floor: u32,
    pub(super) to: u32,
}

/// Asserted by a call button while it is lit.
#[derive(Record)]
pub(super) struct Call {
    pub(super) passenger: u32,
    pub(super) floor: u32,
    pub(super) to: u32,
}

/// Asserted for as long as the call is.
#[derive(Record)]
pub(super) struct Assigned {
    pub(super) passenger: u32,
    pub(super) car: Lift,
}

/// Asserted by a passenger in a car.
#[derive(Record)]
pub(super) struct Riding {
    pub(super) passenger: u32,
    pub(super) car: Lift,
    pub(super) to: u32,
}

/// Message.
#[derive(Record)]
pub(super) struct Arrived {
    pub(super) passenger: u32,
    pub(super) car: Lift,
    pub(super) floors: u32,
}

/// Asserted within the bank, while someone wants to get in or out there.
#[derive(Record)]
pub(super) struct Stop {
    pub(super) car: Lift,
    pub(super) floor: u32,
}

/// Asserted until the door has shut.
#[derive(Record)]
pub(super) struct DoorOpen {
    pub(super) car: Lift,
    pub(super) floor: u32,
}

/// Message: something is in the doorway.
#[derive(Record)]
pub(super) struct Trolley {
    pub(super) car: Lift,
}

/// Message: a door had to open again.
#[derive(Record)]
pub(super) struct Obstructed {
    pub(super) car: Lift,
}

/// Asserted while a car has nowhere to go.
#[derive(Record)]
pub(super) struct Parked {
    pub(super) car: Lift,
}

/// Message.
#[derive(Record)]
pub(super) struct Temperature {
    pub(super) floor: u32,
    pub(super) degrees: u32,
}

/// Asserted while a floor is too cold.
#[derive(Record)]
pub(super) struct HeatWanted {
    pub(super) floor: u32,
}

/// Asserted while any floor wants heat.
#[derive(Record)]
pub(super) struct BoilerOn;

/// Asserted on demand, once the last reading is in.
#[derive(Record)]
pub(super) struct ClimateReport {
    pub(super) readings: u32,
    pub(super) lowest: u32,
    pub(super) cold_spells: u32,
}

/// Asserted from the start.
#[derive(Record)]
pub(super) struct DetectorArmed {
    pub(super) floor: u32,
}

/// Message for the fire brigade, whose line is not connected.
#[derive(Record)]
pub(super) struct TestCall;

/// Asserted once the inspector has been round.
#[derive(Record)]
pub(super) struct Certificate {
    pub(super) detectors: u32,
}
