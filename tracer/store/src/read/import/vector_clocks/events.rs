//! Finds the events of a log, each with its host and its clock.

use std::borrow::Cow;

use foldhash::HashMap;
use regex::{Captures, Regex};
use syndicate_runtime::trace::{Role, Work};
use syndicate_runtime::{Escaped, ToValue, Value};
use syndicate_tracer_format::budget;
use syndicate_tracer_format::error::Error;

use super::stamp::{self, Stamp};
use crate::read::collector::{Collector, Place};
use crate::read::foreign::{is_a_clock_line, is_a_log_format};
use crate::read::import::log_format;
use crate::read::import::texts::Texts;
use crate::read::import::warnings::count_lines;

/// How many events of each host an event knows of, in order of host.
pub(super) type Clock = Box<[(usize, u64)]>;

pub(super) struct Event {
    pub(super) host: usize,
    /// Its number among its host's.
    pub(super) number: u64,
    pub(super) clock: Clock,
    pub(super) work: Work,
    /// Its time since the first, if all have one.
    pub(super) nanos: Option<u64>,
}

impl Event {
    pub(super) fn knows_of(&self, host: usize) -> u64 {
        self.clock.binary_search_by_key(&host, |it| it.0).map_or(0, |at| self.clock[at].1)
    }
}

pub(super) struct Log {
    pub(super) hosts: Texts,
    /// How many of the hosts have events. They come first; the rest are only named in clocks.
    pub(super) active_hosts: usize,
    pub(super) events: Vec<Event>,
}

/// An event as the expression found it.
struct Match<'a> {
    host: &'a str,
    clock: HashMap<String, u64>,
    work: Work,
    stamp: Option<Stamp<'a>>,
}

pub(super) fn read(
    text: &str,
    format: Option<&str>,
    collector: &mut Collector,
) -> Result<Log, Error> {
    let text = with_plain_line_ends(text);
    let (own_format, body) = split_preamble(&text, collector);
    let expression = format.or(own_format).unwrap_or_else(|| log_format::usual(body, collector));
    let refuse = |why: &str| {
        let whose = if format.is_some() { "--log-format" } else { "the log's own expression" };
        Error::Selection(format!("{whose} cannot be used on {}: {}", collector.name, Escaped(why)))
    };
    let regex = log_format::compile_for_events(expression).map_err(|why| refuse(&why))?;
    if !regex.is_match(body) && format.or(own_format).is_some() {
        return Err(refuse("it matches nothing"));
    }
    let preamble = &text[..body.as_ptr().addr() - text.as_ptr().addr()];
    Ok(log_of(find_all(&regex, body, 1 + count_lines(preamble), collector)))
}

/// `body` starts on `line`.
fn find_all<'a>(
    regex: &Regex,
    body: &'a str,
    mut line: u64,
    collector: &mut Collector,
) -> Vec<Match<'a>> {
    let mut matches = Vec::new();
    // Where the last match lies.
    let (mut start, mut end) = (0, 0);
    for captures in regex.captures_iter(body) {
        let found = captures.get_match();
        line += count_lines(&body[start..found.start()]);
        let passed_over = &body[end..found.start()];
        (start, end) = (found.start(), found.end());
        if passed_over.lines().any(is_a_clock_line) {
            collector.skipped(Place::Line(line), "a clock before this event is in another layout");
        }
        budget::earn_records(1);
        match event_of(regex, &captures) {
            Ok(event) => matches.push(event),
            Err(why) => collector.skipped(Place::Line(line), why),
        }
    }
    let last_line = body[end..].rsplit('\n').next().unwrap_or_default();
    if last_line.contains("{\"") && (!last_line.contains('}') || is_a_clock_line(last_line)) {
        collector.cut(Place::Line(line + count_lines(&body[start..])), "within an event");
    }
    matches
}

fn with_plain_line_ends(text: &str) -> Cow<'_, str> {
    if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n").into()
    } else {
        text.into()
    }
}

/// A file made for ShiViz starts with its expression, and a line for one that parts its runs.
fn split_preamble<'a>(text: &'a str, collector: &mut Collector) -> (Option<&'a str>, &'a str) {
    let Some((format, rest)) = text.split_once('\n').filter(|(line, _)| is_a_log_format(line))
    else {
        return (None, text);
    };
    let (second, runs) = rest.split_once('\n').unwrap_or((rest, ""));
    let is_a_divider = second.contains("(?<trace>") || second.starts_with('^');
    let Some(divider) = log_format::compile(second).ok().filter(|_| is_a_divider) else {
        return (Some(format), rest);
    };
    let mut runs = divider.split(runs).filter(|run| !run.trim().is_empty());
    let first = runs.next().unwrap_or(rest);
    if runs.next().is_some() {
        collector.warn("the log holds several runs; only the first is read");
    }
    (Some(format), first)
}

fn event_of<'a>(regex: &Regex, captures: &Captures<'a>) -> Result<Match<'a>, &'static str> {
    let group = |name: &str| captures.name(name).map(|it| it.as_str().trim());
    let (host, clock) = (group("host").unwrap_or_default(), group("clock").unwrap_or_default());
    // A clock that was logged inside a string has its quotes escaped.
    let clock: HashMap<String, u64> = serde_json::from_str(clock)
        .or_else(|_| serde_json::from_str(&clock.replace("\\\"", "\"")))
        .map_err(|_| "a clock is not a JSON object of hosts and counters")?;
    clock.get(host).ok_or("a clock has no counter for its own host")?;
    let names =
        regex.capture_names().flatten().filter(|it| !["host", "clock", "event"].contains(it));
    let attributes = names.filter_map(|name| Some(Value::record(name, [group(name)?.to_value()])));
    let mut work = Work::new(group("event").unwrap_or_default().to_value(), Role::Event);
    work.attributes = Value::sequence(Vec::from_iter(attributes));
    let stamp = stamp::GROUPS.into_iter().find_map(|name| stamp::read(group(name)?));
    Ok(Match { host, clock, work, stamp })
}

/// The earliest time, if every event has one and all can be compared.
fn time_zero(matches: &[Match<'_>]) -> Option<u64> {
    let day = matches.first()?.stamp.as_ref()?.day;
    matches.iter().try_fold(u64::MAX, |least, it| {
        it.stamp.as_ref().filter(|stamp| stamp.day == day).map(|stamp| least.min(stamp.nanos))
    })
}

fn log_of(matches: Vec<Match<'_>>) -> Log {
    let (mut hosts, zero) = (Texts::default(), time_zero(&matches));
    matches.iter().for_each(|it| _ = hosts.number(it.host));
    let active_hosts = hosts.all.len();
    let mut index = |host: &str| hosts.number(host) as usize;
    let mut events = Vec::new();
    for Match { host, clock, work, stamp } in matches {
        let number = clock[host];
        let mut clock: Clock = clock.iter().map(|(host, count)| (index(host), *count)).collect();
        clock.sort_unstable();
        let nanos = stamp.zip(zero).map(|(it, zero)| it.nanos - zero);
        events.push(Event { host: index(host), number, clock, work, nanos });
    }
    Log { hosts, active_hosts, events }
}
