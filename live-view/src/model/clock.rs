//! Places on the timeline, in nanoseconds. A trace without times goes by its steps.

use syndicate_runtime::trace::{Kind, Record, Step, Time};
use syndicate_tracer::Point;

pub(crate) const SECOND: u64 = 1_000_000_000;
/// What a step counts for in a trace without times.
pub(crate) const STEP_NANOS: u64 = SECOND / 50;

/// A stretch of the timeline, with both its ends.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    /// Its start, in nanoseconds since the run began.
    pub from: u64,
    /// Its end.
    pub to: u64,
}

impl Span {
    pub(crate) fn between(a: u64, b: u64) -> Span {
        Span { from: a.min(b), to: a.max(b) }
    }

    pub(crate) fn length(self) -> u64 {
        self.to - self.from
    }

    pub(crate) fn covers(self, other: Span) -> bool {
        self.from <= other.from && other.to <= self.to
    }

    /// With this much more at each end.
    pub(crate) fn widened(self, by: u64) -> Span {
        Span { from: self.from.saturating_sub(by), to: self.to.saturating_add(by) }
    }

    /// Moved, and if need be cut, so that it lies within `bounds`.
    pub(crate) fn within(self, bounds: Span) -> Span {
        let length = self.length().min(bounds.length());
        let from = self.from.clamp(bounds.from, bounds.to - length);
        Span { from, to: from + length }
    }
}

/// A reader's own gap or end has no time, even in a trace whose records do.
#[inline]
pub(crate) fn has_a_place(record: &Record) -> bool {
    record.time.is_some() || !matches!(record.kind, Kind::Gap(_) | Kind::End)
}

#[inline]
pub(crate) fn nanos(record: &Record) -> u64 {
    nanos_at((record.step, record.time))
}

#[inline]
pub(crate) fn nanos_at((step, time): (Step, Option<Time>)) -> u64 {
    time.map_or(step.get().saturating_mul(STEP_NANOS), Time::nanos)
}

/// The place in a trace that lies at `nanos`.
pub(crate) fn point_at(nanos: u64, is_timeless: bool) -> Point {
    match is_timeless {
        true => Point::Step(Step::new(nanos / STEP_NANOS)),
        false => Point::Time(Time::from_nanos(nanos)),
    }
}
