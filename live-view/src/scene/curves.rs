//! The way that each edge takes across the screen.

use eframe::egui::{Pos2, Rect, Vec2, vec2};
use smallvec::SmallVec;

use crate::graph::layout::plan::length;

/// From rim to rim.
pub(crate) type Points = SmallVec<[Pos2; 2]>;

const SEGMENTS: u32 = 20;
/// How far apart the edges between two nodes are, at their ends and in the middle.
const LANES_APART: [f32; 2] = [8.0, 15.0];
/// How far a bundle of edges may bend to get past a box, the least first.
const BENDS: [f32; 9] = [0.0, 18.0, -18.0, 36.0, -36.0, 58.0, -58.0, 84.0, -84.0];

pub(crate) fn direction(vector: Vec2) -> Vec2 {
    vector / length(vector).max(f32::MIN_POSITIVE)
}

/// A parabola between the centres of two rectangles.
#[derive(Clone, Copy)]
struct Arc {
    ends: [Rect; 2],
    /// How far aside it is at its ends, and how much further in the middle.
    shift: f32,
    bend: f32,
}

impl Arc {
    fn at(self, share: f32) -> Pos2 {
        let [from, to] = self.ends.map(|end| end.center());
        from.lerp(to, share) + direction(to - from).rot90() * self.aside(share)
    }

    fn aside(self, share: f32) -> f32 {
        self.shift + self.bend * 4.0 * share * (1.0 - share)
    }

    /// Where it leaves the rectangle at one end.
    fn rim(self, end: usize) -> f32 {
        let (rect, mut inside, mut outside) =
            (self.ends[end].expand(2.0), end as f32, 1.0 - end as f32);
        for _ in 0..12 {
            let middle = (inside + outside) / 2.0;
            *if rect.contains(self.at(middle)) { &mut inside } else { &mut outside } = middle;
        }
        outside
    }

    fn points(self) -> Points {
        let (first, last) = (self.rim(0), self.rim(1));
        (0..=SEGMENTS)
            .map(|at| self.at(first + (last - first) * at as f32 / SEGMENTS as f32))
            .collect()
    }
}

/// A box, as seen from the straight line between two others.
struct Obstacle {
    /// How far along the line its centre is, how far aside, and how far it reaches across.
    share: f32,
    aside: f32,
    reach: f32,
}

impl Obstacle {
    fn between(ends: [Rect; 2], rect: Rect) -> Option<Obstacle> {
        let (line, offset) =
            (ends[1].center() - ends[0].center(), rect.center() - ends[0].center());
        let (share, across) = (offset.dot(line) / line.length_sq(), direction(line).rot90());
        let (aside, reach) = (offset.dot(across), across.abs().dot(rect.size() / 2.0) + 6.0);
        let is_near = (0.0..1.0).contains(&share) && aside.abs() - reach < 100.0;
        (is_near && !ends.contains(&rect)).then_some(Obstacle { share, aside, reach })
    }

    /// How deep an arc cuts into it. Any cut at all counts for much.
    fn depth(&self, arc: Arc) -> f32 {
        let depth = self.reach - (arc.aside(self.share) - self.aside).abs();
        if depth > 0.0 { 10.0 + depth } else { 0.0 }
    }
}

/// `count` curves side by side between two rectangles, bent so as to miss most of `obstacles`.
pub(super) fn bundle(ends: [Rect; 2], count: usize, obstacles: &[Rect], view: Rect) -> Vec<Points> {
    let room = (length(ends[1].center() - ends[0].center()) / 200.0).min(1.0);
    let arc = |lane: usize, bend: f32| {
        let aside = lane as f32 - (count - 1) as f32 / 2.0;
        let [shift, middle] = LANES_APART.map(|apart| apart * aside);
        Arc { ends, shift, bend: bend * room + middle - shift }
    };
    let obstacles = Vec::from_iter(obstacles.iter().filter_map(|it| Obstacle::between(ends, *it)));
    let is_in_view = view.contains_rect(ends[0].union(ends[1]));
    let trouble = |bend: &f32| {
        let sides = [arc(0, *bend), arc(count - 1, *bend)];
        let leaves_the_view = is_in_view && sides.iter().any(|side| !view.contains(side.at(0.5)));
        let depths = obstacles.iter().flat_map(|it| sides.map(|side| it.depth(side)));
        depths.sum::<f32>().ceil() as u32 + 100 * u32::from(leaves_the_view)
    };
    let bend = BENDS.into_iter().min_by_key(trouble).unwrap_or_default();
    (0..count).map(|lane| arc(lane, bend).points()).collect()
}

/// For a crowd. It keeps to its right, so that the way back has room.
pub(super) fn straight([from, to]: [Rect; 2]) -> Points {
    let along = direction(to.center() - from.center());
    let to_rim = |rect: Rect| (rect.size() / 2.0 / along.abs().max(Vec2::splat(1e-6))).min_elem();
    let aside = along.rot90() * from.height().min(to.height()).min(16.0) / -5.0;
    [from.center() + along * to_rim(from) + aside, to.center() - along * to_rim(to) + aside].into()
}

/// From a box back to itself, at its right side or, for every other one, its left.
pub(super) fn round_trip(rect: Rect, lane: usize) -> Points {
    let (side, start) = if lane.is_multiple_of(2) {
        (1.0, rect.right_center())
    } else {
        (-1.0, rect.left_center())
    };
    let size = rect.height().clamp(8.0, 40.0) * vec2(0.42 * side, 0.24);
    let point = |at: u32| {
        let angle = std::f32::consts::PI * (at as f32 / SEGMENTS as f32 - 0.5);
        start + Vec2::angled(angle) * size + vec2(2.0 * side, 0.0)
    };
    (0..=SEGMENTS).map(point).collect()
}
