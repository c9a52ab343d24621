//! Folds exchanges that are interleaved with others, in a story that is complete.
//!
//! The story is cut into *beats*: an action with its events, or any other moment that has something
//! to say. A beat is dropped if one like it, with a like cause and between actors of the same kinds,
//! came before. So each step of a protocol is told once, and so is each way in which it varies.

use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::fast::FixedState;

use super::shape::{LEAST_SAVED, absorb, shape};
use crate::story::{Fold, Moment, Story, What};

/// How many beats back the causes of something rare are kept, so that it can be understood.
const CONTEXT: usize = 2;
/// A story that would lose fewer boxes than this is left as it is.
const LEAST_SAVED_IN_ALL: usize = 16;

struct Beat {
    /// The first has the say. The others are its events, and the turns of those.
    moments: Vec<usize>,
    shape: u64,
    cause: Option<usize>,
    /// The fold of back-to-back rounds that it is in.
    in_fold: Option<usize>,
    /// The earlier beat that stands for this one.
    folded_into: Option<usize>,
}

impl Beat {
    fn boxes(&self, story: &Story) -> usize {
        self.moments.iter().filter(|at| story.moments[**at].what.is_box()).count()
    }
}

pub(in crate::story) fn fold_scattered(story: &mut Story) {
    let (mut beats, beat_of) = beats(story);
    choose_repeats(story, &mut beats);
    keep_context(story, &mut beats, &beat_of);
    keep_what_saves_too_little(story, &mut beats);
    let dropped = beats.iter().filter(|beat| beat.folded_into.is_some());
    if dropped.map(|beat| beat.boxes(story)).sum::<usize>() >= LEAST_SAVED_IN_ALL {
        let folds = count_repeats(story, &beats);
        drop_repeats(story, &beats, &beat_of, folds);
    }
}

/// The beats, and for each moment the one that it is in. The end of an actor is in none.
fn beats(story: &Story) -> (Vec<Beat>, Vec<Option<usize>>) {
    let (mut beats, mut beat_of) = (Vec::<Beat>::new(), Vec::<Option<usize>>::new());
    let (mut last_on_lane, mut open_turns) =
        (vec![None; story.lanes.len()], vec![None; story.lanes.len()]);
    let mut folds = story.folds.iter().enumerate().peekable();
    for (at, moment) in story.moments.iter().enumerate() {
        folds.next_if(|(_, fold)| fold.moments.end <= at);
        let in_fold =
            folds.peek().filter(|(_, fold)| fold.moments.contains(&at)).map(|(number, _)| *number);
        let of = |earlier: Option<usize>| *beat_of.get(earlier?)?;
        let host = match moment.what {
            What::TurnBegin => last_on_lane[moment.lane],
            What::TurnEnd => open_turns[moment.lane].take(),
            _ => of(moment.trigger(story)),
        };
        let beat = host.or_else(|| {
            moment.what.is_box().then(|| {
                let cause = of(moment.cause);
                beats.push(Beat {
                    moments: Vec::new(),
                    shape: 0,
                    cause,
                    in_fold,
                    folded_into: None,
                });
                beats.len() - 1
            })
        });
        beat.into_iter().for_each(|beat| beats[beat].moments.push(at));
        match moment.what {
            What::TurnBegin => open_turns[moment.lane] = beat,
            _ if moment.what.is_box() => last_on_lane[moment.lane] = beat,
            _ => {}
        }
        beat_of.push(beat);
    }
    beats.iter_mut().for_each(|beat| beat.shape = beat_shape(story, beat));
    (beats, beat_of)
}

fn kind_shape(story: &Story, moment: usize) -> u64 {
    shape(&story.moments[moment], |lane| story.lanes[lane].kind)
}

/// It makes no difference how many actors of a kind were told.
fn beat_shape(story: &Story, beat: &Beat) -> u64 {
    let boxes = beat.moments.iter().filter(|at| story.moments[**at].what.is_box());
    let mut shapes: Vec<u64> = boxes.map(|at| kind_shape(story, *at)).collect();
    shapes.sort_unstable();
    shapes.dedup();
    FixedState::default().hash_one(shapes)
}

