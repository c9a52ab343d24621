//! What a check found, as text and as JSON, with the commands that draw it.

use std::io::{self, Write};

use clap::ValueEnum;
use serde_json::{Value as Json, json};
use syndicate_runtime::trace::Step;
use syndicate_tracer_cli::input::shell_quoted;
use syndicate_tracer_format::header::Lack;
use syndicate_tracer_query::check::{Finding, Rule};

use super::source::Sources;

/// The evidence is drawn from no more than this many steps, and a loop from that many.
const MOST_STEPS: u64 = 20_000;
const LOOP_STEPS: u64 = 150;

/// All that a check has to say.
pub(super) struct Outcome {
    /// The findings, and then the hints.
    pub(super) reports: Vec<Finding>,
    pub(super) skipped: Vec<(Rule, Lack)>,
    /// Whether the whole trace could be read.
    pub(super) is_complete: bool,
}

impl Outcome {
    pub(super) fn findings(&self) -> impl Iterator<Item = &Finding> {
        self.reports.iter().filter(|it| !it.rule.is_hint())
    }

    fn hints(&self) -> impl Iterator<Item = &Finding> {
        self.reports.iter().filter(|it| it.rule.is_hint())
    }
}

pub(super) struct Printer {
    pub(super) sources: Sources,
    /// The trace, as a shell takes it.
    pub(super) trace: String,
}

/// The options that select a finding's evidence.
fn selection(finding: &Finding) -> String {
    if let Some(id) = &finding.trace_id {
        return format!("--conversation={}", shell_quoted(id));
    }
    let steps = || finding.steps.iter().map(|step| step.get());
    let (first, last) = (steps().min().unwrap_or(0), steps().max().unwrap_or(0));
    match finding.rule {
        Rule::Crash
        | Rule::RecoveredCrash
        | Rule::RestartLoop
        | Rule::UnheardMessage
        | Rule::FailedSpan
        | Rule::TaskPanic => {
            format!("--from {} --why {last}", last.saturating_sub(2000))
        }
        Rule::GrowingAssertions => {
            format!("--from {first} --to {} --actor {}", last.min(first + 100_000), finding.actor)
        }
        Rule::MissedDemand | Rule::DuplicateSpawn => {
            format!("--from {} --to {}", first.saturating_sub(30), last + 10)
        }
        Rule::KeptAlive => format!("--from {}", last.saturating_sub(LOOP_STEPS)),
        Rule::Storm | Rule::BusyLoop => format!("--from {first} --to {}", first + LOOP_STEPS),
        _ => {
            let from = first.max(last.saturating_sub(MOST_STEPS));
            let shown = finding.evidence.iter().filter(|it| it.step.get() >= from);
            let mut actors = Vec::from_iter(shown.map(|it| &it.actor).chain(&finding.hearers));
            actors.sort();
            actors.dedup();
            let actors: String = actors.iter().map(|actor| format!(" --actor {actor}")).collect();
            format!("--from {} --to {}{actors}", from.saturating_sub(30), last + 30)
        }
    }
}

impl Printer {
    fn command(&self, finding: &Finding) -> String {
        format!("syndicate-render-msd -o evidence.svg {} {}", selection(finding), self.trace)
    }

    pub(super) fn json(&self, outcome: &Outcome) -> Json {
        let mut whole = json!({
            "complete": outcome.is_complete,
            "findings": Json::from_iter(outcome.findings().map(|it| self.finding_json(it))),
            "hints": Json::from_iter(outcome.hints().map(|it| self.finding_json(it))),
        });
        if !outcome.skipped.is_empty() {
            let entry = |(rule, lack): &(Rule, Lack)| json!({ "rule": rule, "lacks": lack.name() });
            whole["skipped"] = outcome.skipped.iter().map(entry).collect();
        }
        whole
    }

