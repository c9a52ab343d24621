//! The turns of a stretch of the run, as fine as a fixed number of slices can hold them.
//!
//! Whenever the stretch outgrows the slices, each two become one. A slice keeps its longest turn, so
//! a short stretch has every turn exactly, and a long one still has those that stand out.

use foldhash::HashMap;
use syndicate_runtime::Event;
use syndicate_runtime::trace::{ActorPath, Kind, Record, Step};
use syndicate_tracer::bookkeeping::is_seen_through;
use syndicate_tracer::topic::Topic;
use syndicate_tracer::{Measure, Timing};

use super::clock::{STEP_NANOS, Span, nanos};

const SLICES: u64 = 4096;

/// Whose a track is: the key of a kind, and one of its actors if that has a track to itself.
pub(crate) type Owner = (u64, Option<ActorPath>);

#[derive(Clone, Copy, Debug)]
pub(crate) struct Turn {
    pub(crate) span: Span,
    /// The event or stimulus that set it off, or else its first step.
    pub(crate) step: Step,
    pub(crate) topic: Option<Topic>,
}

/// The turns of one track that begin at about one time.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Slice {
    pub(crate) longest: Turn,
    pub(crate) turns: u64,
    pub(crate) busy_nanos: u64,
    pub(crate) crash: Option<Step>,
}

impl Slice {
    #[inline]
    pub(crate) fn merge(&mut self, other: &Slice) {
        if other.longest.span.length() > self.longest.span.length() {
            self.longest = other.longest;
        }
        self.turns += other.turns;
        self.busy_nanos = self.busy_nanos.saturating_add(other.busy_nanos);
        self.crash = self.crash.or(other.crash);
    }
}

/// All the events of one slice of time, and the deepest that the queue was.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Pulse {
    pub(crate) events: u64,
    pub(crate) queue_depth: usize,
}

#[derive(Clone, Default)]
pub(crate) struct Tracks {
    pub(crate) of_owner: HashMap<Owner, Vec<Slice>>,
    pulses: Vec<Pulse>,
    start: Option<u64>,
    /// A slice is two to the power of this many nanoseconds.
    width_log: u32,
    /// What set the running turn off.
    prompt: Option<(Step, Option<Topic>)>,
    /// The names of the imported spans that are open.
    spans: HashMap<Step, Topic>,
}

fn topic_of(event: &Event) -> Option<Topic> {
    match event {
        Event::Message(body) => Some(Topic::of(body)),
        Event::Patch(patch) => {
            let side = if patch.added().is_empty() { patch.removed() } else { patch.added() };
            side.listed()?.first().map(Topic::of)
        }
    }
}

impl Tracks {
    pub(crate) fn start(&self) -> Option<u64> {
        self.start
    }

    pub(crate) fn slice_nanos(&self) -> u64 {
        1 << self.width_log
    }

    /// Each with the time at which it starts.
    pub(crate) fn pulses(&self) -> impl Iterator<Item = (u64, Pulse)> {
        let start = self.start.unwrap_or(0);
        (0_u64..).map(move |at| start + (at << self.width_log)).zip(self.pulses.iter().copied())
    }

    /// Takes a record from before the stretch, which may set off a turn that reaches into it.
    #[inline]
    pub(crate) fn prepare(&mut self, record: &Record) {
        let topic = match &record.kind {
            Kind::Delivered(delivery) => topic_of(&delivery.event),
            Kind::Stimulus(source) => Some(Topic::of(source)),
            Kind::Spawn(..) => None,
            Kind::Work(work) if work.length.is_some() => {
                self.spans.insert(record.step, Topic::of(&work.name));
                return;
            }
            _ => return,
        };
        self.prompt = Some((record.step, topic));
    }