fn choose_repeats(story: &Story, beats: &mut [Beat]) {
    let mut firsts = HashMap::<(u64, Option<u64>), usize>::default();
    for at in 0..beats.len() {
        let key = (beats[at].shape, beats[at].cause.map(|cause| beats[cause].shape));
        let is_unfinished = story.moments[beats[at].moments[0]].what == What::Unfinished;
        beats[at].folded_into = firsts.get(&key).copied().filter(|_| !is_unfinished);
        if beats[at].in_fold.is_none() {
            firsts.entry(key).or_insert(at);
        }
    }
    // The first run in a row says more as it is: that those rounds came with nothing between.
    beats.iter_mut().filter(|beat| beat.in_fold == Some(0)).for_each(|it| it.folded_into = None);
}

/// Keeps the causes of what is told, and keeps a fold whole or not at all.
fn keep_context(story: &Story, beats: &mut [Beat], beat_of: &[Option<usize>]) {
    let mut context = vec![0; beats.len()];
    for at in (0..beats.len()).rev() {
        let depth = if beats[at].folded_into.is_none() { CONTEXT + 1 } else { context[at] };
        if depth > 0 {
            beats[at].folded_into = None;
            beats[at]
                .cause
                .into_iter()
                .for_each(|cause| context[cause] = context[cause].max(depth - 1));
        }
    }
    let mut is_whole = vec![false; story.folds.len()];
    beats
        .iter()
        .filter(|it| it.folded_into.is_none())
        .filter_map(|it| it.in_fold)
        .for_each(|fold| is_whole[fold] = true);
    for (fold, _) in story.folds.iter().zip(is_whole).filter(|(_, is_whole)| *is_whole) {
        beat_of[fold.moments.clone()]
            .iter()
            .flatten()
            .for_each(|beat| beats[*beat].folded_into = None);
    }
}

fn rounds(story: &Story, beat: &Beat) -> u64 {
    beat.in_fold.map_or(1, |fold| story.folds[fold].count)
}

fn keep_what_saves_too_little(story: &Story, beats: &mut [Beat]) {
    let mut saved = vec![0; beats.len()];
    for beat in beats.iter() {
        beat.folded_into.into_iter().for_each(|first| saved[first] += beat.boxes(story));
    }
    for beat in beats.iter_mut().filter(|beat| beat.in_fold.is_none()) {
        beat.folded_into.take_if(|first| saved[*first] < LEAST_SAVED);
    }
}

/// Tells each beat that is kept of those that it stands for. Gives the folds by their first moments.
fn count_repeats(story: &mut Story, beats: &[Beat]) -> HashMap<usize, Fold> {
    let mut folds = HashMap::<usize, Fold>::default();
    for (beat, first) in beats.iter().filter_map(|beat| Some((beat, &beats[beat.folded_into?]))) {
        let (last_step, varies, among_others) = Default::default();
        let fresh =
            Fold { moments: 0..0, count: 1, last_step, varies, scattered: true, among_others };
        let fold = folds.entry(first.moments[0]).or_insert(fresh);
        fold.count += rounds(story, beat);
        let like: HashMap<u64, usize> =
            first.moments.iter().rev().map(|at| (kind_shape(story, *at), *at)).collect();
        for &at in beat.moments.iter() {
            let kept = like.get(&kind_shape(story, at)).copied();
            if let Some([kept, dropped]) =
                kept.and_then(|kept| story.moments.get_disjoint_mut([kept, at]).ok())
            {
                fold.varies |= absorb(kept, dropped);
                fold.among_others |= kept.lane != dropped.lane;
                fold.last_step =
                    fold.last_step.max(*dropped.repeats.last().unwrap_or(&dropped.step));
            }
        }
    }
    folds
}

