//! What the dashboard knows of a run so far. It is plain data, built from records, and does not
//! grow with the run's length.

// Each uses only those above it.
pub(crate) mod clock;

pub(crate) mod meter;

pub(crate) mod traffic;

pub(crate) mod roster;

pub(crate) mod activity;

pub(crate) mod tracks;

pub(crate) mod problems;

use std::collections::VecDeque;

use syndicate_runtime::trace::{ActorPath, Kind, Record, Step};
use syndicate_tracer::{Header, Timing};

use activity::Activity;
use clock::Span;
use problems::Problems;
use tracks::Tracks;

const MOST_GAPS: usize = 20;

/// Where records are missing.
pub(crate) struct Gap {
    pub(crate) step: Step,
    pub(crate) reason: String,
    /// From the record before it to the one after.
    pub(crate) span: Span,
}

/// The actors of a program, what has passed between them, and what has gone wrong.
#[derive(Default)]
pub struct Model {
    pub(crate) activity: Activity,
    pub(crate) tracks: Tracks,
    pub(crate) problems: Problems,
    /// The latest gaps, the last one first.
    pub(crate) gaps: VecDeque<Gap>,
    lost_steps: u64,
    is_in_a_gap: bool,
}

impl Model {
    /// One for the trace with this header.
    pub fn new(header: &Header) -> Model {
        let mut model = Model::default();
        model.activity.timing = Timing::suited_to(header);
        model.problems.checker.suit(header);
        model
    }

    /// Takes the next record.
    #[inline]
    pub fn observe(&mut self, record: &Record) {
        let (before, was_in_a_gap) = (self.activity.now, self.is_in_a_gap);
        let measure = self.activity.observe(record);
        self.is_in_a_gap = matches!(record.kind, Kind::Gap(_));
        if let Some(gap) = self.gaps.front_mut().filter(|_| was_in_a_gap) {
            gap.span.to = self.activity.now;
        }
        self.problems.observe(record, &self.activity.cast);
        let owner = || Some((self.activity.kind_key(&record.actor), None));
        self.tracks.observe(record, (measure, &self.activity.timing), owner);
        if let Kind::Gap(gap) = &record.kind {
            self.lost_steps = self.lost_steps.saturating_add(gap.lost.unwrap_or(0));
            let span = Span { from: before, to: self.activity.now };
            self.gaps.push_front(Gap { step: record.step, reason: gap.to_string(), span });
            self.gaps.truncate(MOST_GAPS);
        }
    }

    /// Lets time pass, up to this many nanoseconds into the run.
    pub fn advance(&mut self, now: u64) {
        self.activity.advance(now);
    }

    /// Whether the picture will look different once more time has passed.
    pub(crate) fn is_fading(&self) -> bool {
        self.activity.is_fading() || self.problems.may_change()
    }

    /// The paths and names of the actors that are alive, in order of path.
    pub fn actors(&self) -> Vec<(&ActorPath, &str)> {
        let alive =
            self.activity.roster.all().filter(|it| it.gone.is_none() && !it.path.is_ground());
        let mut actors = Vec::from_iter(alive.map(|actor| (&actor.path, actor.name.as_str())));
        actors.sort();
        actors
    }

    /// How many steps fell into gaps.
    pub fn lost_steps(&self) -> u64 {
        self.lost_steps
    }
}
