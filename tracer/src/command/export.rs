//! `syndicate-trace export`

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Result, ensure};
use syndicate_tracer_cli as cli;
use syndicate_tracer_cli::LeadWith;
use syndicate_tracer_cli::output::Output;
use syndicate_tracer_query::export::{
    self, Chrome, Dialect, Exported, Otlp, Parquet, Requests, Run, Turns,
};
use syndicate_tracer_query::select::Selected;
use syndicate_tracer_query::story::{Detail, Story};

use super::Subject;

/// Far more than either diagram tool can draw. A story is held in memory.
const MAX_BOXES: usize = 100_000;
/// Mermaid's default `maxTextSize`, in UTF-16 units.
const MERMAID_LIMIT: usize = 50_000;

#[derive(clap::ValueEnum, Clone, Copy, Debug, PartialEq)]
enum Format {
    /// Chrome trace JSON, for Perfetto
    Chrome,
    /// A Mermaid sequence diagram
    Mermaid,
    /// A PlantUML sequence diagram
    Plantuml,
    /// OpenTelemetry spans as OTLP/JSON, for Jaeger or Tempo. With -o FILE.jsonl, one request a line
    Otlp,
    /// A table with a row for each record, for DuckDB or Spark
    Parquet,
}

impl Format {
    /// What it is called, and the extensions that suit it.
    fn naming(self) -> (&'static str, &'static [&'static str]) {
        match self {
            Format::Chrome => ("Chrome trace JSON", &["json"]),
            Format::Mermaid => ("Mermaid's text", &["mmd", "mermaid"]),
            Format::Plantuml => ("PlantUML's text", &["puml", "plantuml"]),
            Format::Otlp => ("OTLP/JSON", &["json", "jsonl", "ndjson"]),
            Format::Parquet => ("Parquet", &["parquet"]),
        }
    }
}

/// Write a trace in the format of another tool
#[derive(clap::Args, Debug)]
#[command(after_help = "Examples:
  syndicate-trace export --format chrome -o run.json run.msd
  syndicate-trace export --format mermaid --fold -- syndicate-sample add1
  syndicate-trace export --format parquet -o runs/monday.parquet monday.msd")]
#[command(lead_with = ["format", "output", "conversation"])]
pub(super) struct Export {
    /// What to write: chrome is for Perfetto, otlp for Jaeger or Tempo, parquet for DuckDB or Spark
    #[arg(long)]
    format: Format,
    /// Write to this file, not to stdout
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    subject: Subject,
    #[command(flatten)]
    detail: Detail,
}

impl Export {
    pub(super) fn run(mut self) -> Result<ExitCode> {
        let path = self.output.as_deref();
        ensure!(
            matches!(self.format, Format::Mermaid | Format::Plantuml)
                || self.detail == Detail::default(),
            "the Detail options, such as --fold and --internals, are for mermaid and plantuml only"
        );
        let to_stdout =
            path.is_none_or(|path| path == Path::new("-") || path == Path::new("/dev/stdout"));
        ensure!(
            !(self.format == Format::Parquet && to_stdout && io::stdout().is_terminal()),
            "Parquet is binary, and stdout is a terminal; give -o FILE"
        );
        self.subject.input.refuse_to_overwrite(path)?;
        let (format, extensions) = self.format.naming();
        cli::warn_if_misnamed(path, format, extensions);
        let mut out = Output::create(path, true)?;
        let mut selected = self.subject.open()?;
        let exported = self.write(&mut selected, &mut out);
        cli::warn_about(selected.warnings());
        let Exported { timed, warnings } = exported?;
        cli::warn_about(&warnings);
        if !timed {
            let instead = match self.format {
                Format::Chrome | Format::Otlp => "each step is shown as one microsecond",
                Format::Mermaid | Format::Plantuml => "the diagram goes by steps",
                Format::Parquet => "time_ns is null, and the rows go by steps",
            };
            cli::note(format_args!("note: this trace has no times, so {instead}"));
        }
        out.commit()?;
        Ok(ExitCode::SUCCESS)
    }

    fn write(&self, selected: &mut Selected, out: &mut Output) -> Result<Exported> {
        let run = Run::of(selected.header());
        match self.format {
            Format::Chrome => export::stream(selected, Turns::new(Chrome::new(out, &run)?, &run)),
            Format::Otlp => {
                export::stream(selected, Turns::new(Otlp::new(out, &run, self.requests())?, &run))
            }
            Format::Parquet => export::stream(selected, Parquet::new(out, &run)?),
            Format::Mermaid => self.draw(Dialect::Mermaid, selected, out),
            Format::Plantuml => self.draw(Dialect::PlantUml, selected, out),
        }
    }

    fn requests(&self) -> Requests {
        let extension = self.output.as_deref().and_then(Path::extension).unwrap_or_default();
        match ["jsonl", "ndjson"].iter().any(|lines| extension.eq_ignore_ascii_case(lines)) {
            true => Requests::OnePerLine,
            false => Requests::One,
        }
    }

    fn draw(
        &self,
        dialect: Dialect,
        selected: &mut Selected,
        out: &mut Output,
    ) -> Result<Exported> {
        let story = Story::read(selected, self.detail, MAX_BOXES)?;
        let text = dialect.draw(&story);
        if dialect == Dialect::Mermaid && text.encode_utf16().count() > MERMAID_LIMIT {
            cli::note(format_args!(
                "warning: by default Mermaid draws nothing over {MERMAID_LIMIT} characters; {}",
                Story::SELECT_LESS
            ));
        }
        out.write_all(text.as_bytes())?;
        // A story can be empty, and then only the header tells.
        let timed = story.moments.iter().any(|moment| moment.time.is_some());
        Ok(Exported { timed: timed || selected.header().started.is_some(), warnings: Vec::new() })
    }
}
