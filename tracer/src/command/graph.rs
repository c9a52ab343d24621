//! `syndicate-trace graph`

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::process::ExitCode;

use anyhow::Result;
use serde_json::{Value as Json, json};
use syndicate_runtime::trace::{ActorPath, Kind, Record};
use syndicate_tracer_query::influence::influences;
use syndicate_tracer_query::select::{Selected, Verdict};

use super::{Subject, report};

/// Graphviz refuses very long strings.
const MAX_LABEL_CHARS: usize = 200;

/// Print who influenced whom, for Graphviz or as JSON
#[derive(clap::Args, Debug)]
#[command(after_help = "Examples:
  syndicate-trace graph run.msd | dot -Tsvg > run.svg
  syndicate-trace graph --cross --format json --from 2s run.msd")]
pub(super) struct Graph {
    /// Also join leaf actors that have a dataspace's boundary between them
    #[arg(long)]
    cross: bool,
    /// What to print
    #[arg(long, value_enum, default_value = "dot")]
    format: Format,
    /// Short for --format json
    #[arg(long, conflicts_with = "format")]
    json: bool,
    #[command(flatten)]
    subject: Subject,
}

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
enum Format {
    Dot,
    Json,
}

impl Graph {
    pub(super) fn run(mut self) -> Result<ExitCode> {
        let mut network = Network::default();
        self.subject.read(|record, verdict, selected| {
            network.observe(record, verdict, selected, self.cross);
        })?;
        let json = (self.json || self.format == Format::Json).then(|| network.json());
        report(json, |out| network.dot(out))?;
        Ok(ExitCode::SUCCESS)
    }
}

struct Node {
    name: String,
    dataspace: bool,
}

#[derive(Default)]
struct Network {
    nodes: BTreeMap<ActorPath, Node>,
    /// How many events each source, recipient and `cross` had.
    edges: BTreeMap<(ActorPath, ActorPath, bool), u64>,
}

impl Network {
    fn observe(&mut self, record: &Record, verdict: Verdict, selected: &mut Selected, cross: bool) {
        match &record.kind {
            Kind::Spawn(..) => self.introduce(&record.actor, selected),
            Kind::Snapshot(snapshot) => {
                if verdict == Verdict::Before {
                    self.nodes.clear();
                }
                snapshot.actors.iter().for_each(|actor| self.introduce(&actor.path, selected));
            }
            Kind::Removed if verdict == Verdict::Before => {
                let gone = self.nodes.remove(&record.actor);
                if gone.is_some_and(|node| node.dataspace) {
                    self.nodes.retain(|path, _| !path.is_within(&record.actor));
                }
            }
            _ => {}
        }
        for edge in
            influences(record).filter(|edge| verdict == Verdict::Shown && (cross || !edge.cross))
        {
            if selected.shows_actor(edge.from) {
                *self.edges.entry((edge.from.clone(), edge.to.clone(), edge.cross)).or_default() +=
                    1;
                for end in [edge.from, edge.to] {
                    if !self.nodes.contains_key(end) {
                        self.add(end, selected);
                    }
                }
            }
        }
    }

    fn introduce(&mut self, path: &ActorPath, selected: &mut Selected) {
        // Syndicate/rkt names a dataspace only after its first members.
        if path.shown() == path && (selected.shows_actor(path) || self.nodes.contains_key(path)) {
            self.add(path, selected);
        }
    }

    /// Adds an actor, and the dataspaces around it.
    fn add(&mut self, actor: &ActorPath, selected: &Selected) {
        let cast = selected.cast();
        for path in actor.ancestry().filter(|path| *path == actor || !path.is_ground()) {
            let dataspace = path != actor || cast.identity(path).is_some_and(|it| it.dataspace);
            self.nodes.insert(path.clone(), Node { name: cast.label(path), dataspace });
        }
    }

    fn json(&self) -> Json {
        let nodes = self.nodes.iter().map(|(path, node)| {
            json!({
                "actor": path.to_string(),
                "name": node.name,
                "dataspace": node.dataspace,
                "parent": path.parent().map(ToString::to_string),
            })
        });
        let edges = self.edges.iter().map(|((from, to, cross), events)| {
            json!({"from": from.to_string(), "to": to.to_string(), "cross": cross, "events": events})
        });
        json!({"nodes": nodes.collect::<Json>(), "edges": edges.collect::<Json>()})
    }

    fn dot(&self, out: &mut impl Write) -> io::Result<()> {
        let mut members: BTreeMap<&ActorPath, Vec<&ActorPath>> = BTreeMap::new();
        let ground = ActorPath::GROUND;
        for path in self.nodes.keys() {
            members.entry(path.parent().unwrap_or(&ground)).or_default().push(path);
        }
        writeln!(out, "digraph influence {{")?;
        self.cluster(&ground, &members, 1, out)?;
        for ((from, to, cross), events) in &self.edges {
            let style = if *cross { ", style=dashed" } else { "" };
            writeln!(out, "  \"{from}\" -> \"{to}\" [label=\"{events}\"{style}];")?;
        }
        writeln!(out, "}}")
    }

    fn cluster(
        &self,
        dataspace: &ActorPath,
        members: &BTreeMap<&ActorPath, Vec<&ActorPath>>,
        depth: usize,
        out: &mut impl Write,
    ) -> io::Result<()> {
        let indent = "  ".repeat(depth);
        for &path in members.get(dataspace).into_iter().flatten() {
            let node = &self.nodes[path];
            let label = dot_text(&node.name);
            if !path.is_ground() && (node.dataspace || members.contains_key(path)) {
                writeln!(out, "{indent}subgraph \"cluster {path}\" {{")?;
                writeln!(out, "{indent}  label=\"{label}\";")?;
                writeln!(out, "{indent}  \"{path}\" [label=\"{label}\", shape=box];")?;
                self.cluster(path, members, depth + 1, out)?;
                writeln!(out, "{indent}}}")?;
            } else {
                writeln!(out, "{indent}\"{path}\" [label=\"{label}\"];")?;
            }
        }
        Ok(())
    }
}

/// Graphviz expands entities and backslash codes even between quotes.
fn dot_text(text: &str) -> String {
    let mut chars = text.chars();
    let mut text: String = chars.by_ref().take(MAX_LABEL_CHARS).collect();
    text.extend(chars.next().map(|_| '…'));
    text.replace('\\', r"\\").replace('"', "\\\"").replace('&', "&amp;")
}
