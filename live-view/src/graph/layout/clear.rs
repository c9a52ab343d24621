//! Has the last word, so that nothing overlaps and no region takes in an outsider.
//!
//! It goes through the regions from the inside out. In each, one member after another moves to the
//! nearest free place, where a region counts as one large box. Whoever is free already stays.

use eframe::egui::{Rect, Vec2, vec2};
use foldhash::HashMap;
use smallvec::SmallVec;

use super::plan::{Body, CLEARANCE, around};

const CELL: Vec2 = vec2(200.0, 100.0);
const DIRECTIONS: u32 = 16;

/// The rectangles that have their places, by the cells that they touch.
#[derive(Default)]
struct Taken(HashMap<(i32, i32), SmallVec<[Rect; 4]>>);

fn cells(rect: Rect) -> impl Iterator<Item = (i32, i32)> {
    let [low, high] = [rect.min, rect.max].map(|corner| (corner.to_vec2() / CELL).floor());
    (low.x as i32..=high.x as i32)
        .flat_map(move |x| (low.y as i32..=high.y as i32).map(move |y| (x, y)))
}

impl Taken {
    fn is_free(&self, rect: Rect) -> bool {
        // A hair less, so that what was just clear is still clear after rounding.
        let rect = rect.expand2(CLEARANCE - Vec2::splat(0.5));
        cells(rect).filter_map(|cell| self.0.get(&cell)).flatten().all(|it| !it.intersects(rect))
    }

    /// The way to about the nearest place where `rect` is free.
    fn way_out(&self, rect: Rect) -> Vec2 {
        let radii = std::iter::successors(Some(6.0_f32), |radius| Some(radius * 1.2 + 2.0));
        let ring = |radius: f32| {
            let angle =
                move |turn: u32| radius + turn as f32 * std::f32::consts::TAU / DIRECTIONS as f32;
            (0..DIRECTIONS).map(move |turn| Vec2::angled(angle(turn)) * vec2(1.4, 1.0) * radius)
        };
        let mut ways = std::iter::once(Vec2::ZERO).chain(radii.take(64).flat_map(ring));
        ways.find(|way| self.is_free(rect.translate(*way))).unwrap_or_default()
    }

    fn take(&mut self, rect: Rect) {
        cells(rect).for_each(|cell| self.0.entry(cell).or_default().push(rect));
    }
}

pub(super) fn clear(bodies: &mut [Body]) {
    let mut members = vec![Vec::new(); bodies.len()];
    let mut rects = Vec::from_iter(bodies.iter().map(|it| Rect::from_center_size(it.at, it.size)));
    let mut is_fixed = Vec::from_iter(bodies.iter().map(|body| body.is_pinned));
    let mut shifts = vec![Vec2::ZERO; bodies.len()];
    for (at, body) in bodies.iter().enumerate().rev() {
        if body.is_region {
            let mut inside: Vec<usize> = std::mem::take(&mut members[at]);
            inside.sort_by_key(|it| {
                (!is_fixed[*it], !bodies[*it].is_region, bodies[*it].is_loose, *it)
            });
            let (mut taken, mut all) = (Taken::default(), Rect::NOTHING);
            for member in inside {
                if !is_fixed[member] {
                    shifts[member] = taken.way_out(rects[member]);
                }
                let rect = rects[member].translate(shifts[member]);
                taken.take(rect);
                (all, is_fixed[at]) = (all.union(rect), is_fixed[at] || is_fixed[member]);
            }
            rects[at] = around(all, body, 1.0);
        }
        body.parent.into_iter().for_each(|parent| members[parent].push(at));
    }
    for (at, body) in bodies.iter_mut().enumerate() {
        shifts[at] = shifts[at] + body.parent.map_or(Vec2::ZERO, |parent| shifts[parent]);
        body.at += shifts[at];
    }
}
