//! The horizontal layout. A dataspace's lanes stand together, and the dead make room for the new.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use syndicate_tracer::story::Story;

use crate::layout::diagram::{Diagram, MARGIN, Rect};
use crate::theme::Ink;

pub(super) const GUTTER: i32 = 28;

/// A column, and for a dataspace the columns of its members. Several lanes can use it in turn.
#[derive(Default)]
struct Slot {
    width: i32,
    /// Indices of slots. Leaf actors come first, so that they stand next to their dataspace.
    leaves: Pool,
    dataspaces: Pool,
    left: i32,
    /// The right side of its last member.
    right: i32,
}

#[derive(Default)]
struct Pool {
    all: Vec<usize>,
    /// Each with the height from which it is free.
    busy: BinaryHeap<Reverse<(i32, usize)>>,
    free: BinaryHeap<Reverse<usize>>,
}

impl Pool {
    /// The leftmost slot that is free at `top`, or else `fresh`.
    fn take(&mut self, top: i32, until: i32, fresh: usize) -> usize {
        while let Some(&Reverse((_, slot))) =
            self.busy.peek().filter(|Reverse((free_from, _))| *free_from <= top)
        {
            self.busy.pop();
            self.free.push(Reverse(slot));
        }
        let slot = self.free.pop().map_or(fresh, |Reverse(slot)| slot);
        if slot == fresh {
            self.all.push(slot);
        }
        self.busy.push(Reverse((until, slot)));
        slot
    }
}

pub(super) fn spread(diagram: &mut Diagram, story: &Story) {
    let Diagram { nodes, lifelines, panels, .. } = diagram;
    // A band starts with the first head in it, which in Syndicate/rkt need not be the dataspace's.
    let mut tops: Vec<i32> = lifelines.iter().map(|line| nodes[line.head].rect.y).collect();
    for (index, lane) in story.lanes.iter().enumerate().rev() {
        lane.parent.into_iter().for_each(|parent| tops[parent] = tops[parent].min(tops[index]));
    }
    let mut order: Vec<usize> = (1..story.lanes.len()).collect();
    order.sort_by_key(|lane| (tops[*lane], story.lanes[*lane].path.ids()));
    let (mut slots, mut slot_of) = (vec![Slot::default()], vec![0; story.lanes.len()]);
    for index in order {
        let (lane, fresh) = (&story.lanes[index], slots.len());
        let outer = &mut slots[slot_of[lane.parent.unwrap_or(0)]];
        let (pool, clearance) =
            if lane.dataspace { (&mut outer.dataspaces, 12) } else { (&mut outer.leaves, 2) };
        slot_of[index] = pool.take(tops[index], lifelines[index].bottom + clearance, fresh);
        slots.resize_with(slots.len().max(slot_of[index] + 1), Slot::default);
    }
    for node in nodes.iter() {
        let width = &mut slots[slot_of[node.lane]].width;
        *width = node.rect.width.max(*width);
    }
    diagram.lanes_right = place(&mut slots, 0, MARGIN);

    for (line, slot) in lifelines.iter_mut().zip(&slot_of) {
        let Slot { left, width, .. } = slots[*slot];
        (line.x, line.sides) = (left + width / 2, [left, left + width]);
    }
    nodes.iter_mut().for_each(|node| node.rect.x = lifelines[node.lane].x - node.rect.width / 2);
    for (index, _) in story.lanes.iter().enumerate().skip(1).filter(|(_, lane)| lane.dataspace) {
        let (Slot { left, right, .. }, top) = (&slots[slot_of[index]], tops[index] - 5);
        panels.push((
            Rect {
                x: left - 5,
                y: top,
                width: right - left + 10,
                height: lifelines[index].bottom + 5 - top,
            },
            Ink::Band,
        ));
    }
}

/// Returns where the next column can start.
fn place(slots: &mut [Slot], index: usize, left: i32) -> i32 {
    let slot = &mut slots[index];
    slot.left = left;
    let (mut next, members) = (
        left.saturating_add(slot.width + GUTTER),
        [&slot.leaves.all[..], &slot.dataspaces.all[..]].concat(),
    );
    let last_is_dataspace = !slot.dataspaces.all.is_empty();
    for member in members {
        next = place(slots, member, next);
    }
    // An outer band reaches a little past the last inner one.
    next = next.saturating_add(if last_is_dataspace { 6 } else { 0 });
    slots[index].right = next - GUTTER;
    next
}
