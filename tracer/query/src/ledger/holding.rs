//! Actors, facets and endpoints that came about for a reason, and how long their like outlived theirs.

use std::sync::Arc;

use foldhash::HashMap;
use syndicate_runtime::trace::{Location, Step};

use super::fact::{Fact, Mark, Who};
use super::turn::Turn;
use super::wait::Likeness;
use crate::topic::Sort;

/// How many of those that one chain of causes ends are kept.
const MOST_ENDED_TOGETHER: usize = 10_000;

#[derive(Clone, Debug)]
pub(crate) enum Thing {
    Actor,
    Facet(Option<Location>),
    Endpoint(Arc<Fact>),
}

/// What like things have in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Group {
    Actors(usize),
    Facets(usize, Option<Location>),
    Endpoints(Likeness),
}

#[derive(Clone, Debug)]
pub(crate) struct Holding {
    pub(crate) thing: Thing,
    pub(crate) who: Arc<Who>,
    pub(crate) since: Mark,
    /// The turn that made it, what that answered, and whether directly.
    pub(crate) turn: Step,
    pub(crate) reason: Arc<Fact>,
    pub(crate) is_direct: bool,
    pub(crate) is_chosen: bool,
    /// How many events it has had since its reason went, and how long after that the last came.
    pub(crate) later_uses: (u32, u64),
}

impl Holding {
    pub(super) fn new(
        thing: Thing,
        who: &Arc<Who>,
        turn: &Turn,
        since: Mark,
        is_chosen: bool,
    ) -> Option<Holding> {
        let (reason, who) = (turn.prompt.clone()?, who.clone());
        let (turn, is_direct) = (turn.begin.step, turn.is_direct);
        Some(Holding { thing, who, since, turn, reason, is_direct, is_chosen, later_uses: (0, 0) })
    }

    pub(crate) fn group(&self) -> Group {
        match &self.thing {
            Thing::Actor => Group::Actors(self.who.kind),
            Thing::Facet(location) => Group::Facets(self.who.kind, *location),
            Thing::Endpoint(fact) => Group::Endpoints(Likeness::of(fact)),
        }
    }

    /// For how long it has outlived its reason, if the ground has settled since that went.
    pub(crate) fn overstay(&self, now: Mark) -> Option<u64> {
        let gone = match self.reason.sort {
            Sort::Message => self.since,
            _ => *self.reason.fate.retracted.get().filter(|mark| mark.step <= now.step)?,
        };
        let gone = if gone.step < self.since.step { self.since } else { gone };
        now.has_settled_since(gone).then(|| now.nanos_since(gone))
    }

    pub(super) fn note_use(&mut self, now: Mark) {
        if let Some(nanos) = self.overstay(now) {
            self.later_uses = (self.later_uses.0.saturating_add(1), nanos);
        }
    }
}

/// How the things of a group have ended.
#[derive(Clone, Debug, Default)]
pub(crate) struct Endings {
    in_time: u64,
    /// How many of those went just after their reasons did.
    pub(crate) with_reason: u64,
    pub(crate) late: u64,
    pub(crate) longest_overstay: u64,
    /// The last late ones, which one chain of causes has ended. They are not in the counts, since
    /// that may have been the program's shutdown.
    pub(crate) last: Vec<(Holding, Mark)>,
    last_root: Step,
}

impl Endings {
    /// How many have ended, in time or late.
    pub(crate) fn count(&self) -> u64 {
        self.in_time + self.late
    }

    /// Counts the last ones as having ended in the ordinary way.
    pub(crate) fn count_last(&mut self) {
        for (holding, end) in self.last.drain(..) {
            self.late += 1;
            self.longest_overstay = self.longest_overstay.max(holding.overstay(end).unwrap_or(0));
        }
    }
}

#[derive(Clone, Default)]
pub(crate) struct History(pub(crate) HashMap<Group, Endings>);

impl History {
    pub(super) fn end(&mut self, holding: Option<Holding>, turn: &Turn, now: Mark) {
        let Some(holding) = holding else { return };
        let endings = self.0.entry(holding.group()).or_default();
        if holding.overstay(now).is_none() {
            endings.with_reason += u64::from(holding.reason.fate.retracted.get().is_some());
            endings.in_time += 1;
            return;
        }
        if std::mem::replace(&mut endings.last_root, turn.chain.root) != turn.chain.root {
            endings.count_last();
        }
        if endings.last.len() < MOST_ENDED_TOGETHER {
            endings.last.push((holding, now));
        }
    }
}
