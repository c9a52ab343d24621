//! `syndicate-trace why --slow`

use std::io::{self, Write};
use std::ops::ControlFlow::Continue;
use std::process::ExitCode;

use anyhow::{Context, Result, bail};
use serde_json::{Value as Json, json};
use syndicate_runtime::trace::{Kind, Step, Time};
use syndicate_tracer_cli as cli;
use syndicate_tracer_cli::input::shell_quoted;
use syndicate_tracer_query::select::Verdict;
use syndicate_tracer_query::slow::{
    CriticalPath, Part, RequestKind, Requests, Spent, critical_path,
};
use syndicate_tracer_store::point::Point;

use super::{Subject, report};

/// How many parts get a row. The rest share one.
const ROWS: usize = 12;

pub(super) fn of_step(mut subject: Subject, step: Step, json: bool) -> Result<ExitCode> {
    let store = subject.input.store()?;
    let path = critical_path(&store, subject.selection.from, step, None);
    cli::warn_about(&store.warnings());
    store.check_readable()?;
    report_path(&path?, json)
}

/// The path through a conversation, for which a `--match` will do, or else the table of requests.
pub(super) fn of_selection(mut subject: Subject, json: bool) -> Result<ExitCode> {
    let selection = &mut subject.selection;
    selection.conversation = selection.conversation.take().or_else(|| selection.patterns.pop());
    if selection.conversation.is_none() {
        return of_requests(subject, json);
    }
    let (store, mut ends, mut members) = (subject.input.store()?, None, Vec::new());
    let mut selected = cli::select(store.clone(), subject.input.path()?, &subject.selection)?;
    let outcome = selected.for_each(|record, verdict, _| {
        let is_a_deed = matches!(
            record.kind,
            Kind::Stimulus(_) | Kind::Produced(..) | Kind::Interpreted(_) | Kind::Delivered(_)
        );
        members.extend((verdict == Verdict::Shown).then(|| (record.step, record.actor.clone())));
        if verdict == Verdict::Shown && is_a_deed {
            ends.get_or_insert([record.step; 2])[1] = record.step;
        }
        Continue(())
    });
    cli::warn_about(selected.warnings());
    outcome?;
    let [first, last] = ends.context("no action or event is selected")?;
    report_path(&critical_path(&store, Some(Point::Step(first)), last, Some(&members))?, json)
}

fn report_path(path: &CriticalPath, json: bool) -> Result<ExitCode> {
    let sum =
        |spent| path.parts.iter().filter(|it| it.spent == spent).map(|it| it.nanos).sum::<u64>();
    let sums = Spent::ALL.map(|spent| (spent.name(), sum(spent)));
    let whole = || {
        let mut whole = json!(path);
        whole["nanos"] = Json::from_iter(sums);
        whole
    };
    report(json.then(whole), |out| print_path(path, &sums, out))?;
    Ok(ExitCode::SUCCESS)
}

fn print_path(path: &CriticalPath, sums: &[(&str, u64)], out: &mut impl Write) -> io::Result<()> {
    let amount = |nanos: u64| {
        let share = 100.0 * nanos as f64 / path.total_nanos.max(1) as f64;
        format!("{:>10} {share:>4.0}%", Time::from_nanos(nanos))
    };
    let place =
        |part: &Part| part.location.as_ref().map(|at| format!("  [{at}]")).unwrap_or_default();
    let guess = if path.guess { ", through a cause that is a guess" } else { "" };
    writeln!(
        out,
        "{} from step {} to step {}{guess}",
        Time::from_nanos(path.total_nanos),
        path.from,
        path.to
    )?;
    sums.iter().try_for_each(|(name, nanos)| writeln!(out, "{}  {name}", amount(*nanos)))?;

    writeln!(out, "\nBy actor and line:")?;
    let (rows, rest) = path.parts.split_at(path.parts.len().min(ROWS));
    for part in rows {
        writeln!(
            out,
            "{}  {:<8}  {}{}",
            amount(part.nanos),
            part.spent.name(),
            part.name,
            place(part)
        )?;
    }
    if !rest.is_empty() {
        writeln!(
            out,
            "{}  in {} others",
            amount(rest.iter().map(|it| it.nanos).sum()),
            rest.len()
        )?;
    }

    writeln!(out, "\nThe longest stretches of the path, in order:")?;
    for part in &path.longest {
        let (text, spent) = (part.text.as_deref().unwrap_or_default(), part.spent.name());
        let behind =
            part.behind.as_ref().map(|turn| format!(", behind {turn}")).unwrap_or_default();
        writeln!(
            out,
            "{}  {spent:<8}  {} {} {text}{behind}{}",
            amount(part.nanos),
            part.step,
            part.name,
            place(part)
        )?;
    }
    Ok(())
}

fn of_requests(mut subject: Subject, json: bool) -> Result<ExitCode> {
    let mut requests = Requests::default();
    subject.read(|record, verdict, selected| {
        requests.observe(record, verdict == Verdict::Shown, selected.cast())
    })?;
    if !requests.has_times() {
        bail!("this trace has no times, so it cannot tell where they went");
    }
    let (kinds, trace) = (requests.kinds(), subject.input.shell_word());
    let command = |it: &RequestKind| {
        format!(
            "syndicate-trace why --slow --conversation {} --from {} --to {} {trace}",
            shell_quoted(&it.slowest),
            it.from,
            it.to
        )
    };
    let with_command = |kind: &RequestKind| {
        let mut object = json!(kind);
        object["command"] = command(kind).into();
        object
    };
    report(
        json.then(|| json!({ "requests": Json::from_iter(kinds.iter().map(with_command)) })),
        |out| {
            if kinds.is_empty() {
                return writeln!(
                    out,
                    "no request was answered; give a STEP or a --conversation to see where its time went"
                );
            }
            writeln!(out, "{:>8} {:>10} {:>10} {:>10}  request", "count", "median", "p99", "max")?;
            for kind in &kinds {
                let open = if kind.open > 0 {
                    format!(" ({} more still open)", kind.open)
                } else {
                    String::new()
                };
                let [median, p99, max] =
                    [kind.median_nanos, kind.p99_nanos, kind.max_nanos].map(Time::from_nanos);
                writeln!(
                    out,
                    "{:>8} {median:>10} {p99:>10} {max:>10}  {}: {} → {}{open}",
                    kind.count, kind.asker, kind.request, kind.answer
                )?;
            }
            writeln!(out, "\nThe slowest of each:")?;
            kinds.iter().try_for_each(|kind| writeln!(out, "  {}", command(kind)))
        },
    )?;
    Ok(ExitCode::SUCCESS)
}
