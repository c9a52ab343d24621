//! The first place where two runs diverge.

mod essence;
mod names;
mod ports;

use std::collections::VecDeque;

use serde::Serialize;
use syndicate_runtime::Value;
use syndicate_runtime::trace::{Kind, Record};
use syndicate_tracer_format::cast::Cast;

use crate::select::Verdict;
use crate::why::{Reason, explain};
use essence::{Distiller, Essence};

/// How many records of each run are kept, to explain a divergence with.
const RECENT: usize = 50_000;

const MAX_REASONS: usize = 24;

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

/// Compares the shown records of two runs, reading no further than it must. Values that match
/// one of `ignored` are left out.
pub fn compare<I: Iterator<Item = (Record, Verdict)>>(a: I, b: I, ignored: &[Value]) -> Comparison {
    let (mut a, mut b, mut matched) = (Run::new(a, ignored), Run::new(b, ignored), 0);
    loop {
        let outcome = match (a.advance(), b.advance()) {
            _ if a.gap.is_some() || b.gap.is_some() => Outcome::Incomplete,
            (None, None) => Outcome::Same,
            (Some(_), None) | (None, Some(_)) => Outcome::Different,
            (left, right) if left != right && a.loosely() != b.loosely() => Outcome::Different,
            _ => {
                matched += 1;
                continue;
            }
        };
        return Comparison { outcome, matched, a: a.side(outcome), b: b.side(outcome) };
    }
}

struct Run<'a, I> {
    records: I,
    recent: VecDeque<Record>,
    cast: Cast,
    distiller: Distiller<'a>,
    gap: Option<String>,
    ended: bool,
}

impl<'a, I: Iterator<Item = (Record, Verdict)>> Run<'a, I> {
    fn new(records: I, ignored: &'a [Value]) -> Run<'a, I> {
        let (recent, cast) = Default::default();
        Run { records, recent, cast, distiller: Distiller::new(ignored), gap: None, ended: false }
    }

    /// The last essence again, with any number that equals a port taken for that port. This comes
    /// second, since a number may be a port of one run by chance.
    fn loosely(&mut self) -> Option<Essence> {
        self.distiller.names.ports.is_loose = true;
        let essence = self.distiller.essence(self.recent.back()?);
        self.distiller.names.ports.is_loose = false;
        essence
    }

    /// Moves to the next record that counts, unless a gap or the end comes first.
    fn advance(&mut self) -> Option<Essence> {
        for (record, verdict) in &mut self.records {
            self.cast.observe(&record);
            self.distiller.names.ports.observe(&record);
            let shown = verdict == Verdict::Shown;
            if let (Kind::Gap(gap), true) = (&record.kind, shown) {
                self.gap = Some(format!("records are missing from step {}: {gap}", record.step));
            }
            let essence = shown.then(|| self.distiller.essence(&record)).flatten();
            if self.recent.len() == RECENT {
                self.recent.pop_front();
            }
            self.recent.push_back(record);
            if essence.is_some() || self.gap.is_some() {
                return essence;
            }
        }
        self.ended = true;
        None
    }

    fn side(mut self, outcome: Outcome) -> Side {
        let step = self.recent.back().map(|record| record.step).filter(|_| !self.ended);
        let causes = step.filter(|_| outcome == Outcome::Different).map(|step| {
            explain(self.recent.make_contiguous(), &self.cast, step, false, MAX_REASONS)
        });
        Side {
            step: step.map(|step| step.get()),
            gap: self.gap,
            causes: causes.unwrap_or_default(),
        }
    }
}
