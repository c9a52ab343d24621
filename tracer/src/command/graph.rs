//! `syndicate-trace graph`

use std::io::{self, Write};
use std::process::ExitCode;

use anyhow::Result;
use serde_json::{Value as Json, json};
use syndicate_tracer_cli as cli;
use syndicate_tracer_cli::LeadWith;
use syndicate_tracer_query::graph::{self, Flow, Grain};

use super::{Subject, report};

/// Graphviz refuses very long strings.
const MAX_LABEL_CHARS: usize = 200;

/// Print who influenced whom, for Graphviz or as JSON
#[derive(clap::Args, Debug)]
#[command(after_help = "Examples:
  syndicate-trace graph run.msd | dot -Tsvg > run.svg
  syndicate-trace graph --group run.msd
  syndicate-trace graph --cross --format json --from 2s run.msd")]
#[command(lead_with = ["group", "cross", "json"])]
pub(super) struct Graph {
    /// Also join leaf actors that have a dataspace's boundary between them
    #[arg(long)]
    cross: bool,
    /// One node for each kind of actor, and edges that say what flowed from leaf to leaf
    #[arg(long)]
    group: bool,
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
        let grain = match (self.group, self.cross) {
            (true, _) => Grain::Kinds,
            (_, true) => Grain::ActorsAcross,
            _ => Grain::Actors,
        };
        let mut selected = self.subject.open()?;
        let graph = graph::Graph::read(&mut selected, grain);
        cli::warn_about(selected.warnings());
        drop(selected);
        let listing = Listing { graph: graph?, grouped: self.group };
        let json = (self.json || self.format == Format::Json).then(|| listing.json());
        report(json, |out| listing.dot(out))?;
        Ok(ExitCode::SUCCESS)
    }
}

/// A node goes by the path of its first actor.
struct Listing {
    graph: graph::Graph,
    grouped: bool,
}

impl Listing {
    fn path(&self, node: usize) -> String {
        self.graph.nodes[node].path.to_string()
    }

    fn json(&self) -> Json {
        let nodes = self.graph.nodes.iter().filter(|node| node.actors > 0).map(|node| {
            let mut object = json!({
                "actor": node.path.to_string(),
                "name": node.name,
                "dataspace": node.dataspace && node.parent.is_some(),
                "parent": node.parent.map(|parent| self.path(parent)),
            });
            if node.failures > 0 {
                object["errors"] = node.failures.into();
            }
            if self.grouped {
                (object["count"], object["crashes"]) = (node.actors.into(), node.crashes.into());
                object["location"] = node.location.map(|at| at.to_string()).into();
                object["spawned_by"] = node.spawner.map(|spawner| self.path(spawner)).into();
            }
            object
        });
        let edges = self.graph.edges.iter().map(|edge| {
            let (from, to) = (self.path(edge.from), self.path(edge.to));
            let mut object = json!({"from": from, "to": to, "cross": edge.cross, "events": edge.events});
            if edge.guessed {
                object["guess"] = true.into();
            }
            if self.grouped {
                let flow = |it: &Flow| json!({"sort": it.sort.name(), "label": it.label, "count": it.count});
                object["flows"] = edge.flows.iter().map(flow).collect();
            }
            object
        });
        json!({"nodes": nodes.collect::<Json>(), "edges": edges.collect::<Json>()})
    }

    fn dot(&self, out: &mut impl Write) -> io::Result<()> {
        let mut members = vec![Vec::new(); self.graph.nodes.len()];
        for (index, node) in self.graph.nodes.iter().enumerate().filter(|(_, it)| it.actors > 0) {
            members[node.parent.unwrap_or(0)].push(index);
        }
        writeln!(out, "digraph influence {{")?;
        self.cluster(0, &members, 1, out)?;
        for edge in &self.graph.edges {
            let flows: Vec<_> = edge.flows.iter().map(|flow| dot_text(&flow.to_string())).collect();
            let label = if self.grouped { flows.join("\\n") } else { edge.events.to_string() };
            let (from, to) = (self.path(edge.from), self.path(edge.to));
            let label = if edge.guessed { label + " (guess)" } else { label };
            let style = if edge.cross { ", style=dashed" } else { "" };
            writeln!(out, "  \"{from}\" -> \"{to}\" [label=\"{label}\"{style}];")?;
        }
        writeln!(out, "}}")
    }

    fn cluster(
        &self,
        dataspace: usize,
        members: &[Vec<usize>],
        depth: usize,
        out: &mut impl Write,
    ) -> io::Result<()> {
        let indent = "  ".repeat(depth);
        for &index in &members[dataspace] {
            let node = &self.graph.nodes[index];
            let (path, mut label) = (&node.path, dot_text(&node.title()));
            if self.grouped && node.crashes > 0 {
                label += &format!("\\n{} crashed", node.crashes);
            }
            if node.failures > 0 {
                label += &format!("\\n{} failed", node.failures);
            }
            if index > 0 && node.dataspace {
                writeln!(out, "{indent}subgraph \"cluster {path}\" {{")?;
                writeln!(out, "{indent}  label=\"{label}\";")?;
                writeln!(out, "{indent}  \"{path}\" [label=\"{label}\", shape=box];")?;
                self.cluster(index, members, depth + 1, out)?;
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
