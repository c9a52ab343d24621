//! Alarms, and the passing of time (thesis 8.10 to 8.17).
//!
//! | A client | The driver |
//! |---|---|
//! | Observes [`LaterThan`] for some moment | Asserts it once that is due. The timer goes with the interest |
//! | Sends [`SetTimer`] | Sends [`TimerExpired`] once that is due. It cannot be cancelled |
//!
//! Moments are whole milliseconds on the ground's [`Clock`](crate::Clock), so the virtual clock
//! works. One in the past is due at once. A pending timer keeps the ground running. A request with
//! a wildcard or a negative number in it is ignored. Interests form a set, so one in every moment
//! hides those in particular moments that begin while it lasts.

use std::time::Duration;

use crate::facet::Turn;
use crate::value::{Observe, Value};
use crate::{Record, pat};

/// Message: asks for a [`TimerExpired`]. Listen for that first.
#[derive(Record, Clone, Debug, PartialEq)]
pub struct SetTimer {
    /// Any value, to tell the answer by.
    pub label: Value,
    /// A delay or a moment, as `kind` says.
    pub millis: u64,
    /// What `millis` counts from.
    pub kind: TimerKind,
}

/// What a [`SetTimer`] counts from.
#[derive(Record, Clone, Copy, Debug, PartialEq, Eq)]
pub enum TimerKind {
    /// The moment when the driver gets the message.
    Relative,
    /// The clock's zero.
    Absolute,
}

/// Message: the answer to a [`SetTimer`].
#[derive(Record, Clone, Debug, PartialEq)]
pub struct TimerExpired {
    /// The request's label.
    pub label: Value,
    /// The moment when this was sent.
    pub millis: u64,
}

/// Assertion: the clock has reached a moment.
#[derive(Record, Clone, Copy, Debug, PartialEq, Eq)]
pub struct LaterThan {
    /// The moment.
    pub millis: u64,
}

/// The present moment, rounded down.
pub fn now_millis(t: &Turn<'_>) -> u64 {
    t.now().as_millis().try_into().unwrap_or(u64::MAX)
}

/// Starts the driver, unless this dataspace has it.
#[track_caller]
pub fn start(t: &mut Turn<'_>) {
    super::start_once(t, "timer-driver", |t| {
        let request = pat!(SetTimer { label, millis, kind }).skip_wildcards();
        t.on_message(request, |t, (label, millis, kind)| {
            let origin = match kind {
                TimerKind::Relative => t.now(),
                TimerKind::Absolute => Duration::ZERO,
            };
            t.at(origin.saturating_add(Duration::from_millis(millis)), move |t| {
                t.send(TimerExpired { label, millis: now_millis(t) })
            });
        });
        t.during(pat!(Observe(LaterThan { millis })).skip_wildcards(), |t, millis| {
            t.at(Duration::from_millis(millis), move |t| t.assert(LaterThan { millis }));
        });
    });
}
