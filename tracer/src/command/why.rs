//! `syndicate-trace why`

use std::io::{self, Write};
use std::ops::ControlFlow::Continue;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result, bail};
use foldhash::HashSet;
use serde::Serialize;
use serde_json::json;
use syndicate_runtime::Value;
use syndicate_runtime::trace::Step;
use syndicate_tracer_cli as cli;
use syndicate_tracer_cli::LeadWith;
use syndicate_tracer_format::error::Error;
use syndicate_tracer_query::mentions::Mentions;
use syndicate_tracer_query::select::{Selection, Verdict};
use syndicate_tracer_query::why::{Reason, explain_stored};
use syndicate_tracer_query::why_not::WhyNot;
use syndicate_tracer_store::point::Point;
use syndicate_tracer_store::store::Store;

use super::{Subject, report};

/// Explain why a step happened, why it took so long, or why an actor never heard of something
#[derive(clap::Args, Debug)]
#[command(
    override_usage = "syndicate-trace why [OPTIONS] STEP TRACE\n       syndicate-trace why [OPTIONS] --match PATTERN TRACE\n       syndicate-trace why --slow [STEP | --conversation PATTERN] TRACE\n       syndicate-trace why --not --actor NAME --match PATTERN TRACE",
    after_help = "Examples:
  syndicate-trace why --match 'one-plus(3, _)' add1.msd
  syndicate-trace why 55 add1.msd
  syndicate-trace why --slow --conversation 'job(3, _)' run.msd
  syndicate-trace why --not --actor worker --match 'job(_)' run.msd"
)]
#[command(lead_with = ["match", "slow", "not", "actor", "conversation", "json"])]
pub(super) struct Why {
    /// The step to explain [default: the last action that mentions the --match]
    #[arg(value_name = "STEP")]
    step: Option<PathBuf>,
    /// Explain why the --actor never heard of the --match
    #[arg(long)]
    not: bool,
    /// Say where the time went: up to STEP, in a --conversation, or for each kind of request
    #[arg(long, conflicts_with = "not")]
    slow: bool,
    /// Show relays and the runtime's bookkeeping too
    #[arg(long)]
    internals: bool,
    /// The most causes to print
    #[arg(long, value_name = "N", default_value_t = 100, value_parser = clap::value_parser!(u32).range(1..))]
    limit: u32,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    subject: Subject,
}

#[derive(Serialize)]
struct Explanation {
    causes: Vec<Reason>,
    more: bool,
}

#[derive(Serialize)]
struct MatchAnswer {
    step: u64,
    /// How many other actions mention the pattern.
    others: u64,
    #[serde(flatten)]
    last: Explanation,
    /// If the last action only retracts or observes, the last step that has the value itself.
    #[serde(skip_serializing_if = "Option::is_none")]
    earlier: Option<Explanation>,
}

impl Explanation {
    fn print(&self, out: &mut impl Write) -> io::Result<()> {
        let told: HashSet<u64> = self.causes.iter().map(|reason| reason.step).collect();
        for Reason { step, effect, depth, text, location, .. } in &self.causes {
            let arrow = match effect {
                None => "",
                Some(effect) if told.contains(effect) => "← ",
                Some(_) => "← … ← ",
            };
            let place = location.as_ref().map(|at| format!("  [{at}]")).unwrap_or_default();
            writeln!(out, "{}{arrow}{step} {text}{place}", "│  ".repeat(20.min(*depth)))?;
        }
        if self.more {
            writeln!(out, "… and further back; raise --limit to see more")?;
        }
        Ok(())
    }
}

impl Why {
    pub(super) fn run(mut self) -> Result<ExitCode> {
        let input = &mut self.subject.input;
        let has_step = input.trace.is_some() || (!input.program.is_empty() && self.step.is_some());
        if self.not && has_step {
            bail!("--not takes no STEP; narrow the question with --from and --to");
        }
        if self.slow && !has_step {
            input.trace = self.step.take();
            return super::slow::of_selection(self.subject, self.json);
        }
        if self.not || (!has_step && !self.subject.selection.patterns.is_empty()) {
            // Without a step, the first argument is the trace.
            input.trace = self.step.take();
            return if self.not { self.why_not() } else { self.why_match() };
        }
        let step = self.step.as_ref().and_then(|text| text.to_str()?.parse().ok()).context(
            "give a STEP number before the trace, or --match PATTERN; `syndicate-trace log` lists the steps",
        )?;
        match self.slow {
            true => super::slow::of_step(self.subject, Step::new(step), self.json),
            false => self.why_step(Step::new(step)),
        }
    }

