//! OTLP, Jaeger and Zipkin.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use serde_json::{Value as Json, json};
use syndicate_runtime::trace::{Kind, Record, Role, Tie, Work};
use syndicate_tests::{Span, SpanFormat, random_spans};

use super::calls::assert_survives_an_export;
use super::{Imported, fixture, import, with_facts};
use crate::tools::{Bench, shared};

pub fn written(format: SpanFormat, spans: &[Span]) -> Vec<u8> {
    let mut file = Vec::new();
    format.write(spans, &mut file).unwrap();
    file
}

fn work(record: &Record) -> Option<&Work> {
    if let Kind::Work(work) = &record.kind { Some(work) } else { None }
}

impl Imported {
    pub fn spans(&self) -> impl Iterator<Item = (&Record, &Work)> {
        self.records.iter().filter_map(|record| Some((record, work(record)?)))
    }

    /// The span at the end of a chain of causes.
    fn span_behind<'a>(&'a self, mut record: &'a Record) -> Option<&'a Record> {
        while work(record).is_none() {
            record = self.cause_of(record)?;
        }
        Some(record)
    }

    fn cause_of(&self, record: &Record) -> Option<&Record> {
        Some(&self.records[record.cause.or(record.further.guess())?.get() as usize])
    }

    /// The spans that are a span's parent and links.
    fn causes_of<'a>(&'a self, span: &'a Record) -> impl Iterator<Item = &'a Record> {
        let links = span.further.iter().filter(|it| it.tie == Tie::Follows);
        let links = links.map(|it| &self.records[it.step.get() as usize]);
        self.cause_of(span).into_iter().chain(links).filter_map(|it| self.span_behind(it))
    }

    /// Asserts that it has these spans and no others, each with its parent and its times.
    #[track_caller]
    pub fn assert_has(&self, spans: &[Span]) {
        let zero = spans.iter().map(|span| span.start).min().unwrap();
        let expected = spans.iter().map(|span| {
            let times = [span.start - zero, span.length].map(|micros| micros * 1000);
            let names = [span.service.to_owned(), span.name.to_lowercase()];
            (span.id, (span.parent, names, times, span.is_server, span.has_failed))
        });
        let found = self.spans().map(|(record, span)| {
            let parent = self.causes_of(record).next().and_then(|it| work(it)?.id);
            let times = [record.time, span.length].map(|time| time.unwrap().nanos());
            let names = [self.name(record), span.title().to_string().to_lowercase()];
            let is_server = span.role == Role::Server;
            (span.id.unwrap(), (parent, names, times, is_server, span.error.is_some()))
        });
        assert_eq!(BTreeMap::from_iter(found), BTreeMap::from_iter(expected));
        assert_eq!((self.spans().count(), &*self.warnings), (spans.len(), ""));
    }
}

#[test]
fn each_format_gives_the_spans_that_were_written_in_any_order() {
    for seed in 0..10 {
        let mut spans = random_spans(100, seed);
        let first = import(written(SpanFormat::Otlp, &spans));
        first.assert_has(&spans);
        fastrand::Rng::with_seed(seed).shuffle(&mut spans);
        for format in SpanFormat::ALL {
            let shuffled = import(written(format, &spans));
            shuffled.assert_has(&spans);
            assert_eq!(shuffled.told(|_| true), first.told(|_| true), "{format:?}");
        }
    }
}

#[test]
fn calls_have_replies_and_messages_have_none() {
    let arrows = import(fs::read(fixture("checkout.zipkin.json")).unwrap()).arrows();
    let expected = [
        "cart receives 'get cart' from gateway",
        "gateway receives reply('get cart') from cart",
        "payment receives charge from gateway",
        "gateway receives error(charge) from payment",
        "payment receives charge from gateway",
        "gateway receives reply(charge) from payment",
        "mailer receives 'order placed' from gateway",
        "cart receives 'get cart' from gateway",
        "gateway receives reply('get cart') from cart",
    ];
    assert_eq!(arrows, expected);
}

/// A Zipkin span of trace 1, whose name is its id.
pub fn span(id: &str, parent: Option<&str>, service: &str, [start, length]: [u64; 2]) -> Json {
    json!({
        "traceId": "0000000000000001", "id": id, "parentId": parent, "name": id,
        "timestamp": 1_000_000 + start, "duration": length,
        "localEndpoint": {"serviceName": service},
    })
}

