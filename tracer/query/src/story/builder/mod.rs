//! Builds a story, record by record.

mod spans;

mod visibility;

mod links;

use std::collections::VecDeque;

use foldhash::HashMap;
use syndicate_runtime::trace::{ActorPath, Kind, Payload, Record, Step};
use syndicate_tracer_format::cast::Cast;
use syndicate_tracer_store::steps::StepMap;

use spans::OpenSpans;

use super::fold::{Folded, Folder, fold_scattered};
use super::{Detail, Lane, Link, Moment, Story, What};
use crate::kinds::Kinds;
use crate::select::{Audience, Verdict};

/// How many steps back a fold mends the anchors of what it drops.
const MOST_RECENT: usize = 1 << 16;

/// The nearest moment at or before a step, along its causes.
#[derive(Clone, Copy)]
struct Anchor {
    moment: usize,
    /// Whether the selection hides an action or an event on the way.
    indirect: bool,
}

/// Builds a [`Story`] from records that are at hand. For a file, see [`Story::read`].
#[derive(Clone)]
pub struct Teller {
    detail: Detail,
    story: Story,
    boxes: usize,
    lanes: HashMap<ActorPath, usize>,
    anchors: StepMap,
    /// The steps anchored lately, whose moments a fold may yet drop.
    recent: VecDeque<Step>,
    folder: Folder,
    kinds: Kinds,
    last_step: Option<Step>,
    /// Who produced the actions that a spawn may name as its cause.
    spawners: HashMap<Step, ActorPath>,
    /// Actors that were spawned within the window, but have no lane yet.
    unseen_births: HashMap<ActorPath, Step>,
    /// For each lane, its `TurnBegin` if a turn is open.
    open_turns: Vec<Option<Step>>,
    spans: OpenSpans,
}

impl Teller {
    /// A story with only the ground in it.
    pub fn new(detail: Detail) -> Teller {
        let ground = Lane {
            path: ActorPath::GROUND,
            label: "ground".into(),
            parent: None,
            dataspace: true,
            kind: 0,
            stands_for: 0,
            location: None,
            birth: None,
        };
        Teller {
            detail,
            story: Story { lanes: vec![ground], ..Story::default() },
            boxes: 0,
            lanes: [(ActorPath::GROUND, 0)].into_iter().collect(),
            anchors: StepMap::default(),
            recent: VecDeque::new(),
            folder: Folder::default(),
            kinds: Kinds::default(),
            last_step: None,
            spawners: HashMap::default(),
            unseen_births: HashMap::default(),
            open_turns: vec![None],
            spans: OpenSpans::default(),
        }
    }

    /// How many moments so far have something to say in words.
    pub fn boxes(&self) -> usize {
        self.boxes
    }

    /// Takes the next record. `audience` must have seen it.
    pub fn observe(&mut self, record: &Record, verdict: Verdict, audience: &mut impl Audience) {
        self.kinds.observe(record);
        self.story.glossary.observe(record);
        if verdict == Verdict::Before {
            return;
        }
        let shown = verdict == Verdict::Shown;
        let what = shown.then(|| self.what(record)).flatten();
        if self.detail.fold && matches!(what, Some(What::Action(_))) {
            self.fold();
        }
        let mut anchor = record.cause.and_then(|cause| self.anchor(cause));
        // A guess is followed only where there is a moment to mark it on.
        if what.is_some() && record.cause.is_none() {
            anchor = record.further.guess().and_then(|guess| self.anchor(guess));
        }
        self.follow_message(record, anchor);
        match &record.kind {
            Kind::Interpreted(Payload::Spawn(_)) | Kind::Produced(Payload::Batch(_), _) => {
                self.spawners.insert(record.step, record.actor.clone());
            }
            Kind::Spawn(..) => anchor = self.spawn(record, shown, anchor, audience),
            Kind::TurnBegin | Kind::TurnEnd if self.spans.is_inner(record, shown) => {}
            Kind::TurnBegin | Kind::TurnEnd => self.turn(record, shown, anchor),
            Kind::Work(_) => self.spans.begin(record.step),
            Kind::Gap(_) => {
                self.lose_track();
                self.close_turns(record.step);
            }
            _ => {}
        }
        if let Some(what) = what {
            let lane = self.lane(&record.actor, audience);
            let links = self.links(record, lane, anchor, audience);
            anchor = Some(self.push(record, lane, what, anchor, links));
        } else if !shown
            && let Some(anchor) = &mut anchor
            && let Kind::Interpreted(_) | Kind::Delivered(_) | Kind::Stimulus(_) = record.kind
        {
            anchor.indirect |= !record.relay;
        }
        if let Kind::Exit(_) | Kind::Removed = record.kind {
            self.leave(record, shown);
        }
        if let Some(last) =
            self.story.moments.last_mut().filter(|last| shown && last.step == record.step)
        {
            last.guess = last.is_inferred || audience.guesses(record.step);
        }
        self.set_anchor(record.step, anchor);
        self.last_step = Some(record.step);
    }

