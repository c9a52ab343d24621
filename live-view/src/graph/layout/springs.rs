//! The rough shape: springs pull, boxes repel, and the members of a region keep together.

use eframe::egui::{Pos2, Rect, Vec2};
use fastrand::Rng;

use super::plan::{Body, Spring, boxes, jitter, length};

/// In each round a box is repelled by this many others, drawn by chance, who stand for all.
const SAMPLED: usize = 10;
/// About how many forces are worked out in all.
const EFFORT: usize = 1_200_000;

/// Places the loose boxes afresh, spread evenly over `room`.
pub(super) fn relax(bodies: &mut [Body], springs: &[Spring], room: Rect, random: &mut Rng) {
    let boxes = boxes(bodies);
    // Distances are in units of a spring's length at rest.
    let reach = (boxes.len() as f32).sqrt();
    let mut places = Vec::from_iter(bodies.iter().map(|_| jitter(random) * reach));
    let rounds = (EFFORT / (boxes.len() * SAMPLED + springs.len()).max(1)).clamp(8, 60);
    for round in 0..rounds {
        let mut forces = repulsion(&places, &boxes, random);
        for Spring { ends: [a, b], weight } in springs {
            let apart = places[*b] - places[*a];
            let pull = apart * length(apart) * (0.5 + weight);
            (forces[*a], forces[*b]) = (forces[*a] + pull, forces[*b] - pull);
        }
        let (centres, most) =
            (centres(bodies, &places), reach * (1.02 - round as f32 / rounds as f32) / 3.0);
        for at in boxes.iter().copied() {
            let home = bodies[at].parent.unwrap_or(0);
            let gravity = if home == 0 { 0.5 } else { 4.0 + reach };
            let force = forces[at] + (centres[home] - places[at]) * gravity;
            places[at] += force * (most / length(force).max(most));
        }
    }
    spread(bodies, &places, boxes, room);
}

fn repulsion(places: &[Vec2], boxes: &[usize], random: &mut Rng) -> Vec<Vec2> {
    let mut forces = vec![Vec2::ZERO; places.len()];
    let share = boxes.len() as f32 / SAMPLED as f32;
    for at in boxes {
        for _ in 0..SAMPLED {
            let apart = places[*at] - places[boxes[random.usize(..boxes.len())]];
            forces[*at] += apart * (share / (apart.length_sq() + 0.1 * share));
        }
    }
    forces
}

/// The mean of the boxes in each region.
fn centres(bodies: &[Body], places: &[Vec2]) -> Vec<Vec2> {
    let mut sums = vec![(Vec2::ZERO, 0.0_f32); bodies.len()];
    for (at, body) in bodies.iter().enumerate().rev() {
        let (sum, count) = if body.is_region { sums[at] } else { (places[at], 1.0) };
        if let Some(parent) = body.parent {
            sums[parent] = (sums[parent].0 + sum, sums[parent].1 + count);
        }
    }
    sums.into_iter().map(|(sum, count)| sum / count.max(1.0)).collect()
}

/// Keeps only the order along each axis. That undoes clumps and outliers, and fills the room.
fn spread(bodies: &mut [Body], places: &[Vec2], mut boxes: Vec<usize>, room: Rect) {
    boxes.retain(|at| bodies[*at].is_loose);
    let mut spread = vec![Pos2::ZERO; bodies.len()];
    for axis in 0..2 {
        boxes.sort_unstable_by(|a, b| places[*a][axis].total_cmp(&places[*b][axis]));
        for (rank, at) in boxes.iter().enumerate() {
            let share = (rank as f32 + 0.5) / boxes.len() as f32;
            spread[*at][axis] = room.min[axis] + share * room.size()[axis];
        }
    }
    boxes.into_iter().for_each(|at| bodies[at].at = spread[at]);
}
