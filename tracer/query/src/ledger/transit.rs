//! The actions whose events are still on their way when the next action is interpreted. Ours never
//! are, but the actors of another system run side by side.

use std::sync::Arc;

use foldhash::HashMap;
use syndicate_runtime::trace::Step;

use super::fact::Fact;
use super::turn::Turn;

/// Events for an actor that has stopped never arrive, so their actions would pile up.
const MOST_PARKED: usize = 1 << 16;

/// The turn behind an action, and its message if it is one.
type Action<'a> = (&'a mut Turn, &'a mut Option<Arc<Fact>>);

#[derive(Clone, Default)]
pub(super) struct Transit {
    /// The action at hand, and how many of its events have not been delivered.
    current: Step,
    on_their_way: u32,
    parked: HashMap<Step, (Turn, Option<Arc<Fact>>, u32)>,
}

impl Transit {
    /// Call before `action` gives way to the one that is interpreted at `step`.
    #[inline]
    pub(super) fn begin(&mut self, step: Step, action: Action<'_>) {
        if self.on_their_way > 0 {
            self.park(action);
        }
        (self.current, self.on_their_way) = (step, 0);
    }

    #[inline]
    pub(super) fn enqueue(&mut self) {
        self.on_their_way = self.on_their_way.saturating_add(1);
    }

    /// Makes `action` the one that was interpreted at `trigger`.
    #[inline]
    pub(super) fn deliver(&mut self, trigger: Step, action: Action<'_>) {
        if trigger != self.current {
            let Some((turn, message, on_their_way)) = self.parked.remove(&trigger) else { return };
            self.begin(trigger, (action.0, action.1));
            (*action.0, *action.1, self.on_their_way) = (turn, message, on_their_way);
        }
        self.on_their_way = self.on_their_way.saturating_sub(1);
    }

    #[cold]
    fn park(&mut self, (turn, message): Action<'_>) {
        if self.parked.len() >= MOST_PARKED {
            self.parked.clear();
        }
        self.parked.insert(self.current, (turn.clone(), message.clone(), self.on_their_way));
    }
}
