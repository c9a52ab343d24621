//! The turns of imported spans overlap. A lane shows one turn for as long as it has any.

use foldhash::{HashMap, HashSet};
use syndicate_runtime::trace::{ActorPath, Kind, Record, Step};

#[derive(Clone, Default)]
pub(super) struct OpenSpans {
    /// The last span that began. `None` in a trace without any.
    latest: Option<Step>,
    turns: HashSet<Step>,
    counts: HashMap<ActorPath, usize>,
}

impl OpenSpans {
    pub(super) fn begin(&mut self, work: Step) {
        self.latest = Some(work);
    }

    pub(super) fn has_any(&self) -> bool {
        self.latest.is_some()
    }

    /// Takes the beginning or the end of a turn, and says whether its lane's turn goes on regardless.
    #[inline]
    pub(super) fn is_inner(&mut self, record: &Record, shown: bool) -> bool {
        if self.latest.is_none() {
            return false;
        }
        let count = self.counts.entry(record.actor.clone()).or_default();
        if record.kind == Kind::TurnBegin {
            *count += usize::from(shown && self.turns.insert(record.step));
            return !shown || *count > 1;
        }
        let was_open = record.cause.is_some_and(|begin| self.turns.remove(&begin));
        *count = count.saturating_sub(was_open.into());
        !was_open || *count > 0
    }
}
