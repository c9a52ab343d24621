//! Finds exchanges that repeat back to back, as the story grows.

use super::shape::{LEAST_SAVED, absorb, shape};
use crate::story::{Fold, Moment, Story, What};

/// The most moments that one time round may have.
const LONGEST: usize = 512;

#[derive(Clone, Default)]
pub(in crate::story) struct Folder {
    shapes: Vec<u64>,
    /// How many actions that somebody was told of have been dropped since the last moment.
    pub(in crate::story) dropped_actions: u32,
}

/// What a fold has dropped from the end of a story.
pub(in crate::story) struct Folded {
    /// How many moments each round had.
    pub(in crate::story) period: usize,
    pub(in crate::story) boxes: usize,
}

fn boxes(moments: &[Moment]) -> usize {
    moments.iter().filter(|moment| moment.what.is_box()).count()
}

impl Folder {
    /// Call just before an action is added. If the story ends in a repetition, this drops it.
    pub(in crate::story) fn fold(&mut self, story: &mut Story) -> Option<Folded> {
        let length = story.moments.len();
        let unshaped = &story.moments[self.shapes.len().min(length)..];
        self.shapes.extend(unshaped.iter().map(|moment| shape(moment, |lane| lane)));
        let free = length - story.folds.last().map_or(0, |fold| fold.moments.end);
        let goes_on = |fold: &Fold| fold.moments.len() == free && self.repeats(free, 1);
        if !story.folds.last().is_some_and(goes_on) {
            let (period, rounds) = self.repetition(&story.moments[length - free..])?;
            let moments = length - (rounds + 1) * period..length - rounds * period;
            let (last_step, varies, scattered, among_others) = Default::default();
            story.folds.push(Fold {
                moments,
                count: 1,
                last_step,
                varies,
                scattered,
                among_others,
            });
        }
        let (dropped, told) = take_repeats(story);
        let fold = story.folds.last_mut()?;
        let period = fold.moments.len();
        for round in dropped.chunks(period) {
            fold.count += 1;
            for (kept, dropped) in story.moments[fold.moments.clone()].iter_mut().zip(round) {
                fold.varies |= absorb(kept, dropped);
            }
        }
        fold.last_step = dropped.last()?.step;
        self.dropped_actions = told;
        self.shapes.truncate(fold.moments.end);
        Some(Folded { period, boxes: boxes(&dropped) })
    }

    /// Whether the last `rounds` runs of `period` moments are like the one before them.
    fn repeats(&self, period: usize, rounds: usize) -> bool {
        let start = self.shapes.len().checked_sub((rounds + 1) * period);
        start.is_some_and(|start| {
            self.shapes[start + period..] == self.shapes[start..][..rounds * period]
        })
    }

    /// The shortest period with which `free` ends, and how many rounds are worth dropping.
    fn repetition(&self, free: &[Moment]) -> Option<(usize, usize)> {
        let round = |period: usize| &free[free.len() - period..];
        let starts_with_action = |period: &usize| matches!(round(*period)[0].what, What::Action(_));
        let period = (1..=LONGEST.min(free.len() / 2))
            .filter(starts_with_action)
            .find(|it| self.repeats(*it, 1))?;
        let rounds = LEAST_SAVED.div_ceil(boxes(round(period)));
        ((rounds + 1) * period <= free.len() && self.repeats(period, rounds))
            .then_some((period, rounds))
    }

    /// Call when moments are taken off the end of the story.
    pub(in crate::story) fn truncate(&mut self, length: usize) {
        self.shapes.truncate(length);
    }
}

/// Takes off the moments behind the last fold. Also counts their actions that somebody was told
/// of, with those that had been dropped before them.
fn take_repeats(story: &mut Story) -> (Vec<Moment>, u32) {
    let end = story.folds.last().map_or(0, |fold| fold.moments.end);
    let mut triggers: Vec<usize> =
        story.moments[end..].iter().filter_map(|it| it.trigger(story)).collect();
    triggers.sort_unstable();
    triggers.dedup();
    let dropped = story.moments.split_off(end);
    let earlier = dropped.iter().map(|moment| moment.folded_before);
    let told =
        earlier.fold(triggers.iter().filter(|it| **it >= end).count() as u32, u32::saturating_add);
    (dropped, told)
}
