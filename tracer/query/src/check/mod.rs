//! Rules that find bugs in a trace.
//!
//! The ledger follows the run. The rules that watch for single events keep a few cases as they
//! pass. At the end all of them report, and each stuck wait goes under the report that it hangs on.

// Each uses only those above it.
mod rule;

mod stuck;

mod wait;

mod finding;

mod allow;
mod blame;

// The rules.
mod crashes;
mod deadlock;
mod discards;
mod early;
mod failures;
mod forms;
mod frozen;
mod hints;
mod idle;
mod leaks;
mod loops;
mod misses;
mod replies;
mod slow;
mod spawns;
mod unanswered;

use std::cmp::Reverse;

use syndicate_runtime::trace::{Record, Step, Time};
use syndicate_tracer_format::cast::Cast;
use syndicate_tracer_format::header::{Header, Lack};

use crate::ledger::Ledger;
use crate::topic::{Topic, core};
use allow::Allowed;
use blame::Blame;
use finding::Report;
pub use finding::{Evidence, Finding, Problem};
pub use rule::Rule;
use stuck::Stuck;
pub use wait::Wait;

/// Runs the rules over a stream of records. At a gap, a rule forgets whatever the missing records
/// could have disproved.
///
/// ```
/// use syndicate_tracer::{Cast, Checker, Reader};
///
/// let text = "(#f #s(spacetime (0) 1) exit \"boom\")";
/// let (mut cast, mut checker) = (Cast::default(), Checker::default());
/// for record in Reader::new(text.as_bytes(), "example")? {
///     cast.observe(&record);
///     checker.observe(&record, true, &cast);
/// }
/// assert!(checker.finish()[0].explanation.contains("boom"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Default)]
pub struct Checker {
    ledger: Ledger,
    spawns: spawns::Spawns,
    crashes: crashes::Crashes,
    discards: discards::Discards,
    failures: failures::Failures,
    frozen: frozen::Frozen,
    loops: loops::Loops,
    slow_turns: slow::SlowTurns,
    replies: replies::Replies,
    growth: hints::Growth,
    allowed: Allowed,
    gives_hints: bool,
}

impl Checker {
    /// A checker that also gives hints. Those do not come from [`Checker::take`].
    pub fn with_hints() -> Checker {
        Checker { gives_hints: true, ..Checker::default() }
    }

    /// Runs only this rule, and the others that are named so. [`Rule::Crash`] then lists every crash.
    pub fn only(&mut self, rule: Rule) {
        self.allowed.only.push(rule);
        self.crashes.lists_all |= rule == Rule::Crash;
    }

    /// Silences a rule. With a pattern, silences only the cases that are about a value that matches
    /// it, or whose actor or line does, as a glob.
    pub fn allow(&mut self, rule: Rule, pattern: Option<&str>) {
        self.allowed.silence(rule, pattern);
    }

    /// Whether every case of the rule is silenced.
    #[doc(hidden)]
    pub fn is_silenced(&self, rule: Rule) -> bool {
        self.allowed.is_silenced(rule)
    }

    /// Whether the program was ended from outside, or by `process::exit`.
    #[doc(hidden)]
    pub fn was_interrupted(&self) -> bool {
        self.ledger.is_interrupted && !self.ledger.is_timeless && self.allowed.lacks.is_empty()
    }

    /// Skips the rules that need what the trace with this header lacks.
    pub fn suit(&mut self, header: &Header) {
        self.allowed.lacks.clone_from(&header.lacks);
    }

    /// The rules that are skipped, each with what it would need.
    pub fn skipped(&self) -> Vec<(Rule, Lack)> {
        let asked_for = Rule::ALL.iter().filter(|rule| self.allowed.is_asked_for(**rule));
        asked_for.filter_map(|rule| Some((*rule, self.allowed.lack_of(*rule)?))).collect()
    }

    /// Takes the next record. `cast` must have seen it. No finding is pinned on a record that is not `chosen`.
    #[inline]
    pub fn observe(&mut self, record: &Record, chosen: bool, cast: &Cast) {
        self.ledger.observe(record, chosen, cast);
        let ledger = &self.ledger;
        self.spawns.observe(record, chosen, ledger);
        self.crashes.observe(record, chosen, ledger);
        self.discards.observe(record, chosen, ledger);
        self.failures.observe(record, chosen, ledger);
        self.frozen.observe(record, chosen, ledger);
        self.loops.observe(record, ledger);
        self.slow_turns.observe(record, chosen, ledger);
        self.replies.observe(record, ledger);
        self.growth.observe(record, chosen);
    }

