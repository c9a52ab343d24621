//! Requests to a made-up set of services, written as each tracing system would write them.

use std::io::{self, Write};

use fastrand::Rng;

const SERVICES: [&str; 8] =
    ["gateway", "cart", "catalog", "payment", "shipping", "stock", "mail", "accounts"];
const OPERATIONS: [&str; 5] = ["get", "list", "reserve", "charge", "update"];
/// Midnight before 2026, in microseconds since the Unix epoch.
const NEW_YEAR: u64 = 1_767_225_600_000_000;
/// How many spans OTLP gives one resource, and Jaeger one trace.
const REQUEST_SPANS: usize = 20;

/// One span. Times are microseconds.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[allow(missing_docs, reason = "the fields are OpenTelemetry's")]
pub struct Span {
    pub trace: u64,
    pub id: u64,
    pub parent: Option<u64>,
    pub service: &'static str,
    pub name: &'static str,
    pub is_server: bool,
    pub start: u64,
    pub length: u64,
    pub has_failed: bool,
}

/// A way to write spans.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs, reason = "each is a format's name")]
pub enum SpanFormat {
    Otlp,
    Jaeger,
    Zipkin,
}

/// The spans of a request, with children before their parents, as an SDK would export them.
fn request(trace: u64, rng: &mut Rng) -> Vec<Span> {
    let (start, length) = (NEW_YEAR + trace * 700, 50_000 + rng.u64(..50_000));
    let (id, service, name) = (rng.u64(1..), SERVICES[0], "POST /order");
    let (parent, is_server, has_failed) = (None, true, false);
    let mut spans =
        vec![Span { trace, id, parent, service, name, is_server, start, length, has_failed }];
    while spans.len() < REQUEST_SPANS {
        let parent = &spans[rng.usize(..spans.len())];
        let service = if parent.is_server { parent.service } else { SERVICES[rng.usize(1..8)] };
        let length = parent.length / 2 + rng.u64(..=parent.length / 4);
        spans.push(Span {
            id: rng.u64(1..),
            parent: Some(parent.id),
            name: OPERATIONS[rng.usize(..OPERATIONS.len())],
            is_server: !parent.is_server,
            start: parent.start + 1 + rng.u64(..=parent.length / 8),
            has_failed: rng.u8(..50) == 0,
            ..Span { service, length, ..*parent }
        });
    }
    spans.reverse();
    spans
}

/// About `count` spans, of requests that overlap in time.
pub fn random_spans(count: usize, seed: u64) -> Vec<Span> {
    let mut rng = Rng::with_seed(seed);
    let traces = 1..=count.div_ceil(REQUEST_SPANS) as u64;
    traces.flat_map(|trace| request(trace, &mut rng)).collect()
}

fn joined<T>(items: impl IntoIterator<Item = T>, text: impl Fn(T) -> String) -> String {
    Vec::from_iter(items.into_iter().map(text)).join(",")
}

impl Span {
    fn tags(&self) -> [(&'static str, String); 3] {
        [
            ("http.request.method", "POST".into()),
            ("url.path", format!("/{}/{}", self.name, self.trace % 1000)),
            ("server.address", format!("{}.internal", self.service)),
        ]
    }

    fn role(&self) -> &'static str {
        if self.is_server { "server" } else { "client" }
    }

    fn otlp(&self) -> String {
        let Span { trace, id, name, start, .. } = self;
        let parent = self.parent.map(|id| format!("{id:016x}")).unwrap_or_default();
        let attributes = joined(self.tags(), |(key, value)| {
            format!(r#"{{"key":"{key}","value":{{"stringValue":"{value}"}}}}"#)
        });
        let (kind, end) = (if self.is_server { 2 } else { 3 }, start + self.length);
        let status = if self.has_failed { r#""code":2"# } else { "" };
        format!(
            r#"{{"traceId":"{trace:032x}","spanId":"{id:016x}","parentSpanId":"{parent}","name":"{name}","kind":{kind},"startTimeUnixNano":"{start}000","endTimeUnixNano":"{end}000","attributes":[{attributes}],"status":{{{status}}}}}"#
        )
    }

    fn jaeger(&self) -> String {
        let Span { trace, id, name, start, length, service, .. } = self;
        let references = joined(self.parent, |parent| {
            format!(r#"{{"refType":"CHILD_OF","traceID":"{trace:032x}","spanID":"{parent:016x}"}}"#)
        });
        let tags = self.tags().into_iter().chain([("span.kind", self.role().into())]);
        let tags = joined(tags, |(key, value)| {
            format!(r#"{{"key":"{key}","type":"string","value":"{value}"}}"#)
        });
        let error =
            if self.has_failed { r#",{"key":"error","type":"bool","value":true}"# } else { "" };
        format!(
            r#"{{"traceID":"{trace:032x}","spanID":"{id:016x}","operationName":"{name}","references":[{references}],"startTime":{start},"duration":{length},"tags":[{tags}{error}],"processID":"{service}"}}"#
        )
    }

    fn zipkin(&self) -> String {
        let Span { trace, id, name, start, length, service, .. } = self;
        let parent = joined(self.parent, |id| format!(r#""parentId":"{id:016x}","#));
        let tags = self.tags().into_iter().chain(self.has_failed.then(|| ("error", String::new())));
        let tags = joined(tags, |(key, value)| format!(r#""{key}":"{value}""#));
        let kind = self.role().to_uppercase();
        format!(
            r#"{{"traceId":"{trace:032x}",{parent}"id":"{id:016x}","kind":"{kind}","name":"{name}","timestamp":{start},"duration":{length},"localEndpoint":{{"serviceName":"{service}"}},"tags":{{{tags}}}}}"#
        )
    }
}

fn otlp_resources(request: &[Span]) -> String {
    let services = SERVICES.iter().filter(|it| request.iter().any(|span| span.service == **it));
    joined(services, |service| {
        let spans = joined(request.iter().filter(|span| span.service == *service), Span::otlp);
        format!(
            r#"{{"resource":{{"attributes":[{{"key":"service.name","value":{{"stringValue":"{service}"}}}}]}},"scopeSpans":[{{"spans":[{spans}]}}]}}"#
        )
    })
}

fn jaeger_trace(request: &[Span]) -> String {
    let processes = joined(SERVICES, |it| format!(r#""{it}":{{"serviceName":"{it}"}}"#));
    format!(r#"{{"spans":[{}],"processes":{{{processes}}}}}"#, joined(request, Span::jaeger))
}

impl SpanFormat {
    /// All of them.
    pub const ALL: [SpanFormat; 3] = [SpanFormat::Otlp, SpanFormat::Jaeger, SpanFormat::Zipkin];

    /// Writes one document.
    pub fn write(self, spans: &[Span], mut out: impl Write) -> io::Result<()> {
        let (opening, closing, text): (_, _, fn(&[Span]) -> String) = match self {
            SpanFormat::Otlp => (r#"{"resourceSpans":["#, "]}", otlp_resources),
            SpanFormat::Jaeger => (r#"{"data":["#, "]}", jaeger_trace),
            SpanFormat::Zipkin => ("[", "]", |request| joined(request, Span::zipkin)),
        };
        out.write_all(opening.as_bytes())?;
        for (request, index) in spans.chunks(REQUEST_SPANS).zip(0..) {
            write!(out, "{}{}", if index == 0 { "" } else { ",\n" }, text(request))?;
        }
        writeln!(out, "{closing}")?;
        out.flush()
    }
}
