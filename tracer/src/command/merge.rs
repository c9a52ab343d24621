//! `syndicate-trace merge`

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use syndicate_tracer_cli as cli;
use syndicate_tracer_cli::LeadWith;
use syndicate_tracer_query::merge;

use super::destination::Destination;

/// Join the traces of processes that spoke through a broker, each as a dataspace
#[derive(clap::Args, Debug)]
#[command(after_help = "Examples:
  syndicate-trace merge -o all.msd hub.msd alice.msd bob.msd
  syndicate-trace graph --cross all.msd")]
#[command(lead_with = ["output"])]
pub(super) struct Merge {
    #[command(flatten)]
    destination: Destination,
    /// The trace files, in any order
    #[arg(value_name = "TRACE", required = true)]
    traces: Vec<PathBuf>,
}

impl Merge {
    pub(super) fn run(self) -> Result<ExitCode> {
        for trace in &self.traces {
            cli::input::refuse_to_overwrite(trace, &self.destination.output)?;
        }
        let (out, encoding) = self.destination.create()?;
        let merge = merge::Merge::of(&self.traces)?;
        let mut writer =
            syndicate_tracer_format::writer::Writer::new(out, encoding, merge.header())?;
        cli::warn_about(&merge.run(|record| writer.write(record))?);
        writer.finish()?.commit()?;
        Ok(ExitCode::SUCCESS)
    }
}
