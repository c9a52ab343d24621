//! `syndicate-trace stats`

use std::io::{self, Write};
use std::process::ExitCode;

use anyhow::Result;
use syndicate_runtime::Escaped;
use syndicate_runtime::trace::Time;
use syndicate_tracer_cli::LeadWith;
use syndicate_tracer_query::select::Verdict;
use syndicate_tracer_query::stats::{self, Counter};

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
    let stats::Stats { actors, events, messages, crashes, records, gaps, .. } = *stats;
    let time = |nanos: Option<u64>| {
        nanos.map_or(String::new(), |nanos| Time::from_nanos(nanos).to_string())
    };
    stats
        .imported_from
        .iter()
        .try_for_each(|from| writeln!(out, "written by   {}", Escaped(from)))?;
    let imported = [("spans", stats.spans), ("logged", stats.logged), ("errors", stats.errors)];
    let usual = [
        ("actors", actors),
        ("events", events),
        ("messages", messages),
        ("crashes", crashes),
        ("records", records),
        ("gaps", gaps),
    ];
    for (name, count) in imported.into_iter().filter(|(_, count)| *count > 0).chain(usual) {
        writeln!(out, "{name:<12} {count}")?;
    }
    writeln!(out, "complete     {}", if stats.complete { "yes" } else { "no" })?;
    match stats.duration_ns {
        Some(_) => writeln!(out, "duration     {}", time(stats.duration_ns))?,
        None if records == 0 => {}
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
    if let Some(turn) = &stats.unfinished_turn {
        writeln!(
            out,
            "unfinished   the turn of {} ({}) that began at step {} never ended",
            turn.name, turn.actor, turn.step
        )?;
    }
    if !stats.busiest.is_empty() {
        writeln!(
            out,
            "\n{:>10} {:>10}  busiest actors",
            "events",
            stats.busiest[0].busy_ns.map_or("", |_| "busy")
        )?;
    }
    for actor in &stats.busiest {
        writeln!(
            out,
            "{:>10} {:>10}  {} ({})",
            actor.events,
            time(actor.busy_ns),
            actor.name,
            actor.actor
        )?;
    }
    if !stats.slowest_turns.is_empty() {
        writeln!(
            out,
            "\n{:>10} {:>10}  slowest {}",
            "step",
            "took",
            if stats.spans > 0 { "spans" } else { "turns" }
        )?;
    }
    stats.slowest_turns.iter().try_for_each(|turn| {
        writeln!(
            out,
            "{:>10} {:>10}  {} ({}){}",
            turn.step,
            time(turn.duration_ns),
            turn.name,
            turn.actor,
            turn.span.as_ref().map(|name| format!(": {name}")).unwrap_or_default()
        )
    })
}
