//! A lifeline is thick for as long as its lane has an imported span under way.

use syndicate_tracer::story::{Story, What};

use super::columns::has_spans;
use super::rows::MARK;
use crate::layout::diagram::Diagram;

/// Each bar's lane, top and bottom. `node_of` has the node of each moment.
pub(super) fn bars(
    story: &Story,
    diagram: &Diagram,
    node_of: &[Option<usize>],
) -> Vec<(usize, [i32; 2])> {
    if !has_spans(story) {
        return Vec::new();
    }
    let height = |at: usize| Some(diagram.nodes[node_of.get(at).copied()??].mark?.at[1]);
    let (mut bars, mut lowest) = (Vec::new(), 0);
    let (mut last_on_lane, mut tops) = (vec![0; story.lanes.len()], vec![None; story.lanes.len()]);
    for (at, moment) in story.moments.iter().enumerate() {
        let lane = moment.lane;
        match moment.what {
            What::TurnBegin => tops[lane] = Some(last_on_lane[lane]),
            What::TurnEnd => {
                let is_its_reply = |next: &usize| {
                    story
                        .moments
                        .get(*next)
                        .is_some_and(|it| it.lane == lane && matches!(it.what, What::Action(_)))
                };
                let bottom =
                    Some(at + 1).filter(is_its_reply).and_then(height).unwrap_or(lowest + MARK / 2);
                bars.extend(tops[lane].take().map(|top| (lane, [top, bottom.max(top + MARK)])));
            }
            _ => {
                last_on_lane[lane] = last_on_lane[lane].max(height(at).unwrap_or(0));
                lowest = lowest.max(last_on_lane[lane]);
            }
        }
    }
    bars.extend(
        tops.into_iter().enumerate().filter_map(|(lane, top)| Some((lane, [top?, lowest + MARK]))),
    );
    bars
}