#[test]
fn a_span_that_starts_before_its_parent_is_moved_and_says_so() {
    let (child, grandchild) =
        (span("b", Some("a"), "y", [0, 50]), span("c", Some("b"), "y", [5, 9]));
    let trace = import(json!([grandchild, child, span("a", None, "x", [70, 100])]).to_string());
    let placed = trace.spans().map(|(record, span)| {
        (span.id.unwrap(), record.time.unwrap().nanos(), span.shift.map(|it| it.apply(0)))
    });
    let expected = [(0xa, 70_000, None), (0xb, 70_000, Some(70_000)), (0xc, 75_000, Some(70_000))];
    assert_eq!(Vec::from_iter(placed), expected);
    assert!(trace.told(|kind| matches!(kind, Kind::Work(_)))[1].contains("a guess"));
}

#[test]
fn a_reply_is_a_guess_unless_a_server_ends_within_its_caller() {
    let guesses = |kind: Json, length| {
        let mut callee = span("b", Some("a"), "y", [10, length]);
        callee["kind"] = kind;
        let trace = import(json!([span("a", None, "x", [0, 100]), callee]).to_string());
        let arrows = trace.records.iter().filter(|it| matches!(it.kind, Kind::Delivered(_)));
        Vec::from_iter(arrows.map(Record::is_inferred))
    };
    for server in [json!("SERVER"), json!("SPAN_KIND_SERVER"), json!(2), json!("2"), json!(2.0)] {
        assert_eq!(guesses(server, 50), [false, false]);
    }
    assert_eq!(guesses(json!("SERVER"), 500), [false, true]);
    assert_eq!(guesses(Json::Null, 50), [false, true]);
    assert_eq!(guesses(Json::Null, 500), [false]);
    assert_eq!(guesses(json!("CONSUMER"), 50), [false]);
}

#[test]
fn faults_among_spans_are_warnings_and_every_span_is_read() {
    let root = || span("a", None, "x", [0, 9]);
    let mut odd = root();
    odd["colour"] = json!("red");
    let circle = json!([span("a", Some("b"), "x", [0, 9]), span("b", Some("a"), "y", [1, 5])]);
    let cases = [
        (json!([span("b", Some("f"), "x", [0, 9])]), "1 span has a parent that is not in the file"),
        (json!([root(), root()]), "1 span has the id of another"),
        (json!([odd]), "colour"),
        (circle, "circle"),
    ];
    for (file, warning) in cases {
        let trace = import(file.to_string());
        trace.assert_warned(warning);
        assert_eq!(trace.spans().count(), file.as_array().unwrap().len());
    }
}

#[test]
fn a_long_chain_of_parents_needs_no_deep_stack() {
    let link = |n: u64| {
        let parent = (n > 1).then(|| format!("{:x}", n - 1));
        span(&format!("{n:x}"), parent.as_deref(), ["x", "y"][n as usize % 2], [n, 90_000 - 2 * n])
    };
    assert_eq!(import(Json::from_iter((1..=20_000).map(link)).to_string()).spans().count(), 20_000);
}

