//! A trace boiled down to what a sequence diagram tells: lanes, moments, and links between them.
//!
//! Hidden records leave no hole. A moment is linked to the nearest moment that led to it.

mod builder;
mod fold;

use std::ops::{ControlFlow, Range};

use syndicate_runtime::trace::{ActorPath, Crash, Gap, Level, Location, Payload, Step, Time};
use syndicate_runtime::{Event, Value};
use syndicate_tracer_format::error::Error;

pub use builder::{Audience, Teller};

use crate::select::{Selected, Selection};

/// How much a story tells.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "options", derive(clap::Args), command(next_help_heading = "Detail", about = None, long_about = None))]
#[non_exhaustive]
pub struct Detail {
    /// Show idle polls, empty patches, and the bookkeeping of relays and during_spawn
    #[cfg_attr(feature = "options", arg(long))]
    pub internals: bool,
    /// Show all five stages of each action, with their times
    #[cfg_attr(feature = "options", arg(long))]
    pub stages: bool,
    /// Draw a repeated exchange once, with its count
    #[cfg_attr(feature = "options", arg(long))]
    pub fold: bool,
    /// Show patches that change nothing
    #[cfg_attr(
        feature = "options",
        arg(long = "no-omit-empty-patches", overrides_with = "omit_empty_patches")
    )]
    pub empty_patches: bool,
    /// Hide them even with --internals
    #[cfg_attr(feature = "options", arg(long))]
    pub omit_empty_patches: bool,
}

/// The chosen part of a trace, in order.
///
/// ```
/// use syndicate_tracer::story::{Detail, Story};
/// use syndicate_tracer::{Reader, Selected, Selection};
///
/// let text = "(#f #s(spacetime (0) 1) spawn \"clerk\")\n(#f #s(spacetime (1) 2) spawn \"guest\")";
/// let mut selected = Selected::new(Reader::new(text.as_bytes(), "example")?, &Selection::default())?;
/// let story = Story::read(&mut selected, Detail::default(), 100)?;
/// let names: Vec<_> = story.lanes.iter().map(|lane| lane.label.as_str()).collect();
/// assert_eq!(names, ["ground", "clerk", "guest"]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Story {
    /// The actors that appear. The ground is first, and a dataspace comes before its members.
    pub lanes: Vec<Lane>,
    /// What happened.
    pub moments: Vec<Moment>,
    /// The runs of moments that stand for several like them, in order.
    pub folds: Vec<Fold>,
}

/// One actor.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Lane {
    /// Its address.
    pub path: ActorPath,
    /// Its name, free of control characters.
    pub label: String,
    /// The lane of its dataspace.
    pub parent: Option<usize>,
    /// Whether it is a dataspace.
    pub dataspace: bool,
    /// Where it was spawned.
    pub location: Option<Location>,
    /// Its `Birth`. Without one, it was alive before the story began.
    pub birth: Option<usize>,
}

/// One thing that happened to one actor.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Moment {
    /// Its record's step.
    pub step: Step,
    /// Its record's time.
    pub time: Option<Time>,
    /// An index into [`Story::lanes`].
    pub lane: usize,
    /// What happened.
    pub what: What,
    /// The nearest moment that led to it.
    pub cause: Option<usize>,
    /// The arrows that end here.
    pub links: Vec<Link>,
}

/// What a [`Moment`] tells.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum What {
    /// The actor was spawned.
    Birth,
    /// One of its actions was interpreted.
    Action(Payload),
    /// It was handed an event.
    Event(Event),
    /// One of the stages that lead up to an action or an event.
    Stage(String),
    /// Something outside woke it.
    Stimulus(Value),
    /// It logged a line.
    Log(Level, Box<str>),
    /// It crashed.
    Crash(Box<Crash>),
    /// Records are missing.
    Gap(Gap),
    /// A turn began.
    TurnBegin,
    /// A turn ended.
    TurnEnd,
    /// The trace ends within this actor's turn.
    Unfinished,
    /// It stopped running.
    Exit,
    /// It left its dataspace.
    Removed,
}

impl What {
    /// Whether this has something to say in words.
    pub fn is_box(&self) -> bool {
        !matches!(self, What::TurnBegin | What::TurnEnd | What::Exit | What::Removed)
    }
}

/// One actor's influence on a moment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Link {
    /// The lane on which the arrow starts.
    pub lane: usize,
    /// The step that triggered the moment.
    pub step: Step,
    /// The moment on that lane that the influence stems from, if it is in the story.
    pub source: Option<usize>,
    /// Whether the influence ran through something that the selection hides.
    pub indirect: bool,
}

/// A run of moments that came several times in a row.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fold {
    /// The first time round, which is all that the story keeps.
    pub moments: Range<usize>,
    /// How many times it came.
    pub count: u64,
    /// The last step of the last time round.
    pub last_step: Step,
    /// Whether numbers or ids differed from one time to the next.
    pub varies: bool,
}

impl Story {
    /// Reads a selection. Stops with an error as soon as it has more than `max_boxes` things to say.
    pub fn read(selected: &mut Selected, detail: Detail, max_boxes: usize) -> Result<Story, Error> {
        let mut teller = Teller::new(detail);
        selected.for_each(|record, verdict, selected| {
            teller.observe(record, verdict, selected);
            if teller.boxes() > max_boxes {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        })?;
        if teller.boxes() > max_boxes {
            return Err(Error::Selection(format!(
                "the diagram is over the limit of {max_boxes} boxes; {}",
                Story::SELECT_LESS
            )));
        }
        if teller.boxes() == 0 && *selected.selection() != Selection::default() {
            return Err(Error::NothingSelected);
        }
        // A window that closes within a turn says nothing of whether the turn ended.
        Ok(teller.finish(selected.selection().to.is_none() && selected.selection().why.is_none()))
    }

    /// Advice for a story that is too long.
    pub const SELECT_LESS: &str = "select less with --from, --to, --actor, --hide, --match, --why, --effects, --collapse or --fold";
}
