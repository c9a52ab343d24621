//! Boxes, the regions around them, and the springs between them: all that the layout knows.

use eframe::egui::{Pos2, Rect, Vec2, vec2};

/// The space that two boxes, or a box and a region, never give up.
pub(super) const CLEARANCE: Vec2 = vec2(20.0, 20.0);
/// The space between a region's members and its rim, and what the top has besides for the name.
const PADDING: f32 = 14.0;
pub(crate) const HEADING: f32 = 16.0;

/// A box, or a region. The ground is first, and a region comes before its members.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Body {
    /// A box's centre. A region lies wherever its members do.
    pub(crate) at: Pos2,
    /// A box's size, or that of a region's name.
    pub(crate) size: Vec2,
    pub(crate) parent: Option<usize>,
    pub(crate) is_region: bool,
    pub(crate) is_pinned: bool,
    /// Whether it is yet to be given a place.
    pub(crate) is_loose: bool,
}

/// It joins two boxes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Spring {
    pub(crate) ends: [usize; 2],
    /// From 0 for an idle edge to 1 for the busiest.
    pub(crate) weight: f32,
}

/// The rectangle of a region with these members.
pub(super) fn around(members: Rect, region: &Body, scale: f32) -> Rect {
    let mut rect = members.expand(PADDING * scale);
    rect.min.y -= HEADING * scale;
    rect.expand2(vec2((region.size.x * scale - rect.width()).max(0.0) / 2.0, 0.0))
}

/// Fills `rects` with the rectangle of each body, where boxes and padding are at `scale`.
pub(crate) fn frame(
    bodies: &[Body],
    scale: f32,
    place: impl Fn(usize) -> Pos2,
    rects: &mut Vec<Rect>,
) {
    rects.clear();
    rects.resize(bodies.len(), Rect::NOTHING);
    for (at, body) in bodies.iter().enumerate().rev() {
        let Some(parent) = body.parent else { continue };
        rects[at] = match body.is_region {
            true => around(rects[at], body, scale),
            false => Rect::from_center_size(place(at), body.size * scale),
        };
        rects[parent] = rects[parent].union(rects[at]);
    }
}

pub(super) fn boxes(bodies: &[Body]) -> Vec<usize> {
    (0..bodies.len()).filter(|at| !bodies[*at].is_region).collect()
}

/// Whether `body` lies in `region`, at any depth.
pub(crate) fn is_within(bodies: &[Body], body: usize, region: usize) -> bool {
    std::iter::successors(bodies[body].parent, |at| bodies[*at].parent).any(|at| at == region)
}

/// Unlike `Vec2::length`, this spares `hypot`, which would dominate a large graph.
#[inline]
pub(crate) fn length(vector: Vec2) -> f32 {
    vector.length_sq().sqrt()
}

/// Somewhere in the square from -1 to 1.
pub(super) fn jitter(random: &mut fastrand::Rng) -> Vec2 {
    vec2(random.f32(), random.f32()) * 2.0 - Vec2::splat(1.0)
}
