//! Which parts of the screen are taken, so that a label can give way.

use eframe::egui::{Pos2, Rect, Vec2};

use crate::graph::layout::plan::length;

const CELL: f32 = 3.0;
const FREE: u32 = 0;
/// A box, a label, or more than one line.
const TAKEN: u32 = u32::MAX;

/// For each cell of the view, the number of the one line that runs through it, from 1.
pub(super) struct Occupancy {
    view: Rect,
    columns: usize,
    cells: Vec<u32>,
}

impl Occupancy {
    pub(super) fn new(view: Rect) -> Occupancy {
        let size = (view.size().max(Vec2::ZERO) / CELL).floor() + Vec2::splat(1.0);
        Occupancy { view, columns: size.x as usize, cells: vec![FREE; (size.x * size.y) as usize] }
    }

    fn cell(&self, point: Pos2) -> [usize; 2] {
        let within = (self.view.clamp(point) - self.view.min) / CELL;
        [within.x as usize, within.y as usize]
    }

    fn rows(&self, rect: Rect) -> impl Iterator<Item = std::ops::RangeInclusive<usize>> + use<> {
        let ([left, top], [right, bottom], columns) =
            (self.cell(rect.min), self.cell(rect.max), self.columns);
        (top..=bottom).map(move |row| row * columns + left..=row * columns + right)
    }

    pub(super) fn take(&mut self, rect: Rect) {
        if self.view.intersects(rect) {
            self.rows(rect).for_each(|row| self.cells[row].fill(TAKEN));
        }
    }

    pub(super) fn draw(&mut self, line: usize, points: &[Pos2]) {
        let number = line as u32 + 1;
        for pair in
            points.windows(2).filter(|it| self.view.intersects(Rect::from_two_pos(it[0], it[1])))
        {
            let steps = (length(pair[1] - pair[0]) / CELL).ceil().clamp(1.0, 2000.0);
            let points = (0..=steps as u32).map(|step| pair[0].lerp(pair[1], step as f32 / steps));
            for point in points.filter(|point| self.view.contains(*point)) {
                let [column, row] = self.cell(point);
                let cell = &mut self.cells[row * self.columns + column];
                *cell = if *cell == FREE || *cell == number { number } else { TAKEN };
            }
        }
    }

    /// Whether `rect` is in view, and has nothing under it but perhaps its own line.
    pub(super) fn is_free(&self, rect: Rect, own_line: Option<usize>) -> bool {
        let own = own_line.map_or(FREE, |line| line as u32 + 1);
        self.view.contains_rect(rect)
            && self.rows(rect).all(|row| self.cells[row].iter().all(|it| *it == FREE || *it == own))
    }
}
