//! A place in a trace.

use std::str::FromStr;

use syndicate_runtime::trace::{Record, Step, Time};
use syndicate_tracer_format::error::Error;

/// A place in a trace: `120` is a step, and `1.5s`, `20ms`, `7us` or `900ns` a time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Point {
    /// At a step.
    Step(Step),
    /// At a time since the run began.
    Time(Time),
}

impl Point {
    /// Where a record lies relative to this point. `None` if that takes a time, and it has none.
    #[inline]
    #[doc(hidden)]
    pub fn compare(self, record: &Record) -> Option<std::cmp::Ordering> {
        match self {
            Point::Step(step) => Some(record.step.cmp(&step)),
            Point::Time(time) => Some(record.time?.cmp(&time)),
        }
    }
}

impl FromStr for Point {
    type Err = Error;

    fn from_str(text: &str) -> Result<Point, Error> {
        let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
        let units = [
            ("ns", 1.0),
            ("us", 1e3),
            ("µs", 1e3),
            ("ms", 1e6),
            ("s", 1e9),
            ("m", 60e9),
            ("h", 3600e9),
        ];
        let point = match units.iter().find(|(name, _)| *name == unit) {
            Some((_, nanos)) => {
                let amount = number.trim().parse::<f64>().ok().filter(|amount| *amount >= 0.0);
                amount.map(|amount| Point::Time(Time::from_nanos((amount * nanos).round() as u64)))
            }
            None => text.parse().ok().map(|step| Point::Step(Step::new(step))),
        };
        point.ok_or_else(|| {
            Error::Selection("expected a step such as 120, or a time such as 1.5s or 20ms".into())
        })
    }
}
