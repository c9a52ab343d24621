//! Turns a plan into shapes. Even slots hold the nodes of a layer, and odd slots the labels between
//! two layers. A line runs level through each slot, and slopes only in the gaps, where nothing else is.

use syndicate_runtime::trace::Step;
use syndicate_tracer::graph::{self, Graph};

use super::plan::{Bundle, Plan};
use super::stacks::{Band, Item, Stacked, stack};
use super::wording::{self, Signs, Wording};
use crate::layout::diagram::{Diagram, Lifeline, MARGIN, Mark, Node, Rect, Route, Sign, View};
use crate::layout::phrase::{LEADING, Label, keep_whole};
use crate::theme::Ink;

/// The room between two lines that end at one node, and below a label for its line.
const PORT: i32 = 11;
const UNDERLINE: i32 = 9;
const TITLE_HEIGHT: i32 = LEADING + 4;
const BAND_PADDING: i32 = 5;
/// The least and the most room between two slots.
const GAP: [i32; 2] = [30, 100];
/// How far a line runs level before it meets a node.
const STUB: i32 = 13;

/// A bundle's items, from the left, and which of them has its labels.
struct Chain {
    items: Vec<usize>,
    labelled: usize,
    labels: Vec<Label>,
}

struct Drawing<'a> {
    graph: &'a Graph,
    plan: &'a Plan,
    wording: Wording<'a>,
    diagram: Diagram,
    /// The places come first.
    items: Vec<Item>,
    widths: Vec<i32>,
    boxes: Vec<Label>,
    /// For each band but the ground's.
    titles: Vec<Label>,
    chains: Vec<Chain>,
    /// More room around each thing.
    air: i32,
}

/// Tries to stay within `bounds`.
pub(super) fn draw<'a>(
    graph: &'a Graph,
    plan: &'a Plan,
    wording: Wording<'a>,
    air: i32,
    bounds: [i32; 2],
) -> (Diagram, Signs) {
    let slots = plan.places.iter().map(|place| 2 * place.cell[0] as usize + 1).max().unwrap_or(0);
    let diagram = Diagram { view: View::Map, ..Diagram::default() };
    let (items, boxes, titles, chains) = Default::default();
    let mut drawing = Drawing {
        graph,
        plan,
        wording,
        diagram,
        items,
        widths: vec![0; slots],
        boxes,
        titles,
        chains,
        air,
    };
    drawing.add_places();
    let (bands, mut loads) = (drawing.bands(), vec![0; slots]);
    plan.bundles.iter().for_each(|bundle| drawing.add_chain(bundle, &bands, &mut loads));
    let stacked = stack(&drawing.items, &bands, slots, bounds[1] - 2 * MARGIN);
    drawing.place(&bands, &stacked, bounds[0]);
    (drawing.diagram, drawing.wording.signs)
}

