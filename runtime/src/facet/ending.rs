//! The state of a facet that is stopping.

use super::Once;
use crate::trace::Location;

/// How far a facet is on its way out.
#[derive(Default)]
pub(super) struct Ending {
    pub(super) stage: Stage,
    /// Whether this very facet was told to stop, and not only one around it.
    pub(super) requested: bool,
    /// What is to run in its parent, and where that was asked for.
    pub(super) continuation: Option<(Once, Option<Location>)>,
    /// Whether a stop with a continuation covers it. Then it gets no other.
    pub(super) has_successor: bool,
    /// How many of its children were told to stop. Their continuations are yet to run in it.
    pub(super) stopping_children: usize,
}

#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
pub(super) enum Stage {
    #[default]
    Open,
    /// What is due still runs, but fields and scripts wake nothing more. So a stop always ends a loop.
    Sealed,
    /// Its stop handlers have begun.
    Closing,
}
