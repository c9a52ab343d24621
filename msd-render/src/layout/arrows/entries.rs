//! What gets a row, and in what order.
//!
//! An event goes on the row of its action only if nothing is drawn for its recipient in between,
//! and no pause. So each lifeline, read from the top, is in the order in which things happened to it.

use syndicate_runtime::trace::{DiscardReason, Payload, Role, Time};
use syndicate_runtime::{Event, Value};
use syndicate_tracer::Sort;
use syndicate_tracer::story::{Moment, Story, What};

use super::columns::{Columns, has_spans};

/// A gap between two moments is a pause if it is this many times the usual one, within these bounds.
const PAUSE_FACTOR: u64 = 8;
const PAUSE_NANOS: [u64; 2] = [2_000_000, 100_000_000];
const MOST_SPAN_PAUSES: u64 = 12;
/// Fewer folded actions than this get no row. The counts on the rows that are kept tell of them.
const MANY_FOLDED: u32 = 10;
/// An event that arrives more entries than this below its action says again what it carries.
const FAR: usize = 12;

/// Moments are given by their indices.
pub(super) enum Entry {
    Action(Action),
    /// The late end of an arrow that left on an earlier row.
    Arrival {
        event: usize,
        is_far: bool,
    },
    /// An event that no single action on show brought: what was asserted before, or came by a hidden way.
    Learned(usize),
    /// Something that happened to one actor alone, and the moments that it also stands for.
    Mark(usize, Vec<usize>),
    /// An actor has left its dataspace. This takes no room.
    Removal(usize),
    Pause(Pause),
}

#[derive(Default)]
pub(super) struct Action {
    pub(super) moment: usize,
    /// Its events, each with whether it is drawn on this row.
    pub(super) events: Vec<(usize, bool)>,
    /// The events that tell its own actor of what it has stopped asking for.
    pub(super) forgotten: Vec<usize>,
    /// The imported work that sends it and the work that it asks for, if its row tells of them too.
    pub(super) sender: Option<usize>,
    pub(super) server: Option<usize>,
}

pub(super) struct Pause {
    pub(super) length: Option<Time>,
    /// The lane whose turn took the time.
    pub(super) busy: Option<usize>,
    /// How many actions have been folded away here.
    pub(super) folded: u32,
}

struct Lister<'a> {
    story: &'a Story,
    columns: &'a Columns,
    entries: Vec<Entry>,
    /// For each moment that is an action, its entry.
    entry_of: Vec<usize>,
    /// For each lane, the last entry that has something of it. Also the last pause.
    last_on_lane: Vec<usize>,
    last_pause: usize,
    /// An actor's last actions are interpreted after its exit, so the mark waits for its removal.
    exits: Vec<Option<usize>>,
    is_removed: Vec<bool>,
}

pub(super) fn list(story: &Story, columns: &Columns) -> Vec<Entry> {
    let (exits, mut is_removed) = (vec![None; story.lanes.len()], vec![false; story.lanes.len()]);
    story
        .moments
        .iter()
        .filter(|it| matches!(it.what, What::Removed))
        .for_each(|it| is_removed[it.lane] = true);
    let (entry_of, last_on_lane) = (vec![0; story.moments.len()], vec![0; story.lanes.len()]);
    let mut lister = Lister {
        story,
        columns,
        entries: Vec::with_capacity(story.moments.len() / 4),
        entry_of,
        last_on_lane,
        last_pause: 0,
        exits,
        is_removed,
    };
    let has_spans = has_spans(story);
    let mut clock = Clock {
        least_pause: least_pause(story, has_spans),
        has_spans,
        now: None,
        turns: Vec::new(),
        folded: 0,
    };
    for (index, moment) in story.moments.iter().enumerate() {
        if let Some(pause) = clock.advance(moment, story) {
            lister.pause(pause);
        }
        lister.add(index, moment);
    }
    lister.entries
}

/// The stimulus that only tells of the drop at `index`, if that is what it is.
pub(super) fn waking(story: &Story, index: usize) -> Option<usize> {
    let moment = &story.moments[index];
    let is_a_drop =
        matches!(&moment.what, What::Discard(it) if matches!(it.reason, DiscardReason::Dropped(_)));
    moment
        .cause
        .filter(|cause| is_a_drop && matches!(story.moments[*cause].what, What::Stimulus(_)))
}

/// Whether a drop needs no words: the next row tells of the interest that goes, or the actor that exits.
pub(super) fn is_silent_drop(what: &What) -> bool {
    let What::Discard(discard) = what else { return false };
    discard.is_routine() && discard.values().iter().all(|it| Sort::of_added(it) == Sort::Interest)
}

