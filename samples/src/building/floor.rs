//! A floor: a dataspace with a call button, a smoke detector and its own heating control.

use std::time::Duration;

use syndicate_runtime::prelude::*;

use super::protocol::{BoilerOn, Call, DetectorArmed, HeatWanted, Temperature, Waiting};
use super::scenario::{self, COLD_BELOW};

const READING_PERIOD: Duration = Duration::from_millis(120);

#[derive(Record)]
struct Floor(u32);

#[derive(Record)]
struct Reading(u32);

#[derive(Record)]
struct ValveOpen;

pub(super) fn spawn(t: &mut Turn, floor: u32, rounds: u32) {
    t.spawn_dataspace(Floor(floor), move |t| {
        t.spawn("call-button", move |t| call_button(t, floor));
        t.spawn("smoke-detector", move |t| t.assert(Outbound(DetectorArmed { floor })));
        t.spawn("radiator", move |t| radiator(t, floor));
        t.spawn("thermostat", move |t| thermostat(t, floor));
        t.spawn("thermometer", move |t| thermometer(t, floor, rounds));
    });
}

fn call_button(t: &mut Turn, floor: u32) {
    t.during(pat!(Inbound(Waiting { passenger, ^floor, to })), move |t, (passenger, to)| {
        t.assert(Outbound(Call { passenger, floor, to }));
    });
}

fn thermometer(t: &mut Turn, floor: u32, rounds: u32) {
    t.script(async move |s| {
        for round in 0..rounds {
            s.sleep(READING_PERIOD).await;
            s.send(Reading(scenario::degrees(floor, round)));
        }
    });
}

fn thermostat(t: &mut Turn, floor: u32) {
    let cold = t.field(false);
    t.assert_when(move || cold.get(), || ValveOpen);
    t.on_message(pat!(Reading(degrees)), move |t, degrees| {
        cold.set(degrees < COLD_BELOW);
        t.send(Outbound(Temperature { floor, degrees }));
    });
}

fn radiator(t: &mut Turn, floor: u32) {
    t.during(pat!(ValveOpen), move |t, ()| {
        t.assert(Outbound(HeatWanted { floor }));
        t.on_asserted(pat!(Inbound(BoilerOn)), |t, ()| t.log("warming up"));
    });
}
