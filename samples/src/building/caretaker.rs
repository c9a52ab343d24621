//! Counts the rides, and prints a summary once the building has gone quiet.

use syndicate_runtime::prelude::*;

use super::protocol::{Arrived, Certificate, ClimateReport, Lift, Obstructed, Parked};
use super::scenario::LIFTS;

#[derive(Clone, Copy, Default)]
struct Rides {
    east: u32,
    west: u32,
    floors: u32,
    obstructions: u32,
}

impl Rides {
    fn add(&mut self, car: Lift, floors: u32) {
        match car {
            Lift::East => self.east += 1,
            Lift::West => self.west += 1,
        }
        self.floors += floors;
    }

    fn total(self) -> u32 {
        self.east + self.west
    }

    fn print(self) {
        let Rides { east, west, floors, obstructions } = self;
        println!("passengers: {} arrived, {floors} floors travelled", self.total());
        println!("rides: {east} in the east car, {west} in the west car");
        println!("doors obstructed: {obstructions}");
    }
}

pub(super) fn spawn(t: &mut Turn, passengers: u32) {
    t.spawn("caretaker", move |t| {
        let rides = t.field(Rides::default());
        t.on_message(pat!(Arrived { car, floors, .. }), move |_, (car, floors)| {
            rides.update(|rides| rides.add(car, floors));
        });
        t.on_message(pat!(Obstructed { .. }), move |_, ()| {
            rides.update(|rides| rides.obstructions += 1);
        });
        t.react(move |t| {
            t.stop_when(move || rides.get().total() == passengers, move |t| lock_up(t, rides));
        });
    });
}

fn lock_up(t: &mut Turn, rides: Field<Rides>) {
    t.script(async move |s| {
        // A door that is still open could yet be obstructed.
        for car in LIFTS {
            s.until_asserted(pat!(Parked { ^car })).await;
        }
        let report = pat!(ClimateReport { readings, lowest, cold_spells });
        let (readings, lowest, cold_spells) = s.until_asserted(report).await;
        let detectors = s.until_asserted(pat!(Certificate { detectors })).await;
        rides.get().print();
        println!("readings: {readings}, lowest {lowest} degrees, cold spells: {cold_spells}");
        println!("smoke detectors inspected: {detectors}");
        s.turn(|t| t.stop()).await;
    });
}