/// Whether the mark of `later` would add nothing to that of `earlier`, just above it.
fn repeats(story: &Story, earlier: usize, later: usize) -> bool {
    let [a, b] = [earlier, later].map(|at| &story.moments[at]);
    let is_like = match (&a.what, &b.what) {
        (What::Stimulus(x), What::Stimulus(y)) => x == y && a.cause.or(b.cause).is_none(),
        (What::Discard(x), y) => x.is_routine() && is_silent_drop(y),
        _ => false,
    };
    is_like && a.lane == b.lane && a.repeats.is_empty() && b.repeats.is_empty()
}

/// Whether `event` came only after the span that produced it had ended.
fn has_waited_in_a_queue(sender: &Moment, event: &Moment) -> bool {
    let What::Work(work) = &sender.what else { return false };
    let end =
        sender.time.zip(work.length).map(|(start, it)| start.nanos().saturating_add(it.nanos()));
    work.role == Role::Producer && end.zip(event.time).is_some_and(|(end, it)| it.nanos() > end)
}

fn least_pause(story: &Story, has_spans: bool) -> u64 {
    // Between processes every step takes a while, so only a large share of the whole is a pause.
    if has_spans {
        let mut times = story.moments.iter().filter_map(|moment| Some(moment.time?.nanos()));
        let whole =
            times.next().zip(times.next_back()).map(|(first, last)| last.saturating_sub(first));
        return (whole.unwrap_or(0) / MOST_SPAN_PAUSES).max(PAUSE_NANOS[0]);
    }
    /// So many gaps, from all over the story, tell what is usual.
    const SAMPLE: usize = 2000;
    let pairs = story.moments.windows(2).step_by((story.moments.len() / SAMPLE) | 1);
    let gap = |pair: &[Moment]| Some(pair[1].time?.nanos().saturating_sub(pair[0].time?.nanos()));
    let mut gaps: Vec<u64> = pairs.filter_map(gap).collect();
    let middle = gaps.len() / 2;
    let usual = if gaps.is_empty() { 0 } else { *gaps.select_nth_unstable(middle).1 };
    usual.saturating_mul(PAUSE_FACTOR).clamp(PAUSE_NANOS[0], PAUSE_NANOS[1])
}

struct Clock {
    least_pause: u64,
    has_spans: bool,
    now: Option<Time>,
    /// The lanes whose turns are open, the innermost last.
    turns: Vec<usize>,
    folded: u32,
}

impl Clock {
    fn advance(&mut self, moment: &Moment, story: &Story) -> Option<Pause> {
        self.folded = self.folded.saturating_add(moment.folded_before);
        // A span that is open may only be waiting.
        let is_a_handlers = |lane: &usize| !story.lanes[*lane].dataspace && !self.has_spans;
        let busy = self.turns.last().copied().filter(is_a_handlers);
        match moment.what {
            What::TurnBegin => self.turns.push(moment.lane),
            What::TurnEnd => self.turns.retain(|lane| *lane != moment.lane),
            _ => {}
        }
        let is_a_leaf = !story.lanes[moment.lane].dataspace;
        let is_timed = moment.what.is_box() || (is_a_leaf && !matches!(moment.what, What::Removed));
        if moment.incidental || !is_timed {
            return None;
        }
        let length = self.gap(moment);
        self.now = moment.time.or(self.now);
        let folded = std::mem::take(&mut self.folded);
        (length.is_some() || folded >= MANY_FOLDED).then_some(Pause { length, busy, folded })
    }

    fn gap(&self, moment: &Moment) -> Option<Time> {
        let nanos = moment.time?.nanos().saturating_sub(self.now?.nanos());
        (nanos >= self.least_pause).then(|| Time::from_nanos(nanos))
    }
}

