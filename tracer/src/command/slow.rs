//! `syndicate-trace why --slow`

use std::io::{self, Write};
use std::ops::ControlFlow::Continue;
use std::process::ExitCode;

use anyhow::{Context, Result, bail};
use serde_json::{Value as Json, json};
use syndicate_runtime::trace::{Kind, Step, Time};
use syndicate_tracer_cli as cli;
use syndicate_tracer_cli::input::shell_quoted;
use syndicate_tracer_format::header::{Header, Lack};
use syndicate_tracer_query::select::{Selected, Verdict};
use syndicate_tracer_query::slow::{
    CriticalPath, Part, RequestKind, Requests, SpanKind, Spans, Spent, critical_path,
};
use syndicate_tracer_store::point::Point;

use super::{Subject, read, report};

/// How many parts get a row. The rest share one.
const ROWS: usize = 12;

pub(super) fn of_step(mut subject: Subject, step: Step, json: bool) -> Result<ExitCode> {
    let store = subject.input.store()?;
    let path = critical_path(&store, subject.selection.from, step, None);
    cli::warn_about(&store.warnings());
    store.check_readable()?;
    report_path(&path?, store.header(), json)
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
    let has_spans = store.header().has_spans();
    let outcome = selected.for_each(|record, verdict, _| {
        let is_a_deed = match record.kind {
            Kind::Stimulus(_) | Kind::Produced(..) | Kind::Interpreted(_) | Kind::Delivered(_) => {
                true
            }
            Kind::Work(_) | Kind::TurnEnd => has_spans,
            _ => false,
        };
        members.extend((verdict == Verdict::Shown).then(|| (record.step, record.actor.clone())));
        if verdict == Verdict::Shown && is_a_deed {
            ends.get_or_insert([record.step; 2])[1] = record.step;
        }
        Continue(())
    });
    cli::warn_about(selected.warnings());
    outcome?;
    let [first, last] = ends.context("no action or event is selected")?;
    report_path(
        &critical_path(&store, Some(Point::Step(first)), last, Some(&members))?,
        store.header(),
        json,
    )
}

fn report_path(path: &CriticalPath, header: &Header, json: bool) -> Result<ExitCode> {
    if header.lacks.contains(&Lack::TurnLengths) {
        let lack = Lack::TurnLengths.words();
        cli::note(format_args!(
            "note: this trace does not tell {lack}, so queueing includes the handlers"
        ));
    }
    let sum =
        |spent| path.parts.iter().filter(|it| it.spent == spent).map(|it| it.nanos).sum::<u64>();
    let sums = Spent::ALL.map(|spent| (spent.name(), sum(spent)));
    let whole = || {
        let mut whole = json!(path);
        whole["nanos"] = Json::from_iter(sums);
        whole
    };
    report(json.then(whole), |out| {
        print_path(path, sums.map(|(_, nanos)| nanos), header.has_spans(), out)
    })?;
    Ok(ExitCode::SUCCESS)
}

