//! The JSON of Jaeger's API, and of its UI's download.

use syndicate_runtime::Value;
use syndicate_runtime::trace::{Role, Time};
use syndicate_tracer_format::json::Parsed;

use super::attributes::{attach, event, sorted, take, words};
use super::fields::{self, MICROSECOND, amount, field, list, moment, span_id, text};
use super::found::Found;
use super::span::{Service, Span};

/// The UI adds those from `relativestarttime` on.
const KNOWN: [&str; 19] = [
    "traceid",
    "spanid",
    "operationname",
    "references",
    "starttime",
    "duration",
    "tags",
    "logs",
    "processid",
    "warnings",
    "flags",
    "process",
    "parentspanid",
    "relativestarttime",
    "depth",
    "haschildren",
    "childspanids",
    "childspans",
    "subsidiarilyreferencedby",
];

fn tags(found: &mut Found, json: &Parsed<'_>) -> Vec<Value> {
    let tag = |tag: &Parsed<'_>| {
        let value = match tag["type"].as_str() {
            Some("int64") => fields::integer(&tag["value"]),
            Some("float64") => fields::float(&tag["value"]),
            Some("binary") => fields::bytes(&tag["value"]),
            _ => fields::plain(&tag["value"]),
        };
        Some(found.attribute(tag["key"].as_str()?, value))
    };
    list(json).iter().filter_map(tag).collect()
}

pub(super) fn span(found: &mut Found, json: &Parsed<'_>) -> Option<Span> {
    let mut span = found.begin(json, ["spanid", "operationname"])?;
    found.expect(json, &KNOWN);
    span.start = moment(field(json, "starttime"), MICROSECOND);
    for reference in list(&json["references"]) {
        let Some(name) = found.name(reference, "spanid", Some(span.name.0)) else { continue };
        let is_child = field(reference, "reftype").as_str() == Some("CHILD_OF");
        match span.parent {
            None if is_child && name.0 == span.name.0 => span.parent = Some(name.1),
            _ => span.links.push(name),
        }
    }
    span.parent = span.parent.or(span_id(field(json, "parentspanid")));
    for log in list(&json["logs"]) {
        let mut fields = tags(found, &log["fields"]);
        let name = take(&mut fields, "event").map(|it| words(&it)).unwrap_or_default();
        span.events.push(event(moment(&log["timestamp"], MICROSECOND), &name, fields));
    }
    if let Some(key) = text(field(json, "processid")) {
        span.service = Service::Keyed(found.services.number(key));
    }
    if let Some((service, process)) = process(found, &json["process"]) {
        (span.service, span.work_mut().process) = (service, process);
    }
    let mut tags = tags(found, &json["tags"]);
    span.work_mut().length = amount(&json["duration"], MICROSECOND).map(Time::from_nanos);
    super::otlp::take_our_own(&mut span, &mut tags);
    let (work, kind) = (span.work_mut(), take(&mut tags, "span.kind").map(|it| words(&it)));
    work.role = kind.map_or(Role::Internal, |kind| fields::role(&Parsed::Text(kind.into())));
    work.error = take_error(&mut tags);
    take(&mut tags, "internal.span.format");
    attach(tags, work);
    Some(span)
}

fn take_error(tags: &mut Vec<Value>) -> Option<Box<str>> {
    let [flag, code, message] = ["error", "otel.status_code", "otel.status_description"]
        .map(|key| take(tags, key).map(|it| words(&it)));
    // Some clients put the message where the flag belongs.
    let flag = flag.filter(|flag| flag != "false");
    let has_failed = flag.is_some() || code.as_deref() == Some("ERROR");
    has_failed.then(|| message.or(flag.filter(|flag| flag != "true")).unwrap_or_default().into())
}

fn process(found: &mut Found, json: &Parsed<'_>) -> Option<(Service, Value)> {
    let name = found.services.number(text(field(json, "servicename"))?);
    Some((Service::Named(name), sorted(tags(found, &json["tags"]))))
}

/// Gives the spans from `first` on their services, from their trace's table.
pub(super) fn processes(found: &mut Found, table: &Parsed<'_>, first: usize) {
    let entry =
        |(key, json)| Some((Service::Keyed(found.services.number(key)), process(found, json)?));
    let table = foldhash::HashMap::from_iter(table.entries().filter_map(entry));
    for span in &mut found.spans[first..] {
        if let Some((service, process)) = table.get(&span.service) {
            (span.service, span.work_mut().process) = (*service, process.clone());
        }
    }
}
