//! OTLP/JSON: one trace for the run, and a span for each turn.

use std::io::{self, Write};

use serde_json::{Value as Json, json};
use syndicate_tracer_format::json::to_safe_string;

use super::Run;
use super::origins::Mark;
use super::turns::{Turn, TurnWriter};

const KIND_INTERNAL: u8 = 1;
const STATUS_ERROR: u8 = 2;

/// The OpenTelemetry Collector's file receiver cuts a line at 1 MiB.
const MAX_LINE_BYTES: usize = 1_000_000;
/// How many characters stay of each text in a span that is too large for a line.
const CUT_TEXT_CHARS: usize = 4096;
const CLOSING: &str = "]}]}]}\n";

/// How the spans are divided among requests.
#[derive(Clone, Copy, PartialEq)]
pub enum Requests {
    One,
    OnePerLine,
}

pub struct Otlp<'a, W> {
    out: W,
    run: &'a Run,
    requests: Requests,
    /// A request, up to its first span.
    opening: String,
    /// The size of the open request. It is 0 before the first span.
    request_bytes: usize,
    has_cut_a_span: bool,
}

fn text(key: &str, value: &str) -> Json {
    json!({ "key": key, "value": { "stringValue": value } })
}

/// Steps start at 0, which no id may be.
fn span_id(mark: Mark) -> String {
    format!("{:016x}", mark.step.get().saturating_add(1))
}

impl<'a, W: Write> Otlp<'a, W> {
    pub fn new(mut out: W, run: &'a Run, requests: Requests) -> io::Result<Otlp<'a, W>> {
        let mut resource = json!({ "attributes": [text("service.name", &run.program)] });
        cut_texts(&mut resource);
        let resource = to_safe_string(&resource);
        let scope = json!({ "name": "syndicate-trace", "version": env!("CARGO_PKG_VERSION") });
        let opening = format!(
            r#"{{"resourceSpans":[{{"resource":{resource},"scopeSpans":[{{"scope":{scope},"spans":["#
        );
        out.write_all(opening.as_bytes())?;
        Ok(Otlp { out, run, requests, opening, request_bytes: 0, has_cut_a_span: false })
    }

    fn write_span(&mut self, mut span: Json) -> io::Result<()> {
        let (mut text, room) = (to_safe_string(&span), MAX_LINE_BYTES - self.opening.len());
        if self.requests == Requests::OnePerLine {
            while text.len() > room {
                self.has_cut_a_span = true;
                shrink(&mut span);
                text = to_safe_string(&span);
            }
            if self.request_bytes + text.len() > room {
                write!(self.out, "{CLOSING}{}", self.opening)?;
                self.request_bytes = 0;
            }
        }
        let comma = if self.request_bytes > 0 { "," } else { "" };
        self.request_bytes += text.len() + 1;
        write!(self.out, "{comma}{}{text}", self.line_break())
    }

    fn line_break(&self) -> &'static str {
        if self.requests == Requests::One { "\n" } else { "" }
    }
}

/// Cuts a span's long texts, or if it has none, drops half of its links and events.
fn shrink(span: &mut Json) {
    if cut_texts(span) {
        return;
    }
    for (list, counter) in [("links", "droppedLinksCount"), ("events", "droppedEventsCount")] {
        let dropped = span[list].as_array_mut().map_or(0, |all| all.drain(all.len() / 2..).count());
        span[counter] = (span[counter].as_u64().unwrap_or(0) + dropped as u64).into();
    }
}

/// Says whether any was too long.
fn cut_texts(json: &mut Json) -> bool {
    match json {
        Json::String(text) if text.chars().nth(CUT_TEXT_CHARS).is_some() => {
            *text = text.chars().take(CUT_TEXT_CHARS - 1).chain(['…']).collect();
            true
        }
        Json::Array(items) => items.iter_mut().map(cut_texts).filter(|cut| *cut).count() > 0,
        Json::Object(entries) => entries.values_mut().map(cut_texts).filter(|cut| *cut).count() > 0,
        _ => false,
    }
}

impl<W: Write> TurnWriter for Otlp<'_, W> {
    fn turn(&mut self, turn: &Turn) -> io::Result<()> {
        let time = |nanos: u64| self.run.started.saturating_add(nanos).to_string();
        let step = turn.mark.step.get().to_string();
        let mut attributes = vec![
            json!({ "key": "syndicate.step", "value": { "intValue": step } }),
            text("syndicate.actor", &turn.actor.to_string()),
            text("syndicate.event", &turn.text),
        ];
        if turn.unfinished {
            attributes
                .push(json!({ "key": "syndicate.unfinished", "value": { "boolValue": true } }));
        }
        let links = turn
            .links
            .iter()
            .map(|link| json!({ "traceId": self.run.id, "spanId": span_id(*link) }));
        let events = turn.logs.iter().map(|(at, level, line)| {
            let attributes = [text("level", level.name())];
            json!({ "timeUnixNano": time(*at), "name": line, "attributes": attributes })
        });
        let mut span = json!({
            "traceId": self.run.id,
            "spanId": span_id(turn.mark),
            "name": turn.name,
            "kind": KIND_INTERNAL,
            "startTimeUnixNano": time(turn.mark.begin),
            "endTimeUnixNano": time(turn.end),
            "attributes": attributes,
            "links": links.collect::<Json>(),
            "events": events.collect::<Json>(),
        });
        if let Some(parent) = turn.parent {
            span["parentSpanId"] = span_id(parent).into();
        }
        if let Some(crash) = &turn.crash {
            span["status"] = json!({ "code": STATUS_ERROR, "message": crash.error });
        }
        self.write_span(span)
    }

    fn finish(mut self) -> io::Result<Vec<String>> {
        write!(self.out, "{}{CLOSING}", self.line_break())?;
        let cut = "some spans were cut to fit in a line of 1 MB; a .json file keeps them whole";
        Ok(Vec::from_iter(self.has_cut_a_span.then(|| cut.to_owned())))
    }
}