impl Drawing<'_> {
    fn add_places(&mut self) {
        let mut ports = vec![[0; 2]; self.plan.places.len()];
        for Bundle { ends: [left, right], edges } in &self.plan.bundles {
            ports[*left][1] += edges.len() as i32;
            ports[*right][0] += edges.len() as i32;
        }
        for (place, ports) in self.plan.places.iter().zip(ports) {
            let label = self.wording.node_label(&mut self.diagram, place.node);
            let (slot, height) = (
                2 * place.cell[0] as usize,
                (label.size[1] + 14).max(ports[0].max(ports[1]) * PORT + 6),
            );
            self.widths[slot] = self.widths[slot].max(label.size[0] + 12);
            let (band, rank) = (place.band, f64::from(place.cell[1]));
            self.items.push(Item {
                slot,
                band,
                rank,
                height,
                margin: 7 + self.air,
                neighbours: Vec::new(),
            });
            self.boxes.push(label);
        }
    }

    /// The labels go in the slot that has the fewest so far.
    fn add_chain(&mut self, bundle: &Bundle, bands: &[Band], loads: &mut [i32]) {
        let set =
            |edge: &usize| self.wording.edge_label(&mut self.diagram, &self.graph.edges[*edge]);
        let labels: Vec<Label> = bundle.edges.iter().map(set).collect();
        let [left, right] = bundle.ends.map(|end| (self.items[end].slot, self.items[end].rank));
        let label_slot =
            (left.0 + 1..right.0).step_by(2).min_by_key(|slot| loads[*slot]).unwrap_or(left.0 + 1);
        let label_height = labels.iter().map(|label| label.size[1] + UNDERLINE).sum();
        loads[label_slot] += label_height;
        self.widths[label_slot] =
            labels.iter().map(|label| label.size[0]).fold(self.widths[label_slot], i32::max);

        let items: Vec<usize> = (self.items.len()..).take(right.0 - left.0 - 1).collect();
        for slot in left.0 + 1..right.0 {
            // A line stays in the band that it starts or ends in for as long as that reaches.
            let covering = |end: usize| {
                self.plan.around(self.items[end].band).find(|it| bands[*it].slots.contains(&slot))
            };
            let band = bundle.ends.into_iter().filter_map(covering).max().unwrap_or(0);
            let along = (slot - left.0) as f64 / (right.0 - left.0) as f64;
            // Lines that would meet part in the order in which they started.
            let rank = left.1 + (right.1 - left.1) * along + left.1 * 1e-4;
            let height = if slot == label_slot { label_height } else { 5 * labels.len() as i32 };
            self.items.push(Item {
                slot,
                band,
                rank,
                height,
                margin: 3 + self.air / 2,
                neighbours: Vec::new(),
            });
        }
        let all: Vec<usize> = [bundle.ends[0]]
            .into_iter()
            .chain(items.iter().copied())
            .chain([bundle.ends[1]])
            .collect();
        for pair in all.windows(2) {
            self.items[pair[0]].neighbours.push(pair[1]);
            self.items[pair[1]].neighbours.push(pair[0]);
        }
        self.chains.push(Chain { labelled: items[label_slot - left.0 - 1], items, labels });
    }

    fn bands(&mut self) -> Vec<Band> {
        let mut bands = vec![Band { parent: 0, slots: 0..=0, rank: 0.0, title_height: 0 }];
        for (is_member, (node, parent)) in self.plan.membership().iter().zip(&self.plan.bands[1..])
        {
            let members = || self.items.iter().zip(is_member).filter(|it| *it.1).map(|it| it.0);
            let [first, last] =
                [members().map(|it| it.slot).min(), members().map(|it| it.slot).max()]
                    .map(Option::unwrap_or_default);
            let rank = members().map(|it| it.rank).sum::<f64>() / members().count().max(1) as f64;
            bands.push(Band {
                parent: *parent,
                slots: first..=last,
                rank,
                title_height: TITLE_HEIGHT,
            });
            let title = self.wording.band_title(&mut self.diagram, *node);
            self.widths[first] = self.widths[first].max(title.size[0]);
            self.titles.push(title);
        }
        bands
    }

    fn place(&mut self, bands: &[Band], stacked: &Stacked, most_width: i32) {
        // An outer band reaches a little past those in it.
        let mut reaches = vec![0; bands.len()];
        for (band, Band { parent, .. }) in bands.iter().enumerate().skip(1).rev() {
            reaches[*parent] = reaches[*parent].max(reaches[band] + BAND_PADDING);
        }
        let edge = MARGIN + reaches[0] + BAND_PADDING;
        let lefts = self.slot_lefts(edge, stacked.height, most_width);
        let rects: Vec<Rect> = self
            .items
            .iter()
            .zip(&stacked.tops)
            .map(|(item, top)| Rect {
                x: lefts[item.slot],
                y: MARGIN + top,
                width: self.widths[item.slot],
                height: item.height,
            })
            .collect();
        let right = lefts.last().zip(self.widths.last()).map_or(0, |(left, width)| left + width);
        self.diagram.size = [right + edge, stacked.height + 2 * MARGIN];

        self.add_lifelines();
        for (index, band) in bands.iter().enumerate().skip(1) {
            let ([top, bottom], reach) = (stacked.bands[index], reaches[index] + BAND_PADDING);
            let (left, last) = (lefts[*band.slots.start()], *band.slots.end());
            let width = lefts[last] + self.widths[last] - left + 2 * reach;
            self.diagram.panels.push((
                Rect { x: left - reach, y: MARGIN + top, width, height: bottom - top },
                Ink::Band,
            ));
            self.add_title(index, [left, MARGIN + top + 3]);
        }
        self.add_boxes(&rects);
        self.add_edges(&rects);
    }

    /// A taller map has steeper lines, and so gets wider gaps, as far as `most_width` allows.
    fn slot_lefts(&self, edge: i32, height: i32, most_width: i32) -> Vec<i32> {
        let gaps = self.widths.len().saturating_sub(1).max(1) as i32;
        let spare = (most_width - 2 * edge - self.widths.iter().sum::<i32>()) / gaps;
        let gap = spare.min(GAP[0] + height / 16).clamp(GAP[0], GAP[1]);
        let advance = |x: &mut i32, width: &i32| Some(std::mem::replace(x, *x + width + gap));
        self.widths.iter().scan(edge, advance).collect()
    }

    fn add_lifelines(&mut self) {
        let lifeline = |node: &graph::Node| Lifeline {
            path: node.path.to_string(),
            name: node.name.clone(),
            kind: node.kind,
            ..Lifeline::default()
        };
        self.diagram.lifelines = self.graph.nodes.iter().map(lifeline).collect();
    }

    fn kind_node(&mut self, node: usize) -> Node {
        self.diagram.lifelines[node].head = self.diagram.nodes.len();
        let whole = keep_whole(&mut self.diagram, wording::node_whole(self.graph, node));
        Node { whole, ..Node::new(node, Step::default(), Ink::Kind) }
    }

    fn add_title(&mut self, band: usize, corner: [i32; 2]) {
        let node = Node { frame: Ink::Clear, ..self.kind_node(self.plan.bands[band].0) };
        self.diagram.nodes.push(self.titles[band - 1].fill(node, corner));
    }

    fn add_boxes(&mut self, rects: &[Rect]) {
        for ((place, label), rect) in
            self.plan.places.iter().zip(std::mem::take(&mut self.boxes)).zip(rects)
        {
            let label = label.padded(&mut self.diagram, [rect.width, rect.height]);
            let mut node = self.kind_node(place.node);
            if self.graph.nodes[place.node].crashes > 0 {
                node.frame = Ink::Crash;
            }
            self.diagram.nodes.push(label.fill(node, [rect.x, rect.y]));
        }
    }

    /// For each chain and each of its edges, the heights at which it meets its left and right node.
    fn ports(&self, rects: &[Rect]) -> Vec<Vec<[i32; 2]>> {
        let mut ports: Vec<_> =
            self.chains.iter().map(|chain| vec![[0; 2]; chain.labels.len()]).collect();
        let mut sides = vec![[Vec::new(), Vec::new()]; self.plan.places.len()];
        for (at, (chain, bundle)) in self.chains.iter().zip(&self.plan.bundles).enumerate() {
            for (end, item) in
                [chain.items[0], chain.items[chain.items.len() - 1]].into_iter().enumerate()
            {
                sides[bundle.ends[end]][end]
                    .extend((0..chain.labels.len()).map(|line| (rects[item].y, at, line)));
            }
        }
        for (rect, sides) in rects.iter().zip(sides) {
            for (end, mut lines) in sides.into_iter().enumerate() {
                lines.sort_unstable();
                let first = rect.middle() - (lines.len() as i32 - 1) * PORT / 2;
                lines
                    .into_iter()
                    .zip(0..)
                    .for_each(|((_, at, line), n)| ports[at][line][end] = first + n * PORT);
            }
        }
        ports
    }

    fn add_edges(&mut self, rects: &[Rect]) {
        let ports = self.ports(rects);
        for ((chain, bundle), ports) in
            std::mem::take(&mut self.chains).iter().zip(&self.plan.bundles).zip(ports)
        {
            let ([left, right], slot) = (bundle.ends.map(|end| rects[end]), rects[chain.labelled]);
            let mut top = slot.y;
            for (line, (label, edge)) in chain.labels.iter().zip(&bundle.edges).enumerate() {
                let (edge, underline) =
                    (&self.graph.edges[*edge], top + label.size[1] + UNDERLINE / 2);
                let mut points =
                    vec![[left.right() + 1, ports[line][0]], [left.right() + STUB, ports[line][0]]];
                for item in &chain.items {
                    let rect = rects[*item];
                    let y = if *item == chain.labelled {
                        underline
                    } else {
                        rect.y + 2 + 5 * line as i32
                    };
                    points.extend([[rect.x - 2, y], [rect.right() + 2, y]]);
                }
                points.extend([[right.x - STUB, ports[line][1]], [right.x - 1, ports[line][1]]]);
                let facing =
                    if edge.from == self.plan.places[bundle.ends[0]].node { 1 } else { -1 };
                if facing < 0 {
                    points.reverse();
                }
                let (sort, x) =
                    (wording::edge_sort(edge), slot.x + (slot.width - label.size[0]) / 2);
                let node = Node {
                    whole: keep_whole(&mut self.diagram, wording::edge_whole(self.graph, edge)),
                    mark: Some(Mark {
                        sign: Sign::Head(sort),
                        at: [slot.x + slot.width / 2 + 4 * facing, underline],
                        facing,
                    }),
                    route: Some(self.diagram.routes.len()),
                    ..Node::new(edge.from, edge.first, Ink::Flow)
                };
                self.diagram.routes.push(Route { points, sort, to: edge.to });
                self.diagram.nodes.push(label.fill(node, [x, top]));
                top += label.size[1] + UNDERLINE;
            }
        }
    }
}
