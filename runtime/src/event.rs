//! What a dataspace tells an actor.

use crate::set::Patch;
use crate::value::Value;

/// What a dataspace tells an actor.
#[derive(Clone, Debug, PartialEq)]
pub enum Event {
    /// Somebody sent a message that the actor is interested in.
    Message(Value),
    /// The assertions that the actor is interested in have changed.
    Patch(Patch),
}
