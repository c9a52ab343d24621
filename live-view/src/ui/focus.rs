//! What the user has picked out. All views share it.

use std::sync::Arc;

use syndicate_runtime::Value;
use syndicate_runtime::trace::Step;

use crate::graph::parts::{Node, Party, Scope, Shape};
use crate::model::clock::Span;
use crate::model::problems::Incident;

const MOST_REMEMBERED: usize = 200;

/// What the middle of the window shows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[allow(missing_docs, reason = "each is the view that it names")]
pub enum Tab {
    #[default]
    Graph,
    Diagram,
    Table,
}

/// Something that can be inspected.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Choice {
    /// An actor, a kind or a dataspace.
    Party(Party),
    /// What one told another.
    Edge(Party, Party),
    /// A finding or a crash.
    Problem(Arc<Incident>),
}

/// What the user is looking at.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Place {
    /// The view in front.
    pub tab: Tab,
    /// What is chosen.
    pub choice: Option<Choice>,
    /// The chosen event or action.
    pub step: Option<Step>,
    /// The stretch of time that the views show.
    pub range: Option<Span>,
    /// The request that the diagram keeps to.
    pub conversation: Option<Value>,
}

/// The selection with its history, the search and the graph's scope.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Focus {
    /// The selection.
    pub place: Place,
    /// What the search box holds.
    pub search: String,
    /// What the graph shows.
    pub scope: Scope,
    /// The earlier places, and last the one at which the user came to rest.
    behind: Vec<(Place, Scope)>,
    ahead: Vec<(Place, Scope)>,
}

impl Focus {
    pub(super) fn choose(&mut self, choice: Option<Choice>) {
        (self.place.choice, self.place.step) = (choice, None);
    }

    pub(super) fn choose_node(&mut self, node: &Node) {
        self.choose(Some(Choice::Party(node.chosen())));
    }

    pub(super) fn choose_step(&mut self, step: Step) {
        (self.place.choice, self.place.step) = (None, Some(step));
    }

    /// Shows the whole conversation that `subject` is part of.
    pub(super) fn follow(&mut self, subject: Value) {
        (self.place.tab, self.place.conversation, self.place.range) =
            (Tab::Diagram, Some(subject), None);
    }

    /// Drops the selection and the search, or if there are none, the range and the conversation.
    pub(super) fn clear(&mut self) {
        if self.place.choice.is_none() && self.place.step.is_none() && self.search.is_empty() {
            self.place = Place { tab: self.place.tab, ..Place::default() };
        }
        self.choose(None);
        self.search.clear();
    }

    /// Call after each frame.
    pub(super) fn remember(&mut self) {
        if self
            .behind
            .last()
            .is_none_or(|(place, scope)| (place, scope) != (&self.place, &self.scope))
        {
            self.behind.drain(..self.behind.len().saturating_sub(MOST_REMEMBERED));
            self.behind.push((self.place.clone(), self.scope.clone()));
            self.ahead.clear();
        }
    }

    /// Whether there is a way back, and one forward.
    pub(super) fn ways(&self) -> [bool; 2] {
        [self.behind.len() > 1, !self.ahead.is_empty()]
    }

    pub(super) fn go_back(&mut self) {
        if let [.., earlier, _] = &self.behind[..] {
            (self.place, self.scope) = earlier.clone();
            self.ahead.extend(self.behind.pop());
        }
    }

    pub(super) fn go_forward(&mut self) {
        if let Some(later) = self.ahead.pop() {
            (self.place, self.scope) = later.clone();
            self.behind.push(later);
        }
    }

    /// What [`Focus::toggle`] would do to the node, if anything.
    pub(super) fn toggling(&self, node: &Node) -> Option<&'static str> {
        match (node.shape, &node.party) {
            (Shape::Region, _) => node.parent.map(|_| "Close the dataspace"),
            (Shape::Closed, party) => {
                self.scope.closed.contains(party).then_some("Open the dataspace")
            }
            (Shape::Own, _) | (_, Party::Nobody) => None,
            (_, Party::Kind(_)) => node.sole.is_none().then_some("Show each actor"),
            (_, Party::Actor(_)) => {
                self.scope.opened.contains(&node.kind).then_some("Group its kind")
            }
        }
    }

    pub(super) fn toggle(&mut self, node: &Node) {
        if self.toggling(node).is_none() {
            return;
        }
        let Scope { opened, closed, .. } = &mut self.scope;
        _ = match (node.shape, &node.party) {
            (Shape::Region, party) => closed.insert(party.clone()),
            (Shape::Closed, party) => closed.remove(party),
            (_, Party::Kind(_)) => opened.insert(node.kind),
            _ => opened.remove(&node.kind),
        };
    }
}
