//! Zipkin's JSON, version 2.

use syndicate_runtime::trace::Time;
use syndicate_tracer_format::json::Parsed;

use super::attributes::{attach, event, take, words};
use super::fields::{MICROSECOND, amount, list, moment, plain, role, span_id, text};
use super::found::Found;
use super::span::{Service, Span};

const KNOWN: [&str; 13] = [
    "traceid",
    "id",
    "parentid",
    "name",
    "kind",
    "timestamp",
    "duration",
    "localendpoint",
    "remoteendpoint",
    "tags",
    "annotations",
    "shared",
    "debug",
];

/// The parts of the endpoints, and the attributes that OpenTelemetry has for them.
const ENDPOINTS: [(&str, &[(&str, &str)]); 2] = [
    (
        "localEndpoint",
        &[("ipv4", "net.host.ip"), ("ipv6", "net.host.ip"), ("port", "net.host.port")],
    ),
    (
        "remoteEndpoint",
        &[
            ("serviceName", "peer.service"),
            ("ipv4", "net.peer.ip"),
            ("ipv6", "net.peer.ip"),
            ("port", "net.peer.port"),
        ],
    ),
];

pub(super) fn span(found: &mut Found, json: &Parsed<'_>) -> Option<Span> {
    let mut span = found.begin(json, ["id", "name"])?;
    found.expect(json, &KNOWN);
    span.parent = span_id(&json["parentId"]);
    span.is_shared = json["shared"].as_bool() == Some(true);
    span.start = moment(&json["timestamp"], MICROSECOND);
    if let Some(name) = text(&json["localEndpoint"]["serviceName"]) {
        span.service = Service::Named(found.services.number(name));
    }
    for it in list(&json["annotations"]) {
        let (nanos, name) = (moment(&it["timestamp"], MICROSECOND), text(&it["value"]));
        span.events.push(event(nanos, name.unwrap_or_default(), Vec::new()));
    }
    let tags = json["tags"].entries().map(|(key, value)| found.attribute(key, plain(value)));
    let mut tags = Vec::from_iter(tags);
    for (endpoint, parts) in ENDPOINTS {
        let endpoint = &json[endpoint];
        let given = parts.iter().filter_map(|(part, key)| Some((key, endpoint.get(part)?)));
        tags.extend(given.map(|(key, value)| found.attribute(key, plain(value))));
    }
    let work = span.work_mut();
    work.length = amount(&json["duration"], MICROSECOND).map(Time::from_nanos);
    work.error = take(&mut tags, "error").map(|it| words(&it).into());
    work.role = role(&json["kind"]);
    attach(tags, work);
    Some(span)
}
