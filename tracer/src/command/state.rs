//! `syndicate-trace state`

use std::io::{self, Write};
use std::ops::ControlFlow::{Break, Continue};
use std::process::ExitCode;

use anyhow::{Result, bail};
use serde::Serialize;
use syndicate_runtime::trace::{
    ActorPath, ActorState, FieldState, Kind, Payload, Record, Step, Time,
};
use syndicate_runtime::{AssertionSet, Escaped, Symbol, Term};
use syndicate_tracer_cli as cli;
use syndicate_tracer_cli::LeadWith;
use syndicate_tracer_format::cast::Cast;
use syndicate_tracer_format::error::Error;
use syndicate_tracer_query::bookkeeping::without_bookkeeping;
use syndicate_tracer_query::select::mentions;
use syndicate_tracer_store::point::Point;

use super::{Subject, report};

/// Show who was alive, what each asserted and observed, and its named fields
#[derive(clap::Args, Debug)]
#[command(after_help = "Examples:
  syndicate-trace state run.msd
  syndicate-trace state --at 120 --actor 'client*' run.msd
  syndicate-trace state --at 1.5s --match 'one-plus(_, _)' --json run.msd")]
#[command(lead_with = ["at", "actor", "match", "json"])]
pub(super) struct State {
    /// Just after this step, or at a time such as 1.5s [default: the end]
    #[arg(long, value_name = "STEP|TIME", conflicts_with = "to")]
    at: Option<Point>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Also show relays and bookkeeping
    #[arg(long)]
    internals: bool,
    #[command(flatten)]
    subject: Subject,
}

#[derive(Serialize)]
struct Answer {
    step: u64,
    time_ns: Option<u64>,
    doubtful: bool,
    actors: Vec<Actor>,
}

#[derive(Serialize)]
struct Actor {
    actor: String,
    name: String,
    dataspace: bool,
    exited: bool,
    asserts: Vec<Held>,
    observes: Vec<Held>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    fields: Vec<Field>,
}

#[derive(Serialize)]
struct Field {
    name: String,
    value: String,
    step: u64,
}

#[derive(Serialize)]
struct Held {
    value: String,
    step: u64,
}

impl State {
    pub(super) fn run(mut self) -> Result<ExitCode> {
        let chosen = &self.subject.selection;
        if chosen.from.is_some() || chosen.why.is_some() || chosen.effects.is_some() {
            bail!("a state is one moment: choose it with --at, not --from, --why or --effects");
        }
        let at = self.at.or(chosen.to);
        // Starting late enters a binary file at a snapshot, which knows nothing of dead actors.
        let end = chosen.is_window().then_some(Point::Step(Step::new(u64::MAX)));
        let mut selection = chosen.clone();
        (selection.from, selection.to) = (at.or(end), None);
        let mut selected = self.subject.input.open(&selection)?;
        let (mut state, mut last, mut reached) =
            (syndicate_tracer_store::state::State::default(), None, at.is_none());
        let mut quit = None;
        let outcome = selected.for_each(|record, _, _| {
            let order = at.and_then(|at| match at {
                Point::Step(step) => Some(record.step.cmp(&step)),
                Point::Time(time) => Some(record.time?.cmp(&time)),
            });
            reached |= order.is_some_and(|order| order.is_ge());
            if order.is_some_and(|order| order.is_gt()) {
                return Break(());
            }
            state.observe(record);
            quit = quit.or(ends_the_ground(record).then_some(record.step));
            last = Some((record.step, record.time));
            Continue(())
        });
        cli::warn_about(selected.warnings());
        if matches!(at, Some(Point::Time(_))) && !reached && last.is_none_or(|l| l.1.is_none()) {
            bail!("this trace has no times; give --at as a step");
        }
        // No record need lie at the very moment.
        outcome.or_else(|error| {
            if matches!(error, Error::NothingSelected) { Ok(()) } else { Err(error) }
        })?;
        let last = last.or(at.is_none().then_some((Step::new(0), None)));
        let Some((step, time)) = last else { bail!("the trace has no records that early") };
        if !reached {
            let time = time.map(|time| format!(" ({time})")).unwrap_or_default();
            bail!("--at is beyond the trace, which ends at step {step}{time}");
        }
        if state.is_doubtful() {
            cli::note(format_args!(
                "warning: records are missing before step {step}, so this state may be wrong"
            ));
        }
        let mut actors = state.snapshot().actors;
        actors.retain(|actor| {
            (self.internals || actor.path.shown() == &actor.path)
                && selected.shows_actor(&actor.path)
        });
        selected.check_names()?;
        if let Some(quit) = quit.filter(|_| actors.is_empty()) {
            cli::note(format_args!(
                "note: the program ended all its actors at step {quit}; --at {quit} shows what they were left with"
            ));
        }
        let answer = Answer {
            step: step.get(),
            time_ns: time.map(Time::nanos),
            doubtful: state.is_doubtful(),
            actors: actors.iter().filter_map(|one| self.describe(one, selected.cast())).collect(),
        };
        report(self.json.then_some(&answer), |out| print(&answer, out))?;
        Ok(ExitCode::SUCCESS)
    }

