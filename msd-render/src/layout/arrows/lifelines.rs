//! A lifeline is solid while its lane has an actor, and faint while it has none.

use syndicate_tracer::story::Story;

use super::columns::Columns;
use crate::theme::Ink;

pub(super) struct Tenancy {
    /// For each column, how many actors it has now.
    tenants: Vec<usize>,
    /// For each column, the heights at which it gains its first actor and loses its last, in turn.
    changes: Vec<Vec<i32>>,
}

impl Tenancy {
    /// Those whose birth is not drawn are there from the top.
    pub(super) fn new(story: &Story, columns: &Columns, top: i32) -> Tenancy {
        let count = columns.all.len();
        let mut tenancy = Tenancy { tenants: vec![0; count], changes: vec![Vec::new(); count] };
        for (lane, column) in story.lanes.iter().zip(&columns.of_lane) {
            if lane.birth.is_none_or(|birth| story.moments[birth].incidental) {
                tenancy.enter(*column, top);
            }
        }
        tenancy
    }

    pub(super) fn enter(&mut self, column: usize, y: i32) {
        self.tenants[column] += 1;
        if self.tenants[column] == 1 {
            self.changes[column].push(y);
        }
    }

    pub(super) fn leave(&mut self, column: usize, y: i32) {
        if self.tenants[column] == 1 {
            self.changes[column].push(y);
        }
        self.tenants[column] = self.tenants[column].saturating_sub(1);
    }

    /// The parts of a column's line between two heights.
    pub(super) fn parts(&self, column: usize, [top, bottom]: [i32; 2]) -> Vec<([i32; 2], Ink)> {
        let (mut parts, mut from) = (Vec::new(), top);
        let ends = self.changes[column].iter().copied().chain([bottom]);
        for (to, ink) in ends.zip([Ink::Vacant, Ink::Lifeline].into_iter().cycle()) {
            parts.extend((from < to).then_some(([from, to], ink)));
            from = from.max(to);
        }
        parts
    }
}
