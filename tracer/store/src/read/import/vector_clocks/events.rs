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
use crate::read::import::lines::count_lines;
use crate::read::import::log_format;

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

#[derive(Default)]
pub(super) struct Log {
    pub(super) hosts: Vec<String>,
    /// How many of the hosts have events. They come first; the rest are only named in clocks.
    pub(super) speakers: usize,
    pub(super) events: Vec<Event>,
    numbers: HashMap<String, usize>,
}

impl Log {
    fn host(&mut self, name: &str) -> usize {
        self.numbers.get(name).copied().unwrap_or_else(|| {
            self.numbers.insert(name.to_owned(), self.hosts.len());
            self.hosts.push(name.to_owned());
            self.hosts.len() - 1
        })
    }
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
    let mut line = 1 + count_lines(&text[..body.as_ptr().addr() - text.as_ptr().addr()]);
    let (mut matches, mut counted, mut end) = (Vec::new(), 0, 0);
    for captures in regex.captures_iter(body) {
        let found = captures.get_match();
        line += count_lines(&body[std::mem::replace(&mut counted, found.start())..found.start()]);
        let passed_over = &body[std::mem::replace(&mut end, found.end())..found.start()];
        if passed_over.lines().any(is_a_clock_line) {
            collector.skipped(Place::Line(line), "a clock before this event is in another layout");
        }
        budget::earn_records(1);
        match event_of(&regex, &captures) {
            Ok(event) => matches.push(event),
            Err(why) => collector.skipped(Place::Line(line), why),
        }
    }
    let last_line = body[end..].rsplit('\n').next().unwrap_or_default();
    if last_line.contains("{\"") && (!last_line.contains('}') || is_a_clock_line(last_line)) {
        collector.cut(Place::Line(line + count_lines(&body[counted..])), "within an event");
    }
    Ok(log_of(matches))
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
    let (mut log, zero) = (Log::default(), time_zero(&matches));
    matches.iter().for_each(|it| _ = log.host(it.host));
    log.speakers = log.hosts.len();
    for Match { host, clock, work, stamp } in matches {
        let number = clock[host];
        let mut clock: Clock = clock.iter().map(|(host, count)| (log.host(host), *count)).collect();
        clock.sort_unstable();
        let (host, nanos) = (log.host(host), stamp.zip(zero).map(|(it, zero)| it.nanos - zero));
        log.events.push(Event { host, number, clock, work, nanos });
    }
    log
}