    #[inline]
    fn anchor(&self, step: Step) -> Option<Anchor> {
        let code = self.anchors.get(step).checked_sub(1)?;
        Some(Anchor { moment: code as usize / 2, indirect: code % 2 == 1 })
            .filter(|anchor| anchor.moment < self.story.moments.len())
    }

    #[inline]
    fn set_anchor(&mut self, step: Step, anchor: Option<Anchor>) {
        let Some(Anchor { moment, indirect }) = anchor else { return };
        self.anchors.set(step, 1 + 2 * moment as u32 + u32::from(indirect));
        if self.detail.fold {
            self.recent.push_back(step);
            self.recent.drain(..self.recent.len().saturating_sub(MOST_RECENT));
        }
    }

    fn fold(&mut self) {
        let Some(Folded { period, boxes }) = self.folder.fold(&mut self.story) else { return };
        self.boxes -= boxes;
        let length = self.story.moments.len();
        for step in self.recent.drain(..) {
            // What pointed into a dropped round now points into the one that is kept.
            let code = self.anchors.get(step) as usize;
            if code > 2 * length {
                let rounds = (code - 2 * length).div_ceil(2 * period);
                self.anchors.set(step, (code - 2 * period * rounds) as u32);
            }
        }
    }

    fn push(
        &mut self,
        record: &Record,
        lane: usize,
        what: What,
        cause: Option<Anchor>,
        links: Vec<Link>,
    ) -> Anchor {
        self.boxes += usize::from(what.is_box());
        let cause = cause.map(|anchor| anchor.moment);
        self.story.moments.push(Moment {
            step: record.step,
            time: record.time,
            lane,
            what,
            cause,
            cause_is_guess: cause.is_some()
                && record.cause.is_none()
                && record.further.guess().is_some(),
            links,
            guess: false,
            is_inferred: record.is_inferred(),
            incidental: false,
            repeats: Vec::new(),
            folded_before: std::mem::take(&mut self.folder.dropped_actions),
            heard: false,
            in_flight: 0,
        });
        Anchor { moment: self.story.moments.len() - 1, indirect: false }
    }

    /// Adds a moment that has no record of its own, and returns its index.
    fn push_unrecorded(&mut self, step: Step, lane: usize, what: What) -> usize {
        let blank = Record::new(step, ActorPath::GROUND, Kind::End);
        self.push(&blank, lane, what, None, Vec::new()).moment
    }

    /// The actor's lane, which is added at its first use.
    fn lane(&mut self, actor: &ActorPath, audience: &impl Audience) -> usize {
        let actor = actor.shown();
        if let Some(lane) = self.lanes.get(actor) {
            return *lane;
        }
        let parent = actor.parent().map(|parent| self.lane(parent, audience));
        parent.into_iter().for_each(|parent| self.story.lanes[parent].dataspace = true);
        let lane = self.story.lanes.len();
        self.story.lanes.push(Lane {
            path: actor.clone(),
            label: String::new(),
            parent,
            dataspace: false,
            stands_for: 0,
            kind: self.kinds.of(actor, audience.cast()),
            location: None,
            birth: None,
        });
        self.name(lane, audience.cast());
        self.lanes.insert(actor.clone(), lane);
        self.open_turns.push(None);
        if let Some(step) = self.unseen_births.remove(actor) {
            let birth = self.push_unrecorded(step, lane, What::Birth);
            self.story.moments[birth].incidental = true;
            self.story.lanes[lane].birth = Some(birth);
        }
        lane
    }

    fn name(&mut self, lane: usize, cast: &Cast) {
        let lane = &mut self.story.lanes[lane];
        let identity = cast.identity(&lane.path).cloned().unwrap_or_default();
        (lane.label, lane.location) = (cast.label(&lane.path), identity.location);
        lane.dataspace |= identity.dataspace;
    }

