//! What the nodes and the edges of a map say.

use foldhash::{HashMap, HashSet};
use syndicate_runtime::Escaped;
use syndicate_tracer::Sort;
use syndicate_tracer::graph::{Edge, Flow, Graph};

use crate::layout::phrase::{Phrase, clipped};
use crate::text::pixels;
use crate::theme::{Ink, Inks};

/// How many of the things that pass among its own actors a node names.
const OWN_FLOWS: usize = 2;

/// Each flow with how many of its values were retracted again, the commonest first.
fn with_retractions(edge: &Edge) -> Vec<(&Flow, u64)> {
    let is_added = |flow: &Flow| matches!(flow.sort, Sort::Assertion | Sort::Interest);
    let retracted: HashMap<&str, u64> = edge
        .flows
        .iter()
        .filter(|it| it.sort == Sort::Retraction)
        .map(|it| (it.label.as_str(), it.count))
        .collect();
    let added: HashSet<&str> =
        edge.flows.iter().filter(|it| is_added(it)).map(|it| it.label.as_str()).collect();
    let told = edge
        .flows
        .iter()
        .filter(|flow| flow.sort != Sort::Retraction || !added.contains(flow.label.as_str()));
    told.map(|flow| {
        (flow, retracted.get(flow.label.as_str()).copied().filter(|_| is_added(flow)).unwrap_or(0))
    })
    .collect()
}

/// The longest text that fits, with the end of the name kept.
fn fitted(room: i32, name: &str, text: impl Fn(&str) -> String) -> String {
    let mut tries = (4..=60).rev().map(|most| text(&clipped(name, most)));
    tries.find(|it| pixels(it) <= room - 4).unwrap_or_else(|| text("…"))
}

fn add_flows(phrase: &mut Phrase, edge: &Edge, lead: &str, most: usize, room: i32) {
    let flows = with_retractions(edge);
    for (flow, retracted) in flows.iter().take(most) {
        let sign = if *retracted == flow.count { "± " } else { flow.sort.sign() };
        let guess = if edge.guessed { "≈ " } else { "" };
        let some = if [0, flow.count].contains(retracted) {
            String::new()
        } else {
            format!(", -{retracted}")
        };
        let text = fitted(room, &flow.label, |label| {
            format!("{lead}{guess}{sign}{label} ×{}{some}", flow.count)
        });
        phrase.say_below(text, Inks::of(flow.sort).text);
    }
    if flows.len() > most {
        phrase.say_below(format_args!("and {} more", flows.len() - most), Ink::Muted);
    }
}

pub(super) fn edge_label(edge: &Edge, most_flows: usize, room: i32) -> Phrase {
    let mut phrase = Phrase::default();
    // "And 1 more" would take the room of the one.
    let most = most_flows + usize::from(with_retractions(edge).len() == most_flows + 1);
    add_flows(&mut phrase, edge, "", most, room);
    phrase
}

pub(super) fn edge_sort(edge: &Edge) -> Sort {
    with_retractions(edge).first().map_or(Sort::Message, |(flow, _)| flow.sort)
}

pub(super) fn edge_whole(graph: &Graph, edge: &Edge) -> String {
    let flows: String = edge.flows.iter().map(|flow| format!("\n{flow}")).collect();
    format!("{} → {}{flows}", graph.nodes[edge.from].title(), graph.nodes[edge.to].title())
}

pub(super) fn title(graph: &Graph, index: usize, room: i32) -> String {
    let node = &graph.nodes[index];
    let count = if node.actors > 1 { format!(" ×{}", node.actors) } else { String::new() };
    fitted(room, &node.name, |name| format!("{name}{count}"))
}

fn own_edge(graph: &Graph, index: usize) -> Option<&Edge> {
    let at = graph.edges.partition_point(|edge| (edge.from, edge.to) < (index, index));
    graph.edges.get(at).filter(|edge| edge.from == index && edge.to == index)
}

pub(super) fn node_label(graph: &Graph, index: usize, room: i32) -> Phrase {
    let (node, mut phrase) = (&graph.nodes[index], Phrase::default());
    phrase.say(title(graph, index, room), Ink::Text);
    if let Some(spawner) = node.spawner {
        let label = graph.nodes[spawner].name.split('(').next().unwrap_or_default();
        phrase.say_below(fitted(room, label, |name| format!("started by {name}")), Ink::Muted);
    }
    if node.crashes > 0 {
        phrase.say_below(format_args!("{} crashed", node.crashes), Ink::Alarm);
    }
    if node.failures > 0 {
        let spans = if node.failures == 1 { "span" } else { "spans" };
        phrase.say_below(format_args!("{} {spans} failed", node.failures), Ink::Alarm);
    }
    own_edge(graph, index)
        .into_iter()
        .for_each(|edge| add_flows(&mut phrase, edge, "↻ ", OWN_FLOWS, room));
    phrase
}

pub(super) fn node_whole(graph: &Graph, index: usize) -> String {
    let node = &graph.nodes[index];
    let mut lines = vec![node.title()];
    lines.extend(node.location.map(|at| format!("spawned at {at}")));
    lines.extend(node.error.as_deref().map(Escaped).map(|error| match node.crashes {
        0 => format!("first it {error}"),
        crashes => format!("{crashes} crashed, the first with: {error}"),
    }));
    lines.extend(
        own_edge(graph, index)
            .into_iter()
            .flat_map(|edge| &edge.flows)
            .map(|flow| format!("↻ {flow}")),
    );
    lines.join("\n")
}