fn drop_repeats(
    story: &mut Story,
    beats: &[Beat],
    beat_of: &[Option<usize>],
    mut folds: HashMap<usize, Fold>,
) {
    let is_dropped = |at: usize| beat_of[at].is_some_and(|beat| beats[beat].folded_into.is_some());
    let lane_numbers = lanes_left(story, |at| beat_of[at].is_some() && !is_dropped(at));
    let (mut kept, mut numbers, mut folded_before) = (Vec::<Moment>::new(), Vec::new(), 0_u32);
    let mut new_folds = Vec::<Fold>::new();
    let mut old_folds = std::mem::take(&mut story.folds).into_iter().peekable();
    for (at, mut moment) in std::mem::take(&mut story.moments).into_iter().enumerate() {
        folded_before = folded_before.saturating_add(moment.folded_before);
        let in_a_row = old_folds.next_if(|fold| fold.moments.start == at);
        // A lifeline has to begin, even if the birth is told by another.
        moment.incidental |= is_dropped(at);
        let Some(lane) =
            lane_numbers[moment.lane].filter(|_| !is_dropped(at) || moment.what == What::Birth)
        else {
            let is_told = |beat: usize| {
                beats[beat].moments.len() > 1 && matches!(moment.what, What::Action(_))
            };
            folded_before += u32::from(beat_of[at].is_some_and(is_told));
            numbers.push(None);
            continue;
        };
        let start = kept.len();
        if let Some(fold) = in_a_row.filter(|_| !is_dropped(at)) {
            new_folds.push(Fold { moments: start..start + fold.moments.len(), ..fold });
        } else if let Some(fold) = folds.remove(&at) {
            new_folds.push(Fold { moments: start..start + 1, ..fold });
        } else if let Some(fold) =
            new_folds.last_mut().filter(|it| it.scattered && it.moments.end == start)
        {
            // A fold goes on over the events that follow their action at once.
            let is_its_own = |beat: usize| {
                numbers.get(beats[beat].moments[0]) == Some(&Some(fold.moments.start))
            };
            fold.moments.end += usize::from(beat_of[at].is_some_and(is_its_own));
        }
        let renumber = |earlier: Option<usize>| *numbers.get(earlier?)?;
        moment.links.retain_mut(|link| {
            link.source = renumber(link.source);
            lane_numbers[link.lane].inspect(|lane| link.lane = *lane).is_some() && !is_dropped(at)
        });
        (moment.lane, moment.cause) = (lane, renumber(moment.cause));
        moment.folded_before = std::mem::take(&mut folded_before);
        numbers.push(Some(start));
        kept.push(moment);
    }
    drop_lanes(story, &lane_numbers, &numbers);
    new_folds.iter_mut().for_each(|fold| fold.moments.end = fold.moments.end.min(kept.len()));
    (story.moments, story.folds) = (kept, new_folds);
}

/// The first lane that is left of each kind stands for those that go.
fn drop_lanes(story: &mut Story, lane_numbers: &[Option<usize>], moment_numbers: &[Option<usize>]) {
    let (mut gone, mut is_left) =
        (vec![0; story.kinds.len()], lane_numbers.iter().map(Option::is_some));
    story.lanes.retain(|lane| {
        let is_left = is_left.next().unwrap_or(false);
        gone[lane.kind] += usize::from(!is_left);
        is_left
    });
    for lane in &mut story.lanes {
        lane.parent = lane.parent.and_then(|parent| lane_numbers[parent]);
        lane.birth = lane.birth.and_then(|birth| moment_numbers[birth]);
        lane.stands_for = std::mem::take(&mut gone[lane.kind]);
    }
}

/// For each lane, its new number if something that `is_kept` has to do with it.
fn lanes_left(story: &Story, is_kept: impl Fn(usize) -> bool) -> Vec<Option<usize>> {
    let mut is_left = vec![false; story.lanes.len()];
    is_left[0] = true;
    let in_a_row = |at: usize| {
        let fold = story.folds.get(story.folds.partition_point(|fold| fold.moments.end <= at));
        fold.is_some_and(|fold| fold.moments.contains(&at) && is_kept(fold.moments.start))
    };
    for (_, moment) in
        story.moments.iter().enumerate().filter(|(at, _)| is_kept(*at) || in_a_row(*at))
    {
        moment
            .links
            .iter()
            .map(|link| link.lane)
            .chain([moment.lane])
            .for_each(|lane| is_left[lane] = true);
    }
    for (at, lane) in story.lanes.iter().enumerate().rev() {
        lane.parent.into_iter().for_each(|parent| is_left[parent] |= is_left[at]);
    }
    let mut numbers = 0..;
    is_left.into_iter().map(|is_left| if is_left { numbers.next() } else { None }).collect()
}