    fn why_step(mut self, step: Step) -> Result<ExitCode> {
        let store = self.subject.input.store()?;
        let explanation = self.explain(&store, step);
        store.on_progress(|_| {});
        let readable = store.check_readable();
        cli::warn_about(&store.warnings());
        readable?;
        let (mut explanation, selection) = (explanation?, &self.subject.selection);
        match selection.to.zip(store.record(step)).map(|(to, target)| to.compare(&target)) {
            Some(None) => bail!("this trace has no times; give --from and --to as steps"),
            Some(Some(order)) if order.is_gt() => bail!("step {step} lies beyond --to"),
            _ => {}
        }
        // Causes run through what is hidden, so the other options only choose among the lines.
        if !selection.is_window() {
            let mut narrowing = selection.clone();
            narrowing.to = Some(Point::Step(step));
            let reasons = &mut explanation.causes;
            let mut hidden: HashSet<u64> = reasons.iter().map(|reason| reason.step).collect();
            let mut selected = cli::select(store, self.subject.input.path()?, &narrowing)?;
            selected.for_each(|record, verdict, _| {
                if verdict == Verdict::Shown {
                    hidden.remove(&record.step.get());
                }
                Continue(())
            })?;
            reasons.retain(|reason| reason.effect.is_none() || !hidden.contains(&reason.step));
        }
        report(self.json.then_some(&explanation), |out| explanation.print(out))?;
        Ok(ExitCode::SUCCESS)
    }

    fn explain(&self, store: &Store, step: Step) -> Result<Explanation> {
        let (from, limit) = (self.subject.selection.from, self.limit as usize);
        let mut causes = explain_stored(store, from, step, self.internals, limit + 1)?;
        let more = causes.len() > limit;
        causes.truncate(limit);
        Ok(Explanation { causes, more })
    }

    /// Here the selection chooses the step, and its causes are shown whole.
    fn why_match(mut self) -> Result<ExitCode> {
        let (store, mut mentions) = (self.subject.input.store()?, Mentions::default());
        let selection = &self.subject.selection;
        let mut selected = cli::select(store.clone(), self.subject.input.path()?, selection)?;
        let outcome = selected.for_each(|record, verdict, _| {
            if verdict == Verdict::Shown {
                mentions.observe(record, &selection.patterns);
            }
            Continue(())
        });
        cli::warn_about(selected.warnings());
        outcome.or_else(|error| match error {
            Error::NothingSelected => Ok(()),
            other => Err(other),
        })?;
        let sought = Vec::from_iter(selection.patterns.iter().map(Value::to_string)).join(" or ");
        let step = mentions.last().with_context(|| {
            format!("no action mentions {sought}; `why --not --actor NAME --match PATTERN` looks for a near miss")
        })?;
        let said = mentions.last_with_value();
        let answer = MatchAnswer {
            step: step.get(),
            others: mentions.actions.saturating_sub(1),
            last: self.explain(&store, step)?,
            earlier: said.map(|(_, said)| self.explain(&store, said)).transpose()?,
        };
        report(self.json.then_some(&answer), |out| {
            match mentions.actions {
                0 => writeln!(out, "No action mentions {sought}, but this does:")?,
                1 => writeln!(out, "The only action that mentions {sought} (0 others do):")?,
                2 => writeln!(out, "The last action that mentions {sought} (1 other does):")?,
                all => writeln!(
                    out,
                    "The last action that mentions {sought} ({} others do):",
                    all - 1
                )?,
            }
            answer.last.print(out)?;
            let Some(((heading, _), earlier)) = said.zip(answer.earlier.as_ref()) else {
                return Ok(());
            };
            writeln!(out, "\n{heading}")?;
            earlier.print(out)
        })?;
        Ok(ExitCode::SUCCESS)
    }

    fn why_not(mut self) -> Result<ExitCode> {
        let Selection { from, to, actors, patterns, .. } =
            std::mem::take(&mut self.subject.selection);
        let ([actor], [pattern]) = (&actors[..], &patterns[..]) else {
            bail!("--not needs one --actor and one --match")
        };
        (self.subject.selection.from, self.subject.selection.to) = (from, to);
        let mut question = WhyNot::new(actor, pattern.clone());
        self.subject.read(|record, _, selected| question.observe(record, selected.cast()))?;
        let answers = question.answers()?;
        if question.partial {
            cli::note(format_args!(
                "warning: the trace lacks a part of the run, and the answer holds only for the rest"
            ));
        }
        if question.is_full() {
            cli::note(format_args!(
                "warning: only the first 1,000 values and actors were looked at; give a narrower --match or --actor"
            ));
        }
        report(
            self.json.then(|| json!({ "answers": answers, "partial": question.partial })),
            |out| {
                answers.iter().try_for_each(|answer| {
                    writeln!(out, "{} ({}): {}", answer.reason, answer.actor, answer.explanation)
                })
            },
        )?;
        Ok(ExitCode::SUCCESS)
    }
}
