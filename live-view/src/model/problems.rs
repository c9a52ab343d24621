//! What the rules of `check` make of the run so far.

use std::sync::Arc;
use std::time::{Duration, Instant};

use syndicate_runtime::trace::{Record, Step, Time};
use syndicate_tracer::{Cast, Checker, Problem, Rule, Store};

use super::clock::{SECOND, nanos};

/// The rules run no more often than this, and take no more than this share of the time.
const PAUSE: Duration = Duration::from_millis(500);
const SHARE: u32 = 20;
/// A wait can become overdue while nothing happens, so the rules go on for this long.
const QUIET_NANOS: u64 = 3 * SECOND;
/// Only so many are looked up for the timeline, since each takes a block of the store.
const MOST_MARKED: usize = 40;

/// A finding, or a crash that the program made good.
#[derive(Debug)]
pub struct Incident {
    pub(crate) problem: Problem,
    /// The last step that shows it.
    pub(crate) step: Option<Step>,
    /// That step's place on the timeline.
    pub(crate) at: Option<u64>,
}

impl Incident {
    pub(crate) fn rule(&self) -> Rule {
        self.problem.finding.rule
    }
}

/// It is the same one, though a later review may say more of it.
impl PartialEq for Incident {
    fn eq(&self, other: &Incident) -> bool {
        (self.rule(), self.problem.kind, self.step)
            == (other.rule(), other.problem.kind, other.step)
    }
}

pub(crate) struct Problems {
    pub(crate) checker: Checker,
    /// The likeliest root cause first.
    pub(crate) incidents: Vec<Arc<Incident>>,
    pub(crate) reviews: u64,
    next_review: Option<Instant>,
    /// When the rules first saw the last record, if they have. And whether they are done with it.
    seen_at: Option<u64>,
    is_settled: bool,
}

impl Default for Problems {
    fn default() -> Problems {
        Problems {
            checker: Checker::with_hints(),
            incidents: Vec::new(),
            reviews: 0,
            next_review: None,
            seen_at: None,
            is_settled: true,
        }
    }
}

impl Problems {
    #[inline]
    pub(super) fn observe(&mut self, record: &Record, cast: &Cast) {
        self.checker.observe(record, true, cast);
        (self.seen_at, self.is_settled) = (None, false);
    }

    /// Runs the rules, if that is due. At the end of a trace it always is.
    pub(crate) fn review(&mut self, store: &Store, now: u64, is_the_end: bool) {
        let began = Instant::now();
        if !is_the_end && (self.is_settled || self.next_review.is_some_and(|next| began < next)) {
            return;
        }
        self.checker.advance(Time::from_nanos(now));
        let is_shown = |rule: Rule| !rule.is_hint() || rule == Rule::RecoveredCrash;
        let shown = self.checker.problems().into_iter().filter(|it| is_shown(it.finding.rule));
        let incident = |(rank, problem): (usize, Problem)| {
            let step = problem.finding.steps.last().copied();
            let known = self.incidents.iter().find(|it| it.step == step).and_then(|it| it.at);
            let look_up = || Some(nanos(&store.record(step.filter(|_| rank < MOST_MARKED)?)?));
            Arc::new(Incident { problem, step, at: known.or_else(look_up) })
        };
        self.incidents = shown.enumerate().map(incident).collect();
        self.reviews += 1;
        self.is_settled = is_the_end || now - *self.seen_at.get_or_insert(now) > QUIET_NANOS;
        self.next_review = Some(Instant::now() + PAUSE.max(began.elapsed() * SHARE));
    }

    /// Whether a later review may find something else, even if no record comes.
    pub(super) fn may_change(&self) -> bool {
        !self.is_settled
    }
}
