//! `syndicate-trace log`

use std::collections::VecDeque;
use std::io::{self, IsTerminal, Write};
use std::ops::ControlFlow::{Break, Continue};
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use anyhow::Result;
use serde_json::{Value as Json, json};
use syndicate_runtime::trace::{Kind, Location, Payload, Record, Step, Time};
use syndicate_tracer_cli as cli;
use syndicate_tracer_cli::LeadWith;
use syndicate_tracer_cli::output::Output;
use syndicate_tracer_cli::system::stdout_is_closed;
use syndicate_tracer_format::cast::Cast;
use syndicate_tracer_format::json::{to_safe_string, work_to_json};
use syndicate_tracer_format::line::Line;
use syndicate_tracer_query::bookkeeping::{is_all_bookkeeping, with_bookkeeping_hidden};
use syndicate_tracer_query::select::{Selected, Verdict};
use syndicate_tracer_store::store::Store;

use super::Subject;

/// Print a trace as readable lines
#[derive(clap::Args, Debug)]
#[command(after_help = "Examples:
  syndicate-trace log run.msd
  syndicate-trace log --actor 'client*' --match 'one-plus(3, _)' run.msd
  syndicate-trace log --follow --json run.msd")]
#[command(lead_with = ["actor", "match", "conversation", "from", "to", "follow", "json"])]
pub(super) struct Log {
    /// Print one JSON object a line
    #[arg(long)]
    json: bool,
    /// Wait for more as the file grows, until the trace ends
    #[arg(long, short, conflicts_with_all = ["program", "why", "conversation"])]
    follow: bool,
    /// Also show actions being produced and queued, and events being queued
    #[arg(long)]
    stages: bool,
    /// Also show turns, facets, relays, snapshots, empty patches and bookkeeping
    #[arg(long)]
    internals: bool,
    #[command(flatten)]
    subject: Subject,
}

/// What set the latest turns off. A stimulus names the start of a turn, which has no line of its own.
#[derive(Default)]
struct Prompts(VecDeque<[Step; 2]>);

impl Prompts {
    const REMEMBERED: usize = 1 << 16;

    fn observe(&mut self, record: &Record) {
        if let (Kind::TurnBegin, Some(prompt)) = (&record.kind, record.cause) {
            self.0.drain(..self.0.len().saturating_sub(Prompts::REMEMBERED));
            self.0.push_back([record.step, prompt]);
        }
    }

    fn of(&self, turn: Step) -> Step {
        self.0.binary_search_by_key(&turn, |[begin, _]| *begin).map_or(turn, |at| self.0[at][1])
    }
}

impl Log {
    pub(super) fn run(mut self) -> Result<ExitCode> {
        let ended = Arc::new(AtomicBool::new(false));
        let reading = self.subject.input.reading.clone();
        let (path, selection) = (self.subject.input.path()?, &self.subject.selection);
        let mut selected = if self.follow && path.is_file() {
            let ended = ended.clone();
            let is_over = move || ended.load(Relaxed) || stdout_is_closed();
            Selected::within(Store::follow(path, is_over)?, selection)?
        } else if io::stdout().is_terminal() || self.follow {
            // A bar for the reading would be drawn over the lines. The search ends before them.
            Selected::of(reading.open(path)?, selection)?
        } else {
            cli::select(reading.open(path)?, path, selection)?
        };
        let colour = syndicate_tracer_format::line::wants_colour(&io::stdout());
        let (mut out, mut written) = (Output::create(None, false)?, Ok(()));
        let mut prompts = Prompts::default();
        let outcome = selected.for_each(|record, verdict, selected| {
            ended.store(matches!(record.kind, Kind::End), Relaxed);
            prompts.observe(record);
            if verdict == Verdict::Shown && self.shows(record) {
                written = self.print(record, selected, &prompts, colour, &mut out);
            }
            if written.is_ok() { Continue(()) } else { Break(()) }
        });
        written.and_then(|()| out.commit())?;
        if !(self.follow && stdout_is_closed()) {
            cli::warn_about(selected.warnings());
            outcome?;
        }
        Ok(ExitCode::SUCCESS)
    }

