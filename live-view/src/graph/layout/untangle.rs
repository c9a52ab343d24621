//! Finishes a small graph by simulated annealing. To the energy of its springs it adds a price for
//! whatever makes a picture hard to read, which no force could express: lines that cross, or that
//! run through a box or a region that they have nothing to do with.

use eframe::egui::{Pos2, Rect, Vec2, vec2};
use fastrand::Rng;

use super::plan::{Body, CLEARANCE, Spring, boxes, frame, is_within, jitter, length};

/// A graph with more boxes or springs than this is left as the springs made it.
pub(super) const LARGEST: [usize; 2] = [80, 400];
/// About how many pairs of things are compared in one run.
const EFFORT: usize = 5_000_000;
const MOVES_FOR_A_BOX: [usize; 2] = [30, 600];
const HEAT: [f32; 2] = [2.5, 0.03];

const CROSSING: f32 = 1.0;
const LINE_THROUGH_BOX: f32 = 5.0;
const LINE_THROUGH_REGION: f32 = 1.5;
const OVERLAP: f32 = 25.0;
const REPULSION: f32 = 0.22;
const STRETCH: f32 = 0.42;
/// It leaves the margins to the boxes that have no edge.
const OFF_CENTRE: f32 = 3.0;
/// An edge has room for its label if its boxes are this far apart along either axis.
const LABEL_ROOM: Vec2 = vec2(125.0, 58.0);
const CRAMPED: f32 = 7.0;
const REGION_AREA: f32 = 0.7;

struct Annealer<'a> {
    bodies: &'a mut [Body],
    springs: &'a [Spring],
    boxes: Vec<usize>,
    /// Each region but the ground, with whether each body is within it.
    regions: Vec<(usize, Vec<bool>)>,
    /// How far apart the boxes would be if they filled the room evenly.
    spacing: f32,
    room: Rect,
    rects: Vec<Rect>,
}

/// Moves the loose boxes about within `room`. Returns the energy of the result.
pub(super) fn untangle(
    bodies: &mut [Body],
    springs: &[Spring],
    room: Rect,
    random: &mut Rng,
) -> f32 {
    let boxes = boxes(bodies);
    let loose = Vec::from_iter(boxes.iter().copied().filter(|at| bodies[*at].is_loose));
    let within = |region| Vec::from_iter((0..bodies.len()).map(|at| is_within(bodies, at, region)));
    let regions = (1..bodies.len()).filter(|at| bodies[*at].is_region).map(|at| (at, within(at)));
    let (regions, spacing) = (Vec::from_iter(regions), (room.area() / boxes.len() as f32).sqrt());
    let things = bodies.len() + springs.len();
    let effort_of_a_move = things * (2 + 2 * springs.len() / boxes.len().max(1) + regions.len());
    let [least, most] = MOVES_FOR_A_BOX.map(|moves| moves * loose.len());
    let moves = (EFFORT / effort_of_a_move).clamp(least, most);

    let mut annealer =
        Annealer { bodies, springs, boxes, regions, spacing, room, rects: Vec::new() };
    let mut of_regions = annealer.energy_of_regions();
    for done in 0..moves {
        let progress = done as f32 / moves as f32;
        let heat = HEAT[0] * (HEAT[1] / HEAT[0]).powf(progress);
        let proposal = annealer.propose(&loose, 1.0 - progress, random);
        of_regions = annealer.attempt(proposal, of_regions, -heat * random.f32().ln());
    }
    // Each pair has been counted from both sides.
    annealer.boxes.iter().map(|at| annealer.energy_of(*at)).sum::<f32>() / 2.0 + of_regions
}

