//! Counts that can be read as a total or as a rate.

use super::clock::SECOND;

/// The time over which a rate forgets about two thirds of the past.
const MEMORY_NANOS: f64 = 1.5 * SECOND as f64;
/// Amounts added within this time of each other count as simultaneous, which saves an `exp`.
const GRAIN_NANOS: u64 = 5_000_000;
/// A rate below this reads as none.
const FADED: f64 = 0.05;

/// A sum, and the same weighted towards the recent past. It costs nothing while nothing happens.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Meter {
    pub(crate) total: u64,
    recent: f64,
    at: u64,
}

impl Meter {
    #[inline]
    pub(crate) fn add(&mut self, now: u64, amount: u64) {
        if now.saturating_sub(self.at) > GRAIN_NANOS {
            (self.recent, self.at) = (self.recent_at(now), now);
        }
        self.recent += amount as f64;
        self.total = self.total.saturating_add(amount);
    }

    pub(crate) fn merge(&mut self, other: Meter) {
        let at = self.at.max(other.at);
        let total = self.total.saturating_add(other.total);
        *self = Meter { total, recent: self.recent_at(at) + other.recent_at(at), at };
    }

    fn recent_at(self, now: u64) -> f64 {
        match now.saturating_sub(self.at) {
            0 => self.recent,
            age => self.recent * (-(age as f64) / MEMORY_NANOS).exp(),
        }
    }
}

/// How meters are read.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Gauge {
    #[default]
    Totals,
    /// As amounts a second, of meters that have been kept since `began`.
    Rates { now: u64, began: u64 },
}

impl Gauge {
    pub(crate) fn read(self, meter: Meter) -> f64 {
        let Gauge::Rates { now, began } = self else { return meter.total as f64 };
        let age = now.saturating_sub(began).max(2 * GRAIN_NANOS) as f64;
        let weighed_seconds = MEMORY_NANOS * (1.0 - (-age / MEMORY_NANOS).exp()) / SECOND as f64;
        Some(meter.recent_at(now) / weighed_seconds).filter(|rate| *rate >= FADED).unwrap_or(0.0)
    }

    pub(crate) fn is_rates(self) -> bool {
        self != Gauge::Totals
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_steady_stream_reads_as_its_rate_however_long_it_has_run() {
        for seconds in [1, 20] {
            let (mut halves, now) = ([Meter::default(); 2], seconds * SECOND);
            (1..=seconds * 400).for_each(|n| halves[n as usize % 2].add(n * SECOND / 400, 1));
            let [mut meter, other] = halves;
            meter.merge(other);
            assert!((Gauge::Rates { now, began: 0 }.read(meter) - 400.0).abs() < 4.0);
            assert_eq!(Gauge::Totals.read(meter), seconds as f64 * 400.0);
            assert_eq!(Gauge::Rates { now: now + 30 * SECOND, began: 0 }.read(meter), 0.0);
        }
    }
}
