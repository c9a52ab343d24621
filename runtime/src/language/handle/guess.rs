//! Guesses which of the things that a handle was told lies behind what it does.
//!
//! An answer usually repeats something of its request, such as an id, and usually comes once. So a
//! report counts for each atom that it shares with the action, and more if it has had no answer.

use std::collections::VecDeque;

use foldhash::HashMap;

use crate::trace::{Cause, Prompt};
use crate::value::{MOST_DEPTH, Value, View};

/// How many reports are remembered, how many atoms of each, and how many reports are tried for one atom.
const REPORTS: usize = 16_384;
const ATOMS: usize = 16;
const TRIED: usize = 8;

/// What the last report counts for, and the one before the handle was cloned, with no atom in common.
const FOR_BEING_LAST: f64 = 0.2;
/// Factors: for having had no answer, for coming just before the handle was cloned, and for being
/// a retraction just if the action is one.
const UNANSWERED: f64 = 4.0;
const BEFORE_THE_CLONE: f64 = 2.0;
const SAME_DIRECTION: f64 = 1.5;

struct PastReport {
    cause: Cause,
    atoms: Vec<Value>,
    is_retraction: bool,
    is_answered: bool,
}

/// Something that a handle does, whose cause is to be guessed.
#[derive(Default)]
pub(super) struct Effect<'a> {
    pub(super) value: Option<&'a Value>,
    pub(super) is_retraction: bool,
    /// The reports before this one cannot be its cause.
    pub(super) earliest: usize,
    /// How many reports there had been when the handle was cloned. A clone is often made for the
    /// task that answers the last of them.
    pub(super) cloned_at: usize,
}

/// The reports that the observations of one handle and its clones have read, numbered from 0.
#[derive(Default)]
pub(super) struct Guesser {
    reports: VecDeque<PastReport>,
    forgotten: usize,
    by_atom: HashMap<Value, VecDeque<usize>>,
}

fn add_atoms(value: &Value, depth: usize, atoms: &mut Vec<Value>) {
    match value.view() {
        _ if atoms.len() == ATOMS || depth > MOST_DEPTH => {}
        View::Record(_, parts) | View::Sequence(parts) => {
            parts.iter().for_each(|part| add_atoms(part, depth + 1, atoms));
        }
        View::Wildcard | View::Bool(_) => {}
        _ if atoms.contains(value) => {}
        _ => atoms.push(value.clone()),
    }
}

impl Guesser {
    pub(super) fn count(&self) -> usize {
        self.forgotten + self.reports.len()
    }

    pub(super) fn add<'a>(
        &mut self,
        cause: Cause,
        is_retraction: bool,
        values: impl Iterator<Item = &'a Value>,
    ) {
        let (number, mut atoms) = (self.count(), Vec::new());
        values.for_each(|value| add_atoms(value, 0, &mut atoms));
        atoms
            .iter()
            .for_each(|atom| self.by_atom.entry(atom.clone()).or_default().push_back(number));
        self.reports.push_back(PastReport { cause, atoms, is_retraction, is_answered: false });
        if self.reports.len() > REPORTS {
            self.forget_oldest();
        }
    }

    fn forget_oldest(&mut self) {
        self.forgotten += 1;
        for atom in self.reports.pop_front().into_iter().flat_map(|oldest| oldest.atoms) {
            let Some(numbers) = self.by_atom.get_mut(&atom) else { continue };
            numbers.pop_front();
            if numbers.is_empty() {
                self.by_atom.remove(&atom);
            }
        }
    }

    fn report(&self, number: usize) -> Option<&PastReport> {
        self.reports.get(number.checked_sub(self.forgotten)?)
    }

    /// The likeliest cause, which counts as answered from then on.
    pub(super) fn guess(&mut self, effect: &Effect<'_>) -> Prompt {
        let scored = self.candidates(effect).into_iter().filter_map(|(number, weight)| {
            let report = self.report(number).filter(|_| number >= effect.earliest)?;
            let factors = [
                (!report.is_answered, UNANSWERED),
                (!report.is_answered && number + 1 == effect.cloned_at, BEFORE_THE_CLONE),
                (report.is_retraction == effect.is_retraction, SAME_DIRECTION),
            ];
            let factor: f64 = factors.iter().filter(|it| it.0).map(|it| it.1).product();
            Some((weight * factor, number))
        });
        let best = scored.max_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        let Some((_, number)) = best else { return Prompt::default() };
        let report = &mut self.reports[number - self.forgotten];
        report.is_answered = true;
        Prompt { cause: report.cause, is_guess: true }
    }

    /// An atom counts for more if it comes early in the action, and if few reports have it.
    fn candidates(&self, effect: &Effect<'_>) -> HashMap<usize, f64> {
        let (mut weights, mut atoms) = (HashMap::default(), Vec::new());
        effect.value.into_iter().for_each(|value| add_atoms(value, 0, &mut atoms));
        for (atom, place) in atoms.iter().zip(1..) {
            let Some(numbers) = self.by_atom.get(atom) else { continue };
            let weight = 1.0 / f64::from(place) / (numbers.len() as f64).ln().max(1.0);
            numbers
                .iter()
                .rev()
                .take(TRIED)
                .for_each(|n| *weights.entry(*n).or_default() += weight);
        }
        let recent = [self.count(), effect.cloned_at].into_iter().filter_map(|n| n.checked_sub(1));
        for number in recent.filter(|n| self.report(*n).is_some_and(|it| !it.is_answered)) {
            weights.entry(number).or_insert(FOR_BEING_LAST);
        }
        weights
    }
}