    pub(super) fn text(
        &self,
        outcome: &Outcome,
        colour: bool,
        out: &mut impl Write,
    ) -> io::Result<()> {
        outcome.reports.iter().try_for_each(|finding| self.finding_text(finding, colour, out))?;
        print_skipped(&outcome.skipped, out)?;
        let counted = |count: usize, noun: &str| {
            format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
        };
        let findings = counted(outcome.findings().count(), "finding");
        let hints = counted(outcome.hints().count(), "hint");
        let caveat =
            if outcome.is_complete { "" } else { ", in the part of the trace that could be read" };
        writeln!(out, "{findings}, {hints}{caveat}")
    }

    fn finding_json(&self, finding: &Finding) -> Json {
        let lines = finding.lines.iter().map(|(at, note)| {
            json!({ "location": at.to_string(), "note": note, "source": self.sources.line(*at) })
        });
        let evidence = finding.evidence.iter().map(
            |it| json!({ "step": it.step.get(), "actor": it.actor.to_string(), "text": it.text }),
        );
        json!({
            "rule": finding.rule,
            "actor": finding.actor.to_string(),
            "name": finding.name,
            "steps": Json::from_iter(finding.steps.iter().map(|step| step.get())),
            "explanation": finding.explanation,
            "count": finding.count,
            "location": finding.lines.first().map(|(at, _)| at.to_string()),
            "lines": Json::from_iter(lines),
            "evidence": Json::from_iter(evidence),
            "consequences": finding.consequences,
            "fix": finding.fix,
            "command": self.command(finding),
        })
    }

    fn finding_text(
        &self,
        finding: &Finding,
        colour: bool,
        out: &mut impl Write,
    ) -> io::Result<()> {
        let (level, hue) =
            if finding.rule.is_hint() { ("hint: ", "\x1b[1;33m") } else { ("", "\x1b[1;31m") };
        let [hue, dim, plain] =
            [hue, "\x1b[2m", "\x1b[0m"].map(|code| if colour { code } else { "" });
        let steps = Vec::from_iter(finding.steps.iter().map(Step::to_string)).join(", ");
        writeln!(out, "{hue}{level}{}{plain} at {steps}: {}", finding.rule, finding.explanation)?;
        for (at, note) in &finding.lines {
            match self.sources.line(*at) {
                Some(code) => {
                    let (margin, marks) = (
                        " ".repeat(at.line.to_string().len()),
                        "^".repeat(code.chars().count().clamp(1, 3)),
                    );
                    writeln!(out, "  {dim}-->{plain} {at}\n   {dim}{} |{plain} {code}", at.line)?;
                    writeln!(out, "   {dim}{margin} |{plain} {hue}{marks} {note}{plain}")?;
                }
                None => writeln!(out, "  {dim}-->{plain} {at}: {note}")?,
            }
        }
        for evidence in &finding.evidence {
            writeln!(out, "  {dim}step {}:{plain} {}", evidence.step, evidence.text)?;
        }
        if finding.count > 1 {
            writeln!(out, "  {dim}count:{plain} {} in all", finding.count)?;
        }
        finding.consequences.iter().try_for_each(|it| writeln!(out, "  {dim}so:{plain} {it}"))?;
        if !finding.fix.is_empty() {
            writeln!(out, "  {dim}fix:{plain} {}", finding.fix)?;
        }
        writeln!(out, "  {}\n", self.command(finding))
    }
}

/// A line for each thing that the trace lacks, with the rules that need it.
fn print_skipped(skipped: &[(Rule, Lack)], out: &mut impl Write) -> io::Result<()> {
    let mut skipped = skipped.to_vec();
    skipped.sort_by_key(|(_, lack)| lack.name());
    skipped.chunk_by(|a, b| a.1 == b.1).try_for_each(|rules| {
        let was_run = |rule: &&Rule| rules.iter().all(|(skipped, _)| skipped != *rule);
        let others =
            Vec::from_iter(Rule::value_variants().iter().filter(was_run).map(|it| it.name()));
        let names = match others[..] {
            // The JSON names each.
            [only] => format!("deadlock, unanswered, crash and every other rule but {only}"),
            _ => Vec::from_iter(rules.iter().map(|(rule, _)| rule.name())).join(", "),
        };
        writeln!(out, "skipped, since the trace does not tell {}: {names}", rules[0].1.words())
    })
}
