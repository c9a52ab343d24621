//! What set each turn off, carried along to its actions and its timers.

use std::collections::VecDeque;
use std::sync::Arc;

use syndicate_runtime::trace::{ActorPath, Location, Step};

use super::fact::{Fact, Mark};
use crate::topic::Topic;

/// How many turns back a timer or a task can find the turn that it works for.
const REMEMBERED: usize = 8192;
/// How many grants in a row are remembered.
const MOST_GRANTS: usize = 4;

/// The run of turns, each set off by the one before, that a turn is the end of.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Chain {
    /// The stimulus at its start.
    pub(crate) root: Step,
    /// How many leaf actors' turns it has.
    pub(crate) depth: u32,
    /// The last crash in it.
    pub(crate) crash: Option<Step>,
    /// If it starts with a timer, the turn that set that.
    pub(crate) timer_set: Option<Step>,
}

/// A wait that was met, and so something that its actor may now hold, such as a lock.
#[derive(Debug)]
pub(crate) struct Grant {
    pub(crate) interest: Arc<Fact>,
    pub(crate) request: Option<Arc<Fact>>,
    before: Option<Arc<Grant>>,
}

impl Grant {
    pub(super) fn new(
        interest: Arc<Fact>,
        request: Option<Arc<Fact>>,
        before: Option<Arc<Grant>>,
    ) -> Arc<Grant> {
        let before = before.filter(|it| it.and_earlier().count() < MOST_GRANTS);
        Arc::new(Grant { interest, request, before })
    }

    pub(crate) fn and_earlier(&self) -> impl Iterator<Item = &Grant> {
        std::iter::successors(Some(self), |grant| grant.before.as_deref())
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Turn {
    pub(crate) begin: Mark,
    pub(crate) chain: Chain,
    /// The message or assertion that it answers, if that is clear.
    pub(crate) prompt: Option<Arc<Fact>>,
    /// Whether it was told of that itself, and does not just carry on for a turn that was.
    pub(crate) is_direct: bool,
    /// The topic of its event, be that a retraction.
    pub(crate) topic: Option<Topic>,
    pub(crate) is_first: bool,
    pub(crate) grant: Option<Arc<Grant>>,
}

/// A turn's first step, its prompt and its grant.
type EarlierTurn = (Step, Option<Arc<Fact>>, Option<Arc<Grant>>);

#[derive(Clone, Default)]
pub(super) struct Turns {
    /// Whether the trace joins several processes, each with a queue of its own.
    pub(super) is_joint: bool,
    /// The turn that is running or has just run, or else the one that is about to.
    pub(super) current: Turn,
    /// The line of the action that is about to be enqueued.
    pub(super) produced_at: Option<Location>,
    queue: VecDeque<(Step, ActorPath, Turn, Option<Location>)>,
    earlier: VecDeque<EarlierTurn>,
}

impl Turns {
    /// Those of the same trace, with nothing seen.
    pub(super) fn blank(&self) -> Turns {
        Turns { is_joint: self.is_joint, ..Turns::default() }
    }

    pub(super) fn enqueue(&mut self, step: Step, actor: &ActorPath) {
        self.queue.push_back((step, actor.clone(), self.current.clone(), self.produced_at.take()));
    }

    /// The turn and the line behind the action that was enqueued at `step`. The actions before it
    /// went with their dataspace. Those in the ground stay, as another system's keep no order.
    pub(super) fn dequeue(&mut self, step: Step) -> Option<(Turn, Option<Location>)> {
        let at = match self.queue.front() {
            Some((first, ..)) if *first == step => 0,
            _ => self.queue.binary_search_by_key(&step, |(step, ..)| *step).ok()?,
        };
        let is_nested = |actor: &ActorPath| actor.parent().is_some_and(|it| !it.is_ground());
        let process = || self.queue[at].1.ancestry().filter(|it| !it.is_ground()).last();
        let is_in_line =
            |actor: &ActorPath| !self.is_joint || process().is_some_and(|it| actor.is_within(it));
        let earlier = self.queue.range(..at);
        let lost =
            earlier.take_while(|(_, actor, ..)| is_nested(actor) && is_in_line(actor)).count();
        let (.., turn, location) = self.queue.remove(at)?;
        if lost > 0 {
            self.queue.drain(..lost);
        }
        Some((turn, location))
    }

    pub(super) fn queued(&self) -> impl Iterator<Item = &ActorPath> {
        self.queue.iter().map(|(_, actor, ..)| actor)
    }

    pub(super) fn remember_current(&mut self) {
        let Turn { begin, prompt, grant, .. } = &self.current;
        if prompt.is_some() || grant.is_some() {
            self.earlier.drain(..self.earlier.len().saturating_sub(REMEMBERED));
            self.earlier.push_back((begin.step, prompt.clone(), grant.clone()));
        }
    }

    /// A turn that carries on for the one that began at `step`.
    pub(super) fn sequel_to(&self, step: Option<Step>) -> Turn {
        let at = step.and_then(|step| self.earlier.binary_search_by_key(&step, |it| it.0).ok());
        let (_, prompt, grant) = at.map(|at| self.earlier[at].clone()).unwrap_or_default();
        Turn { prompt, grant, ..Turn::default() }
    }
}
