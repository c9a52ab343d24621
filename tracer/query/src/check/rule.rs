//! The rules, by name and level.

use std::fmt::{self, Display, Formatter};

use serde::Serialize;
use syndicate_tracer_format::header::Lack;

macro_rules! rules {
    ($($(#[$doc:meta])* $rule:ident = $name:literal, $level:ident;)*) => {
        /// What a [`Finding`](super::Finding) is about.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
        #[cfg_attr(feature = "options", derive(clap::ValueEnum))]
        #[serde(rename_all = "kebab-case")]
        #[non_exhaustive]
        pub enum Rule {
            $($(#[$doc])* $rule,)*
        }

        impl Rule {
            pub(super) const ALL: &[Rule] = &[$(Rule::$rule),*];

            /// The name that `--rule` takes.
            pub fn name(self) -> &'static str {
                [$($name),*][self as usize]
            }

            /// Whether correct programs do this too.
            pub fn is_hint(self) -> bool {
                [$(Level::$level),*][self as usize] == Level::Hint
            }
        }
    };
}

#[derive(Clone, Copy, PartialEq)]
enum Level {
    Finding,
    Hint,
}

rules! {
    /// An actor outlives the assertion that it was spawned for, having missed its retraction
    MissedDemand = "missed-demand", Finding;
    /// One turn spawned two actors with the same name and initial assertions
    DuplicateSpawn = "duplicate-spawn", Finding;
    /// An actor ended with an error, and nothing made that good
    Crash = "crash", Finding;
    /// A hint: nobody received a message
    UnheardMessage = "unheard-message", Hint;
    /// A hint: nothing ever matched an interest, but something nearly did
    NearMiss = "near-miss", Hint;
    /// A hint: an actor keeps asserting, and never retracts
    GrowingAssertions = "growing-assertions", Hint;
    /// Actors wait for each other in a cycle
    Deadlock = "deadlock", Finding;
    /// A request was never answered
    Unanswered = "unanswered", Finding;
    /// A message was sent before its listener came
    EarlyMessage = "early-message", Finding;
    /// A pattern misses by a type, by its number of fields, or by the form of its handler
    Mismatch = "mismatch", Finding;
    /// A capture's type kept a handler from running
    RejectedValue = "rejected-value", Finding;
    /// A value and an interest in it are in different dataspaces
    MissingWrapper = "missing-wrapper", Finding;
    /// A driver's input came before its reader
    LostInput = "lost-input", Finding;
    /// Actors answer each other round after round, until something else stops them
    Storm = "storm", Finding;
    /// A handler held up the whole ground
    BlockingHandler = "blocking-handler", Finding;
    /// Actors live on after what they were spawned for
    ActorLeak = "actor-leak", Finding;
    /// Facets or interests live on after what they were started for
    FacetLeak = "facet-leak", Finding;
    /// An assertion outlives the one that it mirrors
    StaleAssertion = "stale-assertion", Finding;
    /// A Held was dropped at once, and somebody needs its assertion
    DroppedHeld = "dropped-held", Finding;
    /// A thread or task panicked while it had a handle
    TaskPanic = "task-panic", Finding;
    /// An actor crashes in the same way each time that it is restarted
    RestartLoop = "restart-loop", Finding;
    /// A hint: an actor crashed, and the program made that good
    RecoveredCrash = "recovered-crash", Hint;
    /// A hint: a wait timed out, or may never be met
    LongWait = "long-wait", Hint;
    /// A hint: actors answered each other for many rounds without a pause
    BusyLoop = "busy-loop", Hint;
    /// A hint: a turn took long
    SlowTurn = "slow-turn", Hint;
    /// A hint: actors, facets or assertions outlive their reasons, perhaps by design
    Lingering = "lingering", Hint;
    /// A hint: a capture's type turned a value down, perhaps by design
    FilteredValue = "filtered-value", Hint;
    /// A hint: a Held was dropped at once
    BriefHeld = "brief-held", Hint;
    /// In an imported trace, a span ended with an error, and none within it did
    FailedSpan = "failed-span", Finding;
    /// An assertion read a field once, and did not follow it
    FrozenAssertion = "frozen-assertion", Finding;
    /// A hint: an assertion read a field once, perhaps by design
    FieldReadOnce = "field-read-once", Hint;
    /// A hint: an idle program did not end, since a handle was still open
    KeptAlive = "kept-alive", Hint;
}

impl Rule {
    /// Whether the rule tells of a crash, and so goes with `--allow crash`.
    pub(super) fn is_about_a_crash(self) -> bool {
        matches!(self, Rule::Crash | Rule::RecoveredCrash | Rule::RestartLoop)
    }

    /// Whether it cannot be run on a trace that lacks this.
    pub(super) fn needs(self, lack: Lack) -> bool {
        match lack {
            Lack::Dataspaces => self != Rule::FailedSpan,
            Lack::Discards => matches!(
                self,
                Rule::RejectedValue
                    | Rule::FilteredValue
                    | Rule::LostInput
                    | Rule::DroppedHeld
                    | Rule::BriefHeld
                    | Rule::TaskPanic
                    | Rule::FrozenAssertion
                    | Rule::FieldReadOnce
                    | Rule::KeptAlive
            ),
            Lack::InitialAssertions => matches!(self, Rule::MissedDemand | Rule::DuplicateSpawn),
            Lack::Nesting => self == Rule::MissingWrapper,
            Lack::TurnLengths => matches!(self, Rule::BlockingHandler | Rule::SlowTurn),
            _ => false,
        }
    }

    /// Lower for a rule whose reports are likelier to be the root of others.
    pub(super) fn rank(self) -> u8 {
        match self {
            Rule::Unanswered | Rule::LongWait => 1,
            Rule::ActorLeak | Rule::FacetLeak | Rule::StaleAssertion | Rule::Lingering => 2,
            Rule::KeptAlive => 3,
            Rule::NearMiss | Rule::UnheardMessage => 4,
            Rule::RecoveredCrash | Rule::GrowingAssertions | Rule::FieldReadOnce => 5,
            _ => 0,
        }
    }
}

impl Display for Rule {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