    fn shows(&self, record: &Record) -> bool {
        let plain = self.internals || !record.relay;
        match &record.kind {
            // The end of a dataspace's setup is not the end of the dataspace.
            Kind::Exit(None) if record.actor.shown() != &record.actor => self.internals,
            Kind::Stimulus(_) => plain,
            Kind::Spawn(..)
            | Kind::Exit(_)
            | Kind::Log(..)
            | Kind::Gap(_)
            | Kind::Discard(_)
            | Kind::Work(_)
            | Kind::Failure(_)
            | Kind::FieldWrite(_) => true,
            Kind::Produced(..)
            | Kind::Enqueued
            | Kind::EventEnqueued
            | Kind::Interpreted(Payload::Spawn(_)) => self.stages && plain,
            _ if self.internals => true,
            Kind::Interpreted(Payload::Patch(patch)) if patch.is_empty() => false,
            Kind::Interpreted(_) | Kind::Delivered(_) => plain && !is_all_bookkeeping(record),
            _ => false,
        }
    }

    fn print(
        &self,
        record: &Record,
        selected: &Selected,
        prompts: &Prompts,
        colour: bool,
        out: &mut Output,
    ) -> io::Result<()> {
        let is_guess = selected.is_guess(record.step) || record.is_inferred();
        let record = if self.internals { record.clone() } else { with_bookkeeping_hidden(record) };
        if self.json {
            writeln!(out, "{}", to_safe_string(&to_json(&record, selected.cast(), is_guess)))?;
        } else {
            write!(
                out,
                "{}",
                Line::new(&record, selected.cast()).with_attributes().colour(colour)
            )?;
            print_remarks(&record, prompts, is_guess, out)?;
        }
        if self.follow { out.flush() } else { Ok(()) }
    }
}

fn to_json(record: &Record, cast: &Cast, is_guess: bool) -> Json {
    let mut object = json!({
        "step": record.step.get(),
        "time_ns": record.time.map(Time::nanos),
        "actor": record.actor.to_string(),
        "name": cast.label(&record.actor),
        "kind": record.kind.name(),
        "cause": record.cause.map(|cause| cause.get()),
        "text": format!("{:#}", Line::new(record, cast).with_attributes()),
    });
    if is_guess {
        object["guess"] = true.into();
    }
    if let Some(guess) = record.further.guess().filter(|_| record.cause.is_none()) {
        object["guessed_cause"] = guess.get().into();
    }
    if let Some(place) = failed_line(record) {
        object["location"] = place.to_string().into();
    }
    if let Kind::Work(work) | Kind::Failure(work) = &record.kind {
        object["work"] = work_to_json(work);
    }
    object
}

/// Ends a line with what a stimulus was for, where something failed, and whether it is a guess.
fn print_remarks(
    record: &Record,
    prompts: &Prompts,
    is_guess: bool,
    out: &mut impl Write,
) -> io::Result<()> {
    match (record.cause, record.further.guess(), &record.kind) {
        (Some(cause), _, Kind::Stimulus(_)) => write!(out, ", for step {}", prompts.of(cause))?,
        (None, Some(cause), _) if !record.is_inferred() => {
            write!(out, ", probably for step {}", prompts.of(cause))?
        }
        _ => {}
    }
    failed_line(record).map_or(Ok(()), |place| write!(out, "  [{place}]"))?;
    writeln!(out, "{}", if is_guess { "  (guess)" } else { "" })
}

/// Where in the source something went wrong.
fn failed_line(record: &Record) -> Option<Location> {
    match &record.kind {
        Kind::Exit(crash) => crash.as_ref()?.location,
        Kind::Discard(discard) if !discard.is_routine() => discard.likeliest_location(),
        _ => None,
    }
}
