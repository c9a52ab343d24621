//! Things that are often a slip, but that correct programs do too.

use std::collections::BTreeMap;

use foldhash::HashMap;
use syndicate_runtime::trace::{ActorPath, Kind, Payload, Record, Step};
use syndicate_runtime::{AssertionSet, Patch, Symbol, Term, Value};
use syndicate_tracer_format::cast::Cast;

use super::{Finding, Rule};
use crate::bookkeeping::is_bookkeeping;
use crate::difference::Difference;

/// Past this many distinct values, or this many comparisons, near misses are not looked for.
const MAX_VALUES: usize = 50_000;
const MAX_COMPARISONS: usize = 5_000_000;
/// Nor are they if the values, taken together, need far more trie nodes than this.
const MAX_NODES: usize = 100_000;
/// After this many patches that add, and none that removes, an actor is growing.
const GROWTH: u64 = 20;

/// The first time that a value was seen, and who had it.
type Sighting = (Step, ActorPath, String);

#[derive(Clone, Default)]
struct Space {
    said: BTreeMap<Value, Step>,
    /// With whether the record was chosen.
    interests: BTreeMap<Value, (Sighting, bool)>,
}

#[derive(Clone, Default)]
pub(super) struct Hints {
    /// A message whose events, if it has any, come next.
    sent: Option<(Step, ActorPath, Value)>,
    /// The first unheard message of each label, and how many there were.
    unheard: BTreeMap<Option<Symbol>, (Sighting, Value, u64)>,
    spaces: BTreeMap<ActorPath, Space>,
    values: usize,
    /// For each actor its patches that added, and the last of them; `None` once it has retracted.
    growth: HashMap<ActorPath, Option<(u64, Step, Sighting)>>,
    /// Whether records are missing, the start included.
    partial: bool,
    started: bool,
}

impl Hints {
    pub(super) fn observe(&mut self, record: &Record, chosen: bool, cast: &Cast) {
        let sighting = |step, actor: &ActorPath| (step, actor.clone(), cast.label(actor));
        if let Some((step, sender, body)) = self.sent.take() {
            let cut = matches!(record.kind, Kind::Gap(_) | Kind::End);
            if !cut && !matches!(record.kind, Kind::EventEnqueued | Kind::Delivered(_)) {
                self.unheard
                    .entry(body.label())
                    .or_insert_with(|| (sighting(step, &sender), body, 0))
                    .2 += 1;
            }
        }
        self.partial |=
            !std::mem::replace(&mut self.started, true) && matches!(record.kind, Kind::Snapshot(_));
        match &record.kind {
            Kind::Interpreted(Payload::Message(body)) if !is_bookkeeping(body) => {
                // Syndicate/rkt records no event for a message that leaves its dataspace.
                let leaves = record.time.is_none() && body.label() == Some(Symbol::OUTBOUND);
                self.sent =
                    (chosen && !leaves).then(|| (record.step, record.actor.clone(), body.clone()));
                self.say(record, body.clone());
            }
            Kind::Interpreted(Payload::Patch(patch)) => {
                self.patched(record, patch, chosen, || sighting(record.step, &record.actor))
            }
            Kind::Removed => _ = self.growth.remove(&record.actor),
            Kind::Gap(_) => self.partial = true,
            _ => {}
        }
    }

    fn space(&mut self, record: &Record) -> Option<&mut Space> {
        let dataspace = record.actor.parent().filter(|_| self.values < MAX_VALUES)?;
        Some(self.spaces.entry(dataspace.clone()).or_default())
    }

    fn say(&mut self, record: &Record, value: Value) {
        let new = self
            .space(record)
            .is_some_and(|space| *space.said.entry(value).or_insert(record.step) == record.step);
        self.values += usize::from(new);
    }

    fn patched(
        &mut self,
        record: &Record,
        patch: &Patch,
        chosen: bool,
        sighting: impl Fn() -> Sighting,
    ) {
        for value in patch
            .added()
            .terms()
            .into_iter()
            .map(|term| term.pattern)
            .filter(|value| !is_bookkeeping(value))
        {
            if let Some((wanted, space)) = value.inside(Symbol::OBSERVE).zip(self.space(record)) {
                space
                    .interests
                    .entry(wanted.clone())
                    .or_insert_with(|| (sighting(), chosen && !record.relay));
            }
            self.say(record, value);
        }
        if chosen && !record.relay && !patch.is_empty() {
            let growth = self
                .growth
                .entry(record.actor.clone())
                .or_insert_with(|| Some((0, record.step, sighting())));
            *growth = growth
                .take()
                .filter(|_| patch.removed().is_empty())
                .map(|(count, _, first)| (count + 1, record.step, first));
        }
    }

    pub(super) fn finish(self) -> Vec<Finding> {
        let unheard = self.unheard.into_values().map(|((step, actor, name), body, count)| {
            let others =
                if count > 1 { format!(", nor {} more like it", count - 1) } else { String::new() };
            Finding::new(
                Rule::UnheardMessage,
                &actor,
                [step],
                format!("nobody received {body} from {name}{others}."),
            )
        });
        let mut findings: Vec<Finding> = unheard.collect();
        if self.partial {
            return findings;
        }
        findings.extend(
            self.growth.into_values().flatten().filter(|(count, ..)| *count >= GROWTH).map(
                |(count, last, (first, actor, name))| {
                    Finding::new(
                        Rule::GrowingAssertions,
                        &actor,
                        [first, last],
                        format!("{name} added assertions {count} times, and never retracted any."),
                    )
                },
            ),
        );
        let mut budget = if self.values < MAX_VALUES { MAX_COMPARISONS } else { 0 };
        findings.extend(self.spaces.values().flat_map(|space| space.near_misses(&mut budget)));
        findings
    }
}

impl Space {
    /// Another value in one field is a slip only if nobody wanted that value; a likely typo always is.
    fn near_misses(&self, budget: &mut usize) -> Vec<Finding> {
        // Patterns that never stood together may cross in more ways than any state of the run did.
        let said: Vec<Term> = self.said.keys().cloned().map(Term::from).collect();
        let Some(said) = AssertionSet::from_terms_within(&said, MAX_NODES + 64 * said.len()) else {
            return Vec::new();
        };
        let wanted = said.inside(Symbol::OBSERVE);
        let unmatched = self
            .interests
            .iter()
            .filter(|(pattern, (_, chosen))| *chosen && !said.overlaps(pattern));
        let near_miss = |(pattern, ((step, actor, name), _)): (&Value, &(Sighting, bool))| {
            *budget = budget.checked_sub(self.said.len())?;
            let (value, when, difference) = self
                .said
                .iter()
                .filter_map(|(value, when)| Some((value, *when, Difference::only(pattern, value)?)))
                .filter(|(value, _, difference)| {
                    difference.is_typo || (difference.is_plain && !wanted.overlaps(value))
                })
                .min_by_key(|(_, when, difference)| (!difference.is_typo, *when))?;
            let explanation = format!(
                "nothing ever matched the interest of {name} in {pattern}, but {value} came close: {difference}."
            );
            Some(Finding::new(Rule::NearMiss, actor, [*step, when], explanation))
        };
        unmatched.filter_map(near_miss).collect()
    }
}
