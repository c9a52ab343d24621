//! Rules that find bugs in a trace.

mod hints;
mod spawns;

use std::fmt::{self, Display, Formatter};

use serde::Serialize;
use syndicate_runtime::Escaped;
use syndicate_runtime::trace::{ActorPath, Kind, Record, Step};
use syndicate_tracer_format::cast::Cast;

use hints::Hints;
use spawns::Spawns;

/// What a [`Finding`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[cfg_attr(feature = "options", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Rule {
    /// An actor outlives the assertion that it was spawned for, having missed its retraction
    MissedDemand,
    /// One turn spawned two actors with the same name and initial assertions
    DuplicateSpawn,
    /// An actor ended with an error
    Crash,
    /// A hint: nobody received a message
    UnheardMessage,
    /// A hint: nothing ever matched an interest, but something nearly did
    NearMiss,
    /// A hint: an actor keeps asserting, and never retracts
    GrowingAssertions,
}

impl Rule {
    /// The name that `--rule` takes.
    pub fn name(self) -> &'static str {
        [
            "missed-demand",
            "duplicate-spawn",
            "crash",
            "unheard-message",
            "near-miss",
            "growing-assertions",
        ][self as usize]
    }

    /// Whether correct programs do this too.
    pub fn is_hint(self) -> bool {
        !matches!(self, Rule::MissedDemand | Rule::DuplicateSpawn | Rule::Crash)
    }
}

impl Display for Rule {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// Something that a rule has found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Finding {
    /// The rule.
    pub rule: Rule,
    /// The actor at fault.
    pub actor: ActorPath,
    /// The steps that show it, in order.
    pub steps: Vec<Step>,
    /// One sentence, free of control characters.
    pub explanation: String,
}

impl Finding {
    fn new(
        rule: Rule,
        actor: &ActorPath,
        steps: impl IntoIterator<Item = Step>,
        explanation: String,
    ) -> Finding {
        let mut steps: Vec<Step> = steps.into_iter().collect();
        steps.sort();
        steps.dedup();
        Finding { rule, actor: actor.shown().clone(), steps, explanation }
    }
}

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
    spawns: Spawns,
    /// `None` if hints are not wanted.
    hints: Option<Hints>,
    findings: Vec<Finding>,
}

impl Checker {
    /// A checker that also gives hints. Those cost more, and come only from [`Checker::finish`].
    pub fn with_hints() -> Checker {
        Checker { hints: Some(Hints::default()), ..Checker::default() }
    }

    /// Takes the next record. `cast` must have seen it. No finding is pinned on a record that is not `chosen`.
    #[inline]
    pub fn observe(&mut self, record: &Record, chosen: bool, cast: &Cast) {
        if let (Kind::Exit(Some(crash)), true) = (&record.kind, chosen) {
            let place = crash.location.map(|at| format!(" at {at}")).unwrap_or_default();
            let explanation =
                format!("{} crashed{place}: {}", cast.label(&record.actor), Escaped(&crash.error));
            self.findings.push(Finding::new(
                Rule::Crash,
                &record.actor,
                [record.step],
                explanation,
            ));
        }
        self.spawns.observe(record, chosen, cast, &mut self.findings);
        self.hints.iter_mut().for_each(|hints| hints.observe(record, chosen, cast));
    }

    /// The findings since the last call. An actor counts as living on if its last chance to hear of
    /// its demand came before step `settled`.
    pub fn take(&mut self, settled: Option<Step>) -> Vec<Finding> {
        self.findings.extend(settled.into_iter().flat_map(|settled| self.spawns.orphans(settled)));
        std::mem::take(&mut self.findings)
    }

    /// The remaining findings, at the end of the trace.
    pub fn finish(mut self) -> Vec<Finding> {
        let mut findings = self.take(self.spawns.settled());
        findings.extend(self.hints.into_iter().flat_map(Hints::finish));
        findings.sort_by_key(|finding| {
            (finding.rule.is_hint(), finding.steps.last().copied(), finding.actor.clone())
        });
        findings
    }
}