impl Lister<'_> {
    /// Two idle pauses with no row between them are one.
    fn pause(&mut self, pause: Pause) {
        if let Some(Entry::Pause(Pause { length: Some(before), busy: None, folded: 0 })) =
            self.entries.last_mut()
            && let Pause { length: Some(more), busy: None, folded: 0 } = pause
        {
            return *before = Time::from_nanos(before.nanos().saturating_add(more.nanos()));
        }
        if pause.length.is_some() {
            self.last_pause = self.entries.len();
        }
        self.entries.push(Entry::Pause(pause));
    }

    fn add(&mut self, index: usize, moment: &Moment) {
        let entry = match &moment.what {
            What::TurnBegin | What::TurnEnd => return,
            What::Removed => {
                self.entries.extend(
                    self.exits[moment.lane].take().map(|exit| Entry::Mark(exit, Vec::new())),
                );
                return self.entries.push(Entry::Removal(moment.lane));
            }
            _ if moment.incidental => return,
            // A crash has its own mark.
            What::Exit if index > 0 && self.story.moments[index - 1].step == moment.step => return,
            What::Exit if self.is_removed[moment.lane] => {
                return self.exits[moment.lane] = Some(index);
            }
            What::Action(_) => {
                let sender = self.take_sender(moment);
                self.entry_of[index] = self.entries.len();
                Entry::Action(Action { moment: index, sender, ..Action::default() })
            }
            What::Work(work) if self.joins_its_call(index, &work.name).is_some() => return,
            What::Event(event) => {
                let Some(entry) = self.event(index, moment, event) else { return };
                entry
            }
            _ => {
                let Some(entry) = self.mark(index) else { return };
                entry
            }
        };
        self.last_on_lane[moment.lane] = self.entries.len();
        self.entries.push(entry);
    }

    /// Takes back the last mark, if that is of work which consists in sending `action`.
    fn take_sender(&mut self, action: &Moment) -> Option<usize> {
        let story = self.story;
        let is_the_sender = |last: &mut Entry| {
            let Entry::Mark(at, _) = *last else { return false };
            let What::Work(work) = &story.moments[at].what else { return false };
            let is_a_reply =
                matches!(&action.what, What::Action(Payload::Message(it)) if it.label().is_some());
            action.cause == Some(at)
                && !is_a_reply
                && matches!(work.role, Role::Client | Role::Producer | Role::Event)
        };
        self.entries.pop_if(is_the_sender).and(action.cause)
    }

    /// Puts work on the row of the call that has its name.
    fn joins_its_call(&mut self, index: usize, name: &Value) -> Option<()> {
        let (story, work) = (self.story, &self.story.moments[index]);
        let event = &story.moments[work.cause?];
        let is_its_call = event.lane == work.lane
            && matches!(&event.what, What::Event(Event::Message(it)) if it == name);
        let call = event.trigger(story).filter(|_| is_its_call)?;
        match self.entries.get_mut(self.entry_of[call])? {
            Entry::Action(action) if action.moment == call && action.server.is_none() => {
                action.server = Some(index)
            }
            _ => return None,
        }
        Some(())
    }

    /// `None` if it would only repeat the last mark, and has joined that. A drop takes the place of
    /// the stimulus that told of it.
    fn mark(&mut self, index: usize) -> Option<Entry> {
        let (story, stimulus) = (self.story, waking(self.story, index));
        let is_its_stimulus = |last: &mut Entry| matches!(last, Entry::Mark(at, also) if Some(*at) == stimulus && also.is_empty());
        let taken = self.entries.pop_if(is_its_stimulus).and(stimulus);
        match self.entries.last_mut() {
            Some(Entry::Mark(last, also)) if repeats(story, *last, index) => {
                also.extend(taken.into_iter().chain([index]));
                None
            }
            _ => Some(Entry::Mark(index, Vec::from_iter(taken))),
        }
    }

    /// `None` if the event has gone on its action's row.
    fn event(&mut self, index: usize, moment: &Moment, event: &Event) -> Option<Entry> {
        let story = self.story;
        let trigger = moment.trigger(story).filter(|_| moment.links.len() == 1);
        let only_removes = matches!(event, Event::Patch(patch) if patch.added().is_empty());
        let is_own_action = |cause: &usize| {
            let cause = &story.moments[*cause];
            cause.lane == moment.lane
                && matches!(cause.what, What::Action(_))
                && moment.links.iter().all(|link| link.step == cause.step)
        };
        let withdrawal = moment
            .cause
            .filter(|_| only_removes && moment.trigger(story).is_none())
            .filter(is_own_action);
        let Some(action) = trigger.or(withdrawal) else { return Some(Entry::Learned(index)) };
        let (row, rows) = (self.entry_of[action], self.entries.len());
        let is_in_time = self.last_on_lane[moment.lane] <= row && self.last_pause <= row;
        let [from, to] =
            [story.moments[action].lane, moment.lane].map(|lane| self.columns.of_lane[lane]);
        let Some(Entry::Action(action)) = self.entries.get_mut(row) else {
            return Some(Entry::Learned(index));
        };
        if trigger.is_none() {
            action.forgotten.extend(is_in_time.then_some(index));
            return (!is_in_time).then_some(Entry::Mark(index, Vec::new()));
        }
        // An arrow to its own lifeline has to bend too.
        let was_queued =
            action.sender.is_some_and(|at| has_waited_in_a_queue(&story.moments[at], moment));
        let is_prompt = is_in_time && from != to && !was_queued;
        action.events.push((index, is_prompt));
        if is_prompt {
            self.last_on_lane[moment.lane] = row;
        }
        (!is_prompt).then_some(Entry::Arrival {
            event: index,
            is_far: rows - row > FAR || self.last_pause > row || was_queued,
        })
    }
}
