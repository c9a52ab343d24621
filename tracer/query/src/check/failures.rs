//! Imported spans that ended with an error. Only the innermost is reported, with those around it.

use std::sync::Arc;

use foldhash::HashMap;
use syndicate_runtime::trace::{Kind, Record, Step, Tie, Work};
use syndicate_runtime::{Escaped, Value};

use super::blame::Blame;
use super::finding::{Report, listed};
use super::rule::Rule;
use crate::ledger::{Fact, Ledger, Short, Who};

const MOST_CASES: usize = 1000;
/// How many of the spans that failed with it a case remembers.
const MOST_FOLLOWERS: usize = 20;

#[derive(Clone)]
struct Case {
    who: Arc<Who>,
    work: Arc<Work>,
    step: Step,
    count: u64,
    followers: Vec<String>,
    reply: Option<Reply>,
}

/// What a span had just been told when it failed.
#[derive(Clone)]
struct Reply {
    step: Step,
    fact: Arc<Fact>,
}

#[derive(Clone, Default)]
pub(super) struct Failures {
    cases: Vec<Case>,
    by_name: HashMap<(usize, Value), usize>,
    /// The steps by which the first failure of each case has spread so far.
    spread: HashMap<Step, usize>,
}

impl Failures {
    #[inline]
    pub(super) fn observe(&mut self, record: &Record, is_chosen: bool, ledger: &Ledger) {
        if matches!(record.kind, Kind::Failure(_)) || !self.spread.is_empty() {
            self.follow(record, is_chosen, ledger);
        }
    }

    fn follow(&mut self, record: &Record, is_chosen: bool, ledger: &Ledger) {
        let cause = record.cause.or(record.further.guess());
        let case = cause.and_then(|step| self.spread.remove(&step));
        self.spread.extend(case.map(|case| (record.step, case)));
        let Kind::Failure(work) = &record.kind else { return };
        let Some(who) = ledger.living(&record.actor).cloned() else { return };
        if let Some(case) = case.filter(|it| self.cases[*it].followers.len() < MOST_FOLLOWERS) {
            self.cases[case].followers.push(format!("{} in {who}", work.title()));
        }
        if record.further.guess().is_some() || !is_chosen {
            return;
        }
        let name = (who.kind, work.name.clone());
        if let Some(case) = self.by_name.get(&name) {
            self.cases[*case].count += 1;
        } else if self.cases.len() < MOST_CASES {
            self.by_name.insert(name, self.cases.len());
            self.spread.insert(record.step, self.cases.len());
            let (work, step, followers) = (work.clone(), record.step, Vec::new());
            let awaited = record.further.iter().find(|it| it.tie == Tie::Awaited);
            let is_for_it = |fact: &Arc<Fact>| fact.was_heard_by(|it| it.is(&who));
            let reply = awaited
                .filter(|it| it.step.get() + 1 == step.get())
                .zip(ledger.turn().prompt.clone().filter(is_for_it))
                .map(|(tie, fact)| Reply { step: tie.step, fact });
            self.cases.push(Case { who, work, step, count: 1, followers, reply });
        }
    }

    pub(super) fn report(&self, blame: &mut Blame) {
        for Case { who, work, step, count, followers, reply } in &self.cases {
            let trace = work.trace.as_ref().map(|id| format!(", in trace {}", Escaped(id)));
            let explanation =
                format!("{who} {}{}.", Short(work.failure()), trace.unwrap_or_default());
            let report = Report::new(Rule::FailedSpan, who, true, explanation).about(&work.name);
            let mut report = report.step(*step, who, Short(work.failure())).times(*count);
            if let Some(Reply { step, fact }) = reply {
                report =
                    report.step(*step, who, format_args!("had just got {fact} from {}", fact.who));
                report.finding.steps.retain(|it| it != step);
            }
            report.finding.trace_id = work.trace.as_ref().map(|id| Escaped(id).to_string());
            let also = format!("{} then failed too, probably because of it", listed(followers));
            blame.add(report.consequence((!followers.is_empty()).then_some(also)), None);
        }
    }
}
