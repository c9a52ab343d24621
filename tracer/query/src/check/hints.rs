//! Things that are often a slip, but that correct programs do too.

use std::sync::Arc;

use foldhash::HashMap;
use syndicate_runtime::trace::{ActorPath, Kind, Payload, Record, Step};

use super::blame::Blame;
use super::finding::Report;
use super::rule::Rule;
use super::stuck::Stuck;
use crate::difference::{Difference, look_alike};
use crate::ledger::{Fact, Ledger, Short};
use crate::topic::Topic;

/// Past this many comparisons, near misses are no longer looked for.
const MOST_COMPARISONS: usize = 200_000;
/// After this many patches that add, and none that removes, an actor is growing.
const GROWTH: u64 = 20;

/// For each living actor, its patches that added, with the first and last step. `None` once it has retracted.
#[derive(Clone, Default)]
pub(super) struct Growth(HashMap<ActorPath, Option<(u64, [Step; 2])>>);

impl Growth {
    #[inline]
    pub(super) fn observe(&mut self, record: &Record, is_chosen: bool) {
        match &record.kind {
            Kind::Interpreted(Payload::Patch(patch))
                if is_chosen && !record.relay && !patch.is_empty() =>
            {
                let growth =
                    self.0.entry(record.actor.clone()).or_insert(Some((0, [record.step; 2])));
                let so_far = growth.filter(|_| patch.removed().is_empty());
                *growth = so_far.map(|(count, [first, _])| (count + 1, [first, record.step]));
            }
            Kind::Removed => _ = self.0.remove(&record.actor),
            _ => {}
        }
    }

    pub(super) fn report(&self, ledger: &Ledger, blame: &mut Blame) {
        for (actor, growth) in self.0.iter().filter(|_| !ledger.is_partial) {
            let Some((count @ GROWTH.., [first, last])) = *growth else { continue };
            let Some(who) = ledger.living(actor) else { continue };
            let explanation =
                format!("{who} added assertions {count} times, and never retracted any.");
            let report = Report::new(Rule::GrowingAssertions, who, true, explanation);
            blame.add(
                report.step(first, who, "began to assert").step(last, who, "added the last"),
                None,
            );
        }
    }
}

pub(super) fn unheard_messages(ledger: &Ledger, blame: &mut Blame) {
    for said in ledger.samples.topics.values() {
        let Some(first) =
            said.unheard.facts().filter(|it| it.is_chosen).min_by_key(|it| it.at.step)
        else {
            continue;
        };
        let more = said.unheard.count - 1;
        let others = if more > 0 { format!(", nor {more} more like it") } else { String::new() };
        let late = first.fate.late_interest.get();
        let late = late.map(|it| format!("; {} began to listen at step {}", it.who, it.at.step));
        let explanation = format!(
            "nobody received {first} from {}{others}{}.",
            first.who,
            late.unwrap_or_default()
        );
        let report = Report::of(Rule::UnheardMessage, first, explanation).said(first);
        blame.add(report.line(first.location, "sent here").times(said.unheard.count), None);
    }
}

/// Another value in one field is a slip only if nobody wanted that value; a likely typo always is.
pub(super) fn near_misses(ledger: &Ledger, stuck: &Stuck<'_>, blame: &mut Blame) {
    let labels =
        Vec::from_iter(ledger.samples.topics.iter().map(|(topic, said)| (topic.text(), said)));
    let mut budget = if ledger.is_partial { 0 } else { MOST_COMPARISONS };
    for unmet in &stuck.all {
        let interest = &unmet.wait.interest;
        let label = Topic::of(interest.wanted()).text();
        let like = labels
            .iter()
            .filter(|(other, _)| look_alike(other, &label))
            .flat_map(|(_, said)| said.all.facts());
        let like = Vec::from_iter(like.filter(|it| it.place == interest.place));
        let Some(left) = budget.checked_sub(like.len() + labels.len()) else { return };
        budget = left;
        if like.iter().any(|it| it.value.overlaps(interest.wanted())) {
            continue;
        }
        let compare = |fact: &&'_ Arc<Fact>| {
            Some(((*fact).clone(), Difference::only(interest.wanted(), &fact.value)?))
        };
        let close = like.iter().filter_map(compare).filter(|(fact, it)| {
            it.is_typo || (it.is_plain && fact.is_unheard() && unmet.class.met == 0)
        });
        let Some((fact, difference)) = close.min_by_key(|(fact, it)| {
            (!it.is_typo, fact.fate.retracted.get().is_some(), fact.at.step)
        }) else {
            continue;
        };
        let explanation = format!(
            "nothing ever matched the interest of {} in {interest}, but {} came close: {difference}.",
            interest.who,
            Short(&fact.value)
        );
        let report = Report::of(Rule::NearMiss, interest, explanation).said(interest).said(&fact);
        blame.add(
            report
                .line(ledger.samples.line_of(interest), "the pattern")
                .line(ledger.samples.line_of(&fact), "the value"),
            None,
        );
    }
}
