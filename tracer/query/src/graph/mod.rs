//! Who influenced whom: actors or kinds of actor, nested, and what flowed between them.

mod builder;
mod flows;

use std::fmt;
use std::ops::ControlFlow::Continue;

use syndicate_runtime::trace::{ActorPath, Location, Step};
use syndicate_tracer_format::error::Error;

#[doc(hidden)]
pub use builder::GraphBuilder;
#[doc(hidden)]
pub use flows::each_flow;

use crate::select::Selected;
use crate::topic::Sort;

/// What a graph's nodes stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Grain {
    /// One actor each. Edges join peers, and a nested dataspace counts as one of those.
    Actors,
    /// The same, with edges between leaf actors across boundaries too.
    ActorsAcross,
    /// One kind each. Edges go from leaf to leaf, and leave out the runtime's bookkeeping.
    Kinds,
}

/// The chosen part of a trace, without its order.
///
/// ```
/// use syndicate_tracer::graph::{Grain, Graph};
/// use syndicate_tracer::{Reader, Selected, Selection};
///
/// let text = "(#f #s(spacetime (0) 1) spawn \"guest-1\")\n(#f #s(spacetime (1) 2) spawn \"guest-2\")";
/// let mut selected = Selected::new(Reader::new(text.as_bytes(), "example")?, &Selection::default())?;
/// let graph = Graph::read(&mut selected, Grain::Kinds)?;
/// assert_eq!(graph.nodes[1].title(), "guest ×2");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Graph {
    /// The ground is first, and a dataspace comes before its members.
    pub nodes: Vec<Node>,
    /// In the order of their ends.
    pub edges: Vec<Edge>,
    /// Whether records are missing, so that the counts may be too low.
    pub has_gaps: bool,
}

/// An actor, or a kind of actor.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Node {
    /// The path of its first actor.
    pub path: ActorPath,
    /// Its actor's name, or if it has several, their label.
    pub name: String,
    /// The node of its dataspace.
    pub parent: Option<usize>,
    /// Whether it is a dataspace.
    pub dataspace: bool,
    /// Where it was spawned.
    pub location: Option<Location>,
    /// The [key](crate::kinds::ActorKind::key) of its kind.
    pub kind: u64,
    /// How many actors it stands for. The ground has 0 unless it takes part.
    pub actors: u64,
    /// How many of those crashed.
    pub crashes: u64,
    /// How many of their imported spans failed.
    pub failures: u64,
    /// The error of the first crash or failure.
    pub error: Option<String>,
    /// The node of the actor that spawned the first, unless that is its dataspace.
    pub spawner: Option<usize>,
}

impl Node {
    /// Its name, with the number of its actors if there are several.
    pub fn title(&self) -> String {
        if self.actors > 1 { format!("{} ×{}", self.name, self.actors) } else { self.name.clone() }
    }
}

/// The events that one node's actors were told of by another's.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Edge {
    /// The contributors' node.
    pub from: usize,
    /// The recipients' node.
    pub to: usize,
    /// Whether a boundary lies between them.
    pub cross: bool,
    /// How many events.
    pub events: u64,
    /// The step of the first.
    pub first: Step,
    /// Whether one is in the selected conversation only on a guess, or was inferred by an importer.
    pub guessed: bool,
    /// What they carried, the commonest first. Only a graph of kinds tells.
    pub flows: Vec<Flow>,
}

/// The values of one label that went along an edge.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Flow {
    /// How they came.
    pub sort: Sort,
    /// Their label, as in `job` or `?quota`.
    pub label: String,
    /// How many there were.
    pub count: u64,
}

/// As in `+ job ×6`.
impl fmt::Display for Flow {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{} ×{}", self.sort.sign(), self.label, self.count)
    }
}

impl Graph {
    /// Reads a selection. A graph of kinds takes no more memory for a longer run.
    pub fn read(selected: &mut Selected, grain: Grain) -> Result<Graph, Error> {
        let mut builder = GraphBuilder::new(grain);
        selected.for_each(|record, verdict, selected| {
            builder.observe(record, verdict, selected);
            Continue(())
        })?;
        Ok(builder.finish(selected.cast()))
    }
}
