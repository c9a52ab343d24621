//! Hands out room, row by row. Small things that come together share a row if they do not touch.

use crate::layout::diagram::Diagram;

/// The room between two things on one row.
const CLEARANCE: i32 = 10;
/// Looking for room takes time, so a row is closed once it has this many things.
const MOST_IN_A_ROW: usize = 64;

pub(super) struct Sheet {
    /// Where the next row starts.
    pub(super) y: i32,
    gap: i32,
    /// The top of the last row if that can be shared, and the stretches of it that are taken.
    open: Option<i32>,
    taken: Vec<[i32; 2]>,
}

impl Sheet {
    pub(super) fn new(top: i32, gap: i32) -> Sheet {
        Sheet { y: top, gap, open: None, taken: Vec::new() }
    }

    /// The top of a row that nothing else is on.
    pub(super) fn own_row(&mut self, diagram: &mut Diagram, height: i32) -> i32 {
        let top = self.y;
        diagram.breaks.push(top);
        (self.y, self.open) = (top.saturating_add(height + self.gap), None);
        top
    }

    /// The top of a row on which `stretch` is free.
    pub(super) fn shared_row(
        &mut self,
        diagram: &mut Diagram,
        stretch: [i32; 2],
        height: i32,
    ) -> i32 {
        let is_clear = |[left, right]: &[i32; 2]| {
            stretch[1] + CLEARANCE <= *left || *right + CLEARANCE <= stretch[0]
        };
        let top = match self
            .open
            .filter(|_| self.taken.len() < MOST_IN_A_ROW && self.taken.iter().all(is_clear))
        {
            Some(top) => top,
            None => {
                self.taken.clear();
                self.own_row(diagram, height)
            }
        };
        self.taken.push(stretch);
        (self.y, self.open) = (self.y.max(top.saturating_add(height + self.gap)), Some(top));
        top
    }

    /// Whether the row that starts at `top` is the last.
    pub(super) fn is_open(&self, top: i32) -> bool {
        self.open == Some(top)
    }

    /// Ends the last row, so that what comes next stands below it.
    pub(super) fn close(&mut self) {
        self.open = None;
    }
}
