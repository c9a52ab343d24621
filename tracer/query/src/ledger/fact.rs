//! One thing that a leaf actor said, and what became of it.

use std::fmt::{self, Display, Formatter};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use smallvec::SmallVec;
use syndicate_runtime::trace::{ActorPath, Location, Step};
use syndicate_runtime::{Symbol, Value};

use crate::topic::{Sort, Topic, core, inside_relay};

/// How many of those who were told of a fact are remembered.
const MOST_HEARERS: usize = 6;

/// An actor. It prints as its name.
#[derive(Debug)]
pub(crate) struct Who {
    pub(crate) path: ActorPath,
    pub(crate) name: String,
    pub(crate) kind: usize,
    /// The first kind that was spawned at the same line, as `ann` is for `bob`. They run the same code.
    pub(crate) family: usize,
    pub(crate) location: Option<Location>,
    /// Whether it started before the ground was first idle.
    pub(crate) is_from_start_up: bool,
    /// The value that it was spawned for.
    pub(crate) reason: Option<Value>,
    /// Whether it belongs to one of the runtime's drivers, and so speaks for the outside.
    pub(crate) is_driver: bool,
    /// Whether a facet of its spawner ends it, and whether that hears of its crash.
    pub(crate) is_linked: bool,
    pub(crate) is_watched: bool,
    pub(crate) exited: OnceLock<Step>,
}

impl Who {
    pub(crate) fn is(&self, other: &Who) -> bool {
        self.path == other.path
    }

    pub(crate) fn home(&self) -> ActorPath {
        self.path.parent().cloned().unwrap_or_default()
    }
}

impl Display for Who {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}

/// A moment of the run.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Mark {
    pub(crate) step: Step,
    pub(crate) nanos: u64,
    /// How often the ground had run out of work by then.
    pub(crate) idles: u64,
}

impl Mark {
    pub(crate) fn nanos_since(self, earlier: Mark) -> u64 {
        self.nanos.saturating_sub(earlier.nanos)
    }

    /// Whether all that `earlier` set off has had its time to happen.
    pub(crate) fn has_settled_since(self, earlier: Mark) -> bool {
        /// A ground that is never idle has been through its queue after this many steps.
        const LONG: u64 = 1_000_000;
        self.idles > earlier.idles || self.step.get().saturating_sub(earlier.step.get()) > LONG
    }
}

/// A message, an assertion or an interest. It prints as it was written, an interest without its `?`.
#[derive(Debug)]
pub(crate) struct Fact {
    pub(crate) at: Mark,
    pub(crate) who: Arc<Who>,
    pub(crate) sort: Sort,
    pub(crate) written: Value,
    /// The dataspace that its wrappers take it to, and what it is there.
    pub(crate) place: ActorPath,
    pub(crate) value: Value,
    pub(crate) topic: Topic,
    /// The line of the action, which for a patch is that of a handler.
    pub(crate) location: Option<Location>,
    /// The first step of the turn that said it.
    pub(crate) turn: Step,
    /// The step of the fact that that turn answered.
    pub(crate) answers: Option<Step>,
    /// A bit for each kind that had a part in leading up to it, its author's included.
    pub(super) origins: u64,
    /// Whether the selection shows it.
    pub(crate) is_chosen: bool,
    pub(crate) fate: Fate,
}

/// What is learned of a fact later. All who refer to the fact see it.
#[derive(Debug, Default)]
pub(crate) struct Fate {
    hearers: Mutex<SmallVec<[Arc<Who>; 2]>>,
    pub(crate) retracted: OnceLock<Mark>,
    /// For a message that nobody heard, the first interest in it that came afterwards.
    pub(crate) late_interest: OnceLock<Arc<Fact>>,
}

impl Fate {
    fn hearers(&self) -> MutexGuard<'_, SmallVec<[Arc<Who>; 2]>> {
        self.hearers.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Fact {
    /// The pattern of an interest. Anything else gives its value.
    pub(crate) fn wanted(&self) -> &Value {
        self.value.inside(Symbol::OBSERVE).unwrap_or(&self.value)
    }

    /// Whether it probably took an actor of this kind to bring it about.
    pub(crate) fn stems_from(&self, kind: usize) -> bool {
        self.origins >> (kind % 64) & 1 == 1
    }

    pub(super) fn add_hearer(&self, who: &Arc<Who>) {
        let mut all = self.fate.hearers();
        if all.len() < MOST_HEARERS && !all.iter().any(|known| Arc::ptr_eq(known, who)) {
            all.push(who.clone());
        }
    }

    /// The first few actors that were told of it.
    pub(crate) fn hearers(&self) -> SmallVec<[Arc<Who>; 2]> {
        self.fate.hearers().clone()
    }

    /// Whether one of its hearers passes `test`.
    pub(crate) fn was_heard_by(&self, test: impl Fn(&Arc<Who>) -> bool) -> bool {
        self.hearers().iter().any(test)
    }

    pub(crate) fn is_unheard(&self) -> bool {
        self.fate.hearers().is_empty()
    }

    /// Its last step. One that still stands has none.
    pub(crate) fn until(&self) -> Option<Step> {
        let retracted = self.fate.retracted.get().map(|mark| mark.step);
        retracted.or((self.sort == Sort::Message).then_some(self.at.step))
    }

    pub(crate) fn stood_with(&self, other: &Fact) -> bool {
        let outlasts = |a: &Fact, b: &Fact| a.until().is_none_or(|until| until >= b.at.step);
        outlasts(self, other) && outlasts(other, self)
    }

    /// `sent`, `asserted` or `asked for`.
    pub(crate) fn verb(&self) -> &'static str {
        match self.sort {
            Sort::Message => "sent",
            Sort::Interest => "asked for",
            _ => "asserted",
        }
    }
}

impl Display for Fact {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        Short(self.written.inside(Symbol::OBSERVE).unwrap_or(&self.written)).fmt(f)
    }
}

/// Prints no more of something than a sentence has room for.
pub(crate) struct Short<T>(pub(crate) T);

impl<T: Display> Display for Short<T> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        const MOST: usize = 160;
        let text = self.0.to_string();
        match text.char_indices().nth(MOST) {
            Some((end, _)) => write!(f, "{}…", &text[..end]),
            None => f.write_str(&text),
        }
    }
}

/// Follows the wrappers of a value in `home` outward, to where it meets its like.
pub(super) fn resolve<'a>(home: &'a ActorPath, value: &Value) -> (&'a ActorPath, Value) {
    match (inside_relay(value).zip(home.parent()), value.inside(Symbol::OBSERVE)) {
        _ if value.is_wildcard() => (home, value.clone()),
        (Some((inner, outer)), _) => resolve(outer, inner),
        (_, Some(pattern)) => match resolve(home, pattern) {
            (place, _) if place == home => (home, value.clone()),
            (place, pattern) => (place, Value::record(Symbol::OBSERVE, [pattern])),
        },
        _ => (home, value.clone()),
    }
}

/// A bit for each of the first fields that has no wildcard in it.
pub(crate) fn fixed_fields(pattern: &Value) -> u32 {
    let fields = core(pattern).0.fields().iter().take(32).zip(0..);
    fields.fold(0, |bits, (field, at)| bits | u32::from(!field.has_wildcard()) << at)
}
