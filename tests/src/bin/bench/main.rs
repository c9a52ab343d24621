//! Measures our programs beside their peers, and prints a Markdown row for each target. Build the
//! workspace in release mode first. Needs GNU `time` and `mscgen`.

mod broker;
mod echo;
mod imports;
mod kill;
mod measure;
mod programs;
mod realistic;
mod release;
mod table;
mod targets;

use std::env;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use clap::Parser;

use programs::Programs;

/// Compare our speed with the `syndicate` crate's and mscgen's, and with our own at other sizes
#[derive(Parser)]
struct Arguments {
    /// Where our release binaries are [default: beside this one]
    #[arg(long, value_name = "DIR")]
    bin_dir: Option<PathBuf>,
    /// How many interleaved runs each median is taken from
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u16).range(1..))]
    rounds: u16,
    /// Measure only the work whose name contains this
    #[arg(long, value_name = "SUBSTRING")]
    only: Option<String>,
}

fn main() -> Result<ExitCode> {
    let arguments = Arguments::parse();
    let folder = match arguments.bin_dir {
        Some(folder) => folder,
        None => env::current_exe()?.parent().context("this program is in no folder")?.into(),
    };
    let programs = Programs::new(folder, arguments.rounds.into())?;
    let only = arguments.only.unwrap_or_default();
    let mut targets = targets::all();
    targets.retain(|target| target.name.contains(&only));
    ensure!(!targets.is_empty(), "no work has `{only}` in its name");

    println!("{}", table::HEAD);
    let mut status = ExitCode::SUCCESS;
    for target in targets {
        match (target.measure)(&programs) {
            Ok(rows) => rows.iter().for_each(|row| println!("{}", row.markdown(&target.name))),
            Err(error) => {
                eprintln!("{}: {error:#}", target.name);
                status = ExitCode::from(2);
            }
        }
    }
    Ok(status)
}
