//! Which nodes and edges are not dimmed.

use crate::graph::picture::Picture;
use crate::model::problems::Incident;

pub(crate) struct Light {
    pub(crate) nodes: Vec<bool>,
    pub(crate) edges: Vec<bool>,
    pub(crate) waits: Vec<bool>,
}

fn marked(picture: &Picture, nodes: impl IntoIterator<Item = usize>) -> Vec<bool> {
    let mut marks = vec![false; picture.nodes.len()];
    nodes.into_iter().for_each(|at| marks[at] = true);
    marks
}

impl Light {
    /// Some nodes, and some edges with their ends.
    pub(crate) fn of_edges(
        picture: &Picture,
        nodes: impl IntoIterator<Item = usize>,
        is_lit: impl Fn(usize) -> bool,
    ) -> Light {
        let (edges, waits) =
            ((0..picture.edges.len()).map(is_lit).collect(), vec![false; picture.waits.len()]);
        Light { nodes: marked(picture, nodes), edges, waits }.with_ends(picture)
    }

    /// The chosen nodes, all that is in them, and their neighbours.
    pub(crate) fn around(picture: &Picture, chosen: &[usize]) -> Light {
        let mut nodes = marked(picture, chosen.iter().copied());
        for (at, node) in picture.nodes.iter().enumerate() {
            nodes[at] |= node.parent.is_some_and(|parent| nodes[parent]);
        }
        let edges = picture.edges.iter().map(|it| nodes[it.from] || nodes[it.to]).collect();
        let waits = picture.waits.iter().map(|it| nodes[it.from] || nodes[it.to]).collect();
        Light { nodes, edges, waits }.with_ends(picture)
    }

    /// Those who have a part in it, and its waits, or else the edges between them.
    pub(crate) fn of_incident(
        picture: &Picture,
        incident: &Incident,
        involved: impl IntoIterator<Item = usize>,
    ) -> Light {
        let nodes = marked(picture, involved);
        let waits = Vec::from_iter(
            picture.waits.iter().map(|it| *picture.incidents[it.incident] == *incident),
        );
        let has_waits = waits.contains(&true);
        let edges =
            picture.edges.iter().map(|it| !has_waits && nodes[it.from] && nodes[it.to]).collect();
        Light { nodes, edges, waits }.with_ends(picture)
    }

    fn with_ends(mut self, picture: &Picture) -> Light {
        let edges = picture.edges.iter().map(|it| [it.from, it.to]).zip(&self.edges);
        let waits = picture.waits.iter().map(|it| [it.from, it.to]).zip(&self.waits);
        let ends = edges.chain(waits).filter(|(_, is_lit)| **is_lit).flat_map(|(ends, _)| ends);
        ends.for_each(|end| self.nodes[end] = true);
        self
    }
}