    /// Says that a running program has done nothing more by `time`, so that its waits grow older.
    pub fn advance(&mut self, time: Time) {
        self.ledger.now.nanos = self.ledger.now.nanos.max(time.nanos());
    }

    /// The findings since the last call that need no more of the trace: those about spawns, and the
    /// crashes that nobody watches over. An actor counts as living on if its last chance to hear of
    /// its demand came before step `settled`.
    pub fn take(&mut self, settled: Option<Step>) -> Vec<Finding> {
        self.crashes.taken = Some(self.ledger.now.step);
        let mut reports = std::mem::take(&mut self.crashes.news);
        reports.extend(self.spawns.take(settled));
        reports
            .into_iter()
            .filter(|it| self.allowed.lets_through(it))
            .map(|it| it.finding)
            .collect()
    }

    /// The findings that have not been taken, if the trace were to stop here. The likeliest root
    /// cause comes first, and hints come last.
    pub fn so_far(&self) -> Vec<Finding> {
        self.problems().into_iter().map(|problem| problem.finding).collect()
    }

    /// The same, each with what it takes to draw it.
    #[doc(hidden)]
    pub fn problems(&self) -> Vec<Problem> {
        let stuck = Stuck::of(&self.ledger);
        let keep = |it: &Report| {
            self.allowed.lets_through(it) && (self.gives_hints || !it.finding.rule.is_hint())
        };
        let mut reports = self.run_rules(&stuck).finish(&stuck, &self.ledger.kinds, keep);
        if self.crashes.lists_all {
            reports.extend(self.crashes.news.iter().filter(|it| keep(it)).cloned());
        }
        drop_covered_hints(&mut reports);
        reports.sort_by_key(|Report { finding, victims, .. }| {
            (
                finding.rule.is_hint(),
                finding.rule.rank(),
                Reverse(*victims),
                finding.steps.last().copied(),
            )
        });
        let problem = |Report { finding, kind, waits, .. }| Problem {
            finding,
            kind: self.ledger.kinds.get(kind).key,
            waits,
        };
        reports.into_iter().map(problem).collect()
    }

    /// The remaining findings, at the end of the trace, in the order of [`Checker::so_far`].
    pub fn finish(self) -> Vec<Finding> {
        self.so_far()
    }

    /// A wait goes to the first rule that explains it, so the rules that say most come first.
    fn run_rules(&self, stuck: &Stuck<'_>) -> Blame {
        let (ledger, mut all) = (&self.ledger, Blame::new(stuck));
        let blame = &mut all;
        self.spawns.report(blame);
        self.discards.report(ledger, stuck, blame);
        self.frozen.report(stuck, blame);
        if ledger.is_whole_enough() {
            forms::find(ledger, stuck, blame);
            misses::find(ledger, stuck, blame);
            early::find(ledger, stuck, blame);
            blame.spread_by_descent(ledger, stuck);
        }
        self.crashes.report(ledger, stuck, blame);
        if ledger.is_whole_enough() {
            blame.spread(stuck);
            deadlock::find(ledger, stuck, blame);
            blame.spread_by_key(stuck);
            unanswered::find(ledger, stuck, blame);
            self.replies.report(ledger, stuck, blame);
            self.loops.report(ledger, blame);
            leaks::find(ledger, stuck, blame);
        }
        self.failures.report(blame);
        self.slow_turns.report(ledger, blame);
        idle::find(ledger, blame);
        hints::unheard_messages(ledger, blame);
        hints::near_misses(ledger, stuck, blame);
        self.growth.report(ledger, blame);
        all
    }
}

/// A hint adds nothing where a finding is about the same values, or the same actor's growth, or
/// says why the program does not get on.
fn drop_covered_hints(reports: &mut Vec<Report>) {
    let topics =
        |report: &Report| Vec::from_iter(report.values.iter().map(|it| Topic::of(core(it).0)));
    let findings = reports.iter().filter(|it| !it.finding.rule.is_hint());
    let covered: foldhash::HashSet<Topic> = findings.clone().flat_map(topics).collect();
    let has_a_cause = findings.clone().any(|it| it.finding.rule.rank() <= Rule::Unanswered.rank());
    let growing = Vec::from_iter(
        findings.filter(|it| it.finding.rule.rank() == Rule::Lingering.rank()).map(|it| it.kind),
    );
    reports.retain(|report| match report.finding.rule {
        Rule::LongWait | Rule::KeptAlive => !has_a_cause,
        Rule::UnheardMessage | Rule::NearMiss => {
            !topics(report).iter().any(|it| covered.contains(it))
        }
        Rule::GrowingAssertions => !growing.contains(&report.kind),
        _ => true,
    });
}
