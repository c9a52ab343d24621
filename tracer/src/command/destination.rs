//! Where a command writes a trace.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use syndicate_tracer_cli::output::{Output, warn_if_misnamed};
use syndicate_tracer_format::writer::Encoding;

#[derive(clap::Args, Debug)]
#[command(about = None, long_about = None)]
pub(super) struct Destination {
    /// The file to write, or - for stdout
    #[arg(short, long, value_name = "FILE")]
    pub(super) output: PathBuf,
    /// The encoding [default: jsonl for .jsonl and .json, otherwise binary]
    #[arg(long, value_enum)]
    encoding: Option<Encoding>,
}

impl Destination {
    pub(super) fn create(&self) -> Result<(Output, Encoding)> {
        let encoding = self.encoding.unwrap_or_else(|| Encoding::for_path(&self.output));
        if encoding == Encoding::Binary
            && self.output == Path::new("-")
            && io::stdout().is_terminal()
        {
            bail!("a binary trace would garble the terminal; give --encoding jsonl, or -o FILE");
        }
        let (format, extensions): (_, &[_]) = match encoding {
            Encoding::Binary => ("a binary trace", &["msd"]),
            _ => ("a trace in JSON Lines", &["jsonl", "json", "ndjson"]),
        };
        warn_if_misnamed(Some(&self.output), format, extensions);
        Ok((Output::create(Some(&self.output), true)?, encoding))
    }
}
