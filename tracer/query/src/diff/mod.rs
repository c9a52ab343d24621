//! The first place where two runs diverge.
//!
//! Each run is read into a [`Run`], on a thread of its own, and only [`Essences`] pass from there.

mod essence;
mod names;
mod ports;
mod run;
mod spelling;

use serde::Serialize;
use syndicate_runtime::trace::Step;

use crate::why::Reason;
pub use run::{Essences, Run};

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Outcome {
    Same,
    Different,
    /// The runs agree until records go missing.
    Incomplete,
}

#[derive(Debug, Serialize)]
pub struct Comparison {
    pub outcome: Outcome,
    /// How many records agreed.
    pub matched: u64,
    pub a: Side,
    pub b: Side,
}

/// Where one run stood when the comparison stopped.
#[derive(Debug, Serialize)]
pub struct Side {
    /// `None` if it had ended.
    pub step: Option<u64>,
    pub gap: Option<String>,
    /// The diverging step, then what led to it.
    pub causes: Vec<Reason>,
}

/// How far two runs agree.
pub struct Agreement {
    outcome: Outcome,
    matched: u64,
    stops: [Stop; 2],
}

/// Where in one run the comparison stopped.
#[derive(Default)]
struct Stop {
    step: Option<Step>,
    gap: Option<String>,
}

impl Agreement {
    /// Compares the essences of two runs, reading no further than it must.
    pub fn of<I: Iterator<Item = Essences>>(a: I, b: I) -> Agreement {
        let (mut a, mut b, mut matched) = (Essences::reader(a), Essences::reader(b), 0);
        loop {
            let (left, right) = (a.next(), b.next());
            let outcome = match (&left, &right) {
                _ if [&left, &right].into_iter().flatten().any(|it| it.gap.is_some()) => {
                    Outcome::Incomplete
                }
                (None, None) => Outcome::Same,
                (Some(left), Some(right))
                    if left.strictly == right.strictly || left.loosely == right.loosely =>
                {
                    matched += 1;
                    continue;
                }
                _ => Outcome::Different,
            };
            let stops = [left, right].map(|it| {
                it.map(|it| Stop { step: Some(it.step), gap: it.gap.map(str::to_owned) })
                    .unwrap_or_default()
            });
            return Agreement { outcome, matched, stops };
        }
    }

    /// Adds what led each run to where it diverged.
    pub fn explained(self, a: Run<'_>, b: Run<'_>) -> Comparison {
        let Agreement { outcome, matched, stops: [in_a, in_b] } = self;
        let side = |run: Run<'_>, Stop { step, gap }| {
            let causes =
                step.filter(|_| outcome == Outcome::Different).map(|step| run.explain(step));
            Side { step: step.map(Step::get), gap, causes: causes.unwrap_or_default() }
        };
        Comparison { outcome, matched, a: side(a, in_a), b: side(b, in_b) }
    }
}
