//! The whole state of a program at one step.

use super::{ActorPath, Facet, FieldNames, FieldState, Identity, Payload, Step, Time};
use crate::set::AssertionSet;

/// Everything a reader needs in order to start in the middle of a run.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Snapshot {
    /// The actors not yet removed, in order of path. Stand-ins appear if they assert something.
    pub actors: Vec<ActorState>,
    /// The actions that wait to be interpreted, oldest first.
    pub queue: Vec<QueuedAction>,
    /// The names of the fields of the records that have appeared so far.
    pub field_names: Vec<FieldNames>,
}

/// One actor in a [`Snapshot`].
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ActorState {
    /// Its address.
    pub path: ActorPath,
    /// What it is.
    pub identity: Identity,
    /// Whether it has exited, and waits for its last action to be interpreted.
    pub exited: bool,
    /// Its facets, oldest first.
    pub facets: Vec<Facet>,
    /// What it asserts, under the step that asserted it, oldest first.
    pub assertions: Vec<(Step, AssertionSet)>,
    /// Its named fields, oldest first.
    pub fields: Vec<FieldState>,
}

impl ActorState {
    /// A running actor with no facets or assertions yet.
    pub fn new(path: ActorPath, identity: Identity) -> ActorState {
        ActorState { path, identity, ..ActorState::default() }
    }
}

/// One waiting action in a [`Snapshot`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct QueuedAction {
    /// Who produced it.
    pub actor: ActorPath,
    /// The step that enqueued it.
    pub step: Step,
    /// When that was.
    pub time: Option<Time>,
    /// The action.
    pub action: Payload,
}

impl QueuedAction {
    /// Puts the parts together.
    pub fn new(actor: ActorPath, step: Step, time: Option<Time>, action: Payload) -> QueuedAction {
        QueuedAction { actor, step, time, action }
    }
}
