//! The actions that a chunk has produced and not yet interpreted. Its writer and its reader both keep
//! this list, so an `interpreted` record need say only how it differs from the first on it.

use std::collections::VecDeque;

use syndicate_runtime::trace::{ActorPath, Payload, Step};

/// What is produced while this many wait is not listed.
const LONGEST: usize = 65_536;

pub(super) struct Waiting {
    pub(super) author: ActorPath,
    /// The step after the one that produced it.
    pub(super) enqueued: u64,
    /// One if its action is kept. A whole word is quicker to move than a flag.
    actions: usize,
}

#[derive(Default)]
pub(super) struct Backlog {
    waiting: VecDeque<Waiting>,
    /// A writer whom the ground tells what has changed does without these.
    actions: VecDeque<Payload>,
}

impl Backlog {
    #[inline(always)]
    pub(super) fn add(&mut self, author: &ActorPath, produced: Step, action: Option<&Payload>) {
        let (enqueued, actions) = (produced.get().wrapping_add(1), action.iter().len());
        // Only in a list that is in order do a writer and a reader find the same entry.
        if self.waiting.back().is_some_and(|last| last.enqueued >= enqueued) {
            self.clear();
        }
        if self.waiting.len() < LONGEST {
            self.waiting.push_back(Waiting { author: author.clone(), enqueued, actions });
            action.into_iter().for_each(|action| self.actions.push_back(action.clone()));
        }
    }

    #[inline(always)]
    pub(super) fn first(&self) -> Option<&Waiting> {
        self.waiting.front()
    }

    /// Takes off the action that a record with this cause interprets, and says whether it was
    /// listed. If it was kept too, it is put in `action`.
    #[inline(always)]
    pub(super) fn take(&mut self, cause: Option<Step>, action: &mut Option<Payload>) -> bool {
        let (Some(cause), Some(first)) = (cause.map(Step::get), self.first()) else { return false };
        let is_listed = first.enqueued == cause || self.drop_before(cause);
        if is_listed && self.waiting.pop_front().is_some_and(|first| first.actions > 0) {
            *action = self.actions.pop_front();
        }
        is_listed
    }

    /// The actions of a dataspace that has ended are never interpreted. A cause that is not listed,
    /// as that of initial assertions is not, leaves the list alone.
    #[inline(never)]
    fn drop_before(&mut self, cause: u64) -> bool {
        let Ok(place) = self.waiting.binary_search_by_key(&cause, |it| it.enqueued) else {
            return false;
        };
        let with_actions = self.waiting.drain(..place).map(|it| it.actions).sum::<usize>();
        self.actions.drain(..with_actions);
        true
    }

    pub(super) fn clear(&mut self) {
        self.waiting.clear();
        self.actions.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_step_that_is_out_of_order_starts_the_list_afresh() {
        let mut backlog = Backlog::default();
        for step in [10, 20, 5, 7] {
            backlog.add(&ActorPath::GROUND, Step::new(step), Some(&Payload::Batch(step)));
        }
        let mut take = |cause| {
            let mut action = None;
            backlog.take(Some(Step::new(cause)), &mut action);
            action
        };
        assert_eq!([11, 21, 8, 6].map(&mut take), [None, None, Some(Payload::Batch(7)), None]);
    }
}
