//! OTLP/JSON: one trace for the run, and a span for each turn.

use std::io::{self, Write};

use serde_json::{Value as Json, json};
use syndicate_runtime::trace::{Role, Step, Work};
use syndicate_runtime::{Value, View};
use syndicate_tracer_format::json::to_safe_string;

use super::Run;
use super::turns::{Turn, TurnWriter};

const KIND_INTERNAL: u8 = 1;
const STATUS_ERROR: u8 = 2;
const UNFINISHED: &str = "syndicate.unfinished";

/// The OpenTelemetry Collector's file receiver cuts a line at 1 MiB.
const MAX_LINE_BYTES: usize = 1_000_000;
/// How many characters stay of each text in a span that is too large for a line.
const CUT_TEXT_CHARS: usize = 4096;
const REQUEST_OPENING: &str = r#"{"resourceSpans":["#;
const RESOURCE_CLOSING: &str = "]}]}";
const REQUEST_CLOSING: &str = "]}\n";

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
    /// The service and the attributes of the open resource, and its text up to its first span.
    resource: Option<(String, Option<Value>)>,
    opening: String,
    /// The size of the open request. It is 0 before the first span.
    request_bytes: usize,
    has_cut_a_span: bool,
}

fn text(key: &str, value: &str) -> Json {
    json!({ "key": key, "value": { "stringValue": value } })
}

fn flag(key: &str) -> Json {
    json!({ "key": key, "value": { "boolValue": true } })
}

/// Steps start at 0, which no id may be.
fn span_id(step: Step) -> String {
    format!("{:016x}", step.get().saturating_add(1))
}

fn any_value(value: &Value) -> Json {
    match value.view() {
        View::Bool(flag) => json!({ "boolValue": flag }),
        View::Int(number) if i64::try_from(number).is_ok() => {
            json!({ "intValue": number.to_string() })
        }
        View::Float(number) if number.is_finite() => json!({ "doubleValue": number }),
        View::String(text) => json!({ "stringValue": text }),
        View::Sequence(items) => {
            json!({ "arrayValue": { "values": Json::from_iter(items.iter().map(any_value)) } })
        }
        _ => json!({ "stringValue": value.to_string() }),
    }
}

/// Those of an imported span, or of its process.
fn attributes_in(list: &Value) -> impl Iterator<Item = Json> {
    let attribute = |it: &Value| {
        Some(json!({ "key": it.label()?.as_str(), "value": any_value(it.fields().first()?) }))
    };
    list.fields().iter().filter_map(attribute)
}

