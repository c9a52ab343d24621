//! Assertions that read a field once, and stood on when it changed.

use std::sync::Arc;

use foldhash::HashMap;
use syndicate_runtime::Value;
use syndicate_runtime::trace::{DiscardReason, Kind, Location, Record, Step};

use super::Rule;
use super::blame::Blame;
use super::finding::Report;
use super::stuck::Stuck;
use crate::difference::Difference;
use crate::ledger::{Ledger, Short, Who};
use crate::topic::{Topic, core, share_a_key};

const FIX: &str = "To follow the field, write `t.assert_with(move || …)`. If you mean the value of that moment, read it into a variable first.";

/// The first case of one line.
#[derive(Clone)]
struct Case {
    step: Step,
    who: Arc<Who>,
    value: Value,
    write: Option<Location>,
    is_initial: bool,
    is_chosen: bool,
    count: u64,
}

#[derive(Clone, Default)]
pub(super) struct Frozen {
    /// By the kind of the actor, and the line of the `assert`.
    cases: HashMap<(usize, Option<Location>), Case>,
}

impl Frozen {
    #[inline]
    pub(super) fn observe(&mut self, record: &Record, is_chosen: bool, ledger: &Ledger) {
        if let Kind::Discard(discard) = &record.kind
            && let DiscardReason::ReadOnce { write, is_initial } = discard.reason
            && let Some(who) = ledger.living(&record.actor).cloned()
            && let Some(value) = discard.values().into_iter().next()
        {
            let (line, step) = ((who.kind, discard.location), record.step);
            let first = Case { step, who, value, write, is_initial, is_chosen, count: 0 };
            self.cases.entry(line).or_insert(first).count += 1;
        }
    }

    pub(super) fn report(&self, stuck: &Stuck<'_>, blame: &mut Blame) {
        for ((_, location), case) in &self.cases {
            let waits = stuck
                .suspects()
                .filter(|(_, it)| would_follow(&case.value, it.wait.interest.wanted()));
            let victims = Vec::from_iter(waits.map(|(at, _)| at));
            let is_a_bug = case.is_initial || !victims.is_empty();
            let rule = if is_a_bug { Rule::FrozenAssertion } else { Rule::FieldReadOnce };
            let value = Short(&case.value);
            let explanation = format!(
                "{} asserted {value} from a field that it read only once, so the assertion stayed as it was when the field changed.",
                case.who
            );
            let report = Report::new(rule, &case.who, case.is_chosen, explanation)
                .about(&case.value)
                .line(*location, "this reads the field once")
                .line(case.write, "the field changes here")
                .step(case.step, &case.who, format_args!("changed the field, and kept {value}"));
            blame.add(report.times(case.count).fix(FIX), victims);
        }
    }
}

/// Whether `wanted` may be what `frozen` would have become: the same but for one field, and not
/// the answer to another request.
fn would_follow(frozen: &Value, wanted: &Value) -> bool {
    let [frozen, wanted] = [frozen, wanted].map(|it| core(it).0);
    Topic::of(frozen) == Topic::of(wanted)
        && Difference::only(wanted, frozen).is_some()
        && (!wanted.has_wildcard() || share_a_key(wanted, frozen))
}
