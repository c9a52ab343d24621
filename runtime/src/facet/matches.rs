//! The matches of a listener that skips wildcards.
//!
//! A wildcard hides what it covers. Under `a(_)`, an `a(1)` comes and goes with no event, and when
//! the wildcard goes, the patch does not name it. So such a listener remembers which matches have
//! begun, and compares them with the actor's knowledge whenever a wildcard is retracted.

use std::collections::BTreeSet;

use crate::agenda::Edge;
use crate::set::{Alternatives, AssertionSet, Captures, PatternMap};

#[derive(Default)]
pub(super) struct Matches(BTreeSet<Captures>);

impl Matches {
    /// Begins those matches in `added` that are new.
    pub(super) fn add(
        &mut self,
        projection: &Alternatives,
        added: &AssertionSet,
        report: &mut impl FnMut(Edge, Captures),
    ) {
        let _skipped = projection.each(added, |captures| {
            if self.0.insert(captures.clone()) {
                report(Edge::Asserted, captures);
            }
        });
    }

    /// Ends the matches that went with `removed`, and begins those that it hid. `knowledge` is what is left.
    pub(super) fn remove(
        &mut self,
        projection: &Alternatives,
        removed: &AssertionSet,
        knowledge: &PatternMap<()>,
        report: &mut impl FnMut(Edge, Captures),
    ) {
        let is_gone = |captures: &Captures| !projection.is_given(captures, knowledge);
        let outcome = projection.each(removed, |captures| {
            if is_gone(&captures) && self.0.remove(&captures) {
                report(Edge::Retracted, captures);
            }
        });
        if outcome.is_err() {
            self.0.extract_if(.., is_gone).for_each(|captures| report(Edge::Retracted, captures));
            let left = knowledge.present(&projection.region());
            self.add(projection, &left, report);
        }
    }

    pub(super) fn end_all(&mut self, report: &mut impl FnMut(Edge, Captures)) {
        for captures in std::mem::take(&mut self.0) {
            report(Edge::Retracted, captures);
        }
    }
}