fn opening(service: &str, process: Option<&Value>) -> String {
    let attributes = [text("service.name", service)]
        .into_iter()
        .chain(process.into_iter().flat_map(attributes_in));
    let mut resource = json!({ "attributes": Json::from_iter(attributes) });
    cut_texts(&mut resource);
    let resource = to_safe_string(&resource);
    if resource.len() > MAX_LINE_BYTES / 2 {
        return opening(service, None);
    }
    let scope = json!({ "name": "syndicate-trace", "version": env!("CARGO_PKG_VERSION") });
    format!(r#"{{"resource":{resource},"scopeSpans":[{{"scope":{scope},"spans":["#)
}

impl<'a, W: Write> Otlp<'a, W> {
    pub fn new(mut out: W, run: &'a Run, requests: Requests) -> io::Result<Otlp<'a, W>> {
        out.write_all(REQUEST_OPENING.as_bytes())?;
        let (resource, opening) = Default::default();
        Ok(Otlp { out, run, requests, resource, opening, request_bytes: 0, has_cut_a_span: false })
    }

    /// Makes this the open resource. Says whether it was not already.
    fn enter(&mut self, service: &str, process: Option<&Value>) -> bool {
        let is_new = self
            .resource
            .as_ref()
            .is_none_or(|open| (&*open.0, open.1.as_ref()) != (service, process));
        if is_new {
            (self.resource, self.opening) =
                (Some((service.to_owned(), process.cloned())), opening(service, process));
        }
        is_new
    }

    fn write_span(&mut self, mut span: Json, is_in_a_new_resource: bool) -> io::Result<()> {
        let (mut text, room) = (to_safe_string(&span), MAX_LINE_BYTES - self.opening.len());
        if self.requests == Requests::OnePerLine {
            while text.len() > room {
                self.has_cut_a_span = true;
                shrink(&mut span);
                text = to_safe_string(&span);
            }
            if self.request_bytes > 0 && self.request_bytes + text.len() > room {
                write!(self.out, "{RESOURCE_CLOSING}{REQUEST_CLOSING}{REQUEST_OPENING}")?;
                self.request_bytes = 0;
            }
        }
        let before = match self.request_bytes {
            0 => self.opening.clone(),
            _ if is_in_a_new_resource => format!("{RESOURCE_CLOSING},{}", self.opening),
            _ => ",".to_owned(),
        };
        self.request_bytes += before.len() + text.len();
        write!(self.out, "{before}{}{text}", self.line_break())
    }

    /// Gives an imported span back what it came with. Its ids within its trace are ours, since its own may repeat.
    fn restore(&self, span: &mut Json, turn: &Turn, work: &Work, start: u64) {
        let time = |nanos: u64| self.time(turn, nanos);
        let own = self.trace_id(turn.traces[0].as_deref());
        let causes = turn.parent.iter().chain(&turn.links).zip(&turn.traces[1..]);
        let mut causes = Vec::from_iter(
            causes.map(|(mark, trace)| (self.trace_id(trace.as_deref()), span_id(mark.step))),
        );
        let has_parent = turn.parent.is_some() && causes[0].0 == own;
        span["parentSpanId"] = if has_parent { causes.remove(0).1 } else { String::new() }.into();
        span["links"] =
            causes.iter().map(|(trace, id)| json!({ "traceId": trace, "spanId": id })).collect();
        (span["traceId"], span["name"]) = (own.into(), turn.text.as_str().into());
        span["kind"] =
            if work.role == Role::Event { KIND_INTERNAL } else { work.role as u8 + 1 }.into();
        span["startTimeUnixNano"] = time(start).into();
        span["endTimeUnixNano"] =
            time(start.saturating_add(work.length.map_or(0, |it| it.nanos()))).into();
        let doubts =
            [(turn.unfinished, UNFINISHED), (turn.is_parent_a_guess, "syndicate.guessed_parent")];
        let doubts = doubts.into_iter().filter(|(holds, _)| *holds).map(|(_, key)| flag(key));
        span["attributes"] = attributes_in(&work.attributes).chain(doubts).collect();
    }

    /// An imported span goes by its own clock again, since our correction is a guess.
    fn time(&self, turn: &Turn, nanos: u64) -> String {
        let shift = turn.work.as_ref().and_then(|(work, _)| work.shift);
        let placed = self.run.started.saturating_add(nanos);
        shift.map_or(placed, |shift| shift.reversed().apply(placed)).to_string()
    }

    fn trace_id(&self, imported: Option<&str>) -> String {
        let number =
            imported.and_then(|id| u128::from_str_radix(id, 16).ok()).filter(|id| *id != 0);
        number.map_or_else(|| self.run.id.clone(), |id| format!("{id:032x}"))
    }

    fn line_break(&self) -> &'static str {
        if self.requests == Requests::One { "\n" } else { "" }
    }
}

/// Cuts a span's long texts, or if it has none, drops half of its links and events, and at last of its attributes.
fn shrink(span: &mut Json) {
    if cut_texts(span) {
        return;
    }
    let lists = [("links", "droppedLinksCount"), ("events", "droppedEventsCount")];
    let is_bare = lists.iter().all(|(list, _)| span[list].as_array().is_none_or(Vec::is_empty));
    for (list, counter) in
        if is_bare { &[("attributes", "droppedAttributesCount")] } else { &lists[..] }
    {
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
        let time = |nanos: u64| self.time(turn, nanos);
        let step = turn.mark.step.get().to_string();
        let mut attributes = vec![
            json!({ "key": "syndicate.step", "value": { "intValue": step } }),
            text("syndicate.actor", &turn.actor.to_string()),
            text("syndicate.event", &turn.text),
        ];
        attributes.extend(turn.unfinished.then(|| flag(UNFINISHED)));
        let links = turn
            .links
            .iter()
            .map(|link| json!({ "traceId": self.run.id, "spanId": span_id(link.step) }));
        let remote = turn
            .remote
            .map(|it| json!({ "traceId": format!("{:032x}", it.run), "spanId": span_id(it.step) }));
        let events = turn.logs.iter().map(|(at, level, line)| {
            let attributes = [text("level", level.name())];
            json!({ "timeUnixNano": time(*at), "name": line, "attributes": attributes })
        });
        let mut span = json!({
            "traceId": self.run.id,
            "spanId": span_id(turn.mark.step),
            "name": turn.name,
            "kind": KIND_INTERNAL,
            "startTimeUnixNano": time(turn.mark.begin),
            "endTimeUnixNano": time(turn.end),
            "attributes": attributes,
            "links": links.chain(remote).collect::<Json>(),
            "events": events.collect::<Json>(),
        });
        if let Some(parent) = turn.parent {
            span["parentSpanId"] = span_id(parent.step).into();
        }
        if let Some(crash) = &turn.crash {
            span["status"] = json!({ "code": STATUS_ERROR, "message": crash.error });
        }
        let is_in_a_new_resource = match &turn.work {
            Some((work, start)) => {
                self.restore(&mut span, turn, work, *start);
                self.enter(&turn.name, Some(&work.process))
            }
            None => self.enter(&self.run.program, None),
        };
        self.write_span(span, is_in_a_new_resource)
    }

    fn finish(mut self) -> io::Result<Vec<String>> {
        if self.resource.is_none() && self.enter(&self.run.program, None) {
            self.out.write_all(self.opening.as_bytes())?;
        }
        write!(self.out, "{}{RESOURCE_CLOSING}{REQUEST_CLOSING}", self.line_break())?;
        let cut = "some spans were cut to fit in a line of 1 MB; a .json file keeps them whole";
        Ok(Vec::from_iter(self.has_cut_a_span.then(|| cut.to_owned())))
    }
}
