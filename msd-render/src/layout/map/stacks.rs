//! Stacks the things in each slot of a map so that none overlaps, bands hold just their members,
//! and lines are as level as they can be.

use std::ops::RangeInclusive;

const ROUNDS: usize = 60;

/// A node, a label, or the room for a line to pass.
pub(super) struct Item {
    pub(super) slot: usize,
    /// The innermost band that it is in. The ground's is 0.
    pub(super) band: usize,
    /// What it is ordered by.
    pub(super) rank: f64,
    pub(super) height: i32,
    /// The room that it needs above and below.
    pub(super) margin: i32,
    /// The items that it should be level with.
    pub(super) neighbours: Vec<usize>,
}

pub(super) struct Band {
    pub(super) parent: usize,
    pub(super) slots: RangeInclusive<usize>,
    pub(super) rank: f64,
    pub(super) title_height: i32,
}

pub(super) struct Stacked {
    pub(super) tops: Vec<i32>,
    /// The top and the bottom of each band.
    pub(super) bands: Vec<[i32; 2]>,
    pub(super) height: i32,
}

/// Each thing must start so far below certain others. The things are the items, and then the top
/// and the bottom edge of each band.
struct Constraints {
    /// For each thing, those below it and by how much.
    below: Vec<Vec<(usize, f64)>>,
    /// Each thing comes before those below it.
    order: Vec<usize>,
    heights: Vec<f64>,
}

impl Constraints {
    fn of(items: &[Item], bands: &[Band], slots: usize) -> Constraints {
        let edges = bands.iter().flat_map(|band| [(band.title_height, 4), (0, 4)]);
        let sizes: Vec<(i32, i32)> =
            items.iter().map(|it| (it.height, it.margin)).chain(edges).collect();
        let mut below = vec![Vec::new(); sizes.len()];
        for slot in 0..slots {
            let mut stack = Vec::new();
            list(items, bands, slot, 0, &mut stack);
            for pair in stack.windows(2) {
                let [(height, margin), (_, next_margin)] = [sizes[pair[0]], sizes[pair[1]]];
                below[pair[0]].push((pair[1], f64::from(height + margin + next_margin)));
            }
        }
        let heights = sizes.iter().map(|(height, _)| f64::from(*height)).collect();
        Constraints { order: top_down(&below), below, heights }
    }

    /// Moves things down as far as they must go.
    fn pushed_down(&self, mut tops: Vec<f64>) -> Vec<f64> {
        for &thing in &self.order {
            self.below[thing]
                .iter()
                .for_each(|(next, by)| tops[*next] = tops[*next].max(tops[thing] + by));
        }
        tops
    }

    fn pushed_up(&self, mut tops: Vec<f64>) -> Vec<f64> {
        for &thing in self.order.iter().rev() {
            tops[thing] = self.below[thing]
                .iter()
                .map(|(next, by)| tops[*next] - by)
                .fold(tops[thing], f64::min);
        }
        tops
    }
}

/// What a band holds, by its index.
enum Member {
    Item(usize),
    Band(usize),
}

/// Adds what one band has in one slot, from the top. Bands have the same order in every slot.
fn list(items: &[Item], bands: &[Band], slot: usize, band: usize, stack: &mut Vec<usize>) {
    let own = items.iter().enumerate().filter(|(_, it)| it.slot == slot && it.band == band);
    let inner = bands
        .iter()
        .enumerate()
        .skip(1)
        .filter(|(_, it)| it.parent == band && it.slots.contains(&slot));
    let inner = inner.map(|(index, it)| (it.rank, Member::Band(index)));
    let mut parts: Vec<(f64, Member)> =
        own.map(|(index, it)| (it.rank, Member::Item(index))).chain(inner).collect();
    parts.sort_by(|a, b| a.0.total_cmp(&b.0));
    for (_, part) in parts {
        match part {
            Member::Item(item) => stack.push(item),
            Member::Band(inner) => {
                stack.push(items.len() + 2 * inner);
                list(items, bands, slot, inner, stack);
                stack.push(items.len() + 2 * inner + 1);
            }
        }
    }
}

