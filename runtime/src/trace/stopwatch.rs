//! The times of records: cheap to read, never falling, and in step with the wall clock.

use std::time::{Duration, Instant, SystemTime};

/// The processor's counter drifts, and may stop or restart while the machine is suspended. So it
/// measures no more than this before the system's clocks are read again.
const COUNTER_TRUSTED_NANOS: u64 = 10_000_000;

/// How far the wall clock must get ahead of the steady one to count as a suspension.
const SUSPENSION: Duration = Duration::from_millis(100);

pub(super) struct Stopwatch {
    counter: quanta::Clock,
    /// The time at the last look at the system's clocks, and what all three read then.
    base_nanos: u64,
    count: u64,
    steady: Instant,
    wall: SystemTime,
}

impl Stopwatch {
    /// Counts from `zero`, or else from now.
    pub(super) fn new(zero: Option<SystemTime>) -> Stopwatch {
        let counter = quanta::Clock::new();
        let (count, steady, wall) = (counter.raw(), Instant::now(), SystemTime::now());
        let base = zero.and_then(|zero| wall.duration_since(zero).ok()).unwrap_or_default();
        Stopwatch { counter, base_nanos: base.as_nanos() as u64, count, steady, wall }
    }

    #[inline]
    pub(super) fn nanos(&mut self) -> u64 {
        let count = self.counter.raw();
        match self.counter.delta_as_nanos(self.count, count) {
            since @ ..COUNTER_TRUSTED_NANOS if count >= self.count => self.base_nanos + since,
            _ => self.synchronise(),
        }
    }

    /// Stops at some 290 years, so that later times still have room.
    pub(super) fn skip(&mut self, skipped: Duration) {
        let nanos = u128::from(self.base_nanos) + skipped.as_nanos();
        self.base_nanos = self.base_nanos.max(nanos.min(1 << 63) as u64);
    }

    #[cold]
    pub(super) fn synchronise(&mut self) -> u64 {
        let (count, steady, wall) = (self.counter.raw(), Instant::now(), SystemTime::now());
        let passed = time_passed(steady - self.steady, wall.duration_since(self.wall).ok());
        self.base_nanos += passed.as_nanos() as u64;
        (self.count, self.steady, self.wall) = (count, steady, wall);
        self.base_nanos
    }
}

/// The steady clock leaves out a suspension, and the wall clock can be set back.
fn time_passed(steady: Duration, wall: Option<Duration>) -> Duration {
    wall.filter(|wall| *wall > steady + SUSPENSION).unwrap_or(steady)
}

#[cfg(test)]
mod tests {
    use super::*;

    const HOUR: Duration = Duration::from_secs(3600);

    #[test]
    fn a_suspension_counts_though_it_restarts_the_counter() {
        let mut stopwatch = Stopwatch::new(None);
        stopwatch.wall -= HOUR;
        stopwatch.count = u64::MAX;
        assert_eq!(u128::from(stopwatch.nanos()) / HOUR.as_nanos(), 1);
    }

    #[test]
    fn a_wall_clock_that_is_set_back_stops_nothing() {
        let mut stopwatch = Stopwatch::new(None);
        stopwatch.wall += HOUR;
        stopwatch.steady -= Duration::from_secs(1);
        assert!((1_000_000_000..HOUR.as_nanos() as u64).contains(&stopwatch.synchronise()));
    }
}
