//! The actions that mention a pattern, for those who know no step's number.

use syndicate_runtime::trace::{Kind, Payload, Record, Step};
use syndicate_runtime::{AssertionSet, Value};

use crate::bookkeeping::{is_all_bookkeeping, is_seen_through, without_bookkeeping};
use crate::select::mentions;
use crate::topic::bare;

/// Takes the records that a `--match` shows.
#[derive(Default)]
pub struct Mentions {
    pub actions: u64,
    last_action: Option<Step>,
    /// The last action that asserted or sent a match, and did not just retract or observe one.
    last_said: Option<Step>,
    /// The last discard, write or imported span.
    last_remark: Option<Step>,
}

impl Mentions {
    pub fn observe(&mut self, record: &Record, patterns: &[Value]) {
        if is_seen_through(record) || is_all_bookkeeping(record) {
            return;
        }
        let is_match = |value: &Value| {
            patterns.iter().any(|it| value.overlaps(it) || bare(value).overlaps(it))
        };
        let says = match &record.kind {
            Kind::Interpreted(Payload::Message(body)) => is_match(body),
            Kind::Interpreted(Payload::Patch(patch)) => {
                // A broker's interest in everything matches too, and is beside the point.
                let patch = patch.map(without_bookkeeping);
                let has_a_match = |set: &AssertionSet| patterns.iter().any(|it| mentions(set, it));
                if !has_a_match(patch.added()) && !has_a_match(patch.removed()) {
                    return;
                }
                patch.added().terms().iter().any(|term| is_match(&term.pattern))
            }
            Kind::Discard(_) | Kind::FieldWrite(_) | Kind::Work(_) | Kind::Failure(_) => {
                self.last_remark = Some(record.step);
                return;
            }
            _ => return,
        };
        (self.actions, self.last_action) = (self.actions + 1, Some(record.step));
        self.last_said = says.then_some(record.step).or(self.last_said);
    }

    /// The last action. What never became one may still have been thrown away, or put in a field.
    pub fn last(&self) -> Option<Step> {
        self.last_action.or(self.last_remark)
    }

    /// If the last action only retracts or observes: a heading, and the step that has the value.
    pub fn last_with_value(&self) -> Option<(&'static str, Step)> {
        let said = self.last_said.map(|step| ("The last that asserted or sent it:", step));
        let other =
            self.last_remark.map(|step| ("Nobody asserted or sent it, but this has it:", step));
        said.or(other).filter(|(_, step)| Some(*step) != self.last())
    }
}
