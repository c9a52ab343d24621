//! What the rules of `check` make of the run so far, and its gaps.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use syndicate_runtime::trace::{ActorPath, Kind, Record, Step, Time};
use syndicate_tracer::{Cast, Checker, Finding, Rule};

const MOST_GAPS: usize = 500;
/// The rules run no more often than this, and take no more than this share of the time.
const PAUSE: Duration = Duration::from_millis(500);
const SHARE: u32 = 20;
/// A wait can become overdue while nothing happens, so the rules go on for this many idle seconds.
const QUIET_SECONDS: f64 = 3.0;

/// Something that the user should know about.
#[derive(Clone, Debug)]
pub(crate) struct Incident {
    pub(crate) step: Step,
    pub(crate) actor: ActorPath,
    pub(crate) kind: &'static str,
    pub(crate) text: String,
    /// Its lines, what follows from it, and a likely fix.
    pub(crate) details: String,
}

#[derive(Clone)]
pub(crate) struct Problems {
    checker: Checker,
    findings: Vec<Incident>,
    gaps: VecDeque<Incident>,
    /// When the rules may run again.
    next_review: Option<Instant>,
    /// The seconds at which the rules first saw the last record, if they have. And whether they are done with it.
    seen_at: Option<f64>,
    is_settled: bool,
}

impl Default for Problems {
    fn default() -> Problems {
        let (findings, gaps) = Default::default();
        let checker = Checker::with_hints();
        Problems { checker, findings, gaps, next_review: None, seen_at: None, is_settled: true }
    }
}

fn incident(finding: Finding) -> Incident {
    let lines = finding.lines.iter().map(|(at, note)| format!("{at}: {note}"));
    let details =
        [finding.explanation.clone()].into_iter().chain(lines).chain(finding.consequences);
    Incident {
        step: finding.steps.last().copied().unwrap_or_default(),
        actor: finding.actor,
        kind: finding.rule.name(),
        details: Vec::from_iter(details.chain([finding.fix])).join("\n").trim_end().to_owned(),
        text: finding.explanation,
    }
}

impl Problems {
    #[inline]
    pub(super) fn observe(&mut self, record: &Record, cast: &Cast) {
        self.checker.observe(record, true, cast);
        (self.seen_at, self.is_settled) = (None, false);
        if let Kind::Gap(gap) = &record.kind {
            let (step, actor, text) = (record.step, ActorPath::GROUND, gap.to_string());
            self.gaps.push_front(Incident {
                step,
                actor,
                kind: "gap",
                details: text.clone(),
                text,
            });
            self.gaps.truncate(MOST_GAPS);
        }
    }

    pub(super) fn review(&mut self, now: f64, is_the_end: bool) {
        let began = Instant::now();
        if self.is_settled || (!is_the_end && self.next_review.is_some_and(|next| began < next)) {
            return;
        }
        self.checker.advance(Time::from_nanos((now * 1e9) as u64));
        let is_shown = |it: &Finding| !it.rule.is_hint() || it.rule == Rule::RecoveredCrash;
        self.findings = self.checker.so_far().into_iter().filter(is_shown).map(incident).collect();
        self.is_settled = is_the_end || now - *self.seen_at.get_or_insert(now) > QUIET_SECONDS;
        self.next_review = Some(Instant::now() + PAUSE.max(began.elapsed() * SHARE));
    }

    /// Whether a later review may find something else, even if no record comes.
    pub(super) fn may_change(&self) -> bool {
        !self.is_settled
    }

    /// The likeliest root cause first, and the gaps last.
    pub(crate) fn incidents(&self) -> impl Iterator<Item = &Incident> {
        self.findings.iter().chain(&self.gaps)
    }
}
