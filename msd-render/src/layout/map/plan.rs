//! Which nodes and edges a map has, in which bands, and roughly where.

use std::collections::{BTreeMap, BTreeSet};

use syndicate_tracer::graph::Graph;

use super::grid::{Cell, Tie, arrange};

/// The edges between two nodes, which run side by side.
pub(super) struct Bundle {
    /// Places, the left one first.
    pub(super) ends: [usize; 2],
    /// Indices into the graph's edges.
    pub(super) edges: Vec<usize>,
}

/// A node that is drawn as a box.
pub(super) struct Place {
    pub(super) node: usize,
    pub(super) band: usize,
    pub(super) cell: Cell,
}

pub(super) struct Plan {
    pub(super) places: Vec<Place>,
    /// Each band's node, and the band around it. The ground's is first.
    pub(super) bands: Vec<(usize, usize)>,
    pub(super) bundles: Vec<Bundle>,
    /// How many edges are not among the bundles.
    pub(super) left_out: usize,
}

impl Plan {
    /// A plan for the commonest `most_edges` edges.
    pub(super) fn of(graph: &Graph, most_edges: usize) -> Plan {
        let mut edges: Vec<usize> = (0..graph.edges.len())
            .filter(|at| graph.edges[*at].from != graph.edges[*at].to)
            .collect();
        let all = edges.len();
        edges.sort_by_key(|at| std::cmp::Reverse(graph.edges[*at].events));
        edges.truncate(most_edges);
        edges.sort_unstable();
        let (mut plan, place_of) = Plan::without_edges(graph);
        let mut pairs = BTreeMap::<[usize; 2], Vec<usize>>::new();
        for at in edges {
            let [a, b] =
                [graph.edges[at].from, graph.edges[at].to].map(|node| place_of[node].unwrap_or(0));
            pairs.entry([a.min(b), a.max(b)]).or_default().push(at);
        }
        let cells =
            arrange(plan.places.len(), &plan.ties(graph, &pairs, &place_of), &plan.membership());
        plan.places.iter_mut().zip(&cells).for_each(|(place, cell)| place.cell = *cell);
        for (mut ends, edges) in
            pairs.into_iter().filter(|([a, b], _)| cells[*a][0] != cells[*b][0])
        {
            ends.sort_by_key(|end| cells[*end][0]);
            plan.bundles.push(Bundle { ends, edges });
        }
        plan.left_out = all - plan.bundles.iter().map(|bundle| bundle.edges.len()).sum::<usize>();
        plan
    }

    /// A dataspace with members is a band, and has a box only if it takes part itself.
    fn without_edges(graph: &Graph) -> (Plan, Vec<Option<usize>>) {
        let holders: BTreeSet<usize> = graph.nodes.iter().filter_map(|node| node.parent).collect();
        let ends: BTreeSet<usize> =
            graph.edges.iter().flat_map(|edge| [edge.from, edge.to]).collect();
        let mut plan =
            Plan { places: Vec::new(), bands: vec![(0, 0)], bundles: Vec::new(), left_out: 0 };
        let (mut band_of, mut place_of) = (Vec::new(), Vec::new());
        for (index, node) in graph.nodes.iter().enumerate() {
            let mut band = node.parent.map_or(0, |parent| band_of[parent]);
            if holders.contains(&index) && index > 0 {
                plan.bands.push((index, band));
                band = plan.bands.len() - 1;
            }
            let has_box = !holders.contains(&index) || ends.contains(&index) || node.crashes > 0;
            place_of.push(has_box.then_some(plan.places.len()));
            plan.places.extend(has_box.then_some(Place { node: index, band, cell: [0; 2] }));
            band_of.push(band);
        }
        (plan, place_of)
    }

    fn ties(
        &self,
        graph: &Graph,
        pairs: &BTreeMap<[usize; 2], Vec<usize>>,
        place_of: &[Option<usize>],
    ) -> Vec<Tie> {
        let most = graph.edges.iter().map(|edge| edge.events).max().unwrap_or(0);
        let drawn = pairs.values().map(|edges| {
            let is_busy = edges.iter().any(|at| graph.edges[*at].events > most / 4);
            let edge = &graph.edges[edges[0]];
            let ends = [edge.from, edge.to].map(|node| place_of[node].unwrap_or(0));
            Tie { ends, is_drawn: true, is_one_way: edges.len() == 1, is_busy }
        });
        let spawns = self.places.iter().enumerate().filter_map(|(at, place)| {
            let spawner =
                place_of[graph.nodes[place.node].spawner?].filter(|spawner| *spawner != at)?;
            Some(Tie { ends: [spawner, at], is_drawn: false, is_one_way: true, is_busy: false })
        });
        drawn.chain(spawns).collect()
    }

    /// A band, and those around it, out to the ground's.
    pub(super) fn around(&self, band: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(band), |band| (*band > 0).then(|| self.bands[*band].1))
    }

    /// For each band but the ground's, which places are in it.
    pub(super) fn membership(&self) -> Vec<Vec<bool>> {
        let members = |band| {
            self.places.iter().map(|place| self.around(place.band).any(|it| it == band)).collect()
        };
        (1..self.bands.len()).map(members).collect()
    }
}
