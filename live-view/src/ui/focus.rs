//! What the user has picked out. All panels and both tabs share it.

use syndicate_runtime::trace::{ActorPath, Step};

use crate::graph::Scope;
use crate::model::Actor;

/// Something that the inspector can show.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Choice {
    /// An actor or a dataspace.
    Actor(ActorPath),
    /// The influence of one on another.
    Edge(ActorPath, ActorPath),
}

/// The selection, the search and the graph's scope.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Focus {
    /// The chosen actor or edge.
    pub choice: Option<Choice>,
    /// The chosen event or action.
    pub step: Option<Step>,
    /// What the search box holds.
    pub search: String,
    /// What the graph shows.
    pub scope: Scope,
}

impl Focus {
    pub(super) fn choose(&mut self, choice: Option<Choice>) {
        (self.choice, self.step) = (choice, None);
    }

    pub(super) fn toggle_collapsed(&mut self, dataspace: &ActorPath) {
        if !self.scope.collapsed.remove(dataspace) && !dataspace.is_ground() {
            self.scope.collapsed.insert(dataspace.clone());
        }
    }

    /// Whether the search matches a part of the actor's name, in either case, or its whole path.
    pub(super) fn finds(&self, actor: &Actor) -> bool {
        let wanted = self.search.trim();
        wanted.is_empty()
            || actor.label.to_lowercase().contains(&wanted.to_lowercase())
            || wanted.parse().is_ok_and(|path| actor.path.is_within(&path))
    }
}
