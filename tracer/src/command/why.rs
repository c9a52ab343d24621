//! `syndicate-trace why`

use std::io::Write;
use std::ops::ControlFlow::Continue;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result, bail};
use foldhash::HashSet;
use serde_json::json;
use syndicate_runtime::trace::Step;
use syndicate_tracer_cli as cli;
use syndicate_tracer_query::select::{Selection, Verdict};
use syndicate_tracer_query::why::explain_stored;
use syndicate_tracer_query::why_not::WhyNot;
use syndicate_tracer_store::point::Point;

use super::{Subject, report};

/// Explain why a step happened, or why an actor never heard of something
#[derive(clap::Args, Debug)]
#[command(
    override_usage = "syndicate-trace why [OPTIONS] STEP TRACE\n       syndicate-trace why --not --actor NAME --match PATTERN TRACE",
    after_help = "Examples:
  syndicate-trace why 54 add1.msd
  syndicate-trace why --not --actor worker --match 'job(_)' run.msd"
)]
pub(super) struct Why {
    /// The step to explain
    #[arg(value_name = "STEP")]
    step: Option<PathBuf>,
    /// Explain why the --actor never heard of the --match
    #[arg(long)]
    not: bool,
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

impl Why {
    pub(super) fn run(mut self) -> Result<ExitCode> {
        if self.not {
            // Without a step, the first argument is the trace.
            if self.subject.input.trace.is_some() {
                bail!("--not takes no STEP; narrow the question with --from and --to");
            }
            self.subject.input.trace = self.step.take();
            return self.why_not();
        }
        let step = self.step.as_ref().and_then(|text| text.to_str()?.parse().ok());
        let step: u64 =
            step.context("give a STEP number before the trace; `syndicate-trace log` lists them")?;
        let limit = self.limit as usize;
        // Causes run through what is hidden, so the other options only choose among the lines.
        let (selection, store) = (&self.subject.selection, self.subject.input.store()?);
        let step = Step::new(step);
        let reasons = explain_stored(&store, selection.from, step, self.internals, limit + 1);
        store.on_progress(|_| {});
        let readable = store.check_readable();
        cli::warn_about(&store.warnings());
        readable?;
        let mut reasons = reasons?;
        let target = store.record(step);
        match selection.to.zip(target).map(|(to, target)| to.compare(&target)) {
            Some(None) => bail!("this trace has no times; give --from and --to as steps"),
            Some(Some(order)) if order.is_gt() => bail!("step {step} lies beyond --to"),
            _ => {}
        }
        let more = reasons.len() > limit;
        reasons.truncate(limit);
        if !selection.is_window() {
            let mut narrowing = selection.clone();
            narrowing.to = Some(Point::Step(step));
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
        let told: HashSet<u64> = reasons.iter().map(|reason| reason.step).collect();
        report(self.json.then(|| json!({ "causes": reasons, "more": more })), |out| {
            for reason in &reasons {
                let arrow = match reason.effect {
                    None => "",
                    Some(effect) if told.contains(&effect) => "← ",
                    Some(_) => "← … ← ",
                };
                let place =
                    reason.location.as_ref().map(|at| format!("  [{at}]")).unwrap_or_default();
                writeln!(
                    out,
                    "{}{arrow}{} {}{place}",
                    "│  ".repeat(reason.depth.min(20)),
                    reason.step,
                    reason.text
                )?;
            }
            if more {
                writeln!(out, "… and further back; raise --limit to see more")
            } else {
                Ok(())
            }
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
