//! `syndicate-trace check`

use std::io::Write;
use std::process::ExitCode;

use anyhow::Result;
use serde_json::json;
use syndicate_tracer_query::check::{Checker, Finding, Rule};
use syndicate_tracer_query::select::Verdict;

use super::{Subject, report};

/// Look for bugs in a trace. Exits with 1 if it finds any; hints do not count
#[derive(clap::Args, Debug)]
#[command(after_help = "Examples:
  syndicate-trace check -- syndicate-sample missed-demand
  syndicate-trace check --allow crash --json run.msd")]
pub(super) struct Check {
    /// Run only this rule (repeatable)
    #[arg(long, value_name = "RULE", value_delimiter = ',')]
    rule: Vec<Rule>,
    /// Leave this rule out (repeatable)
    #[arg(long, value_name = "RULE", value_delimiter = ',', hide_possible_values = true)]
    allow: Vec<Rule>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    subject: Subject,
}

/// The options that select a finding's evidence.
fn evidence(finding: &Finding) -> String {
    let (first, last) = (
        finding.steps.first().map_or(0, |step| step.get()),
        finding.steps.last().map_or(0, |step| step.get()),
    );
    match finding.rule {
        Rule::Crash | Rule::UnheardMessage => {
            format!("--from {} --why {last}", last.saturating_sub(2000))
        }
        Rule::GrowingAssertions => {
            format!("--from {first} --to {} --actor {}", last.min(first + 100_000), finding.actor)
        }
        _ => format!("--from {} --to {}", first.saturating_sub(30), last + 10),
    }
}

impl Check {
    pub(super) fn run(mut self) -> Result<ExitCode> {
        let mut checker = Checker::with_hints();
        let selected = self.subject.read(|record, verdict, selected| {
            checker.observe(record, verdict == Verdict::Shown, selected.cast())
        })?;
        let complete = selected.warnings().is_empty();
        let mut findings = checker.finish();
        findings.retain(|finding| {
            (self.rule.is_empty() || self.rule.contains(&finding.rule))
                && !self.allow.contains(&finding.rule)
        });
        let (hints, bugs): (Vec<&Finding>, Vec<&Finding>) =
            findings.iter().partition(|finding| finding.rule.is_hint());
        let draw = |finding: &Finding| {
            format!(
                "syndicate-render-msd -o evidence.svg {} {}",
                evidence(finding),
                self.subject.input.shell_word()
            )
        };
        let steps =
            |finding: &Finding| finding.steps.iter().map(|step| step.get()).collect::<Vec<_>>();
        let to_json = |finding: &&Finding| {
            let Finding { rule, actor, explanation, .. } = finding;
            json!({ "rule": rule, "actor": actor.to_string(), "steps": steps(finding), "explanation": explanation, "command": draw(finding) })
        };
        let whole = || json!({ "complete": complete, "findings": bugs.iter().map(to_json).collect::<Vec<_>>(), "hints": hints.iter().map(to_json).collect::<Vec<_>>() });
        report(self.json.then(whole), |out| {
            for finding in &findings {
                let (kind, steps) = (
                    if finding.rule.is_hint() { "hint: " } else { "" },
                    format!("{:?}", steps(finding)),
                );
                writeln!(
                    out,
                    "{kind}{} at {}: {}\n  {}\n",
                    finding.rule,
                    steps.trim_matches(['[', ']']),
                    finding.explanation,
                    draw(finding)
                )?;
            }
            let count = |count: usize, noun: &str| {
                format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
            };
            let caveat =
                if complete { "" } else { ", in the part of the trace that could be read" };
            writeln!(
                out,
                "{}, {}{caveat}",
                count(bugs.len(), "finding"),
                count(hints.len(), "hint")
            )
        })?;
        Ok(ExitCode::from(u8::from(!bugs.is_empty())))
    }
}
