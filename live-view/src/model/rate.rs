//! A rolling average that costs nothing while nothing happens.

/// The time over which an average forgets about two thirds of the past, in seconds.
const MEMORY: f64 = 1.5;

/// Amounts added within this time of each other count as simultaneous, which saves an `exp`.
const GRAIN: f64 = 0.005;

/// An amount a second, weighted towards the recent past.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Rate {
    value: f64,
    at: f64,
}

impl Rate {
    #[inline]
    pub(crate) fn add(&mut self, now: f64, amount: f64) {
        if now > self.at + GRAIN {
            (self.value, self.at) = (self.get(now), now);
        }
        self.value += amount / MEMORY;
    }

    pub(crate) fn get(self, now: f64) -> f64 {
        self.value * ((self.at - now).min(0.0) / MEMORY).exp()
    }

    /// What to multiply an average by that has only been kept for `age` seconds.
    pub(crate) fn correction(age: f64) -> f64 {
        1.0 / (1.0 - (-age.max(0.1) / MEMORY).exp())
    }
}
