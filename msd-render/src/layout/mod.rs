//! Gives everything in a story or a graph its place. This knows no output format.

// Each uses only those above it.
mod options;

mod diagram;

mod legend;

mod words;

mod phrase;

mod boxes;

mod arrows;

mod map;

use syndicate_tracer::graph::Graph;
use syndicate_tracer::story::Story;

pub use diagram::{Arrow, Diagram, Lifeline, Node, Rect};
pub(crate) use diagram::{BASELINE, Key, LINE_HEIGHT, MARGIN, Mark, PADDING, Sample, Sign, View};
pub(crate) use legend::time_text;
pub use options::{DiagramStyle, Options};

impl Diagram {
    /// Lays a story out, in time linear in its length.
    pub fn new(story: &Story, options: &Options) -> Diagram {
        match options.style {
            DiagramStyle::Arrows => arrows::lay_out(story, options),
            DiagramStyle::Boxes => boxes::lay_out(story, options),
        }
    }

    /// Lays a graph of kinds out as a map. Its [`lifelines`](Diagram::lifelines) are the graph's nodes.
    pub fn of_graph(graph: &Graph, options: &Options) -> Diagram {
        map::lay_out(graph, options)
    }

    /// Gives the diagram a map of the same trace, for HTML to open on.
    #[must_use]
    pub fn with_map(self, map: Diagram) -> Diagram {
        Diagram { map: Some(Box::new(map)), ..self }
    }
}