    fn spawn(
        &mut self,
        record: &Record,
        shown: bool,
        cause: Option<Anchor>,
        audience: &mut impl Audience,
    ) -> Option<Anchor> {
        let spawner = record.cause.and_then(|step| match record.time {
            Some(_) => self.spawners.remove(&step),
            None => self.spawners.get(&step).cloned(),
        });
        // Syndicate/rkt spawns a dataspace's first members before the dataspace.
        if let Some(&lane) = self.lanes.get(record.actor.shown()) {
            self.name(lane, audience.cast());
            return cause;
        }
        if !shown {
            self.unseen_births.insert(record.actor.clone(), record.step);
            return cause;
        }
        let link = match spawner.zip(record.cause) {
            Some((spawner, _)) if spawner.shown() != &spawner => None,
            Some((spawner, step)) if audience.shows(&spawner) => {
                let lane = self.lane(&spawner, audience);
                let source = cause
                    .map(|from| from.moment)
                    .filter(|moment| self.story.moments[*moment].lane == lane);
                Some(Link { lane, step, source, indirect: false })
            }
            _ => cause.and_then(|from| self.link_from(Anchor { indirect: true, ..from })),
        };
        let lane = self.lane(&record.actor, audience);
        let birth = self.push(record, lane, What::Birth, cause, link.into_iter().collect());
        self.story.lanes[lane].birth = Some(birth.moment);
        Some(birth)
    }

    fn turn(&mut self, record: &Record, shown: bool, cause: Option<Anchor>) {
        let Some(&lane) = self.lanes.get(record.actor.shown()) else { return };
        // A stand-in's turn lies within the turn of the ground, whose lane it shares.
        if lane == 0 && !record.actor.is_ground() {
            return;
        }
        if record.kind == Kind::TurnBegin {
            if shown && self.open_turns[lane].is_none() {
                self.open_turns[lane] = Some(record.step);
                let told =
                    cause.filter(|from| Some(self.story.moments[from.moment].step) == record.cause);
                self.push(record, lane, What::TurnBegin, told, Vec::new());
            }
        } else if self.open_turns[lane].take().is_some() {
            let folded = self.story.folds.last().map_or(0, |fold| fold.moments.end);
            let is_idle = |last: &mut Moment| {
                last.what == What::TurnBegin && last.lane == lane && last.cause.is_none()
            };
            if !self.detail.internals
                && self.story.moments.len() > folded
                && self.story.moments.pop_if(is_idle).is_some()
            {
                self.folder.truncate(self.story.moments.len());
            } else {
                self.push(record, lane, What::TurnEnd, None, Vec::new());
            }
        }
    }

    fn close_turns(&mut self, step: Step) {
        for lane in 0..self.open_turns.len() {
            if self.open_turns[lane].take().is_some() {
                self.push_unrecorded(step, lane, What::TurnEnd);
            }
        }
    }

    fn leave(&mut self, record: &Record, shown: bool) {
        let removed = record.kind == Kind::Removed;
        if removed {
            self.unseen_births.remove(&record.actor);
        }
        if let Some(&lane) = self.lanes.get(&record.actor) {
            let what = if removed { What::Removed } else { What::Exit };
            let end = self.push(record, lane, what, None, Vec::new());
            self.story.moments[end.moment].incidental = !shown;
        }
    }

    /// The story. If it is `whole`, a turn that is still open is marked as one that never ended.
    pub fn finish(mut self, whole: bool) -> Story {
        self.lose_track();
        if self.detail.fold {
            self.fold();
        }
        let open =
            self.open_turns.iter().enumerate().filter_map(|(lane, begin)| Some((lane, (*begin)?)));
        let innermost = open
            .filter(|(lane, _)| !self.story.lanes[*lane].dataspace)
            .max_by_key(|(_, begin)| *begin);
        if let Some((lane, begin)) = innermost.filter(|_| whole) {
            self.push_unrecorded(begin, lane, What::Unfinished);
        }
        // A service or a host was there before its first record.
        if self.spans.has_any() {
            let births = self.story.moments.iter_mut().filter(|it| it.what == What::Birth);
            births.for_each(|birth| birth.incidental = true);
        }
        let numbers;
        (self.story.kinds, numbers) = self.kinds.settle();
        self.story.lanes.iter_mut().for_each(|lane| lane.kind = numbers[lane.kind]);
        if self.detail.fold {
            fold_scattered(&mut self.story);
        }
        self.story
    }
}