fn top_down(below: &[Vec<(usize, f64)>]) -> Vec<usize> {
    let mut above = vec![0; below.len()];
    below.iter().flatten().for_each(|(next, _)| above[*next] += 1);
    let mut order: Vec<usize> = (0..below.len()).filter(|thing| above[*thing] == 0).collect();
    let mut done = 0;
    while let Some(&thing) = order.get(done) {
        for (next, _) in &below[thing] {
            above[*next] -= 1;
            order.extend((above[*next] == 0).then_some(*next));
        }
        done += 1;
    }
    order
}

/// It takes a little more than the least height, but not to go over `most_height`.
pub(super) fn stack(items: &[Item], bands: &[Band], slots: usize, most_height: i32) -> Stacked {
    let rules = Constraints::of(items, bands, slots);
    let bottom = |tops: &[f64]| {
        tops.iter().zip(&rules.heights).map(|(top, height)| top + height).fold(0.0, f64::max)
    };
    let highest = rules.pushed_down(vec![0.0; rules.heights.len()]);
    let room = (bottom(&highest) * 1.2).min(most_height.into()).max(bottom(&highest));
    let lowest = rules.pushed_up(rules.heights.iter().map(|height| room - height).collect());
    // Both ways of settling a wish keep the constraints, and so does the middle between them.
    let between =
        |a: &[f64], b: &[f64]| Vec::from_iter(a.iter().zip(b).map(|(a, b)| (a + b) / 2.0));
    let mut tops = between(&highest, &lowest);
    for _ in 0..ROUNDS {
        let mut wishes = wishes(items, &tops, &rules.heights);
        hug(&rules, items.len(), &mut wishes);
        wishes
            .iter_mut()
            .enumerate()
            .for_each(|(at, wish)| *wish = wish.min(lowest[at]).max(highest[at]));
        tops = between(&rules.pushed_down(wishes.clone()), &rules.pushed_up(wishes));
    }
    hug(&rules, items.len(), &mut tops);
    // The ground's band has no edges.
    let drawn = || (0..tops.len()).filter(|at| !(items.len()..items.len() + 2).contains(at));
    let top = drawn().map(|at| tops[at]).fold(room, f64::min);
    let height =
        drawn().map(|at| tops[at] + rules.heights[at] - top).fold(0.0, f64::max).ceil() as i32;
    let mut tops: Vec<i32> = tops.iter().map(|it| (it - top).round() as i32).collect();
    let bands = tops.split_off(items.len()).as_chunks().0.to_vec();
    Stacked { tops, bands, height }
}

fn wishes(items: &[Item], tops: &[f64], heights: &[f64]) -> Vec<f64> {
    let middle = |item: usize| tops[item] + heights[item] / 2.0;
    let mut wishes = tops.to_vec();
    for (at, item) in items.iter().enumerate() {
        let sum = middle(at) + item.neighbours.iter().map(|it| middle(*it)).sum::<f64>();
        wishes[at] = sum / (1 + item.neighbours.len()) as f64 - heights[at] / 2.0;
    }
    wishes
}

/// Draws the edges of the bands in to their members.
fn hug(rules: &Constraints, items: usize, tops: &mut [f64]) {
    let is_top_edge = |thing: usize| thing >= items && (thing - items).is_multiple_of(2);
    for &thing in rules.order.iter().rev().filter(|it| is_top_edge(**it)) {
        // A slot in which the band is empty has no say.
        let inside = rules.below[thing].iter().filter(|(next, _)| *next != thing + 1);
        tops[thing] =
            inside.map(|(next, by)| tops[*next] - by).reduce(f64::min).unwrap_or(tops[thing]);
    }
    (items + 1..tops.len()).step_by(2).for_each(|bottom_edge| tops[bottom_edge] = f64::MIN);
    for &thing in &rules.order {
        for (next, by) in
            rules.below[thing].iter().filter(|(next, _)| *next >= items && !is_top_edge(*next))
        {
            tops[*next] = tops[*next].max(tops[thing] + by);
        }
    }
}
