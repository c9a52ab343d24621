//! The options that choose a view, which the renderer and the window share.

use syndicate_tracer::Error;
use syndicate_tracer::Selected;
use syndicate_tracer::graph::{Grain, Graph};
use syndicate_tracer::story::Detail;

use crate::layout::{DiagramStyle, Options};

/// A map of more kinds than this could not be read, and would take long to lay out.
const MAX_KINDS: usize = 500;

/// Which picture to draw, and how its lanes stand.
#[derive(clap::Args, Clone, Debug, Default, PartialEq, Eq)]
#[command(next_help_heading = "View", about = None, long_about = None)]
pub struct ViewArguments {
    /// Draw the whole run on one page: the kinds of actor, and what flowed between them
    #[arg(long, conflicts_with_all = ["style", "no_group", "expand", "order", "stages", "fold", "internals"])]
    pub map: bool,
    /// How to draw the sequence [default: arrows, but boxes with --stages]
    #[arg(long, value_enum)]
    pub style: Option<DiagramStyle>,
    /// Let actors of one kind share a lane [default: past 12 lanes]
    #[arg(long, overrides_with = "no_group")]
    pub group: bool,
    /// Give each actor a lane
    #[arg(long)]
    pub no_group: bool,
    /// Give this actor, or each of this kind, a lane of its own (repeatable)
    #[arg(long, value_name = "ACTOR")]
    pub expand: Vec<String>,
    /// Put these lanes first, from the left
    #[arg(long, value_name = "ACTOR,…")]
    pub order: Vec<String>,
}

impl ViewArguments {
    /// The style that they ask for, or that suits `detail`.
    pub fn style(&self, detail: Detail) -> DiagramStyle {
        self.style.unwrap_or(if detail.stages { DiagramStyle::Boxes } else { DiagramStyle::Arrows })
    }

    /// Fails if they ask for what the style cannot do.
    pub fn check(&self, detail: Detail) -> Result<(), Error> {
        let arranges = self.group || !self.expand.is_empty() || !self.order.is_empty();
        if arranges && self.style(detail) == DiagramStyle::Boxes {
            return Err(Error::Selection(
                "--group, --expand and --order need --style arrows".into(),
            ));
        }
        Ok(())
    }

    /// Only the options that the chosen picture takes. The window keeps those of the others too.
    pub fn in_effect(&self, mut detail: Detail) -> (ViewArguments, Detail) {
        let (map, style, no_group) = (self.map, self.style, self.no_group);
        if map {
            (detail.stages, detail.fold, detail.internals) = (false, false, false);
            return (ViewArguments { map, ..ViewArguments::default() }, detail);
        }
        match self.style(detail) {
            DiagramStyle::Boxes => {
                (ViewArguments { style, no_group, ..Default::default() }, detail)
            }
            _ => (self.clone(), detail),
        }
    }

    /// The options for a layout.
    pub fn options(&self, detail: Detail, full: bool) -> Options {
        Options {
            times: detail.stages,
            full,
            group: (self.group || self.no_group).then_some(self.group),
            expand: self.expand.clone(),
            order: self.order.iter().flat_map(|list| split_names(list)).collect(),
            ..Options::for_style(self.style(detail))
        }
    }

    /// The options that ask another tool for the same.
    pub fn words(&self) -> Vec<String> {
        let flags = [
            ("--map", self.map),
            ("--style=arrows", self.style == Some(DiagramStyle::Arrows)),
            ("--style=boxes", self.style == Some(DiagramStyle::Boxes)),
            ("--group", self.group),
            ("--no-group", self.no_group),
        ];
        let flags = flags.into_iter().filter(|(_, set)| *set).map(|(flag, _)| flag.to_owned());
        let expand = self.expand.iter().map(|actor| format!("--expand={actor}"));
        flags.chain(expand).chain(self.order.iter().map(|list| format!("--order={list}"))).collect()
    }
}

/// Fails if the graph is too large to be a map.
pub fn check_map(graph: Graph) -> Result<Graph, Error> {
    match graph.nodes.len() {
        ..=MAX_KINDS => Ok(graph),
        kinds => Err(Error::Selection(format!(
            "the map would have {kinds} kinds of actor, over the limit of {MAX_KINDS}; \
             select less with --actor, --hide or --collapse"
        ))),
    }
}

/// Reads the graph of a map.
pub fn read_map(selected: &mut Selected) -> Result<Graph, Error> {
    check_map(Graph::read(selected, Grain::Kinds)?)
}

/// A comma in brackets or quotes, as in `cell(1, 2)`, is part of a name.
fn split_names(list: &str) -> Vec<String> {
    let (mut depth, mut quoted) = (0, false);
    let names = list.split(|c| {
        match c {
            '"' => quoted = !quoted,
            '(' | '[' if !quoted => depth += 1,
            ')' | ']' if !quoted => depth -= 1,
            _ => {}
        }
        c == ',' && depth <= 0 && !quoted
    });
    names.map(str::trim).filter(|name| !name.is_empty()).map(str::to_owned).collect()
}
