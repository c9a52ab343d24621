//! Picking parts out of the members of a set (thesis 7.1.8).

use smallvec::SmallVec;

use super::AssertionSet;
use crate::value::Value;

/// What one match of a projection captured.
pub(crate) type Captures = SmallVec<[Value; 2]>;

pub(crate) type Position = SmallVec<[u32; 4]>;

/// A pattern in which some positions are captured.
#[derive(Clone, Debug, PartialEq)]
pub struct Projection {
    pattern: Value,
    positions: SmallVec<[Position; 2]>,
}

/// A projection captured a wildcard, so it has infinitely many results.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the projection captures a wildcard, so it has infinitely many results")]
#[non_exhaustive]
pub struct Infinite;

#[inline(always)]
fn part_at<'a>(value: &'a Value, position: &[u32]) -> Option<&'a Value> {
    position.iter().try_fold(value, |at, &i| at.fields().get(i as usize))
}

#[inline(always)]
fn plain_part_at<'a>(value: &'a Value, position: &[u32]) -> Result<&'a Value, Infinite> {
    part_at(value, position).filter(|part| !part.has_wildcard()).ok_or(Infinite)
}

impl Projection {
    /// Matches `pattern`, and so far captures nothing.
    pub fn new(pattern: Value) -> Projection {
        Projection { pattern, positions: SmallVec::new() }
    }

    /// Also captures what stands at `position`: a field's index, an index within that field, and so on.
    #[must_use]
    pub fn capture(mut self, position: &[u32]) -> Projection {
        self.add_capture(position);
        self
    }

    pub(crate) fn add_capture(&mut self, position: &[u32]) {
        self.positions.push(Position::from_slice(position));
    }

    /// The pattern that members must match.
    pub fn pattern(&self) -> &Value {
        &self.pattern
    }

    pub(crate) fn positions(&self) -> impl Iterator<Item = &[u32]> {
        self.positions.iter().map(Position::as_slice)
    }

    /// The captures from a value that overlaps the pattern.
    #[inline(always)]
    pub(crate) fn captures(&self, value: &Value) -> Result<Captures, Infinite> {
        let mut captures = Captures::new();
        for position in &self.positions {
            captures.push(plain_part_at(value, position)?.clone());
        }
        Ok(captures)
    }

    /// The same, without a copy if there is just one. Several are put in `copies`.
    #[inline(always)]
    pub(crate) fn borrow_captures<'a>(
        &self,
        value: &'a Value,
        copies: &'a mut Captures,
    ) -> Result<&'a [Value], Infinite> {
        match &*self.positions {
            [] => Ok(&[]),
            [only] => plain_part_at(value, only).map(std::slice::from_ref),
            _ => {
                *copies = self.captures(value)?;
                Ok(copies)
            }
        }
    }

    /// Calls `each` with the distinct captures from a set whose members all match, in order. On
    /// `Infinite` it has still seen those that contain no wildcard.
    #[inline]
    pub(crate) fn each(
        &self,
        matching: &AssertionSet,
        mut each: impl FnMut(Captures),
    ) -> Result<(), Infinite> {
        if let Some([only]) = matching.listed() {
            return self.captures(only).map(each);
        }
        let (mut all, mut outcome) = (SmallVec::<[Captures; 4]>::new(), Ok(()));
        let mut capture = |path: &Value| match self.captures(path) {
            Ok(captures) => all.push(captures),
            Err(infinite) => outcome = Err(infinite),
        };
        match matching.listed() {
            Some(patterns) => patterns.iter().for_each(capture),
            None => matching.to_trie().cursor().each_path(|path, (), _| capture(&path)),
        }
        all.sort_unstable();
        all.dedup();
        all.into_iter().for_each(&mut each);
        outcome
    }

    /// The pattern with `captures` in their places.
    pub(crate) fn instance(&self, captures: &[Value]) -> Value {
        fn fill(pattern: &Value, position: &[u32], capture: &Value) -> Value {
            let [first, rest @ ..] = position else { return capture.clone() };
            pattern.map_fields(|i, field| {
                if i == *first as usize { fill(field, rest, capture) } else { field.clone() }
            })
        }
        self.positions
            .iter()
            .zip(captures)
            .fold(self.pattern.clone(), |pattern, (at, capture)| fill(&pattern, at, capture))
    }

    /// Whether different values can give the same captures, because some wildcard is not captured.
    pub(crate) fn discards(&self) -> bool {
        fn wildcards(pattern: &Value) -> usize {
            let inside = pattern.fields().iter().filter(|field| field.has_wildcard());
            usize::from(pattern.is_wildcard()) + inside.map(wildcards).sum::<usize>()
        }
        let outermost = self.positions.iter().enumerate().filter(|(at, position)| {
            let holds_it = |(other_at, other): (usize, &Position)| {
                position.starts_with(other) && (other.len(), other_at) < (position.len(), *at)
            };
            !self.positions.iter().enumerate().any(holds_it)
        });
        let captured = outermost.filter_map(|(_, position)| part_at(&self.pattern, position));
        wildcards(&self.pattern) > captured.map(wildcards).sum()
    }
}

impl AssertionSet {
    /// The distinct captures from the members that match, in order.
    pub fn project(&self, projection: &Projection) -> Result<Vec<Vec<Value>>, Infinite> {
        let mut rows = Vec::new();
        let matching = self.intersect(&AssertionSet::of(&projection.pattern));
        projection.each(&matching, |captures| rows.push(captures.into_vec())).map(|()| rows)
    }
}
