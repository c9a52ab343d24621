//! Gives each node of a map a layer, and a rough height within it.
//!
//! Nodes move about on a grid, and a move is kept unless it makes the picture much worse. How much
//! is allowed falls to nothing. The moves come from a fixed seed, so the result is always the same.

use fastrand::Rng;

/// More layers than this would be too wide for a screen.
const MOST_LAYERS: i32 = 6;
/// The search stops after about this many comparisons.
const EFFORT: usize = 40_000_000;
const MOVES_FOR_EACH_NODE: usize = 1500;
const MOST_SEARCHES: usize = 5;

// What is wrong with a picture, in points.
const WITHIN_ONE_LAYER: i64 = 2000;
const CROSSING: i64 = 24;
const LAYER_SPANNED: i64 = 22;
const ROW_SPANNED: i64 = 5;
const BACKWARD: i64 = 8;
const INTRUDER: i64 = 150;
const BAND_CELL: i64 = 4;
const WORST_MOVE_AT_FIRST: i64 = 140;

/// Two nodes that should be near each other.
pub(super) struct Tie {
    pub(super) ends: [usize; 2],
    /// Whether edges join them, and if so whether those all go from the first to the second.
    pub(super) is_drawn: bool,
    pub(super) is_one_way: bool,
    /// Whether much flows there, so that it matters more that they are near.
    pub(super) is_busy: bool,
}

/// A layer and a row.
pub(super) type Cell = [i32; 2];

struct Grid<'a> {
    ties: &'a [Tie],
    /// For each node, its ties.
    own_ties: Vec<Vec<usize>>,
    /// For each dataspace, which nodes are in it.
    bands: &'a [Vec<bool>],
    cells: Vec<Cell>,
}

pub(super) fn arrange(count: usize, ties: &[Tie], bands: &[Vec<bool>]) -> Vec<Cell> {
    let layers = (count.isqrt() as i32 + 2).min(MOST_LAYERS.max(count as i32 / 8));
    let rows = count as i32 * 2 / layers + 2;
    let mut own_ties = vec![Vec::new(); count];
    for (index, tie) in ties.iter().enumerate() {
        tie.ends.iter().for_each(|end| own_ties[*end].push(index));
    }
    let start: Vec<Cell> =
        (0..count as i32).map(|node| [node % layers, node / layers * 2]).collect();
    let mut grid = Grid { ties, own_ties, bands, cells: Vec::new() };
    let work_for_a_move =
        4 * ties.len() * ties.len() / count.max(1) + count * (1 + 2 * bands.len());
    let all_moves = EFFORT / work_for_a_move.max(1);
    let moves = (count * MOVES_FOR_EACH_NODE).min(all_moves).max(count * 12);
    let mut rng = Rng::with_seed(1);
    let search = |_| {
        grid.cells.clone_from(&start);
        for left in (0..moves).rev() {
            let allowed = WORST_MOVE_AT_FIRST * (left * left / moves) as i64 / moves as i64;
            let (node, cell) = (rng.usize(..count), [rng.i32(0..layers), rng.i32(0..rows)]);
            grid.try_move(node, cell, rng.i64(0..=allowed));
        }
        let cost = grid.bands_cost() + ties.iter().map(|tie| grid.tie_cost(tie)).sum::<i64>();
        (cost, grid.cells.clone())
    };
    let best = (0..(all_moves / moves.max(1)).clamp(1, MOST_SEARCHES)).map(search).min();
    without_empty_layers(best.unwrap_or_default().1)
}

impl Grid<'_> {
    /// A node that is in the cell already takes the other's place.
    fn try_move(&mut self, node: usize, cell: Cell, allowed: i64) {
        let (from, other) = (self.cells[node], self.cells.iter().position(|it| *it == cell));
        let cost = |grid: &Grid| {
            grid.bands_cost() + [node].iter().chain(&other).map(|it| grid.cost_of(*it)).sum::<i64>()
        };
        let before = cost(self);
        other.into_iter().for_each(|other| self.cells[other] = from);
        self.cells[node] = cell;
        if cost(self) > before + allowed {
            other.into_iter().for_each(|other| self.cells[other] = cell);
            self.cells[node] = from;
        }
    }

    fn cost_of(&self, node: usize) -> i64 {
        self.own_ties[node].iter().map(|tie| self.tie_cost(&self.ties[*tie])).sum()
    }

    fn tie_cost(&self, tie: &Tie) -> i64 {
        let [from, to] = [self.cells[tie.ends[0]], self.cells[tie.ends[1]]];
        let [across, down] =
            [i64::from((to[0] - from[0]).abs()), i64::from((to[1] - from[1]).abs())];
        if !tie.is_drawn {
            return 2 * (2 * across + down);
        }
        if across == 0 {
            return WITHIN_ONE_LAYER;
        }
        let mut cost =
            (LAYER_SPANNED * (across - 1) + ROW_SPANNED * down) * if tie.is_busy { 2 } else { 1 };
        cost += BACKWARD * i64::from(tie.is_one_way && to[0] < from[0]);
        for other in self.ties {
            if other.is_drawn
                && cross([from, to], [self.cells[other.ends[0]], self.cells[other.ends[1]]])
            {
                cost += CROSSING;
            }
        }
        cost
    }

    /// A dataspace should be small, and hold nothing but its members.
    fn bands_cost(&self) -> i64 {
        let mut cost = 0;
        for is_member in self.bands {
            let (mut least, mut most) = ([i32::MAX; 2], [0; 2]);
            for (cell, _) in self.cells.iter().zip(is_member).filter(|(_, is_member)| **is_member) {
                least = [least[0].min(cell[0]), least[1].min(cell[1])];
                most = [most[0].max(cell[0]), most[1].max(cell[1])];
            }
            let is_inside = |cell: &Cell| {
                least[0] <= cell[0]
                    && cell[0] <= most[0]
                    && least[1] <= cell[1]
                    && cell[1] <= most[1]
            };
            let intruders = self
                .cells
                .iter()
                .zip(is_member)
                .filter(|(cell, is_member)| !**is_member && is_inside(cell));
            cost += INTRUDER * intruders.count() as i64;
            cost +=
                BAND_CELL * i64::from(most[0] - least[0] + 1) * i64::from(most[1] - least[1] + 2);
        }
        cost
    }
}

/// Lines that only meet at an end do not cross.
fn cross([a, b]: [Cell; 2], [c, d]: [Cell; 2]) -> bool {
    let side = |p: Cell, q: Cell, r: Cell| {
        ((q[0] - p[0]) * (r[1] - p[1]) - (q[1] - p[1]) * (r[0] - p[0])).signum()
    };
    let are_apart = a[0].max(b[0]) <= c[0].min(d[0]) || c[0].max(d[0]) <= a[0].min(b[0]);
    let share_an_end = a == c || a == d || b == c || b == d;
    !are_apart && !share_an_end && side(a, b, c) != side(a, b, d) && side(c, d, a) != side(c, d, b)
}

fn without_empty_layers(mut cells: Vec<Cell>) -> Vec<Cell> {
    let mut used: Vec<i32> = cells.iter().map(|cell| cell[0]).collect();
    used.sort_unstable();
    used.dedup();
    cells
        .iter_mut()
        .for_each(|cell| cell[0] = used.partition_point(|layer| *layer < cell[0]) as i32);
    cells
}
