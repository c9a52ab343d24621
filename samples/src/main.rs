//! `syndicate-sample`

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use syndicate_runtime::Ground;
use syndicate_samples::Sample;

/// Run a sample Syndicate program. Set SYNDICATE_MSD=FILE to record it, or SYNDICATE_LIVE=1 to watch it
#[derive(Parser)]
#[command(
    name = "syndicate-sample",
    version,
    arg_required_else_help = true,
    args_conflicts_with_subcommands = true
)]
#[command(
    subcommand_value_name = "NAME",
    subcommand_help_heading = "Samples",
    disable_help_subcommand = true
)]
#[command(after_help = "Examples:
  SYNDICATE_MSD=add1.msd syndicate-sample add1
  SYNDICATE_TRACE=A syndicate-sample cross-layer
  syndicate-live -- syndicate-sample chat --bots 4")]
struct Arguments {
    /// Print the names of the samples
    #[arg(long)]
    list: bool,
    /// Print the completion script for a shell, and exit
    #[arg(long, value_name = "SHELL")]
    completions: Option<clap_complete::Shell>,
    #[command(subcommand)]
    sample: Option<Sample>,
}

fn run(arguments: Arguments) -> anyhow::Result<()> {
    if let Some(sample) = arguments.sample {
        return sample.run(Ground::new().trace(syndicate_tracer::from_env()?));
    }
    let (mut definition, mut text) = (Arguments::command(), Vec::new());
    match arguments.completions {
        Some(shell) => {
            clap_complete::generate(shell, &mut definition, "syndicate-sample", &mut text)
        }
        None => definition
            .get_subcommands()
            .try_for_each(|sample| writeln!(text, "{}", sample.get_name()))?,
    }
    let _ = io::stdout().write_all(&text);
    Ok(())
}

fn main() -> ExitCode {
    run(Arguments::parse()).map_or_else(
        |error| {
            let _ = writeln!(io::stderr(), "syndicate-sample: {error:#}");
            ExitCode::from(2)
        },
        |()| ExitCode::SUCCESS,
    )
}
