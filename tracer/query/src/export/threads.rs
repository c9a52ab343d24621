//! Gives each turn a thread. Slices on one thread must nest, and imported spans need not, so a
//! service has as many threads as it has work side by side.

use foldhash::HashMap;
use syndicate_runtime::trace::{ActorPath, Step};

use super::origins::Mark;

#[derive(Default)]
pub(super) struct Threads {
    count: u64,
    /// Each actor's threads that have no span open, the next to use last.
    free: HashMap<ActorPath, Vec<u64>>,
    /// The spans that are open on a thread, the innermost last, each with its end.
    open: HashMap<u64, (ActorPath, Vec<(Step, u64)>)>,
}

impl Threads {
    /// A free thread of the actor, and whether it is new.
    #[inline]
    pub(super) fn of(&mut self, actor: &ActorPath) -> (u64, bool) {
        if let Some(thread) = self.free.get(actor).and_then(|free| free.last()) {
            return (*thread, false);
        }
        self.count += 1;
        self.free.insert(actor.clone(), vec![self.count]);
        (self.count, true)
    }

    /// The same for a span that begins at `step` and lasts until `end`. It goes inside its parent if it fits.
    pub(super) fn for_span(
        &mut self,
        actor: &ActorPath,
        parent: Option<Mark>,
        (step, end): (Step, u64),
    ) -> (u64, bool) {
        if let Some(parent) = parent
            && let Some((owner, spans)) = self.open.get_mut(&parent.thread)
            && owner == actor
            && spans.last().is_some_and(|last| last.0 == parent.step && end <= last.1)
        {
            spans.push((step, end));
            return (parent.thread, false);
        }
        let (thread, is_new) = self.of(actor);
        self.free.get_mut(actor).and_then(Vec::pop);
        self.open.insert(thread, (actor.clone(), vec![(step, end)]));
        (thread, is_new)
    }

    pub(super) fn end_span(&mut self, span: Mark) {
        let Some((actor, mut spans)) = self.open.remove(&span.thread) else { return };
        spans.retain(|(step, _)| *step != span.step);
        match spans.is_empty() {
            true => self.free.entry(actor).or_default().push(span.thread),
            false => _ = self.open.insert(span.thread, (actor, spans)),
        }
    }

    pub(super) fn forget(&mut self, actor: &ActorPath) {
        self.free.remove(actor);
    }
}
