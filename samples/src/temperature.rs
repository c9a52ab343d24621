//! Two temperature scales kept in step (thesis figures 67 and 68).

use syndicate_runtime::prelude::*;

#[derive(Record, Clone, Copy, Debug)]
enum Unit {
    Celsius,
    Fahrenheit,
}

#[derive(Record)]
struct Temperature(Unit, f64);

#[derive(Record)]
struct SetTemperature(Unit, f64);

impl Unit {
    fn other(self) -> Unit {
        match self {
            Unit::Celsius => Unit::Fahrenheit,
            Unit::Fahrenheit => Unit::Celsius,
        }
    }

    /// Expresses a reading on the other scale in this one.
    fn convert(self, reading: f64) -> f64 {
        match self {
            Unit::Celsius => (reading - 32.0) * 5.0 / 9.0,
            Unit::Fahrenheit => reading * 9.0 / 5.0 + 32.0,
        }
    }
}

pub(crate) fn main(t: &mut Turn, direct: bool) {
    for (unit, initial, tracker, converter) in [
        (Unit::Celsius, 0.0, "track-celsius", "convert-F-to-C"),
        (Unit::Fahrenheit, 32.0, "track-fahrenheit", "convert-C-to-F"),
    ] {
        let other = unit.other();
        t.spawn(tracker, move |t| {
            let degrees = t.field(initial);
            t.assert_with(move || Temperature(unit, degrees.get()));
            t.on_message(pat!(SetTemperature(^unit, new)), move |_, new| degrees.set(new));
            if direct {
                t.on_asserted(pat!(Temperature(^other, reading)), move |_, reading| {
                    degrees.set(unit.convert(reading));
                });
            }
        });
        if !direct {
            t.spawn(converter, move |t| {
                t.on_asserted(pat!(Temperature(^other, reading)), move |t, reading| {
                    t.send(SetTemperature(unit, unit.convert(reading)));
                });
            });
        }
    }
    t.spawn("display", |t| {
        t.on_asserted(pat!(Temperature(unit, degrees)), |_, (unit, degrees)| {
            println!("{degrees} {unit:?}");
        });
    });
    t.spawn("user", |t| {
        t.script(async |s| {
            s.until_asserted(pat!(Temperature(Unit::Fahrenheit, _))).await;
            for (unit, degrees) in [(Unit::Celsius, 100.0), (Unit::Fahrenheit, 50.0)] {
                // A change made before the last one has settled could chase it round for ever.
                s.flush().await;
                s.send(SetTemperature(unit, degrees));
                let (other, converted) = (unit.other(), unit.other().convert(degrees));
                s.until_asserted(pat!(Temperature(^other, ^converted))).await;
            }
        });
    });
}
