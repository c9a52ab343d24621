//! Orders the lanes so that arrows are short. The members of a dataspace stay together.

use std::collections::BTreeMap;

/// The search stops after weighing about this many arrows, so that a wide diagram is still quick.
const EFFORT: usize = 4_000_000;

/// A tree of columns, whose root is 0.
pub(super) struct Order {
    /// For each band, its members from the left.
    pub(super) members: Vec<Vec<usize>>,
    /// How many of each band's members the user has placed.
    pub(super) fixed: Vec<usize>,
}

impl Order {
    fn number(&self, column: usize, next: &mut i64, places: &mut [i64]) {
        places[column] = *next;
        *next += i64::from(self.members[column].is_empty());
        self.members[column].iter().for_each(|member| self.number(*member, next, places));
    }

    fn length(&self, traffic: &[([usize; 2], i64)], places: &mut [i64]) -> i64 {
        self.number(0, &mut 0, places);
        traffic.iter().map(|([a, b], count)| count * (places[*a] - places[*b]).abs()).sum()
    }

    /// Moves one column at a time to where it does most good, for as long as that helps.
    pub(super) fn shorten(&mut self, traffic: &BTreeMap<[usize; 2], i64>) {
        let traffic: Vec<_> = traffic.iter().map(|(ends, count)| (*ends, *count)).collect();
        let mut places = vec![0; self.members.len()];
        let mut tries = EFFORT / (traffic.len() + places.len());
        let (mut shortest, mut before) = (self.length(&traffic, &mut places), i64::MAX);
        while shortest < before {
            before = shortest;
            for band in 0..self.members.len() {
                let free = self.fixed[band]..self.members[band].len();
                for (from, to) in
                    free.clone().flat_map(|from| free.clone().map(move |to| (from, to)))
                {
                    let Some(left) = tries.checked_sub(1) else { return };
                    tries = left;
                    for change in [move_one, turn_round] {
                        change(&mut self.members[band], from, to);
                        match self.length(&traffic, &mut places) {
                            length if length < shortest => shortest = length,
                            _ => change(&mut self.members[band], to, from),
                        }
                    }
                }
            }
        }
    }
}

fn move_one(members: &mut [usize], from: usize, to: usize) {
    if from < to { members[from..=to].rotate_left(1) } else { members[to..=from].rotate_right(1) }
}

fn turn_round(members: &mut [usize], one_end: usize, other_end: usize) {
    members[one_end.min(other_end)..=one_end.max(other_end)].reverse();
}
