//! The boiler, and the log of every floor's readings.

use syndicate_runtime::prelude::*;

use super::protocol::{BoilerOn, ClimateReport, HeatWanted, Temperature};
use super::scenario::FLOORS;

pub(super) fn spawn(t: &mut Turn, rounds: u32) {
    t.spawn("boiler", boiler);
    t.spawn("climate-log", move |t| climate_log(t, rounds * FLOORS));
}

fn boiler(t: &mut Turn) {
    t.during(pat!(HeatWanted { .. }), |t, ()| {
        t.log("firing");
        t.assert(BoilerOn);
        t.on_stop(|t| t.log("going out"));
    });
}

fn climate_log(t: &mut Turn, expected: u32) {
    let (readings, lowest, cold_spells) = (t.field(0), t.field(u32::MAX), t.field(0));
    t.on_message(pat!(Temperature { degrees, .. }), move |_, degrees| {
        readings.set(readings.get() + 1);
        lowest.set(lowest.get().min(degrees));
    });
    t.on_asserted(pat!(HeatWanted { .. }), move |_, ()| cold_spells.set(cold_spells.get() + 1));
    let report = move || ClimateReport {
        readings: readings.get(),
        lowest: lowest.get(),
        cold_spells: cold_spells.get(),
    };
    t.during(pat!(Observe(ClimateReport { .. })), move |t, ()| {
        t.assert_when(move || readings.get() == expected, report);
    });
}