#[test]
fn requests_are_chosen_by_trace_id_or_attribute_and_their_time_is_explained() {
    let bench = Bench::new();
    fs::copy(fixture("checkout.zipkin.json"), bench.path("t")).unwrap();
    let begun = |options: &str| {
        bench.ok(&format!("syndicate-trace log t {options}")).matches(" begins ").count()
    };
    for id in ["0af7651916cd43dd8448eb211c80319c", "0AF7651916CD43DD8448EB211C80319C", "0af765"] {
        assert_eq!(begun(&format!("--conversation {id}")), 3);
    }
    assert_eq!(begun(r#"--conversation 'user.id("ada")'"#), 10);
    assert_eq!(begun("--match 'db.system(_)'"), 1);
    bench.refused("syndicate-trace log t --conversation 0123456789abcdef", "0123456789abcdef");

    let slow = bench.ok("syndicate-trace why --slow t");
    assert!(slow.lines().nth(1).unwrap().ends_with("182.00 ms  gateway: POST /checkout"), "{slow}");
    let command = slow.lines().find(|line| line.contains("--from")).unwrap();
    assert!(bench.ok(command).contains("payment"));

    let report = bench.json("syndicate-trace check --json t");
    let findings = report["findings"].as_array().unwrap();
    assert_eq!([&findings[0]["rule"], &findings[0]["name"]], ["failed-span", "payment"]);
    assert_eq!(findings.len(), 1);
    assert!(report["skipped"].as_array().unwrap().iter().any(|it| it["rule"] == "deadlock"));
}

#[test]
fn our_own_export_comes_back_with_the_same_actors_and_causes() {
    let bench = Bench::new();
    bench.record("shop --orders 2");
    bench.ok("syndicate-trace export --format otlp -o t.json t.msd");
    let exported = bench.text("t.json");
    // For each turn: its actor, and the turns that are its parent and links.
    let mut expected = BTreeMap::new();
    let id = |json: &Json| u64::from_str_radix(json.as_str()?, 16).ok();
    let list = |json: &Json| json.as_array().cloned().unwrap_or_default();
    let documents = serde_json::Deserializer::from_str(&exported).into_iter::<Json>();
    let resources = documents.flat_map(|it| list(&it.unwrap()["resourceSpans"]));
    for span in resources.flat_map(|it| list(&it["scopeSpans"])).flat_map(|it| list(&it["spans"])) {
        let attributes = list(&span["attributes"]);
        let actor = attributes.iter().find(|it| it["key"] == "syndicate.actor").unwrap();
        let links = list(&span["links"]).into_iter().filter_map(|it| id(&it["spanId"]));
        let causes = BTreeSet::from_iter(links.chain(id(&span["parentSpanId"])));
        let actor = actor["value"]["stringValue"].as_str().unwrap().to_owned();
        expected.insert(id(&span["spanId"]).unwrap(), (actor, causes));
    }
    let back = import(&exported);
    let found = back.spans().map(|(record, span)| {
        let causes = back.causes_of(record).filter_map(|it| work(it)?.id);
        (span.id.unwrap(), (record.actor.to_string(), causes.collect()))
    });
    assert!(expected.len() > 100);
    assert_eq!(BTreeMap::from_iter(found), expected);

    let names = |file: &str| {
        let graph = bench.json(&format!("syndicate-trace graph --json {file}"));
        let actors = list(&graph["nodes"])
            .into_iter()
            .filter(|it| it["dataspace"] == false && it["actor"] != "/");
        BTreeSet::from_iter(actors.map(|it| format!("{} {}", it["actor"], it["name"])))
    };
    assert_eq!(names("t.json"), names("t.msd"));
}

#[test]
#[ignore = "needs the reference data"]
fn the_reference_files_have_what_was_counted_in_them() {
    let mut files = with_facts("foreign-traces");
    files.retain(|(_, facts)| facts["format"] != "shiviz");
    assert_eq!(files.len(), 12);
    for (path, facts) in files {
        let trace = import(fs::read(&path).unwrap());
        let fact = |key: &str| facts[key].as_u64().unwrap() as usize;
        let distinct = |key: &dyn Fn(&Record, &Work) -> String| {
            BTreeSet::from_iter(trace.spans().map(|(record, span)| key(record, span))).len()
        };
        let crossings = trace.spans().map(|(record, _)| {
            trace.causes_of(record).filter(|cause| cause.actor != record.actor).count()
        });
        let found = [
            distinct(&|_, span| format!("{:?}", span.trace)),
            distinct(&|record, _| trace.name(record)),
            trace.spans().count(),
            distinct(&|_, span| format!("{:?} {:?}", span.trace, span.id)),
            trace.count(|kind| matches!(kind, Kind::Failure(_))),
            crossings.sum(),
        ];
        let [traces, services, spans, ids, errors] =
            ["traces", "services", "spans", "span_ids", "errors"].map(fact);
        // That file's only such link is to the span's own parent, which makes one arrow.
        let doubled = usize::from(path.ends_with("jaeger-references.json"));
        let crossings = fact("cross_service_parents") + fact("cross_service_links") - doubled;
        assert_eq!(found, [traces, services, spans, ids, errors, crossings], "{path:?}");
        let is_orphaned = trace.warnings.contains("a parent that is not in the file");
        assert_eq!(is_orphaned, fact("missing_parents") > 0, "{path:?}");
        // Where several spans have the parent's id, we guess at one that began in time.
        let doubtful =
            trace.spans().filter(|(it, span)| span.shift.is_some() || it.further.guess().is_some());
        assert!(doubtful.count() >= fact("start_before_parent"), "{path:?}");
        assert_survives_an_export(fs::read(&path).unwrap());
    }
}

#[test]
#[ignore = "needs the reference data"]
fn one_trace_imports_alike_from_otlp_and_from_jaeger() {
    let [otlp, jaeger] =
        ["otlp", "jaeger"].map(|it| shared(&format!("foreign-traces/{it}-auth-error.json")));
    let compared = Bench::new().ok(&format!("syndicate-trace diff {otlp:?} {jaeger:?}"));
    assert!(compared.contains("the runs agree"), "{compared}");
    let [otlp, jaeger] = [otlp, jaeger].map(|path| import(fs::read(path).unwrap()));
    assert_eq!(otlp.arrows(), jaeger.arrows());
    let ids =
        |trace: &Imported| Vec::from_iter(trace.spans().map(|(_, it)| (it.trace.clone(), it.id)));
    assert_eq!(ids(&otlp), ids(&jaeger));
}