fn print_path(
    path: &CriticalPath,
    sums: [u64; 4],
    has_spans: bool,
    out: &mut impl Write,
) -> io::Result<()> {
    let name = if has_spans { Spent::name_among_spans } else { Spent::name };
    let amount = |nanos: u64| {
        let share = 100.0 * nanos as f64 / path.total_nanos.max(1) as f64;
        format!("{:>10} {share:>4.0}%", Time::from_nanos(nanos))
    };
    let place = |part: &Part| {
        part.location
            .as_ref()
            .or(part.span.as_ref())
            .map(|at| format!("  [{at}]"))
            .unwrap_or_default()
    };
    let guess = if path.guess { ", through a cause that is a guess" } else { "" };
    writeln!(
        out,
        "{} from step {} to step {}{guess}",
        Time::from_nanos(path.total_nanos),
        path.from,
        path.to
    )?;
    for (spent, nanos) in Spent::ALL.into_iter().zip(sums).filter(|it| !has_spans || it.1 > 0) {
        writeln!(out, "{}  {}", amount(nanos), name(spent))?;
    }

    writeln!(out, "\nBy {}:", if has_spans { "service and span" } else { "actor and line" })?;
    let (rows, rest) = path.parts.split_at(path.parts.len().min(ROWS));
    for part in rows {
        writeln!(
            out,
            "{}  {:<8}  {}{}",
            amount(part.nanos),
            name(part.spent),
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
    let relation = if has_spans { "beside" } else { "behind" };
    for part in &path.longest {
        let (text, spent) = (part.text.as_deref().unwrap_or_default(), name(part.spent));
        let behind =
            part.behind.as_ref().map(|turn| format!(", {relation} {turn}")).unwrap_or_default();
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
    let (selected, mut requests) = (subject.open()?, Requests::default());
    if selected.header().has_spans() {
        return of_spans(selected, &subject.input.keep_for_commands(), json);
    }
    read(selected, |record, verdict, selected| {
        requests.observe(record, verdict == Verdict::Shown, selected.cast())
    })?;
    if !requests.has_times() {
        bail!("this trace has no times, so it cannot tell where they went");
    }
    let kinds = requests.kinds();
    let trace = if kinds.is_empty() { String::new() } else { subject.input.keep_for_commands() };
    let command = |it: &RequestKind| {
        format!(
            "syndicate-trace why --slow --conversation {} --from {} --to {} {trace}",
            shell_quoted(&it.slowest),
            it.from,
            it.to
        )
    };
    report(json.then(|| json!({ "requests": with_commands(&kinds, command) })), |out| {
        if kinds.is_empty() {
            return writeln!(
                out,
                "no request was answered; give a STEP or a --conversation to see where its time went"
            );
        }
        writeln!(out, "{:>8} {:>10} {:>10} {:>10}  request", "count", "median", "p99", "max")?;
        for kind in &kinds {
            let others = [(kind.open, "more still open"), (kind.timed_out, "more timed out")];
            let others = others.iter().filter(|(count, _)| *count > 0);
            let open = String::from_iter(others.map(|(count, fate)| format!(" ({count} {fate})")));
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
    })?;
    Ok(ExitCode::SUCCESS)
}

fn of_spans(selected: Selected, trace: &str, json: bool) -> Result<ExitCode> {
    let (mut spans, mut last) = (Spans::default(), None);
    read(selected, |record, verdict, selected| {
        last = record
            .time
            .filter(|_| matches!(record.kind, Kind::Work(_)))
            .map(|_| record.step)
            .or(last);
        spans.observe(record, verdict == Verdict::Shown, selected.cast())
    })?;
    let last = last.context("this trace has no times, so it cannot tell where they went; a log gets them from a group (?<time>…) in --log-format")?;
    let kinds = spans.kinds();
    let command =
        |it: &SpanKind| format!("syndicate-trace why --slow --from {} {} {trace}", it.from, it.to);
    let whole = || json!({ "requests": [], "spans": with_commands(&kinds, command) });
    report(json.then(whole), |out| {
        if kinds.is_empty() {
            let advice =
                format!("`syndicate-trace why --slow {last} {trace}` follows the last event back");
            return writeln!(out, "nothing here has a length; {advice}");
        }
        writeln!(out, "{:>8} {:>10} {:>10} {:>10}  span", "count", "median", "p99", "max")?;
        for SpanKind { count, median_nanos, p99_nanos, max_nanos, service, span, .. } in &kinds {
            let [median, p99, max] = [*median_nanos, *p99_nanos, *max_nanos].map(Time::from_nanos);
            writeln!(out, "{count:>8} {median:>10} {p99:>10} {max:>10}  {service}: {span}")?;
        }
        writeln!(out, "\nThe slowest of each, from the top:")?;
        kinds
            .iter()
            .take(ROWS)
            .try_for_each(|it| writeln!(out, "  # {}: {}\n  {}", it.service, it.span, command(it)))
    })?;
    Ok(ExitCode::SUCCESS)
}

/// A list of `rows`, each with the command that looks at its slowest case.
fn with_commands<T: serde::Serialize>(rows: &[T], command: impl Fn(&T) -> String) -> Json {
    let with_command = |row| {
        let mut object = json!(row);
        object["command"] = command(row).into();
        object
    };
    rows.iter().map(with_command).collect()
}
