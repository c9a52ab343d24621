//! The `syndicate-live` command. Not part of the library's stable interface.

mod address;
mod names;
mod window;

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::mpsc::channel;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use anyhow::{Context as _, Result, anyhow, bail};
use clap::Parser;
use syndicate_msd_render::view::ViewArguments;
use syndicate_tracer::cli::{self, Completions, Input, LeadWith};
use syndicate_tracer::story::Detail;
use syndicate_tracer::{Point, Selection};

use crate::feed::Source;
use crate::files::write_image;
use crate::graph::parts::Scope;
use crate::opener::Opener;
use crate::ui::{App, Settings, Tab};
use address::parse_address;
use names::{check_beside, check_names, is_small};
use window::{Wait, Window, open_window};

/// Watch a Syndicate program as it runs, or replay its trace
#[derive(Parser, Debug)]
#[command(
    name = "syndicate-live",
    version,
    after_help = "With no argument, it attaches to your program that runs under SYNDICATE_LIVE=1.

Examples:
  syndicate-live -- syndicate-sample chat --bots 4
  syndicate-live --connect 127.0.0.1:7000
  syndicate-live --source . run.msd
  syndicate-live --screenshot now.png --after 5",
    lead_with = ["source", "connect", "all", "screenshot", "after"]
)]
pub struct Arguments {
    #[command(flatten)]
    input: Input,
    /// Attach to HOST:PORT or a socket's path, and wait for it if need be. Repeat it to see several programs as one graph
    #[arg(long, value_name = "ADDRESS", conflicts_with_all = ["trace", "program"], value_parser = parse_address)]
    connect: Vec<String>,
    /// Show all your programs that run under SYNDICATE_LIVE=1 as one graph
    #[arg(long, conflicts_with_all = ["trace", "program", "connect"])]
    all: bool,
    /// Open on the sequence diagram
    #[arg(long)]
    diagram: bool,
    /// Open on this view
    #[arg(long, value_enum, conflicts_with = "diagram")]
    tab: Option<Tab>,
    /// Show the program's code, from the files under this folder
    #[arg(long, value_name = "DIR", value_parser = parse_folder)]
    source: Option<PathBuf>,
    /// Follow influence across the boundaries of dataspaces (the default)
    #[arg(long, overrides_with = "no_cross")]
    cross: bool,
    /// End each edge at the rim of a dataspace
    #[arg(long)]
    no_cross: bool,
    /// Show the rates that a file had at this step or time
    #[arg(long, value_name = "STEP|TIME", requires = "trace")]
    at: Option<Point>,
    /// Do not draw the waits that nothing meets
    #[arg(long)]
    no_waits: bool,
    /// The colours; otherwise the system's
    #[arg(long, value_parser = ["light", "dark"])]
    theme: Option<String>,
    /// Save a picture of the window, and exit
    #[arg(long, value_name = "PNG")]
    screenshot: Option<PathBuf>,
    /// How long to wait before the picture, or `end` to wait until all is read and at rest
    #[arg(long, value_name = "SECONDS", default_value = "2", requires = "screenshot", value_parser = parse_seconds)]
    after: Wait,
    #[command(flatten)]
    view: ViewArguments,
    #[command(flatten, next_help_heading = "Selection, for a file")]
    selection: Selection,
    #[command(flatten)]
    detail: Detail,
    /// Show long names and values whole
    #[arg(long, help_heading = "Detail")]
    full: bool,
    #[command(flatten)]
    completions: Completions,
}

fn parse_folder(text: &str) -> Result<PathBuf, &'static str> {
    Some(PathBuf::from(text)).filter(|path| path.is_dir()).ok_or("there is no such folder")
}

fn parse_seconds(text: &str) -> Result<Wait, &'static str> {
    if text == "end" {
        return Ok(Wait::UntilTheEnd);
    }
    text.parse()
        .ok()
        .filter(|seconds| *seconds < 1e6)
        .and_then(|s| Duration::try_from_secs_f64(s).ok())
        .map(Wait::For)
        .ok_or("expected a number of seconds, or end")
}

/// Runs the command.
pub fn run(arguments: Arguments) -> Result<ExitCode> {
    cli::warn_if_misnamed(arguments.screenshot.as_deref(), "PNG", &["png"]);
    let mut opener = Opener::default();
    opener.reading = arguments.input.reading;
    let source = match (arguments.connect, arguments.input.trace, arguments.input.program) {
        (addresses, ..) if addresses.len() > 1 || arguments.all => Source::Several(addresses),
        (addresses, ..) if addresses.len() == 1 => Source::Address(addresses.concat()),
        (_, Some(path), _) => {
            // What cannot be opened is reported before there is a window. A stream can be opened only once.
            if path != Path::new("-") && (path.is_file() || path.is_dir() || !path.exists()) {
                opener.try_out(&path)?;
            }
            Source::File(path)
        }
        (.., program) if !program.is_empty() => Source::Launch(program),
        _ => Source::Discover,
    };
    let Arguments { diagram, tab, no_cross, no_waits, selection, detail, view, full, .. } =
        arguments;
    view.check(detail)?;
    if selection != Selection::default() && !matches!(source, Source::File(_)) {
        bail!("selection options need a TRACE file; for a running program, use the search box");
    }
    let is_for_a_diagram =
        diagram || view != ViewArguments::default() || selection.conversation.is_some();
    let settings = Settings {
        tab: tab.unwrap_or(if is_for_a_diagram { Tab::Diagram } else { Tab::Graph }),
        scope: Scope { cross: !no_cross, waits: !no_waits, ..Scope::default() },
        dark: arguments.theme.map(|theme| theme == "dark"),
        source: arguments.source,
        opener,
        at: arguments.at,
        view,
        selection,
        detail,
        full,
    };
    let mut unchecked = match &source {
        Source::File(path) if path.is_file() => Some((path.clone(), settings.clone())),
        _ => None,
    };
    if let Some((path, settings)) = unchecked.take_if(|(path, _)| is_small(path)) {
        check_names(&path, &settings)?;
    }
    let ((sender, pictures), (failure, failures)) = (channel(), channel());
    let (after, refusal) =
        (arguments.screenshot.as_ref().map(|_| arguments.after), Arc::new(OnceLock::new()));
    let mut checking = None;
    open_window(Box::new(|creation| {
        let (context, refusal) = (&creation.egui_ctx, refusal.clone());
        checking = unchecked.and_then(|it| check_beside(context, it, &refusal));
        let screenshot = after.map(|after| (after, sender));
        Ok(Box::new(Window {
            is_due: false,
            opened: Instant::now(),
            app: App::new(context, source, settings),
            failure,
            refusal,
            screenshot,
        }))
    }))?;
    // Nobody is there to see that a screenshot shows nothing, so its names must be known to be right.
    if let Some(checking) = checking.filter(|_| after.is_some()) {
        let _ = checking.join();
    }
    if let Some(refusal) = refusal.get() {
        bail!("{refusal}");
    }
    if let Some(path) = arguments.screenshot {
        let image = pictures
            .try_recv()
            .ok()
            .context("the window was closed before the screenshot was taken")?;
        write_image(&image, &path)?;
    }
    failures.try_recv().map_or(Ok(ExitCode::SUCCESS), |reason| Err(anyhow!(reason)))
}
