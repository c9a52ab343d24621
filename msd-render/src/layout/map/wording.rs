//! What the nodes and the edges of a map say.

use foldhash::{HashMap, HashSet};
use syndicate_runtime::Escaped;
use syndicate_tracer::Sort;
use syndicate_tracer::graph::{Edge, Flow, Graph};

use crate::layout::diagram::Diagram;
use crate::layout::phrase::{Label, Phrase};
use crate::text::{fitted, pixels, wrapped};
use crate::theme::{Ink, Inks};

/// How many of the things that pass among its own actors a node names.
const OWN_FLOWS: usize = 2;
/// The room for a line of a node, of a band's title, and of an edge's label.
const NODE_ROOM: i32 = 144;
const TITLE_ROOM: i32 = 156;
const LABEL_ROOM: i32 = 182;
/// With `--full` nothing is cut to those, and text wraps only at this width.
const FULL_WIDTH: i32 = 400;
const MOST_LINES: i32 = 8;

/// Which signs the flows on a map have, for the legend to explain.
#[derive(Clone, Copy, Default)]
pub(super) struct Signs {
    pub(super) all_retracted: bool,
    pub(super) some_retracted: bool,
    pub(super) guessed: bool,
    pub(super) own_flows: bool,
}

pub(super) struct Wording<'a> {
    graph: &'a Graph,
    full: bool,
    /// How many flows an edge names.
    most_flows: usize,
    /// Those of the labels so far.
    pub(super) signs: Signs,
}

impl<'a> Wording<'a> {
    pub(super) fn new(graph: &'a Graph, full: bool, most_flows: usize) -> Wording<'a> {
        Wording { graph, full, most_flows, signs: Signs::default() }
    }

    pub(super) fn node_label(&mut self, diagram: &mut Diagram, index: usize) -> Label {
        let (graph, mut phrase) = (self.graph, Phrase::default());
        let node = &graph.nodes[index];
        let whole = self.title(index, i32::MAX);
        match Vec::from_iter(wrapped(&whole, NODE_ROOM as f32).take(3))[..] {
            [first, second] if !self.full => {
                phrase.say(first, Ink::Text).say_below(second, Ink::Text)
            }
            _ => phrase.say(self.title(index, NODE_ROOM), Ink::Text),
        };
        if let Some(spawner) = node.spawner {
            self.add_spawner(&mut phrase, &graph.nodes[spawner].name);
        }
        if node.crashes > 0 {
            phrase.say_below(format_args!("{} crashed", node.crashes), Ink::Alarm);
        }
        if node.failures > 0 {
            let spans = if node.failures == 1 { "span" } else { "spans" };
            phrase.say_below(format_args!("{} {spans} failed", node.failures), Ink::Alarm);
        }
        if let Some(edge) = own_edge(graph, index) {
            self.signs.own_flows |= !edge.flows.is_empty();
            self.add_flows(&mut phrase, edge, "↻ ", OWN_FLOWS, NODE_ROOM);
        }
        phrase.set_whole(diagram, FULL_WIDTH, MOST_LINES)
    }

    pub(super) fn band_title(&self, diagram: &mut Diagram, index: usize) -> Label {
        let mut phrase = Phrase::default();
        phrase.say(self.title(index, TITLE_ROOM), Ink::Text).set_whole(diagram, FULL_WIDTH, 1)
    }

    pub(super) fn edge_label(&mut self, diagram: &mut Diagram, edge: &Edge) -> Label {
        let mut phrase = Phrase::default();
        // "And 1 more" would take the room of the one.
        let has_one_more = with_retractions(edge).len() == self.most_flows + 1;
        let most = self.most_flows + usize::from(has_one_more);
        self.add_flows(&mut phrase, edge, "", most, LABEL_ROOM);
        phrase.set_whole(diagram, FULL_WIDTH, MOST_LINES)
    }

    /// The `text` around a name, which is cut to fit unless the map is to be whole.
    fn line(&self, name: &str, room: i32, text: impl Fn(&str) -> String) -> String {
        if self.full {
            return text(name);
        }
        fitted(name, 4..=60, room, &text).unwrap_or_else(|| text("…"))
    }

    fn title(&self, index: usize, room: i32) -> String {
        let node = &self.graph.nodes[index];
        let count = if node.actors > 1 { format!(" ×{}", node.actors) } else { String::new() };
        self.line(&node.name, room, |name| format!("{name}{count}"))
    }

    /// A cut name would tell little. So a long one gets a line of its own, or else is left out.
    fn add_spawner(&self, phrase: &mut Phrase, name: &str) {
        let name = if self.full { name } else { name.split('(').next().unwrap_or_default() };
        let note = format!("started by {name}");
        if self.full || pixels(&note) <= NODE_ROOM {
            phrase.say_below(note, Ink::Muted);
        } else if pixels(name) <= NODE_ROOM {
            phrase.say_below("started by", Ink::Muted).say_below(name, Ink::Muted);
        }
    }

    fn add_flows(&mut self, phrase: &mut Phrase, edge: &Edge, lead: &str, most: usize, room: i32) {
        let (flows, guess) = (with_retractions(edge), if edge.guessed { "≈ " } else { "" });
        for &(flow, retracted) in flows.iter().take(most) {
            let all_retracted = retracted == flow.count;
            let some_retracted = retracted > 0 && !all_retracted;
            self.signs.all_retracted |= all_retracted;
            self.signs.some_retracted |= some_retracted;
            self.signs.guessed |= edge.guessed;
            let sign = if all_retracted { "± " } else { flow.sort.sign() };
            let some = if some_retracted { format!(", -{retracted}") } else { String::new() };
            let text = self.line(&flow.label, room, |label| {
                format!("{lead}{guess}{sign}{label} ×{}{some}", flow.count)
            });
            phrase.say_below(text, Inks::of(flow.sort).text);
        }
        if flows.len() > most {
            phrase.say_below(format_args!("and {} more", flows.len() - most), Ink::Muted);
        }
    }
}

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

pub(super) fn edge_sort(edge: &Edge) -> Sort {
    with_retractions(edge).first().map_or(Sort::Message, |(flow, _)| flow.sort)
}

pub(super) fn edge_whole(graph: &Graph, edge: &Edge) -> String {
    let flows: String = edge.flows.iter().map(|flow| format!("\n{flow}")).collect();
    format!("{} → {}{flows}", graph.nodes[edge.from].title(), graph.nodes[edge.to].title())
}

fn own_edge(graph: &Graph, index: usize) -> Option<&Edge> {
    let at = graph.edges.partition_point(|edge| (edge.from, edge.to) < (index, index));
    graph.edges.get(at).filter(|edge| edge.from == index && edge.to == index)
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
