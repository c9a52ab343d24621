//! The spring layout.
//!
//! Each open dataspace is laid out by itself, and is one large disc to the dataspace around it, so
//! a region never takes in an outsider. The force-layout crates have neither this nesting nor a way
//! to add and remove nodes as they run.
//!
//! Discs repel only at short range, and pairs are found by a sweep from left to right. That takes
//! about n√n steps for n discs.

use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::fast::FixedState;
use syndicate_runtime::trace::ActorPath;

use super::{Circle, Point, Spring, length};

/// The space between two discs that the weakest spring tries to reach. The strongest seeks half.
const REST: f32 = 100.0;
/// The space beyond which discs do not repel, and the space that they never give up.
const REACH: f32 = 110.0;
const CLEARANCE: f32 = 14.0;
/// The space between a region's members and its rim.
const RIM: f32 = 30.0;
/// The furthest that a disc moves in one step, so that nothing ever jumps.
const MAX_MOVE: f32 = 7.0;
const COOLING: f32 = 0.975;
const COLD: f32 = 0.01;

/// A circle, or a whole region.
#[derive(Clone, Copy, Default)]
struct Disc {
    /// From the origin of the region that holds it.
    at: Point,
    velocity: Point,
    radius: f32,
    pinned: bool,
    /// Whether it is a region with something pinned inside, which it would carry off if it moved.
    anchored: bool,
}

impl Disc {
    fn is_fixed(self) -> bool {
        self.pinned || self.anchored
    }
}

/// A circle's discs: itself, and for an open dataspace its region.
#[derive(Clone, Copy, Default)]
struct Body {
    /// Among its peers. For an open dataspace, this is the region.
    outer: Disc,
    /// An open dataspace's own circle, among its members.
    inner: Disc,
}

#[derive(Default)]
pub(super) struct Layout {
    bodies: HashMap<ActorPath, Body>,
    heat: f32,
    /// A hash of what is joined to what, and roughly how strongly.
    shape: u64,
    arrivals: u32,
}

/// The point at `index` on a spiral that fills the plane evenly.
fn spiral(index: u32, spacing: f32) -> Point {
    Point::angled(index as f32 * 2.399_963) * spacing * (index as f32 + 0.5).sqrt()
}

impl Layout {
    pub(super) fn is_settled(&self) -> bool {
        self.heat < COLD
    }

    pub(super) fn drag(&mut self, path: &ActorPath, by: Point) {
        if let Some(body) = self.bodies.get_mut(path) {
            (if path.is_ground() { &mut body.inner } else { &mut body.outer }).at += by;
        }
        self.pin(path, true);
    }

    pub(super) fn pin(&mut self, path: &ActorPath, pinned: bool) {
        if let Some(body) = self.bodies.get_mut(path) {
            (body.outer.pinned, body.inner.pinned) = (pinned, pinned);
        }
        self.heat = self.heat.max(0.3);
    }

    pub(super) fn step(&mut self, circles: &mut [Circle], springs: &[Spring]) {
        // Disc 2i is the outer disc of circle i, and 2i + 1 its inner one.
        let mut groups: Vec<Vec<usize>> = vec![Vec::new(); circles.len()];
        let mut discs = self.discs(circles, &mut groups);
        self.warm_up(circles, springs);
        if !self.is_settled() {
            pull(circles, springs, &mut discs, self.heat);
        }
        for (index, group) in
            groups.iter_mut().enumerate().rev().filter(|(_, group)| !group.is_empty())
        {
            if !self.is_settled() {
                relax(group, &mut discs, self.heat, index == 0);
                if index != 0 {
                    recentre(group, &mut discs, index);
                }
            }
            let reach = group
                .iter()
                .map(|disc| discs[*disc].at.length() + discs[*disc].radius)
                .fold(0.0, f32::max);
            discs[2 * index].radius = reach + RIM;
            discs[2 * index].anchored = group.iter().any(|disc| discs[*disc].is_fixed());
        }
        self.heat *= COOLING;

        let mut bodies = HashMap::with_capacity_and_hasher(circles.len(), Default::default());
        for index in 0..circles.len() {
            let origin = circles[index]
                .parent
                .and_then(|parent| circles[parent].region)
                .map_or(Point::ZERO, |(centre, _)| centre);
            let (circle, body) = (
                &mut circles[index],
                Body { outer: discs[2 * index], inner: discs[2 * index + 1] },
            );
            (circle.at, circle.pinned) = (origin + body.outer.at, body.outer.pinned);
            if circle.region.is_some() {
                circle.region = Some((circle.at, body.outer.radius));
                circle.at += body.inner.at;
            }
            bodies.insert(circle.path.clone(), body);
        }
        self.bodies = bodies;
    }

