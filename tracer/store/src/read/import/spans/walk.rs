//! Finds the spans in JSON, however they are wrapped.
//!
//! Only one span at a time is held as JSON, and those before a fault are kept.

use std::fmt;

use serde::de::{DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use syndicate_tracer_format::json::Parsed;

use super::fields::{field, is_key};
use super::found::Found;
use super::{jaeger, otlp, zipkin};
use crate::read::collector::{Collector, Place};
use crate::read::import::warnings::count_lines;

/// The keys that lead towards spans.
const WRAPPERS: [&str; 9] = [
    "spans",
    "scopespans",
    "instrumentationlibraryspans",
    "resourcespans",
    "batches",
    "data",
    "result",
    "trace",
    "traces",
];

/// What the wrappers have besides. Jaeger's UI adds those from `services` on.
const AROUND_SPANS: [&str; 28] = [
    "resource",
    "scope",
    "instrumentationlibrary",
    "schemaurl",
    "traceid",
    "processes",
    "warnings",
    "total",
    "limit",
    "offset",
    "errors",
    "metrics",
    "status",
    "message",
    "resourcelogs",
    "resourcemetrics",
    "services",
    "tracename",
    "tracepagetitle",
    "traceemoji",
    "duration",
    "starttime",
    "endtime",
    "orphanspancount",
    "rootspans",
    "spanmap",
    "id",
    "state",
];

/// Reads one document after another. After a fault it goes on at the next line that starts one.
pub(super) fn documents(text: &str, collector: &mut Collector) -> Found {
    let (mut found, mut rest, mut line) = (Found::default(), text, 1);
    let is_blank = |c: char| c.is_ascii_whitespace() || "\u{feff}\x1e\x1a\0".contains(c);
    while let Some(start) = rest.find(|c| !is_blank(c)) {
        line += count_lines(&rest[..start]);
        rest = &rest[start..];
        let mut parser = serde_json::Deserializer::from_str(rest);
        let end = match Walk(&mut found).deserialize(&mut parser) {
            Ok(()) => parser.into_iter::<Parsed<'_>>().byte_offset(),
            Err(error) => report(&error, rest, line, collector),
        };
        line += count_lines(&rest[..end]);
        rest = &rest[end..];
    }
    found
}

/// Returns where in `document`, which starts on `line`, to go on.
fn report(
    error: &serde_json::Error,
    document: &str,
    line: u64,
    collector: &mut Collector,
) -> usize {
    let place = Place::Line(line + error.line().saturating_sub(1) as u64);
    if error.is_eof() {
        if !collector.cut {
            collector.cut(place, "within its JSON");
        }
        return document.len();
    }
    let reason = error.to_string();
    let reason = match reason.split(" at line ").next().unwrap_or_default() {
        "recursion limit exceeded" => "it nests deeper than the limit of 127",
        other => other,
    };
    let column = error.column();
    collector.warn(format_args!(
        "{place}, column {column}: {reason}; the rest of this document is skipped"
    ));
    // A line that was cut short shows only where the next begins.
    let line_starts = document.match_indices('\n').map(|(at, _)| at + 1);
    let mut later = line_starts.skip(error.line().saturating_sub(1 + usize::from(column <= 1)));
    later.find(|at| document[*at..].starts_with(['{', '['])).unwrap_or(document.len())
}

struct Walk<'f>(&'f mut Found);

impl<'a> DeserializeSeed<'a> for Walk<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'a>>(self, parser: D) -> Result<(), D::Error> {
        parser.deserialize_any(self)
    }
}

impl<'a> Visitor<'a> for Walk<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("spans")
    }

    fn visit_unit<E>(self) -> Result<(), E> {
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'a>>(self, mut list: A) -> Result<(), A::Error> {
        while list.next_element_seed(Walk(self.0))?.is_some() {}
        Ok(())
    }

    fn visit_map<A: MapAccess<'a>>(self, mut object: A) -> Result<(), A::Error> {
        let (found, mut fields, mut is_a_wrapper) = (self.0, Vec::with_capacity(12), false);
        let first = found.spans.len();
        let mut read_fields = || {
            while let Some(key) = object.next_key::<Parsed<'a>>()? {
                let name = key.as_str().unwrap_or_default();
                // A span may have a field of its own by such a name.
                if WRAPPERS.iter().any(|it| is_key(name, it)) && !is_a_span(&fields) {
                    is_a_wrapper = true;
                    object.next_value_seed(Walk(found))?;
                } else {
                    fields.push((key, object.next_value()?));
                }
            }
            Ok(())
        };
        let outcome = read_fields();
        let has_an_id = has_key(&fields, "id") || has_key(&fields, "spanid");
        let json = Parsed::Object(fields.into());
        if is_a_wrapper && found.spans.len() > first {
            take_wrapper(found, &json, first);
        } else if outcome.is_ok() && has_an_id {
            take_span(found, &json);
        } else if outcome.is_ok() && !is_a_wrapper {
            found.without_ids += usize::from(!field(&json, "name").is_null());
        }
        outcome
    }
}

fn has_key(fields: &[(Parsed<'_>, Parsed<'_>)], known: &str) -> bool {
    fields.iter().any(|(key, _)| key.as_str().is_some_and(|key| is_key(key, known)))
}

/// As far as its fields so far tell. Jaeger's UI gives a whole trace an `id` too.
fn is_a_span(fields: &[(Parsed<'_>, Parsed<'_>)]) -> bool {
    has_key(fields, "spanid") || (has_key(fields, "id") && has_key(fields, "traceid"))
}

fn take_wrapper(found: &mut Found, json: &Parsed<'_>, first: usize) {
    found.expect(json, &AROUND_SPANS);
    json.get("resource").into_iter().for_each(|it| otlp::resource(found, it, first));
    json.get("processes").into_iter().for_each(|it| jaeger::processes(found, it, first));
}

fn take_span(found: &mut Found, json: &Parsed<'_>) {
    let (format, span) = if json.get("spanID").or(json.get("operationName")).is_some() {
        ("Jaeger", jaeger::span(found, json))
    } else if field(json, "spanid").is_null() {
        ("Zipkin", zipkin::span(found, json))
    } else {
        ("OTLP", otlp::span(found, json))
    };
    found.format.get_or_insert(format);
    found.spans.extend(span);
}
