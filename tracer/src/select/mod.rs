//! Choosing a part of a trace. Every tool does it the same way.

mod actors;
mod filter;
mod pattern;
mod selected;

use std::str::FromStr;

use syndicate_runtime::Value;
use syndicate_runtime::trace::{Record, Step, Time};

pub(crate) use actors::ActorPattern;
#[cfg(feature = "cli")]
pub(crate) use filter::mentions;
pub use pattern::parse_value;
pub use selected::{Selected, Verdict};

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
    fn compare(self, record: &Record) -> Option<std::cmp::Ordering> {
        match self {
            Point::Step(step) => Some(record.step.cmp(&step)),
            Point::Time(time) => Some(record.time?.cmp(&time)),
        }
    }
}

impl FromStr for Point {
    type Err = crate::Error;

    fn from_str(text: &str) -> Result<Point, crate::Error> {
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
            crate::Error::Selection(
                "expected a step such as 120, or a time such as 1.5s or 20ms".into(),
            )
        })
    }
}

/// Which records to show. All the conditions must hold; the default shows everything.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "options", derive(clap::Args), command(next_help_heading = "Selection", about = None, long_about = None))]
#[non_exhaustive]
pub struct Selection {
    /// Start at this step, or at a time such as 1.5s
    #[cfg_attr(feature = "options", arg(long, value_name = "STEP|TIME"))]
    pub from: Option<Point>,
    /// Stop after this step or time
    #[cfg_attr(feature = "options", arg(long, value_name = "STEP|TIME"))]
    pub to: Option<Point>,
    /// Only this actor: a name, a glob or a path such as /2/0 (repeatable)
    #[cfg_attr(feature = "options", arg(long = "actor", value_name = "ACTOR"))]
    pub actors: Vec<String>,
    /// Leave this actor out (repeatable)
    #[cfg_attr(feature = "options", arg(long, value_name = "ACTOR"))]
    pub hide: Vec<String>,
    /// Only what mentions a value such as 'one-plus(3, _)' (repeatable)
    #[cfg_attr(feature = "options", arg(long = "match", value_name = "PATTERN", value_parser = parse_value))]
    pub patterns: Vec<Value>,
    /// Only what led to this step
    #[cfg_attr(feature = "options", arg(long, value_name = "STEP"))]
    pub why: Option<u64>,
    /// Only what this step led to
    #[cfg_attr(feature = "options", arg(long, value_name = "STEP"))]
    pub effects: Option<u64>,
    /// Show this dataspace as one actor (repeatable)
    #[cfg_attr(feature = "options", arg(long, value_name = "DATASPACE"))]
    pub collapse: Vec<String>,
}

impl Selection {
    /// Whether this leaves out nothing but what lies before `from` and after `to`.
    pub fn is_window(&self) -> bool {
        *self == Selection { from: self.from, to: self.to, ..Selection::default() }
    }
}
