//! What a picture of the graph is made of.

use foldhash::HashSet;
use syndicate_runtime::trace::{ActorPath, Location};

use crate::model::traffic::{Load, Traffic};

/// Whom a node stands for. It is the same in every picture of a run.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Party {
    /// The actors of the kind with this key.
    Kind(u64),
    /// One actor.
    Actor(ActorPath),
    /// Where a wait points if the trace does not tell who was to meet it.
    Nobody,
}

/// How much the graph shows.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Scope {
    /// Whether edges run from leaf to leaf. Otherwise they end at a dataspace's rim.
    pub cross: bool,
    /// Whether the waits that nothing meets are edges.
    pub waits: bool,
    /// Whether every actor has a node.
    pub ungrouped: bool,
    /// The keys of the kinds whose actors have a node each.
    pub opened: HashSet<u64>,
    /// The dataspaces that are one node.
    pub closed: HashSet<Party>,
}

impl Default for Scope {
    fn default() -> Scope {
        let (opened, closed) = Default::default();
        Scope { cross: true, waits: true, ungrouped: false, opened, closed }
    }
}

/// How a node is drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Shape {
    /// An actor or a kind, with its figures.
    Box,
    /// One of a crowd, with only its name.
    Chip,
    /// A dataspace with all that is in it.
    Closed,
    /// An open dataspace, around its members. The ground's is the background.
    Region,
    /// What a dataspace does itself, as in the closure that sets it up. It is there only if it matters.
    Own,
}

/// An actor, a kind or a dataspace in the picture.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Node {
    /// Whom it stands for.
    pub party: Party,
    /// Their name.
    pub name: String,
    /// How it is drawn.
    pub shape: Shape,
    /// The region that holds it. Only the ground has none.
    pub parent: Option<usize>,
    /// How many actors it stands for.
    pub actors: u64,
    /// The only actor that it can stand for, if there is one.
    pub(crate) sole: Option<ActorPath>,
    pub(crate) kind: u64,
    pub(crate) location: Option<Location>,
    pub(crate) load: Load,
    pub(crate) crashes: u64,
    /// The indices of the incidents that it is blamed for.
    pub(crate) incidents: Vec<usize>,
}

impl Node {
    pub(super) fn new(party: Party, name: String, shape: Shape, parent: Option<usize>) -> Node {
        let (sole, location, load, incidents) = Default::default();
        Node {
            party,
            name,
            shape,
            parent,
            actors: 0,
            sole,
            kind: 0,
            location,
            load,
            crashes: 0,
            incidents,
        }
    }

    /// Its name, with the number of its actors if it is a kind of several.
    pub fn title(&self) -> String {
        if self.is_several() {
            format!("{} ×{}", self.name, self.actors)
        } else {
            self.name.clone()
        }
    }

    /// Whether it stands for a kind that has had more than one actor.
    pub(crate) fn is_several(&self) -> bool {
        matches!(self.party, Party::Kind(_)) && self.sole.is_none()
    }

    /// What a click on it chooses.
    pub(crate) fn chosen(&self) -> Party {
        self.sole.clone().map_or_else(|| self.party.clone(), Party::Actor)
    }

    pub(crate) fn is_region(&self) -> bool {
        self.shape == Shape::Region
    }

    /// Whether none of its actors is there at the time shown.
    pub(crate) fn is_absent(&self) -> bool {
        self.actors == 0
    }
}

/// What one node's actors told another's.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Edge {
    /// The contributors' node.
    pub from: usize,
    /// The recipients' node.
    pub to: usize,
    pub(crate) traffic: Traffic,
}

/// The unmet waits of one node's actors that hang on another's.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct WaitEdge {
    /// The node that waits.
    pub from: usize,
    /// The node that it waits for.
    pub to: usize,
    /// Whether it is a link of a deadlock.
    pub is_in_cycle: bool,
    pub(crate) is_guess: bool,
    /// The pattern of the first.
    pub(crate) pattern: String,
    /// The index of the incident that explains it.
    pub(crate) incident: usize,
}