    /// Newcomers start at the edge of their group, where they disturb least.
    fn discs(&mut self, circles: &[Circle], groups: &mut [Vec<usize>]) -> Vec<Disc> {
        let mut discs: Vec<Disc> = Vec::with_capacity(2 * circles.len());
        let mut newcomers = 0;
        for (index, circle) in circles.iter().enumerate() {
            let mut body = self.bodies.get(&circle.path).copied().unwrap_or_else(|| {
                (newcomers, self.arrivals) = (newcomers + 1, self.arrivals.wrapping_add(1));
                let at = circle.parent.map_or(Point::ZERO, |parent| {
                    let distance = spiral(groups[parent].len() as u32, 42.0).length();
                    spiral(self.arrivals % 1000, 1.0).normalized() * distance
                });
                Body {
                    outer: Disc { at, radius: circle.radius, ..Disc::default() },
                    inner: Disc::default(),
                }
            });
            (body.inner.radius, body.outer.anchored) = (circle.radius, false);
            match circle.region {
                Some(_) => groups[index].push(2 * index + 1),
                None => body.outer.radius = circle.radius,
            }
            circle.parent.into_iter().for_each(|parent| groups[parent].push(2 * index));
            discs.extend([body.outer, body.inner]);
        }
        // A few among many need little stirring; a new crowd needs a lot.
        self.heat = self.heat.max(newcomers as f32 / circles.len().max(1) as f32);
        discs
    }

    fn warm_up(&mut self, circles: &[Circle], springs: &[Spring]) {
        let hasher = FixedState::default();
        let of_circles =
            circles.iter().map(|circle| hasher.hash_one((&circle.path, circle.region.is_some())));
        let of_springs = springs
            .iter()
            .map(|spring| hasher.hash_one((spring.from, spring.to, (spring.weight() * 4.0) as u8)));
        let shape = of_circles.chain(of_springs).fold(0, u64::wrapping_add);
        if std::mem::replace(&mut self.shape, shape) != shape {
            self.heat = self.heat.max(0.35);
        }
    }
}

/// The disc that a circle is drawn as.
fn own_disc(circles: &[Circle], index: usize) -> usize {
    2 * index + usize::from(circles[index].region.is_some())
}

/// The two discs in one group that hold a spring's ends.
fn common_group(circles: &[Circle], spring: &Spring) -> [usize; 2] {
    let level = |disc: usize| circles[disc / 2].depth + disc % 2;
    let group = |disc: usize| if disc % 2 == 1 { Some(disc / 2) } else { circles[disc / 2].parent };
    let mut ends = [spring.from, spring.to].map(|index| own_disc(circles, index));
    while group(ends[0]) != group(ends[1]) {
        let deeper = usize::from(level(ends[1]) > level(ends[0]));
        ends[deeper] = 2 * group(ends[deeper]).unwrap_or(0);
    }
    ends
}

