//! OpenTelemetry's JSON.

use syndicate_runtime::trace::{ActorPath, Time};
use syndicate_runtime::{Symbol, Value};
use syndicate_tracer_format::json::Parsed;
use syndicate_tracer_format::limits::MAX_PATH_DEPTH;
use syndicate_tracer_format::pattern::parse_value;

use super::attributes::{attach, event, sorted, take, take_as, words};
use super::fields::{self, field, is_key, list, moment, role, span_id, text};
use super::found::Found;
use super::span::{OwnTurn, Service, Span};

const KNOWN: [&str; 16] = [
    "traceid",
    "spanid",
    "parentspanid",
    "name",
    "kind",
    "starttimeunixnano",
    "endtimeunixnano",
    "attributes",
    "status",
    "events",
    "links",
    "flags",
    "tracestate",
    "droppedattributescount",
    "droppedeventscount",
    "droppedlinkscount",
];

fn any_value(found: &mut Found, json: &Parsed<'_>) -> Value {
    let Some((sort, value)) = json.entries().next() else { return fields::plain(json) };
    match sort {
        "stringValue" => fields::plain(value),
        _ if is_key(sort, "intvalue") => fields::integer(value),
        _ if is_key(sort, "doublevalue") => fields::float(value),
        _ if is_key(sort, "bytesvalue") => fields::bytes(value),
        _ if is_key(sort, "kvlistvalue") => sorted(attributes(found, &value["values"])),
        _ if is_key(sort, "arrayvalue") => {
            let items = list(&value["values"]).iter().map(|item| any_value(found, item));
            Value::sequence(Vec::from_iter(items))
        }
        _ => fields::plain(value),
    }
}

fn attributes(found: &mut Found, json: &Parsed<'_>) -> Vec<Value> {
    let attribute = |pair: &Parsed<'_>| {
        let value = any_value(found, &pair["value"]);
        Some(found.attribute(pair["key"].as_str()?, value))
    };
    list(json).iter().filter_map(attribute).collect()
}

pub(super) fn span(found: &mut Found, json: &Parsed<'_>) -> Option<Span> {
    let mut span = found.begin(json, ["spanid", "name"])?;
    found.expect(json, &KNOWN);
    span.parent = span_id(field(json, "parentspanid"));
    span.start = moment(field(json, "starttimeunixnano"), 1);
    let links = list(&json["links"]).iter();
    span.links = links.filter_map(|link| found.name(link, "spanid", Some(span.name.0))).collect();
    for it in list(&json["events"]) {
        let (nanos, name) = (moment(field(it, "timeunixnano"), 1), text(&it["name"]));
        let attributes = attributes(found, &it["attributes"]);
        span.events.push(event(nanos, name.unwrap_or_default(), attributes));
    }
    let (mut attributes, status) = (attributes(found, &json["attributes"]), &json["status"]);
    let ends = moment(field(json, "endtimeunixnano"), 1).zip(span.start);
    let length = ends.map(|(end, start)| end.checked_sub(start));
    found.backwards += usize::from(length == Some(None));
    span.work_mut().length = length.flatten().map(Time::from_nanos);
    take_our_own(&mut span, &mut attributes);
    let has_failed = status["code"] == Parsed::Natural(2)
        || status["code"].as_str().is_some_and(|code| code.ends_with("ERROR"));
    let work = span.work_mut();
    work.error = has_failed.then(|| text(&status["message"]).unwrap_or_default().into());
    work.role = role(&json["kind"]);
    attach(attributes, work);
    Some(span)
}

/// Gives the spans from `first` on the service that `resource` names.
pub(super) fn resource(found: &mut Found, resource: &Parsed<'_>, first: usize) {
    let mut attributes = attributes(found, &resource["attributes"]);
    let name = take(&mut attributes, "service.name");
    let service = name.map(|name| Service::Named(found.services.number(&words(&name))));
    let process = sorted(attributes);
    for span in &mut found.spans[first..] {
        span.service = service.unwrap_or(Service::Unknown);
        span.work_mut().process = process.clone();
    }
}

/// Takes what our own export says in attributes. There a turn is a span, named after its actor.
/// Here it is named after its event.
pub(super) fn take_our_own(span: &mut Span, attributes: &mut Vec<Value>) {
    let is_ours = |it: &Value| it.label().is_some_and(|key| key.as_str().starts_with("syndicate."));
    if !attributes.iter().any(is_ours) {
        return;
    }
    span.is_parent_a_guess = take(attributes, "syndicate.guessed_parent").is_some();
    if take(attributes, "syndicate.unfinished").is_some() {
        span.work_mut().length = None;
    }
    let path = |value: &Value| {
        let path = Some(words(value)).filter(|it| it.matches('/').count() <= MAX_PATH_DEPTH)?;
        path.parse::<ActorPath>().ok()
    };
    let Some(actor) = take_as(attributes, "syndicate.actor", path) else { return };
    let event = attributes.iter().find_map(|it| it.inside(Symbol::new("syndicate.event")));
    let heard = heard_in(&event.map(words).unwrap_or_default());
    let actor_name = std::mem::replace(&mut span.work_mut().name, heard);
    span.turn = Some(Box::new(OwnTurn { actor, actor_name }));
}

/// The first value in `receives job(1) from a` or `learns + job(1)  - job(0) from a`.
fn heard_in(event: &str) -> Value {
    let told =
        ["receives ", "learns ", "is woken by "].into_iter().find_map(|it| event.strip_prefix(it));
    let first = told.unwrap_or_default().split("  ").next().unwrap_or_default();
    let first = first.strip_prefix("+ ").or(first.strip_prefix("- ")).unwrap_or(first);
    let value = parse_value(first.rsplit_once(" from ").map_or(first, |(value, _)| value));
    let word = if event.starts_with("starts") { "spawn" } else { "turn" };
    value.ok().filter(|it| !it.is_wildcard()).unwrap_or_else(|| Value::symbol(word))
}
