//! Tells other systems' formats by their content: those that we import, and those that we only name.

use serde_json::Value as Json;
use syndicate_tracer_format::header::Header;

/// How much of an input is looked at.
pub(super) const HEAD_BYTES: usize = 64 << 10;

/// What each entry of the `syndicate` crate starts with.
pub(super) const PACKED_ENTRY: &[u8] = b"\xb4\xb3\x05trace";
pub(super) const TEXT_ENTRY: &str = "<trace ";

/// A format that can be imported.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Foreign {
    PackedPreserves,
    TextPreserves,
    /// OTLP, Jaeger or Zipkin.
    Spans,
    VectorClocks,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Content {
    /// Our JSON Lines, or Syndicate/rkt's text.
    Native,
    Foreign(Foreign),
    /// What it is, and what to do about it.
    Known(&'static str, &'static str),
}

const SPANS: Content = Content::Foreign(Foreign::Spans);
const USE_THE_FILE_EXPORTER: &str =
    "have the OpenTelemetry Collector write the spans with its `file` exporter, as `format: json`";

/// The first of these keys in a JSON text tells what it is.
const KEYS: [(&[&str], Content); 7] = [
    (&["format", "step", "actor", "dense"], Content::Native),
    (
        &["resourceSpans", "resource_spans", "batches", "scopeSpans", "spanID", "operationName"],
        SPANS,
    ),
    (&["traceID", "traceId", "localEndpoint", "processes"], SPANS),
    (
        &["resourceLogs", "resourceMetrics"],
        Content::Known("OTLP logs or metrics", "export the `traces` pipeline to a file of its own"),
    ),
    (
        &["traceEvents"],
        Content::Known(
            "a Chrome trace",
            "open it in Perfetto, or give the trace that it came from",
        ),
    ),
    (&["trace_id"], Content::Known("the output of a console exporter", USE_THE_FILE_EXPORTER)),
    (&["binaryAnnotations"], ZIPKIN_1),
];

const ZIPKIN_1: Content = Content::Known(
    "Zipkin v1 JSON",
    "post it to a Zipkin server's /api/v1/spans, and fetch it from /api/v2/trace/ID",
);

fn starts_as_json(head: &str) -> bool {
    let mut marks = head.chars().filter(|c| !c.is_whitespace() && *c != '\x1e');
    matches!((marks.next(), marks.next()), (Some('{'), Some('"')) | (Some('['), Some('{' | '[')))
}

/// What follows the comments or the Markdown fence that a pasted text starts with.
fn after_remarks(mut text: &str) -> Option<&str> {
    while ["```", "//", "#"].iter().any(|mark| text.starts_with(mark)) {
        text = text.split_once('\n')?.1.trim_start();
    }
    Some(text)
}

fn has_key_at(head: &str, key: &str) -> Option<usize> {
    let quoted = format!("\"{key}\"");
    let is_a_key = |at: &usize| head[at + quoted.len()..].trim_start().starts_with(':');
    head.match_indices(&quoted).map(|(at, _)| at).find(is_a_key)
}

fn of_json(head: &str) -> Option<Content> {
    let found = KEYS.iter().flat_map(|(keys, content)| {
        keys.iter().filter_map(move |key| Some((has_key_at(head, key)?, *content)))
    });
    let (_, first) = found.min_by_key(|(at, _)| *at)?;
    // The Collector's file may hold logs and metrics too.
    let first = if first != Content::Native && has_key_at(head, "resourceSpans").is_some() {
        SPANS
    } else {
        first
    };
    let is_old = first == SPANS && has_key_at(head, "binaryAnnotations").is_some();
    Some(if is_old { ZIPKIN_1 } else { first })
}

/// Whether the line is `HOST {"HOST": 3, …}`, as in the two usual layouts of a ShiViz log.
pub(super) fn is_a_clock_line(line: &str) -> bool {
    line.trim_end().split_once(' ').is_some_and(|(host, clock)| {
        clock.starts_with('{')
            && serde_json::from_str::<Json>(clock).is_ok_and(|it| it[host].is_u64())
    })
}

/// Whether the line is the expression that a file for ShiViz may start with.
pub(super) fn is_a_log_format(line: &str) -> bool {
    ["<host>", "<clock>", "<event>"].iter().all(|group| line.contains(group))
}

fn holds_a_clock(line: &str) -> bool {
    let clock = line.split_once("{\"").and_then(|(_, rest)| rest.split_once('}'));
    let clock = clock.and_then(|(inside, _)| serde_json::from_str(&format!("{{\"{inside}}}")).ok());
    matches!(clock, Some(Json::Object(counters)) if counters.values().all(Json::is_u64))
}

/// What a text that starts with `head` is. `None` if more of it may yet tell.
pub(super) fn of_text(head: &str, has_log_format: bool) -> Option<Content> {
    let start = head.trim_start();
    if start.starts_with(TEXT_ENTRY) {
        return Some(Content::Foreign(Foreign::TextPreserves));
    }
    if starts_as_json(head) {
        let is_a_trace = |it: &Content| *it == SPANS || head.contains(Header::FORMAT);
        return of_json(head).filter(|it| !has_log_format || is_a_trace(it));
    }
    if after_remarks(start).filter(|rest| starts_as_json(rest)).and_then(of_json) == Some(SPANS) {
        return Some(SPANS);
    }
    if start.starts_with("(#") {
        return Some(Content::Native);
    }
    let is_a_log =
        head.split(['\n', '\r']).any(|line| is_a_clock_line(line) || is_a_log_format(line));
    let is_long_enough = start.len() > TEXT_ENTRY.len() && !start.starts_with(['{', '[']);
    (is_a_log || (has_log_format && is_long_enough))
        .then_some(Content::Foreign(Foreign::VectorClocks))
}

/// The same, once there is no more to look at.
pub(super) fn at_last(head: &str, has_log_format: bool) -> Content {
    if has_log_format && !head.trim().is_empty() {
        Content::Foreign(Foreign::VectorClocks)
    } else if head.lines().skip(1).take(1).any(|line| line.starts_with(TEXT_ENTRY)) {
        Content::Foreign(Foreign::TextPreserves)
    } else if ["data", "total", "errors"].iter().all(|key| has_key_at(head, key).is_some()) {
        Content::Known(
            "an answer of Jaeger's without a trace",
            "check the id or the search that was asked for",
        )
    } else if is_protobuf(head) {
        Content::Known("OTLP protobuf", USE_THE_FILE_EXPORTER)
    } else if !starts_as_json(head)
        && !head.contains("\"step\":")
        && head.lines().any(holds_a_clock)
    {
        Content::Known(
            "a log with vector clocks in a layout of its own",
            "give --log-format with a regular expression that has the groups (?<host>…), (?<clock>…) and (?<event>…)",
        )
    } else {
        Content::Native
    }
}

/// The key that every OTLP resource has, with the tags that protobuf puts around it.
fn is_protobuf(head: &str) -> bool {
    head.contains("\n\x0cservice.name\x12")
}
