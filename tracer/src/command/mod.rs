//! The `syndicate-trace` command. Not part of the library's stable interface.

mod check;
mod convert;
mod destination;
mod diff;
mod export;
mod graph;
mod log;
mod merge;
mod slow;
mod state;
mod stats;
mod why;

use std::io::Write;
use std::ops::ControlFlow::Continue;
use std::process::ExitCode;

use anyhow::Result;
use clap::{Args, Parser, Subcommand};
use syndicate_runtime::trace::Record;
use syndicate_tracer_cli as cli;
use syndicate_tracer_cli::input::Input;
use syndicate_tracer_cli::output::Output;
use syndicate_tracer_cli::run::Completions;
use syndicate_tracer_query::select::{Selected, Selection, Verdict};

/// Ask questions of a Syndicate trace
#[derive(Parser, Debug)]
#[command(
    name = "syndicate-trace",
    version,
    arg_required_else_help = true,
    after_help = "Examples:
  syndicate-trace check -- cargo run                    Run a program, and look for bugs
  syndicate-trace log run.msd                           Read what happened
  syndicate-trace why --match 'one-plus(3, _)' run.msd  Follow a value back to its causes
  syndicate-trace why --slow run.msd                    See where the time went

Record a trace by running a program with SYNDICATE_MSD=run.msd. A TRACE can also come from the
syndicate crate, from OpenTelemetry, Jaeger or Zipkin as JSON, or be a log for ShiViz.
syndicate-render-msd draws a trace, and syndicate-live shows it in a window."
)]
pub struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    completions: Completions,
}

#[derive(Subcommand, Debug)]
enum Command {
    Check(check::Check),
    Why(why::Why),
    Log(log::Log),
    State(state::State),
    Stats(stats::Stats),
    Diff(diff::Diff),
    Graph(graph::Graph),
    Export(export::Export),
    Convert(convert::Convert),
    Merge(merge::Merge),
}

/// Runs one command.
pub fn run(arguments: Arguments) -> Result<ExitCode> {
    match arguments.command {
        Some(Command::Stats(command)) => command.run(),
        Some(Command::Why(command)) => command.run(),
        Some(Command::Check(command)) => command.run(),
        Some(Command::Export(command)) => command.run(),
        Some(Command::Log(command)) => command.run(),
        Some(Command::State(command)) => command.run(),
        Some(Command::Graph(command)) => command.run(),
        Some(Command::Diff(command)) => command.run(),
        Some(Command::Convert(command)) => command.run(),
        Some(Command::Merge(command)) => command.run(),
        None => Ok(ExitCode::SUCCESS),
    }
}

/// The trace, and the part of it that a command looks at.
#[derive(Args, Debug)]
#[command(about = None, long_about = None)]
struct Subject {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    selection: Selection,
}

impl Subject {
    fn open(&mut self) -> Result<Selected> {
        Ok(self.input.open(&self.selection)?)
    }

    #[inline]
    fn read(&mut self, each: impl FnMut(&Record, Verdict, &mut Selected)) -> Result<Selected> {
        read(self.open()?, each)
    }
}

/// Hands every record to `each`, then prints the warnings.
#[inline]
fn read(
    mut selected: Selected,
    mut each: impl FnMut(&Record, Verdict, &mut Selected),
) -> Result<Selected> {
    let outcome = selected.for_each(|record, verdict, selected| {
        each(record, verdict, selected);
        Continue(())
    });
    cli::warn_about(selected.warnings());
    outcome?;
    Ok(selected)
}

/// Prints a report, as JSON or as text. The exit status holds even if nobody reads it.
fn report(
    json: Option<impl serde::Serialize>,
    text: impl FnOnce(&mut Output) -> std::io::Result<()>,
) -> Result<()> {
    let mut out = Output::create(None, false)?;
    let written = match json {
        Some(json) => {
            writeln!(
                out,
                "{}",
                syndicate_tracer_format::json::to_safe_string(&serde_json::to_value(json)?)
            )
        }
        None => text(&mut out),
    };
    Ok(written
        .and_then(|()| out.commit())
        .or_else(|error| if cli::is_closed_pipe(&error) { Ok(()) } else { Err(error) })?)
}
