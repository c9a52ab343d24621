//! `syndicate-trace diff`

use std::io::{self, Write};
use std::ops::ControlFlow::{Break, Continue};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread;

use anyhow::{Result, bail};
use syndicate_runtime::trace::{ActorPath, Gap, Kind, Record, Step};
use syndicate_runtime::{Escaped, Value};
use syndicate_tracer_cli as cli;
use syndicate_tracer_cli::LeadWith;
use syndicate_tracer_format::error::Error;
use syndicate_tracer_format::pattern::parse_value;
use syndicate_tracer_query::diff::{Agreement, Comparison, Essences, Outcome, Run};
use syndicate_tracer_query::select::{Selection, Verdict};

use super::report;

/// Find the first place where two runs diverge; exit 1 if there is one
#[derive(clap::Args, Debug)]
#[command(
    after_help = "Times, step numbers, source locations, generated ids and the ports that the system chose are ignored.

Examples:
  syndicate-trace diff good.msd bad.msd
  syndicate-trace diff --ignore 'system-time(_)' --ignore 'log(debug, _)' good.msd bad.msd
  syndicate-trace diff --actor 'client*' --json good.msd bad.msd"
)]
#[command(lead_with = ["ignore", "json"])]
pub(super) struct Diff {
    /// One trace file, or - for stdin
    a: PathBuf,
    /// The other
    b: PathBuf,
    /// Leave out the values that match, also inside others; log(LEVEL, TEXT) and field(NAME, VALUE) match log lines and writes
    #[arg(long, value_name = "PATTERN", value_parser = parse_value)]
    ignore: Vec<Value>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    reading: cli::Reading,
    #[command(flatten)]
    selection: Selection,
}

impl Diff {
    pub(super) fn run(self) -> Result<ExitCode> {
        if self.a == Path::new("-") && self.b == self.a {
            bail!("only one of the traces can come from stdin");
        }
        let comparison = thread::scope(|scope| {
            let [(a, first), (b, second)] = [&self.a, &self.b].map(|path| {
                let ((sender, batches), this) = (sync_channel(Essences::MOST_WAITING), &self);
                (batches.into_iter(), scope.spawn(move || this.feed(path, &sender)))
            });
            let agreement = Agreement::of(a, b);
            let [a, b] = [first, second]
                .map(|it| it.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            Ok::<_, Error>(agreement.explained(a?, b?))
        })?;
        report(self.json.then_some(&comparison), |out| self.print(&comparison, out))?;
        Ok(ExitCode::from(u8::from(comparison.outcome == Outcome::Different)))
    }

    fn print(&self, comparison: &Comparison, out: &mut impl Write) -> io::Result<()> {
        let Comparison { outcome, matched, a, b } = comparison;
        match outcome {
            Outcome::Same => {
                return writeln!(out, "the runs agree, in all {matched} records compared");
            }
            Outcome::Different => {
                writeln!(out, "the runs diverge after {matched} matching records")?
            }
            Outcome::Incomplete => {
                writeln!(out, "the runs agree for {matched} records; the rest cannot be compared")?;
            }
        }
        for (path, side) in [(&self.a, a), (&self.b, b)] {
            let name = path.to_string_lossy();
            if let Some(gap) = &side.gap {
                writeln!(out, "\n{}: {gap}", Escaped(&name))?;
            } else if *outcome == Outcome::Different {
                let ends = if side.step.is_none() { " nothing more happens" } else { "" };
                writeln!(out, "\n{}:{ends}", Escaped(&name))?;
            }
            for reason in &side.causes {
                let indent = "  ".repeat(reason.depth);
                let link = if reason.effect.is_some() { "because " } else { "" };
                let place = reason.location.as_ref().map(|at| format!("  at {at}"));
                let place = place.unwrap_or_default();
                writeln!(out, "{:>8}  {indent}{link}{}{place}", reason.step, reason.text)?;
            }
        }
        Ok(())
    }

    /// Sends a trace's essences until nobody wants more. One that is cut off closes with a gap.
    fn feed(&self, path: &Path, sender: &SyncSender<Essences>) -> Result<Run<'_>, Error> {
        let mut selected = cli::select(self.reading.open(path)?, path, &self.selection)?;
        let (mut run, mut last, mut ended) = (Run::new(&self.ignore), Step::new(0), false);
        let outcome = selected.for_each(|record, verdict, _| {
            (last, ended) = (record.step, matches!(record.kind, Kind::End));
            let is_unwanted =
                run.observe(record, verdict) && sender.send(run.take_batch()).is_err();
            if is_unwanted { Break(()) } else { Continue(()) }
        });
        if !ended && selected.is_cut_off() {
            let gap = Kind::Gap(Gap::new("the trace is cut off", None));
            run.observe(&Record::new(last, ActorPath::GROUND, gap), Verdict::Shown);
        }
        let _ = sender.send(run.take_batch());
        cli::warn_about(selected.warnings());
        outcome.map(|()| run)
    }
}
