//! A trace boiled down to what a sequence diagram tells: lanes, moments, and links between them.
//!
//! Hidden records leave no hole. A moment is linked to the nearest moment that led to it.

mod builder;
mod fold;

use std::ops::{ControlFlow, Range};
use std::sync::Arc;

use syndicate_runtime::trace::{
    ActorPath, Crash, Discard, FieldWrite, Gap, Level, Location, Payload, Record, Step, Time, Work,
};
use syndicate_runtime::{Event, Value};
use syndicate_tracer_format::error::Error;
use syndicate_tracer_format::glossary::Glossary;

pub use crate::select::Audience;
pub use builder::Teller;

use crate::kinds::ActorKind;
use crate::select::{ActorPattern, Selected, Selection, Verdict};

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
    /// The kinds of its actors. The ground's is first.
    pub kinds: Vec<ActorKind>,
    /// The names of the fields of its records.
    pub glossary: Glossary,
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
    /// An index into [`Story::kinds`].
    pub kind: usize,
    /// How many others of its kind have lost their lanes to a fold.
    pub stands_for: usize,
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
    /// Whether that is a guess, as it can be for a stimulus.
    pub cause_is_guess: bool,
    /// The arrows that end here.
    pub links: Vec<Link>,
    /// Whether it is in a conversation only on a guess, or is inferred by an importer.
    pub guess: bool,
    /// Whether it is the latter.
    pub is_inferred: bool,
    /// Whether the selection hides it, and it only says where a lifeline begins or ends.
    pub incidental: bool,
    /// The steps of the moments like it that a fold has dropped, up to some thousands.
    pub repeats: Vec<Step>,
    /// How many actions a fold has dropped just before it, of those that somebody was told of.
    #[doc(hidden)]
    pub folded_before: u32,
    /// Whether an actor was told of it, shown or not, and how many of its events are on their way.
    heard: bool,
    in_flight: i32,
}

impl Moment {
    /// Whether this is a message that, as far as the trace goes, is sure to have reached nobody.
    pub fn went_unheard(&self) -> bool {
        matches!(self.what, What::Action(Payload::Message(_))) && !self.heard && self.in_flight <= 0
    }

    /// The action that was carried here as it was interpreted, if this is an event and the story has that.
    pub fn trigger(&self, story: &Story) -> Option<usize> {
        let is_trigger = |link: &&Link| {
            let source = link.source.and_then(|source| story.moments.get(source));
            let is_action =
                |it: &Moment| it.step == link.step && matches!(it.what, What::Action(_));
            !link.indirect && source.is_some_and(is_action)
        };
        self.links.iter().find(is_trigger).filter(|_| matches!(self.what, What::Event(_)))?.source
    }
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
    /// It threw something away.
    Discard(Box<Discard>),
    /// It changed a named field.
    Write(Box<FieldWrite>),
    /// It began an imported span, or logged an imported event.
    Work(Arc<Work>),
    /// Such a span failed.
    Failure(Arc<Work>),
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

/// A run of moments that came several times.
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
    /// Whether the other times came among other things, and not straight after this one.
    pub scattered: bool,
    /// Whether other actors of the same kinds took part in those.
    pub among_others: bool,
}

impl Story {
    /// Reads a selection. Stops with an error as soon as it has more than `max_boxes` things to say.
    pub fn read(selected: &mut Selected, detail: Detail, max_boxes: usize) -> Result<Story, Error> {
        Story::read_along(selected, detail, max_boxes, |_, _, _| {})
    }

    /// As [`Story::read`], and hands each record to `also`, so that one pass serves two ends.
    #[doc(hidden)]
    pub fn read_along(
        selected: &mut Selected,
        detail: Detail,
        max_boxes: usize,
        mut also: impl FnMut(&Record, Verdict, &mut Selected),
    ) -> Result<Story, Error> {
        let too_long = || {
            let advice = Story::SELECT_LESS;
            Error::Selection(format!(
                "the diagram is over the limit of {max_boxes} boxes; {advice}"
            ))
        };
        // Exchanges that are interleaved fold only at the end.
        let most = if detail.fold { max_boxes.saturating_mul(4) } else { max_boxes };
        let mut builder = Teller::new(detail);
        selected.for_each(|record, verdict, selected| {
            builder.observe(record, verdict, selected);
            also(record, verdict, selected);
            if builder.boxes() > most { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })?;
        if builder.boxes() > most {
            return Err(too_long());
        }
        if builder.boxes() == 0 && *selected.selection() != Selection::default() {
            return Err(Error::NothingSelected);
        }
        // A window that closes within a turn says nothing of whether the turn ended.
        let story =
            builder.finish(selected.selection().to.is_none() && selected.selection().why.is_none());
        if detail.fold && story.moments.iter().filter(|it| it.what.is_box()).count() > max_boxes {
            return Err(too_long());
        }
        Ok(story)
    }

    /// For each lane, whether `actor` is its name, its kind's label, its path or a glob of those.
    /// Fails, in the name of `option`, if it names none.
    #[doc(hidden)]
    pub fn lanes_named(&self, actor: &str, option: &str) -> Result<Vec<bool>, Error> {
        let mut pattern = ActorPattern::new(actor);
        let mut is_named = |lane: &Lane| {
            let labels = [&lane.label, &self.kinds[lane.kind].label];
            labels.into_iter().any(|label| pattern.names_label(&lane.path, label.clone()))
        };
        let named = self.lanes.iter().map(&mut is_named).collect();
        pattern.check(option).map(|()| named)
    }

    /// Advice for a story that is too long.
    pub const SELECT_LESS: &str = "select less with --from, --to, --actor, --hide, --match, --conversation, --why, --effects, --collapse or --fold";
}
