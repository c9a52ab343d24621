//! Routes the arrows, and notes which box led to which.

use foldhash::HashMap;
use syndicate_tracer::Sort;
use syndicate_tracer::story::Story;

use super::columns::GUTTER;
use super::rows::Placed;
use crate::layout::diagram::{Arrow, Diagram, Sign, straight};
use crate::theme::Ink;

/// How far into a gutter arrows may run down, from the side they start on.
const TRACKS: [i32; 3] = [9, 14, 19];

/// For each track of a gutter, from the left: the box whose arrows use it, and how far down.
type Gutter = [(usize, i32); TRACKS.len()];

pub(super) fn route(diagram: &mut Diagram, story: &Story, placed: &Placed) {
    let mut gutters: HashMap<i32, Gutter> = HashMap::default();
    let last_box = |moment: usize| placed.nodes[moment].clone().last();
    for (moment, own) in story.moments.iter().zip(&placed.nodes).filter(|(_, own)| !own.is_empty())
    {
        let causes = moment.links.iter().filter_map(|link| link.source).chain(moment.cause);
        diagram.nodes[own.start].causes = diagram.keep_causes(causes.filter_map(last_box));
        for next in own.start + 1..own.end {
            diagram.nodes[next].causes = diagram.keep_causes([next - 1]);
        }

        let (end, target_line) = (diagram.nodes[own.start].rect, &diagram.lifelines[moment.lane]);
        for link in &moment.links {
            let (line, source) = (&diagram.lifelines[link.lane], link.source.and_then(last_box));
            let rightward = line.x <= target_line.x;
            let tip = [if line.x < target_line.x { end.x } else { end.right() }, end.middle()];
            // An arrow starts at a box only if that box set it off. What was asserted long ago
            // comes from the lifeline.
            let points = match source.filter(|source| diagram.nodes[*source].step == link.step) {
                Some(source) => {
                    let mut from = diagram.nodes[source].rect;
                    // Arrows end at an event's middle, so those that start there do so lower down.
                    if diagram.nodes[source].ink == Ink::Event {
                        (from.y, from.height) = (from.bottom() - 8, 8);
                    }
                    let left = if rightward { line.sides[1] } else { line.sides[0] - GUTTER };
                    let gutter = gutters.entry(left).or_insert([(usize::MAX, 0); TRACKS.len()]);
                    let x = left + track(gutter, source, from.middle(), tip[1], rightward);
                    [
                        [if rightward { from.right() } else { from.x }, from.middle()],
                        [x, from.middle()],
                        [x, tip[1]],
                        tip,
                    ]
                }
                None if line.x == target_line.x => continue,
                None => straight([line.x, tip[1]], tip),
            };
            let (from_lifeline, target) = (points[0] == points[1], own.start);
            diagram.arrows.push(Arrow {
                from: link.step,
                lane: link.lane,
                source,
                target,
                indirect: link.indirect,
                points,
                to: moment.step,
                to_lane: moment.lane,
                ink: if link.indirect { Ink::Indirect } else { Ink::Arrow },
                start: from_lifeline.then_some(Sign::Sender(Sort::Message)),
            });
        }
    }
}

/// The arrows of one box share a track. Others take a free one, or else the one longest unused.
fn track(gutter: &mut Gutter, source: usize, top: i32, bottom: i32, from_left: bool) -> i32 {
    let order = if from_left { [0, 1, 2] } else { [2, 1, 0] };
    let shared = order.into_iter().find(|track| gutter[*track].0 == source);
    let free = || order.into_iter().min_by_key(|track| gutter[*track].1.max(top - 1));
    let track = shared.or_else(free).unwrap_or(0);
    gutter[track] = (source, bottom);
    TRACKS[track]
}