impl Annealer<'_> {
    /// New places: for one box, for two that change places, or for all that are in one region.
    fn propose(&self, loose: &[usize], boldness: f32, random: &mut Rng) -> Vec<(usize, Pos2)> {
        let [one, other] = [(); 2].map(|()| loose[random.usize(..loose.len())]);
        let step = jitter(random) * self.spacing * (0.12 + 1.8 * boldness * boldness);
        let (at, home) = (|body: usize| self.bodies[body].at, self.bodies[one].parent);
        let neighbours = || {
            loose.iter().filter(|it| home.is_some_and(|home| is_within(self.bodies, **it, home)))
        };
        match random.u8(..20) {
            0..2 => vec![(one, at(other)), (other, at(one))],
            2 => vec![(one, self.room.center() + jitter(random) * self.room.size() / 2.0)],
            3..6 if home != Some(0) => neighbours().map(|it| (*it, at(*it) + step)).collect(),
            _ => vec![(one, at(one) + step)],
        }
    }

    /// Makes the moves if they cost less than `allowance`. Returns the energy of the regions then.
    fn attempt(&mut self, mut moves: Vec<(usize, Pos2)>, of_regions: f32, allowance: f32) -> f32 {
        moves.dedup_by_key(|(at, _)| *at);
        let energy = |this: &Self, moves: &[(usize, Pos2)]| -> f32 {
            moves.iter().map(|(at, _)| this.energy_of(*at)).sum()
        };
        let before = energy(self, &moves) + of_regions;
        for (at, place) in &mut moves {
            let inside =
                self.room.shrink2((self.bodies[*at].size / 2.0).min(self.room.size() / 2.0));
            *place = std::mem::replace(&mut self.bodies[*at].at, inside.clamp(*place));
        }
        let after = self.energy_of_regions();
        if energy(self, &moves) + after - before < allowance {
            return after;
        }
        moves.into_iter().for_each(|(at, place)| self.bodies[at].at = place);
        of_regions
    }

    fn rect(&self, at: usize) -> Rect {
        Rect::from_center_size(self.bodies[at].at, self.bodies[at].size)
    }

    fn line(&self, spring: &Spring) -> [Pos2; 2] {
        spring.ends.map(|end| self.bodies[end].at)
    }

    /// All the energy that depends on where one box is, but for that of the regions.
    fn energy_of(&self, at: usize) -> f32 {
        let own = self.rect(at);
        let others = || self.boxes.iter().filter(move |other| **other != at);
        let mut energy: f32 = others().map(|other| self.repulsion(own, self.rect(*other))).sum();
        if self.springs.iter().any(|spring| spring.ends.contains(&at)) {
            energy +=
                OFF_CENTRE * ((own.center() - self.room.center()) / self.room.size()).length_sq();
        }
        for spring in self.springs {
            let line = self.line(spring);
            if !spring.ends.contains(&at) {
                energy += price(runs_through(line, own), LINE_THROUGH_BOX);
                continue;
            }
            let stretch = (line[1] - line[0]).length_sq() / (self.spacing * self.spacing);
            energy += STRETCH * (0.6 + spring.weight) * stretch;
            let room = gap(self.rect(spring.ends[0]), self.rect(spring.ends[1])) / LABEL_ROOM;
            let lack = 1.0 - room.max_elem();
            energy += price(lack > 0.0, CRAMPED * (0.15 + spring.weight) * (0.4 + lack));
            let strangers = others().filter(|other| !spring.ends.contains(other));
            energy += LINE_THROUGH_BOX
                * strangers.filter(|it| runs_through(line, self.rect(**it))).count() as f32;
            energy += CROSSING
                * self.springs.iter().filter(|it| cross(line, self.line(it))).count() as f32;
        }
        energy
    }

    fn repulsion(&self, a: Rect, b: Rect) -> f32 {
        let gap = gap(a, b);
        let distance = length(gap.max(Vec2::ZERO)) / self.spacing + 0.12;
        REPULSION / (distance * distance) + overlap(gap)
    }

    fn energy_of_regions(&mut self) -> f32 {
        if self.regions.is_empty() {
            return 0.0;
        }
        frame(self.bodies, 1.0, |at| self.bodies[at].at, &mut self.rects);
        let mut energy = 0.0;
        for (region, is_member) in &self.regions {
            let (rect, parent) = (self.rects[*region], self.bodies[*region].parent);
            let peers = (1..self.bodies.len())
                .filter(|at| at != region && self.bodies[*at].parent == parent);
            energy += peers.map(|peer| overlap(gap(rect, self.rects[peer]))).sum::<f32>();
            let passing =
                self.springs.iter().filter(|it| !it.ends.iter().any(|end| is_member[*end]));
            energy += LINE_THROUGH_REGION
                * passing.filter(|it| runs_through(self.line(it), rect)).count() as f32;
            energy += REGION_AREA * rect.area() / (self.spacing * self.spacing);
        }
        energy
    }
}

fn price(is_due: bool, price: f32) -> f32 {
    if is_due { price } else { 0.0 }
}

/// The space between two rectangles along each axis. It is negative where they overlap.
fn gap(a: Rect, b: Rect) -> Vec2 {
    (a.center() - b.center()).abs() - (a.size() + b.size()) / 2.0
}

fn overlap(gap: Vec2) -> f32 {
    let depth = (CLEARANCE - gap).min_elem();
    price(depth > 0.0, OVERLAP * (0.5 + depth / 40.0))
}

fn side(from: Pos2, to: Pos2, point: Pos2) -> f32 {
    (to.x - from.x) * (point.y - from.y) - (to.y - from.y) * (point.x - from.x)
}

/// Lines that share an end do not count.
fn cross([a, b]: [Pos2; 2], [c, d]: [Pos2; 2]) -> bool {
    side(a, b, c) * side(a, b, d) < 0.0 && side(c, d, a) * side(c, d, b) < 0.0
}

/// With a margin, since edges bend a little.
fn runs_through([a, b]: [Pos2; 2], rect: Rect) -> bool {
    let (rect, along) = (rect.expand(13.0), b - a);
    let reach = vec2(along.y, along.x).abs().dot(rect.size() / 2.0);
    rect.intersects(Rect::from_two_pos(a, b)) && side(a, b, rect.center()).abs() < reach
}
