//! What a trace tells of one pattern, and of those who might have heard of it.

use syndicate_runtime::Value;
use syndicate_runtime::trace::{ActorPath, DiscardReason, Location, Site, Step};

/// An assertion, an interest or a message, with the steps between which it stood.
pub(super) struct Span {
    pub(super) value: Value,
    pub(super) by: String,
    pub(super) dataspace: ActorPath,
    pub(super) from: Step,
    pub(super) until: Option<Step>,
}

impl Span {
    pub(super) fn told(&self) -> String {
        match self.until {
            Some(until) if until == self.from => {
                format!("{} sent {} at step {until}", self.by, self.value)
            }
            Some(until) => {
                format!("{} asserted {} from step {} to {until}", self.by, self.value, self.from)
            }
            None => format!("{} asserted {} at step {}", self.by, self.value, self.from),
        }
    }
}

/// Something that was thrown away.
pub(super) struct Loss {
    pub(super) step: Step,
    pub(super) reason: DiscardReason,
    pub(super) by: String,
    /// What its actor did, in words.
    pub(super) told: String,
    pub(super) location: Option<Location>,
}

pub(super) struct Heard {
    pub(super) step: Step,
    pub(super) value: Value,
    pub(super) is_message: bool,
}

#[derive(Default)]
pub(super) struct Listener {
    pub(super) spawned_at: Option<Location>,
    pub(super) path: ActorPath,
    pub(super) name: String,
    pub(super) interests: Vec<Span>,
    /// The matches that it was handed, less those that a capture's type then rejected.
    pub(super) heard: Vec<Heard>,
    pub(super) rejected: Option<Loss>,
    /// An interest of its own that its firewall refused.
    pub(super) refused: Option<Loss>,
    pub(super) exited: Option<Step>,
}

pub(super) struct Facts {
    pub(super) pattern: Value,
    /// Each match that was asserted or sent, with its author.
    pub(super) occurrences: Vec<(ActorPath, Span)>,
    /// The lines that listen for the pattern's label, each with where its actor was spawned.
    pub(super) handlers: Vec<(Site, Option<Location>)>,
    /// Something said that misses the pattern in one place, and of those the most like it.
    pub(super) near: Option<Span>,
    /// The first match that a driver or a firewall kept from the dataspace.
    pub(super) lost: Option<Loss>,
}
