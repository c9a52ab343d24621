//! `syndicate-trace check`

mod print;
mod source;

use std::io;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Result, anyhow};
use clap::ValueEnum;
use syndicate_tracer_cli as cli;
use syndicate_tracer_cli::LeadWith;
use syndicate_tracer_format::line::wants_colour;
use syndicate_tracer_query::check::{Checker, Rule};
use syndicate_tracer_query::select::Verdict;

use super::{Subject, report};
use print::{Outcome, Printer};
use source::Sources;

/// Look for bugs in a trace. Exits with 1 if it finds any; hints do not count
#[derive(clap::Args, Debug)]
#[command(after_help = "Examples:
  syndicate-trace check -- syndicate-sample missed-demand
  syndicate-trace check --allow crash --json run.msd
  syndicate-trace check --allow 'stale-assertion=receipt(_, _)' --allow 'storm=poller*' run.msd")]
#[command(lead_with = ["allow", "source", "json"])]
pub(super) struct Check {
    /// Run only this rule (repeatable)
    #[arg(long, value_name = "RULE", value_delimiter = ',')]
    rule: Vec<Rule>,
    /// Leave this rule out, or only its cases whose value, actor or FILE:LINE matches (repeatable)
    #[arg(long, value_name = "RULE[=PATTERN]", value_parser = parse_allowance)]
    allow: Vec<Allowance>,
    /// Where the program's source is [default: here, or a folder above]
    #[arg(long, value_name = "DIR")]
    source: Option<PathBuf>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    subject: Subject,
}

#[derive(Clone, Debug)]
struct Allowance {
    rules: Vec<Rule>,
    pattern: Option<String>,
}

/// Commas part the rules, but a pattern may have its own.
fn parse_allowance(text: &str) -> Result<Allowance> {
    let (names, pattern) =
        text.split_once('=').map_or((text, None), |(names, pattern)| (names, Some(pattern)));
    let rule = |name: &str| {
        let known = Vec::from_iter(Rule::value_variants().iter().map(|it| it.name())).join(", ");
        Rule::from_str(name, false)
            .map_err(|_| anyhow!("there is no rule {name:?}; the rules are {known}"))
    };
    if pattern.is_some_and(|it| it.trim().is_empty()) {
        return Err(anyhow!("give a value's pattern, an actor's name or FILE:LINE after the ="));
    }
    Ok(Allowance {
        rules: names.split(',').map(rule).collect::<Result<_>>()?,
        pattern: pattern.map(str::to_owned),
    })
}

impl Check {
    pub(super) fn run(mut self) -> Result<ExitCode> {
        let mut checker = self.checker();
        let selected = self.subject.read(|record, verdict, selected| {
            checker.observe(record, verdict == Verdict::Shown, selected.cast())
        })?;
        checker.suit(selected.header());
        let outcome = Outcome {
            reports: checker.so_far(),
            skipped: checker.skipped(),
            is_complete: selected.warnings().is_empty(),
        };
        let may_have_hung = checker.was_interrupted() && outcome.findings().next().is_none();
        // The process is about to end, and freeing a large ledger piece by piece takes long.
        std::mem::forget(checker);
        let trace = (may_have_hung || !outcome.reports.is_empty())
            .then(|| self.subject.input.keep_for_commands());
        let printer = Printer {
            sources: Sources::new(self.source.as_deref()),
            trace: trace.unwrap_or_default(),
        };
        report(self.json.then(|| printer.json(&outcome)), |out| {
            printer.text(&outcome, wants_colour(&io::stdout()), out)
        })?;
        if may_have_hung {
            cli::note(format_args!(
                "note: the run was interrupted, so a wait that began in its last second is not judged. If it hung, this shows what each actor was left with:\n  syndicate-trace state {}",
                printer.trace
            ));
        }
        Ok(ExitCode::from(u8::from(outcome.findings().next().is_some())))
    }

    fn checker(&self) -> Checker {
        let mut checker = Checker::with_hints();
        self.rule.iter().for_each(|rule| checker.only(*rule));
        for Allowance { rules, pattern } in &self.allow {
            rules.iter().for_each(|rule| checker.allow(*rule, pattern.as_deref()));
        }
        for rule in self.rule.iter().filter(|rule| checker.is_silenced(**rule)) {
            cli::note(format_args!(
                "warning: --allow leaves out the rule {rule} that --rule asks for, so it is not run; \
                 to leave out only some cases, give --allow '{rule}=PATTERN'"
            ));
        }
        checker
    }
}