fn pull(circles: &[Circle], springs: &[Spring], discs: &mut [Disc], heat: f32) {
    let joined: Vec<_> = springs
        .iter()
        .map(|spring| (common_group(circles, spring), spring))
        .filter(|([a, b], _)| a != b)
        .collect();
    let mut degrees = vec![0.0_f32; discs.len()];
    joined.iter().flat_map(|(ends, _)| ends).for_each(|end| degrees[*end] += 1.0);
    for ([a, b], spring) in joined {
        let apart = discs[b].at - discs[a].at;
        let rest = REST * (1.0 - 0.5 * spring.weight());
        let stretch = length(apart) - discs[a].radius - discs[b].radius - rest;
        let force = super::direction(apart) * stretch * (0.02 + 0.16 * spring.weight()) * heat;
        for (disc, circle, force) in [(a, spring.from, force), (b, spring.to, -force)] {
            // Sharing the pull among a disc's springs keeps a hub from being thrown about.
            discs[disc].velocity += force / degrees[disc];
            // An end inside a region drifts to the side that faces the other end.
            let own = own_disc(circles, circle);
            if own != disc {
                discs[own].velocity +=
                    super::direction(apart) * if disc == a { 1.2 } else { -1.2 } * heat
                        / degrees[disc].sqrt();
            }
        }
    }
}

/// Gravity, repulsion and movement within one group.
fn relax(group: &mut [usize], discs: &mut [Disc], heat: f32, outermost: bool) {
    group.sort_unstable_by(|a, b| {
        (discs[*a].at.x - discs[*a].radius).total_cmp(&(discs[*b].at.x - discs[*b].radius))
    });
    for (rank, &a) in group.iter().enumerate() {
        let right = discs[a].at.x + discs[a].radius + REACH;
        for &b in &group[rank + 1..] {
            let (apart, touching) = (discs[b].at - discs[a].at, discs[a].radius + discs[b].radius);
            if discs[b].at.x - discs[b].radius > right {
                break;
            }
            if apart.length_sq() >= (touching + REACH).powi(2) {
                continue;
            }
            let (distance, share) = (length(apart), discs[b].radius / touching);
            // Two discs in one place have no direction between them, so they are given one.
            let direction = if distance > 0.01 {
                apart / distance
            } else {
                spiral((a + b) as u32, 1.0).normalized()
            };
            let (gap, nearness) =
                (distance - touching, 1.0 - (distance - touching).max(0.0) / REACH);
            // Clearance does not cool, so it has the last word over springs that crush a crowd.
            let push =
                direction * (9.0 * nearness * nearness * heat + 0.5 * (CLEARANCE - gap).max(0.0));
            discs[a].velocity -= push * share;
            discs[b].velocity += push * (1.0 - share);
        }
    }
    // Gravity weakens as a group grows, or its middle would be crushed. Screens are wider than tall.
    let gravity = 0.02 / (group.len() as f32).sqrt().max(2.0)
        * heat
        * if outermost { Point::new(0.6, 1.5) } else { Point::splat(1.6) };
    for &index in &*group {
        let disc = &mut discs[index];
        disc.velocity =
            if disc.is_fixed() { Point::ZERO } else { (disc.velocity - disc.at * gravity) * 0.7 };
        disc.velocity *= (MAX_MOVE / disc.velocity.length().max(f32::EPSILON)).min(1.0);
        disc.at += disc.velocity;
    }
}

/// Slides a region under its members, who stay where they are, so that it fits them closely.
fn recentre(group: &[usize], discs: &mut [Disc], dataspace: usize) {
    if discs[2 * dataspace].is_fixed() {
        return;
    }
    let extents = group.iter().map(|disc| (discs[*disc].at, Point::splat(discs[*disc].radius)));
    let (low, high) = extents
        .fold((Point::INFINITY, -Point::INFINITY), |(low, high), (at, reach)| {
            (low.min(at - reach), high.max(at + reach))
        });
    let shift = (low + high) / 2.0 * 0.2;
    group.iter().for_each(|disc| discs[*disc].at -= shift);
    discs[2 * dataspace].at += shift;
}
