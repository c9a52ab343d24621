//! The causes of a record, beyond the one step that led straight to it.

use std::ops::Deref;

use triomphe::Arc;

use super::Step;

/// An earlier step that a record also stems from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct FurtherCause {
    /// The step.
    pub step: Step,
    /// What it has to do with the record.
    pub tie: Tie,
}

impl FurtherCause {
    /// Puts the parts together.
    pub fn new(step: Step, tie: Tie) -> FurtherCause {
        FurtherCause { step, tie }
    }
}

/// How a record is tied to a [`FurtherCause`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Tie {
    /// The turn took an item out of a collection in a field, and that write had put it there.
    Took,
    /// The turn read a field, and that was its last write.
    Read,
    /// The turn acts on what was dropped at that step.
    Dropped,
    /// The likeliest of several: the cause of a stimulus, or the write that added one of equal
    /// items. Or a cause that an importer has inferred.
    Guess,
    /// In an imported trace, a second recorded cause: a link, a reply, or a host's previous event.
    Follows,
    /// The last thing that ended within the same span. That it was waited for is a guess.
    Awaited,
}

impl Tie {
    /// All of them, in the order of their codes in the binary encoding.
    #[doc(hidden)]
    pub const ALL: [Tie; 6] =
        [Tie::Took, Tie::Read, Tie::Dropped, Tie::Guess, Tie::Follows, Tie::Awaited];

    /// Its name in JSON Lines.
    pub fn name(self) -> &'static str {
        ["took", "read", "dropped", "guess", "follows", "awaited"][self as usize]
    }
}

/// The further causes of a record, as a slice. Most records have none.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct FurtherCauses(Option<Arc<Vec<FurtherCause>>>);

impl FurtherCauses {
    /// Whether there is none.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    /// The step that is guessed to be the cause.
    #[inline]
    pub fn guess(&self) -> Option<Step> {
        self.iter().find(|cause| cause.tie == Tie::Guess).map(|cause| cause.step)
    }
}

impl Deref for FurtherCauses {
    type Target = [FurtherCause];

    #[inline]
    fn deref(&self) -> &[FurtherCause] {
        self.0.as_ref().map_or(&[], |all| all)
    }
}

impl FromIterator<FurtherCause> for FurtherCauses {
    fn from_iter<I: IntoIterator<Item = FurtherCause>>(all: I) -> FurtherCauses {
        FurtherCauses(Some(Vec::from_iter(all)).filter(|all| !all.is_empty()).map(Arc::new))
    }
}

/// Names a turn, so that work on another thread can be traced back to it.
///
/// Take one from [`Observation::cause`](crate::Observation::cause) or
/// [`Turn::cause`](crate::Turn::cause), and give it to [`Handle::because`](crate::Handle::because).
/// The default names nothing, and so does any that comes from an untraced ground.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cause(
    /// Which ground of this process, and the turn's first step.
    pub(super) Option<(u64, Step)>,
);

impl Cause {
    pub(crate) fn is_unknown(self) -> bool {
        self.0.is_none()
    }
}

/// What lies behind a stimulus.
#[derive(Clone, Copy, Default)]
pub(crate) struct Prompt {
    pub(crate) cause: Cause,
    pub(crate) is_guess: bool,
}

impl From<Cause> for Prompt {
    fn from(cause: Cause) -> Prompt {
        Prompt { cause, is_guess: false }
    }
}
