//! The map: a whole run on one page, as kinds of actor and what flowed between them.

// Each uses only those above it.
mod grid;

mod plan;

mod stacks;

mod wording;

mod draw;

use syndicate_tracer::graph::Graph;

use super::diagram::{Diagram, Sample};
use super::legend::{LEAST_WIDTH, add_keys_on_top, arrow_keys, used};
use super::options::Options;
use crate::theme::Ink;
use plan::Plan;
use wording::{Signs, Wording};

/// The size that a map of this many kinds keeps to, without its legend. A larger one may be taller.
const BOUNDS: [i32; 2] = [2400, 1700];
const KINDS_WITHIN_BOUNDS: usize = 30;
/// No more edges than this for each kind can be followed by eye.
const EDGES_FOR_EACH_KIND: usize = 6;
/// How many flows an edge names, and how much spare room things get, from the best down.
const TRIES: [(usize, i32); 5] = [(4, 10), (4, 0), (3, 0), (2, 0), (1, 0)];

/// If it is too tall, the edges say less, and then the rarest go.
pub(super) fn lay_out(graph: &Graph, options: &Options) -> Diagram {
    let share = graph.nodes.len().max(KINDS_WITHIN_BOUNDS) as i32;
    let bounds = [BOUNDS[0], BOUNDS[1] / KINDS_WITHIN_BOUNDS as i32 * share];
    let mut most_edges =
        if options.full { usize::MAX } else { EDGES_FOR_EACH_KIND * graph.nodes.len() };
    loop {
        let plan = Plan::of(graph, most_edges);
        let drawn = graph.edges.len().min(most_edges);
        let mut tries = TRIES.into_iter().map(|(flows, air)| {
            draw::draw(graph, &plan, Wording::new(graph, options.full, flows), air, bounds)
        });
        if let Some((mut diagram, signs)) =
            tries.find(|(it, _)| it.size[1] <= bounds[1] || options.full || drawn == 0)
        {
            add_legend(&mut diagram, graph, signs, plan.left_out);
            return diagram;
        }
        most_edges = drawn * 3 / 4;
    }
}

fn add_legend(diagram: &mut Diagram, graph: &Graph, signs: Signs, left_out: usize) {
    let left_out_text = format!("{left_out} edges are left out; graph --group lists them");
    let mut entries = vec![(Sample::Framed(Ink::Kind, false), "kind of actor ×how many")];
    entries.extend(
        (!diagram.panels.is_empty()).then_some((Sample::Framed(Ink::Band, false), "dataspace")),
    );
    entries.extend(arrow_keys(|sort| diagram.routes.iter().any(|route| route.sort == sort)));
    let [muted, alarm] = [Ink::Muted, Ink::Alarm].map(Sample::Words);
    entries.extend(used([
        (!graph.edges.is_empty(), muted, "×how often it was delivered"),
        (signs.all_retracted, muted, "± the listener also saw each go"),
        (signs.some_retracted, muted, "-how many it saw go"),
        (signs.guessed, muted, "≈ in part a guess"),
        (signs.own_flows, muted, "↻ among themselves"),
        (left_out > 0, alarm, &left_out_text),
        (graph.has_gaps, alarm, "the trace has gaps, so counts may be too low"),
    ]));
    diagram.size[0] = diagram.size[0].max(LEAST_WIDTH);
    add_keys_on_top(diagram, entries);
}
