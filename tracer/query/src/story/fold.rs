//! Finds exchanges that repeat, as the story grows.

use std::hash::{BuildHasher, Hash, Hasher};
use std::mem::discriminant;

use foldhash::fast::FixedState;
use syndicate_runtime::trace::Payload;
use syndicate_runtime::{Event, Patch, Value, View};

use super::{Fold, Moment, Story, What};

/// The most moments that one time round may have.
const LONGEST: usize = 512;

#[derive(Default)]
pub(super) struct Folder {
    /// For each moment, a hash that ignores numbers and ids.
    shapes: Vec<u64>,
}

impl Folder {
    /// Call just before an action is added. If the story ends in a repetition, drops that and says
    /// how many moments it had.
    pub(super) fn fold(&mut self, story: &mut Story) -> Option<usize> {
        let length = story.moments.len();
        self.shapes.extend(story.moments[self.shapes.len().min(length)..].iter().map(shape));
        let repeats = |period: usize| {
            self.shapes[length - period..length]
                == self.shapes[length - 2 * period..length - period]
        };
        let free = length - story.folds.last().map_or(0, |fold| fold.moments.end);
        let period = match story.folds.last() {
            Some(fold) if fold.moments.len() == free && repeats(free) => free,
            _ => {
                let starts_with_action =
                    |period: &usize| matches!(story.moments[length - period].what, What::Action(_));
                let period = (1..=LONGEST.min(free / 2))
                    .filter(starts_with_action)
                    .find(|period| repeats(*period))?;
                let moments = length - 2 * period..length - period;
                story.folds.push(Fold {
                    moments,
                    count: 1,
                    last_step: Default::default(),
                    varies: false,
                });
                period
            }
        };
        let (kept, dropped) = story.moments[length - 2 * period..].split_at(period);
        let fold = story.folds.last_mut()?;
        fold.count += 1;
        fold.last_step = dropped.last()?.step;
        fold.varies |= kept.iter().zip(dropped).any(|(a, b)| a.what != b.what);
        story.moments.truncate(length - period);
        self.shapes.truncate(length - period);
        Some(period)
    }

    /// Call when moments are taken off the end of the story.
    pub(super) fn truncate(&mut self, length: usize) {
        self.shapes.truncate(length);
    }
}

fn shape(moment: &Moment) -> u64 {
    let mut hasher = FixedState::default().build_hasher();
    (moment.lane, discriminant(&moment.what)).hash(&mut hasher);
    moment.links.iter().for_each(|link| link.lane.hash(&mut hasher));
    match &moment.what {
        What::Action(Payload::Message(body))
        | What::Event(Event::Message(body))
        | What::Stimulus(body) => hash_value(body, &mut hasher),
        What::Action(Payload::Patch(patch)) | What::Event(Event::Patch(patch)) => {
            hash_patch(patch, &mut hasher)
        }
        What::Log(_, text) => {
            text.chars().filter(|c| !c.is_ascii_digit()).for_each(|c| c.hash(&mut hasher))
        }
        What::Gap(_) | What::Crash(_) => moment.step.hash(&mut hasher),
        _ => {}
    }
    hasher.finish()
}

fn hash_patch(patch: &Patch, hasher: &mut impl Hasher) {
    for side in [patch.added(), patch.removed()] {
        side.terms().iter().for_each(|term| hash_value(&term.pattern, hasher));
        hasher.write_u8(0);
    }
}

fn hash_value(value: &Value, hasher: &mut impl Hasher) {
    let view = value.view();
    discriminant(&view).hash(hasher);
    match view {
        View::Int(_) | View::Float(_) | View::Id(_) | View::Sealed(_) => {}
        View::Record(..) | View::Sequence(_) => {
            (value.label().map(|label| label.as_str()), value.fields().len()).hash(hasher);
            value.fields().iter().for_each(|field| hash_value(field, hasher));
        }
        _ => value.hash(hasher),
    }
}