    /// Takes a record, with what it measures and the timing that has seen it.
    #[inline]
    pub(crate) fn observe(
        &mut self,
        record: &Record,
        (measure, timing): (Option<Measure>, &Timing),
        owner: impl FnOnce() -> Option<Owner>,
    ) {
        self.prepare(record);
        let now = nanos(record);
        let instant = |step, topic| {
            let to = if record.time.is_none() { now.saturating_add(STEP_NANOS) } else { now };
            Turn { span: Span { from: now, to }, step, topic }
        };
        match (&record.kind, measure) {
            // Its bar comes only when it ends, but the tracks must reach back to here.
            (Kind::Work(work), _) if work.length.is_some() => _ = self.pulse(now),
            (Kind::Enqueued, _) => {
                let pulse = self.pulse(now);
                pulse.queue_depth = pulse.queue_depth.max(timing.queue_depth());
            }
            _ if is_seen_through(record) => {}
            (Kind::Delivered(_), _) => {
                self.pulse(now).events += 1;
                // Without times there are no turns to measure, so each event stands for one.
                if let Some((step, topic)) =
                    self.prompt.filter(|_| record.time.is_none() || !timing.measures_turns())
                {
                    self.add(owner(), instant(step, topic), None);
                }
            }
            (Kind::Stimulus(source), _) if !timing.measures_turns() => {
                self.add(owner(), instant(record.step, Some(Topic::of(source))), None)
            }
            (Kind::Work(work), _) if work.length.is_none() => {
                self.add(owner(), instant(record.step, None), None)
            }
            (_, Some(Measure::Work { step, length, .. })) => {
                let span = Span { from: now.saturating_sub(length.nanos()), to: now };
                let topic = self.spans.remove(&step);
                self.add(owner(), Turn { span, step, topic }, None);
            }
            (Kind::Exit(Some(_)) | Kind::Failure(_), _) => {
                self.add(owner(), instant(record.step, None), Some(record.step))
            }
            (_, Some(Measure::Turn(begin, length))) => {
                let (step, topic) = self.prompt.take().unwrap_or((begin, None));
                let span = Span { from: now.saturating_sub(length.nanos()), to: now };
                self.add(owner(), Turn { span, step, topic }, None);
            }
            _ => {}
        }
    }

    #[inline]
    fn place(&self, nanos: u64) -> u64 {
        nanos.saturating_sub(self.start.unwrap_or(nanos)) >> self.width_log
    }

    #[inline]
    fn pulse(&mut self, now: u64) -> &mut Pulse {
        self.start.get_or_insert(now);
        while self.place(now) >= SLICES {
            self.coarsen();
        }
        let at = self.place(now) as usize;
        if at >= self.pulses.len() {
            self.pulses.resize(at + 1, Pulse::default());
        }
        &mut self.pulses[at]
    }

    #[inline]
    fn add(&mut self, owner: Option<Owner>, longest: Turn, crash: Option<Step>) {
        let Some(owner) = owner else { return };
        self.pulse(longest.span.from);
        let (start, width_log) = (self.start.unwrap_or(0), self.width_log);
        let place = |turn: &Turn| turn.span.from.saturating_sub(start) >> width_log;
        let turns = crash.is_none().into();
        let slice = Slice { longest, turns, busy_nanos: longest.span.length(), crash };
        let track = self.of_owner.entry(owner).or_default();
        match track.last_mut() {
            Some(last) if place(&last.longest) == place(&longest) => last.merge(&slice),
            // An imported span can end after others that began later.
            Some(last) if place(&last.longest) > place(&longest) => {
                match track.binary_search_by_key(&place(&longest), |it| place(&it.longest)) {
                    Ok(at) => track[at].merge(&slice),
                    Err(at) => track.insert(at, slice),
                }
            }
            _ => track.push(slice),
        }
    }

    #[cold]
    fn coarsen(&mut self) {
        self.width_log += 1;
        let (start, width_log) = (self.start.unwrap_or(0), self.width_log);
        let place = |slice: &Slice| slice.longest.span.from.saturating_sub(start) >> width_log;
        for track in self.of_owner.values_mut() {
            track.dedup_by(|later, earlier| {
                let is_same = place(later) == place(earlier);
                if is_same {
                    earlier.merge(later);
                }
                is_same
            });
        }
        let merged = self.pulses.chunks(2).map(|pair| Pulse {
            events: pair.iter().map(|it| it.events).sum(),
            queue_depth: pair.iter().map(|it| it.queue_depth).max().unwrap_or(0),
        });
        self.pulses = merged.collect();
    }
}
