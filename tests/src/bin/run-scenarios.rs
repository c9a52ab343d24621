//! Runs scripted programs on the runtime, and prints what their actors were told.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use syndicate_tests::{Probes, run_scenarios};

/// Run the scenario on each line of stdin, and print a line with its result
#[derive(Parser)]
#[command(name = "run-scenarios", override_usage = "run-scenarios PROBES < scenarios.jsonl")]
struct Arguments {
    /// A JSON file with the lists of probes, `flat` and `nested`
    probes: PathBuf,
}

fn main() -> ExitCode {
    let outcome = Probes::read(&Arguments::parse().probes)
        .and_then(|probes| run_scenarios(&probes, io::stdin().lock(), io::stdout().lock()));
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    if error.downcast_ref::<io::Error>().is_some_and(|e| e.kind() == io::ErrorKind::BrokenPipe) {
        return ExitCode::SUCCESS;
    }
    let _ = writeln!(io::stderr(), "run-scenarios: {error:#}");
    ExitCode::from(2)
}
