//! The vertical layout: boxes in story order, and the panels that span them.

use std::ops::Range;

use syndicate_tracer::story::{Story, What};

use super::columns::GUTTER;
use super::label::Labeller;
use crate::layout::diagram::{Diagram, Lifeline, MARGIN, Rect};
use crate::layout::options::Options;
use crate::theme::Ink;

/// How far an activation bar shows below its last box.
const BAR_TAIL: i32 = 9;

/// Where the parts of a story went.
#[derive(Default)]
pub(super) struct Placed {
    /// For each moment, its boxes.
    pub(super) nodes: Vec<Range<usize>>,
    /// For each lane, how far down something refers to it.
    pub(super) needed_until: Vec<i32>,
    /// Each turn's lane, top and bottom.
    turns: Vec<(usize, i32, i32)>,
    folds: Vec<(i32, i32)>,
}

struct Stack<'a> {
    labeller: Labeller<'a>,
    gap: i32,
    /// Where the next row starts.
    y: i32,
    /// The top of the last row, if it holds only heads that no arrow ends at.
    shared_row: Option<i32>,
}

impl Stack<'_> {
    /// Gives the boxes that `add` makes a row each.
    fn rows(&mut self, add: impl FnOnce(&mut Labeller<'_>)) -> Range<usize> {
        let first = self.labeller.diagram.nodes.len();
        add(&mut self.labeller);
        for node in &mut self.labeller.diagram.nodes[first..] {
            node.rect.y = self.y;
            self.y += node.rect.height + self.gap;
        }
        self.shared_row = None;
        first..self.labeller.diagram.nodes.len()
    }

    /// Adds a head beside the heads before it, if the last row holds only those.
    fn beside(&mut self, add: impl FnOnce(&mut Labeller<'_>)) -> Range<usize> {
        let (below, joins) = (self.y, self.shared_row.is_some());
        let top = self.shared_row.unwrap_or(below);
        self.y = top;
        let nodes = self.rows(add);
        self.labeller.diagram.nodes[nodes.start].numbered = !joins;
        (self.y, self.shared_row) = (self.y.max(below), Some(top));
        nodes
    }
}

pub(super) fn stack(diagram: &mut Diagram, story: &Story, options: &Options) -> Placed {
    let mut lifelines = Lifeline::all_of(story);
    let mut placed = Placed { needed_until: vec![0; story.lanes.len()], ..Placed::default() };
    let mut open_turns = vec![None; story.lanes.len()];
    let mut stack = Stack {
        labeller: Labeller { diagram, options },
        gap: i32::from(options.gap).max(2),
        y: MARGIN,
        shared_row: None,
    };
    let first_step = story.moments.first().map(|moment| moment.step).unwrap_or_default();
    for (index, lane) in story.lanes.iter().enumerate().filter(|(_, lane)| lane.birth.is_none()) {
        lifelines[index].head =
            stack.beside(|labeller| labeller.head(index, lane, first_step)).start;
        stack.labeller.diagram.nodes[lifelines[index].head].numbered = false;
    }
    let (mut folds, mut fold_top) = (story.folds.iter().peekable(), 0);
    for (index, moment) in story.moments.iter().enumerate() {
        if let Some(fold) = folds.peek().filter(|fold| fold.moments.start == index) {
            fold_top = stack.y;
            stack.y += stack.gap;
            stack.rows(|labeller| labeller.fold(fold, moment.step));
        }
        let (lane, line) = (&story.lanes[moment.lane], &mut lifelines[moment.lane]);
        let mut nodes = 0..0;
        match moment.what {
            What::Birth => {
                let head =
                    |labeller: &mut Labeller<'_>| labeller.head(moment.lane, lane, moment.step);
                nodes = if moment.links.is_empty() { stack.beside(head) } else { stack.rows(head) };
                stack.labeller.diagram.nodes[nodes.start].time = moment.time;
                line.head = nodes.start;
            }
            What::TurnBegin => {
                // A bar hangs from the box that began the turn.
                let last =
                    stack.labeller.diagram.nodes.last().filter(|node| node.lane == moment.lane);
                open_turns[moment.lane] =
                    Some(last.map_or(stack.y - stack.gap / 2, |node| node.rect.bottom()));
            }
            What::TurnEnd => {
                if let Some(top) = open_turns[moment.lane].take() {
                    let bottom = (stack.y - stack.gap).max(top) + BAR_TAIL;
                    let bottom = if stack.shared_row.is_some() {
                        bottom.min(top + BAR_TAIL + 1)
                    } else {
                        bottom
                    };
                    placed.turns.push((moment.lane, top, bottom));
                    stack.y = stack.y.max(bottom + stack.gap);
                }
            }
            What::Exit => line.exit = Some(stack.y - stack.gap),
            What::Removed => {
                (line.removed, line.bottom) = (true, stack.y + 4);
                (stack.y, stack.shared_row) = (stack.y + 4 + stack.gap, None);
            }
            _ => nodes = stack.rows(|labeller| labeller.moment(moment)),
        }
        for lane in moment.links.iter().map(|link| link.lane).chain([moment.lane]) {
            placed.needed_until[lane] = stack.y - stack.gap;
        }
        placed.nodes.push(nodes);
        if folds.next_if(|fold| fold.moments.end == index + 1).is_some() {
            placed.folds.push((fold_top, stack.y));
            stack.y += stack.gap;
        }
    }
    let bottom = stack.y + 4;
    placed.turns.extend(
        open_turns.iter().enumerate().filter_map(|(lane, top)| Some((lane, (*top)?, bottom))),
    );
    settle_ends(&mut lifelines, story, &placed, bottom);
    (diagram.lifelines, diagram.size[1]) = (lifelines, bottom);
    placed
}

/// A line runs on for as long as arrows start from it, and no further than its dataspace's.
fn settle_ends(lifelines: &mut [Lifeline], story: &Story, placed: &Placed, bottom: i32) {
    for (index, lane) in story.lanes.iter().enumerate() {
        let outer = lane
            .parent
            .map(|parent| &lifelines[parent])
            .filter(|outer| outer.removed)
            .map(|outer| outer.bottom);
        let line = &mut lifelines[index];
        let end = line.removed.then_some(line.bottom).or(outer);
        (line.removed, line.bottom) =
            (end.is_some(), end.map_or(bottom, |end| end.max(placed.needed_until[index])));
    }
    for (index, lane) in story.lanes.iter().enumerate().rev() {
        if let Some(parent) = lane.parent {
            lifelines[parent].bottom = lifelines[parent].bottom.max(lifelines[index].bottom);
        }
    }
}

/// Call once the columns are known.
pub(super) fn add_panels(diagram: &mut Diagram, placed: &Placed) {
    let (left, right) = (MARGIN / 2, diagram.lanes_right - GUTTER / 4);
    let folds = placed.folds.iter().map(|&(top, bottom)| {
        (Rect { x: left, y: top, width: right - left, height: bottom - top }, Ink::Fold)
    });
    diagram.panels.extend(folds);
    for &(lane, top, bottom) in &placed.turns {
        let line = &diagram.lifelines[lane];
        let top = top.max(diagram.nodes[line.head].rect.bottom());
        if bottom > top {
            diagram
                .panels
                .push((Rect { x: line.x - 4, y: top, width: 8, height: bottom - top }, Ink::Bar));
        }
    }
}
