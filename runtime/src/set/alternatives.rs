//! A choice of projections, as in `status(404) | status(410)`.

use super::{AssertionSet, Captures, Infinite, PatternMap, Projection};
use crate::value::Value;

/// Projections that capture the same things. Nearly always there is just one.
#[derive(Clone, PartialEq)]
pub(crate) struct Alternatives {
    pub(crate) first: Projection,
    pub(crate) others: Vec<Projection>,
}

impl Alternatives {
    #[inline]
    pub(crate) fn iter(&self) -> impl Iterator<Item = &Projection> {
        std::iter::once(&self.first).chain(&self.others)
    }

    /// The values that match.
    #[inline]
    pub(crate) fn region(&self) -> AssertionSet {
        let first = AssertionSet::of(self.first.pattern());
        self.others.iter().fold(first, |all, other| all.union(&AssertionSet::of(other.pattern())))
    }

    /// The first that `value` matches, given that it matches one.
    #[inline(always)]
    pub(crate) fn chosen_by(&self, value: &Value) -> &Projection {
        match &*self.others {
            [] => &self.first,
            _ => self.iter().find(|it| it.pattern().overlaps(value)).unwrap_or(&self.first),
        }
    }

    /// As [`Projection::each`].
    #[inline]
    pub(crate) fn each(
        &self,
        matching: &AssertionSet,
        each: impl FnMut(Captures),
    ) -> Result<(), Infinite> {
        if self.others.is_empty() {
            return self.first.each(matching, each);
        }
        let (all, outcome) = self.captures_of_all(matching);
        all.into_iter().for_each(each);
        outcome
    }

    #[cold]
    fn captures_of_all(&self, matching: &AssertionSet) -> (Vec<Captures>, Result<(), Infinite>) {
        let (mut all, mut outcome) = (Vec::new(), Ok(()));
        for projection in self.iter() {
            let part = matching.intersect(&AssertionSet::of(projection.pattern()));
            outcome = outcome.and(projection.each(&part, |captures| all.push(captures)));
        }
        all.sort_unstable();
        all.dedup();
        (all, outcome)
    }

    /// Whether some value in `known` gives these captures.
    #[inline]
    pub(crate) fn is_given(&self, captures: &[Value], known: &PatternMap<()>) -> bool {
        self.iter().any(|projection| known.overlaps(&projection.instance(captures)))
    }

    /// Whether different values can give the same captures.
    pub(crate) fn discards(&self) -> bool {
        !self.others.is_empty() || self.first.discards()
    }

    /// The pattern with `captures` in their places, and a wildcard where the alternatives differ.
    pub(crate) fn instance(&self, captures: &[Value]) -> Value {
        let others = self.others.iter().map(|other| other.instance(captures));
        others.fold(self.first.instance(captures), |all, other| common(&all, &other))
    }
}

fn common(a: &Value, b: &Value) -> Value {
    let kind = |value: &Value| value.parts().map(|(label, fields)| (label, fields.len()));
    match kind(a) {
        None if a == b => a.clone(),
        Some(own) if kind(b) == Some(own) => a.map_fields(|i, field| common(field, &b.fields()[i])),
        _ => Value::WILDCARD,
    }
}