    /// `None` if the actor holds nothing that `--match` asks for.
    fn describe(&self, actor: &ActorState, cast: &Cast) -> Option<Actor> {
        let patterns = &self.subject.selection.patterns;
        let wanted = |term: &Term| {
            let set: AssertionSet = [term.clone()].into_iter().collect();
            patterns.is_empty() || patterns.iter().any(|pattern| mentions(&set, pattern))
        };
        let (mut asserts, mut observes) = (Vec::new(), Vec::new());
        for (step, set) in &actor.assertions {
            let set = if self.internals { set.clone() } else { without_bookkeeping(set) };
            let held = |term: &Term| Held { value: term.to_string(), step: step.get() };
            for term in set.terms().into_iter().filter(wanted) {
                if term.pattern.label() == Some(Symbol::OBSERVE) {
                    let set: AssertionSet = [term].into_iter().collect();
                    observes.extend(set.inside(Symbol::OBSERVE).terms().iter().map(held));
                } else {
                    asserts.push(held(&term));
                }
            }
        }
        let holds_wanted = |state: &&FieldState| {
            let mut parts = std::iter::once(&state.value).chain(state.value.fields());
            parts.any(|part| wanted(&part.clone().into()))
        };
        let fields = Vec::from_iter(actor.fields.iter().filter(holds_wanted).map(|state| Field {
            name: Escaped(&state.field.name).to_string(),
            value: state.value.to_string(),
            step: state.step.get(),
        }));
        (patterns.is_empty() || asserts.len() + observes.len() + fields.len() > 0).then(|| Actor {
            actor: actor.path.to_string(),
            name: cast.label(&actor.path),
            dataspace: actor.identity.dataspace,
            exited: actor.exited,
            asserts,
            observes,
            fields,
        })
    }
}

fn ends_the_ground(record: &Record) -> bool {
    matches!(record.kind, Kind::Interpreted(Payload::QuitDataspace))
        && record.actor.parent().is_some_and(ActorPath::is_ground)
}

fn print(answer: &Answer, out: &mut impl Write) -> io::Result<()> {
    let time = answer.time_ns.map(|nanos| format!(" ({})", Time::from_nanos(nanos)));
    writeln!(out, "after step {}{}", answer.step, time.unwrap_or_default())?;
    if answer.actors.is_empty() {
        writeln!(out, "no actor is alive and selected")?;
    }
    for actor in &answer.actors {
        let kind = if actor.dataspace { ", a dataspace" } else { "" };
        let exited = if actor.exited { ", exited and about to be removed" } else { "" };
        writeln!(out, "{} ({}){kind}{exited}", actor.name, actor.actor)?;
        for (verb, all) in [("asserts ", &actor.asserts), ("observes", &actor.observes)] {
            for Held { value, step } in all {
                writeln!(out, "  {verb} {value}  since step {step}")?;
            }
        }
        for Field { name, value, step } in &actor.fields {
            writeln!(out, "  field    {name} = {value}  since step {step}")?;
        }
    }
    Ok(())
}
