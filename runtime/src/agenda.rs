//! What is left to do in a turn, by priority (thesis 7.3.1).

use std::collections::VecDeque;

use crate::key::Key;
use crate::set::Captures;

/// Jobs of an earlier tier go first.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Tier {
    First,
    /// Queries take retractions first, so that a value that is replaced is not lost.
    QueryRetraction,
    Query,
    /// Assertions and patterns follow their fields only once the queries are all up to date.
    Repair,
    Normal,
    Last,
}

/// Why a handler is called. For one endpoint, retractions come before assertions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Edge {
    Retracted,
    Asserted,
    Message,
    /// For a dataflow block, a script or a wait.
    Woken,
}

pub(crate) enum Job {
    /// Call an endpoint's handler.
    Fire(Key, Edge, Captures),
    /// Compute an endpoint again.
    Repair(Key),
    /// Run a facet's start handlers.
    Start(Key),
    /// Go on with the stop of a facet that had handlers due.
    Stop(Key),
}

/// One serves all the actors of a ground, since it is empty between turns.
#[derive(Default)]
pub(crate) struct Agenda {
    tiers: [VecDeque<Job>; 6],
    /// A bit for each tier that has jobs.
    occupied: u32,
    /// Facets whose stop is to be taken up before the next job.
    pub(crate) stops: VecDeque<Key>,
    /// Facets that may have nothing left to do.
    pub(crate) maybe_idle: Vec<Key>,
    /// The matches of a patch event, while they are being put in order.
    pub(crate) matches: Vec<(Key, Edge, Captures)>,
}

impl Agenda {
    #[inline]
    pub(crate) fn push(&mut self, tier: Tier, job: Job) {
        self.tiers[tier as usize].push_back(job);
        self.occupied |= 1 << tier as u32;
    }

    #[inline]
    pub(crate) fn pop(&mut self) -> Option<Job> {
        let tier = self.tiers.get_mut(self.occupied.trailing_zeros() as usize)?;
        if tier.len() == 1 {
            self.occupied &= self.occupied - 1;
        }
        tier.pop_front()
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.occupied == 0 && self.stops.is_empty() && self.maybe_idle.is_empty()
    }

    pub(crate) fn len(&self) -> usize {
        self.tiers.iter().map(VecDeque::len).sum()
    }

    /// Drops what a crashed turn left behind.
    #[inline]
    pub(crate) fn clear(&mut self) {
        if !self.is_empty() {
            *self = Agenda::default();
        }
    }
}
