//! The spring layout. The force-layout crates have neither boxes, nor regions, nor a way to keep
//! what is there while more arrives.
//!
//! It works a layout out to its end at once, and the graph then glides there. So it is at rest
//! whenever nothing has changed, and no more than the newcomers have to move when something has.

// Each uses only those above it.
pub(crate) mod plan;

mod springs;

mod untangle;

mod clear;

use eframe::egui::{Pos2, Rect, Vec2, vec2};
use fastrand::Rng;

use plan::{Body, CLEARANCE, Spring, boxes, jitter};

/// How much of the room the boxes take at most, each with its clearance.
const DENSEST: f32 = 0.3;
/// Few boxes get no more room than this each, since long edges say nothing.
const MOST_ROOM: Vec2 = vec2(330.0, 200.0);

fn is_small(bodies: &[Body], springs: &[Spring]) -> bool {
    (1..=untangle::LARGEST[0]).contains(&boxes(bodies).len())
        && springs.len() <= untangle::LARGEST[1]
}

/// The window's rectangle, made larger or smaller to suit the boxes.
fn room(bodies: &[Body], window: Vec2) -> Rect {
    let (boxes, window) = (boxes(bodies), window.max(Vec2::splat(200.0)));
    let area = |size: Vec2| size.x * size.y;
    let needed = boxes.iter().map(|at| area(bodies[*at].size + CLEARANCE)).sum::<f32>() / DENSEST;
    let wanted = area(window).min(area(MOST_ROOM) * boxes.len() as f32).max(needed);
    Rect::from_center_size(Pos2::ZERO, window * (wanted / area(window)).sqrt())
}

/// Lays all out afresh, but for what is pinned. The same graph always comes out the same, or as its
/// mirror image, if that is nearer to where the boxes were.
pub(crate) fn arrange(bodies: &mut [Body], springs: &[Spring], window: Vec2) {
    let (before, room) = (bodies.to_vec(), room(bodies, window));
    bodies.iter_mut().for_each(|body| body.is_loose = !body.is_pinned);
    let is_small = is_small(bodies, springs);
    let attempt = |seed: u64| {
        let (mut bodies, random) = (bodies.to_vec(), &mut Rng::with_seed(seed));
        springs::relax(&mut bodies, springs, room, random);
        let energy =
            if is_small { untangle::untangle(&mut bodies, springs, room, random) } else { 0.0 };
        (energy, bodies)
    };
    let attempts = if bodies.len() + springs.len() <= 100 { 3 } else { 1 };
    if let Some((_, best)) = (0..attempts).map(attempt).min_by(|a, b| a.0.total_cmp(&b.0)) {
        bodies.copy_from_slice(&best);
    }
    if !bodies.iter().any(|body| body.is_pinned) {
        mirror_towards(bodies, &before);
    }
    clear::clear(bodies);
}

fn mirror_towards(bodies: &mut [Body], before: &[Body]) {
    for axis in 0..2 {
        let placed = bodies.iter().zip(before).filter(|(_, old)| !old.is_loose && !old.is_region);
        if placed.map(|(new, old)| new.at[axis] * old.at[axis]).sum::<f32>() < 0.0 {
            bodies.iter_mut().for_each(|body| body.at[axis] = -body.at[axis]);
        }
    }
}

/// Finds places for the loose boxes. The others move only to make room for a region that has grown.
pub(crate) fn admit(bodies: &mut [Body], springs: &[Spring], window: Vec2) {
    let (room, random) = (room(bodies, window), &mut Rng::with_seed(bodies.len() as u64));
    // A newcomer starts among its partners, or else among those with whom it shares a region.
    let mut sums = vec![(Vec2::ZERO, 0.0_f32); bodies.len()];
    let mut add = |to: usize, body: &Body| {
        if !body.is_loose && !body.is_region {
            sums[to] = (sums[to].0 + body.at.to_vec2(), sums[to].1 + 1.0);
        }
    };
    bodies.iter().for_each(|body| add(body.parent.unwrap_or(0), body));
    for Spring { ends: [a, b], .. } in
        springs.iter().filter(|it| bodies[it.ends[0]].parent == bodies[it.ends[1]].parent)
    {
        add(*a, &bodies[*b]);
        add(*b, &bodies[*a]);
    }
    let loose = Vec::from_iter(boxes(bodies).into_iter().filter(|at| bodies[*at].is_loose));
    for at in loose.iter().copied() {
        let (sum, count) =
            if sums[at].1 > 0.0 { sums[at] } else { sums[bodies[at].parent.unwrap_or(0)] };
        bodies[at].at = (sum / count.max(1.0) + jitter(random) * 40.0).to_pos2();
    }
    if !loose.is_empty() && is_small(bodies, springs) {
        untangle::untangle(bodies, springs, room, random);
    }
    clear::clear(bodies);
}
