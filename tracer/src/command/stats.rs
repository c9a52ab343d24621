//! `syndicate-trace stats`

use std::io::{self, Write};
use std::process::ExitCode;

use anyhow::Result;
use syndicate_runtime::Escaped;
use syndicate_runtime::trace::Time;
use syndicate_tracer_cli::LeadWith;
use syndicate_tracer_query::select::Verdict;
use syndicate_tracer_query::stats::{self, Counter, SlowTurn};

use super::{Subject, read, report};

/// Count what is in a trace, and find the busy actors and the slow turns
#[derive(clap::Args, Debug)]
#[command(after_help = "Examples:
  syndicate-trace stats run.msd
  syndicate-trace stats --json --from 2s --to 3s run.msd
  syndicate-trace stats -- syndicate-sample ping-pong --count 1000")]
#[command(lead_with = ["from", "to", "actor", "json"])]
pub(super) struct Stats {
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    subject: Subject,
}

impl Stats {
    pub(super) fn run(mut self) -> Result<ExitCode> {
        let selected = self.subject.open()?;
        let mut counter = Counter::new(selected.header());
        let selected = read(selected, |record, verdict, selected| match verdict {
            Verdict::Shown => counter.observe(record, selected.cast()),
            _ => counter.pass_over(record),
        })?;
        let stats = counter.finish(selected.cast(), selected.warnings().is_empty());
        report(self.json.then_some(&stats), |out| print(&stats, out))?;
        Ok(ExitCode::SUCCESS)
    }
}

fn print(stats: &stats::Stats, out: &mut impl Write) -> io::Result<()> {
    print_counts(stats, out)?;
    print_times(stats, out)?;
    print_rankings(stats, out)
}

fn time(nanos: Option<u64>) -> String {
    nanos.map_or(String::new(), |nanos| Time::from_nanos(nanos).to_string())
}

fn print_counts(stats: &stats::Stats, out: &mut impl Write) -> io::Result<()> {
    if let Some(from) = &stats.imported_from {
        writeln!(out, "written by   {}", Escaped(from))?;
    }
    let imported = [
        ("traces", stats.traces),
        ("spans", stats.spans),
        ("logged", stats.logged),
        ("errors", stats.errors),
    ];
    let usual = [
        ("actors", stats.actors),
        ("events", stats.events),
        ("messages", stats.messages),
        ("crashes", stats.crashes),
        ("records", stats.records),
        ("gaps", stats.gaps),
    ];
    for (name, count) in imported.into_iter().filter(|(_, count)| *count > 0).chain(usual) {
        writeln!(out, "{name:<12} {count}")?;
    }
    writeln!(out, "complete     {}", if stats.complete { "yes" } else { "no" })
}

fn print_times(stats: &stats::Stats, out: &mut impl Write) -> io::Result<()> {
    match stats.duration_ns {
        Some(_) => writeln!(out, "duration     {}", time(stats.duration_ns))?,
        None if stats.records == 0 => {}
        None => writeln!(
            out,
            "duration     unknown: this trace has no times, so it is measured in steps and events only"
        )?,
    }
    if let Some(delay) = stats.queue_delay {
        let [p50, p90, p99, max] =
            [delay.p50_ns, delay.p90_ns, delay.p99_ns, delay.max_ns].map(Time::from_nanos);
        writeln!(out, "queue delay  p50 {p50}, p90 {p90}, p99 {p99}, max {max}")?;
    }
    if let Some(SlowTurn { name, actor, step, .. }) = &stats.unfinished_turn {
        writeln!(
            out,
            "unfinished   the turn of {name} ({actor}) that began at step {step} never ended"
        )?;
    }
    Ok(())
}

fn print_rankings(stats: &stats::Stats, out: &mut impl Write) -> io::Result<()> {
    let busy = stats.busiest.first().and_then(|it| it.busy_ns).map_or("", |_| "busy");
    let actors = stats.busiest.iter();
    let actors = actors.map(|it| (it.events, it.busy_ns, format!("{} ({})", it.name, it.actor)));
    print_table(["events", busy, "busiest actors"], actors, out)?;

    let turns = stats.slowest_turns.iter().map(|it| {
        let span = it.span.as_ref().map(|name| format!(": {name}")).unwrap_or_default();
        (it.step, it.duration_ns, format!("{} ({}){span}", it.name, it.actor))
    });
    let title = if stats.spans > 0 { "slowest spans" } else { "slowest turns" };
    print_table(["step", "took", title], turns, out)?;

    let traces = stats.slowest_traces.iter();
    let traces = traces.map(|it| {
        (it.spans, Some(it.duration_ns), format!("{}  {}: {}", it.id, it.service, it.span))
    });
    print_table(["spans", "took", "slowest traces"], traces, out)
}

/// Each row has a number, a time and words. A table without rows is left out.
fn print_table(
    [numbers, times, title]: [&str; 3],
    mut rows: impl ExactSizeIterator<Item = (u64, Option<u64>, String)>,
    out: &mut impl Write,
) -> io::Result<()> {
    if rows.len() > 0 {
        writeln!(out, "\n{numbers:>10} {times:>10}  {title}")?;
    }
    rows.try_for_each(|(number, nanos, words)| {
        writeln!(out, "{number:>10} {:>10}  {words}", time(nanos))
    })
}
