//! `syndicate-trace export`, checked against the rules of each format.

use std::collections::{BTreeSet, HashMap};
use std::os::unix::fs::PermissionsExt;

use opentelemetry_proto::tonic::trace::v1::{Span, TracesData};
use serde_json::Value as Json;
use syndicate_runtime::prelude::*;
use syndicate_runtime::trace::{self, Kind, Level};

use crate::tools::times::traced;
use crate::tools::{Bench, racket_traces, shared};

#[derive(Record)]
struct Fact(i64);

/// `reader` learns what `one` and `two` asserted earlier, logs a line, and crashes.
pub fn crashing() -> Bench {
    traced(|t| {
        t.spawn("one", |t| t.assert(Fact(1)));
        t.spawn("two", |t| t.assert(Fact(2)));
        t.spawn("reader", |t| {
            t.on_asserted(pat!(Fact(n)), |_, n: i64| {
                trace::log(Level::Warn, || "uh oh".to_owned());
                assert!(n < 0, "no facts, please");
            });
        });
    })
}

struct Timeline {
    /// Each slice's thread and step.
    slices: Vec<(String, u64)>,
    /// Each arrow's slices, as indices.
    arrows: Vec<(usize, usize)>,
}

/// Reads Chrome JSON by Perfetto's rules, and fails where that would drop or misplace something.
fn perfetto(json: &Json) -> Timeline {
    let events = json["traceEvents"].as_array().unwrap();
    let phase = |ph: &'static str| events.iter().filter(move |event| event["ph"] == ph);
    let nanos = |event: &Json, key: &str| (event[key].as_f64().unwrap() * 1e3).round() as u64;
    let thread = |event: &Json| (event["pid"].as_u64().unwrap(), event["tid"].as_u64().unwrap());
    let slices = Vec::from_iter(
        phase("X").map(|x| (thread(x), nanos(x, "ts"), nanos(x, "ts") + nanos(x, "dur"))),
    );
    for (at, (on, begin, end)) in slices.iter().enumerate() {
        assert!(begin < end);
        for (_, b, e) in slices[..at].iter().filter(|other| other.0 == *on) {
            let nested = (b < begin && end <= e) || (begin < b && e <= end);
            assert!(e <= begin || end <= b || nested, "slices overlap");
        }
    }
    let bind = |flow: &Json| {
        let (on, ts) = (thread(flow), nanos(flow, "ts"));
        let open = slices.iter().enumerate().filter(|(_, s)| s.0 == on && s.1 < ts && ts < s.2);
        (open.max_by_key(|(_, slice)| slice.1).expect("a flow lies in no slice").0, ts)
    };
    let key = |flow: &Json| ["id", "cat", "name"].map(|key| flow[key].to_string());
    let mut starts = HashMap::new();
    phase("s").for_each(|s| assert!(starts.insert(key(s), bind(s)).is_none(), "an id is reused"));
    let arrows = Vec::from_iter(phase("f").map(|f| {
        let ((from, left), (to, arrived)) = (starts.remove(&key(f)).unwrap(), bind(f));
        assert!(f["bp"] == "e" && left < arrived);
        (from, to)
    }));
    assert!(starts.is_empty());
    let named = |x: &Json| {
        let name = phase("M").find(|m| m["name"] == "thread_name" && thread(m) == thread(x));
        let name = name.unwrap()["args"]["name"].as_str().unwrap();
        (name.rsplit_once(" (").unwrap().0.to_owned(), x["args"]["step"].as_u64().unwrap())
    };
    Timeline { slices: phase("X").map(named).collect(), arrows }
}

/// Whatever the decoder did not understand is missing from what it writes back.
fn assert_kept(ours: &Json, theirs: &Json) {
    match ours {
        Json::Object(fields) => fields.iter().for_each(|(key, value)| {
            assert_kept(value, theirs.get(key).unwrap_or_else(|| panic!("{key} was dropped")));
        }),
        Json::Array(items) => {
            items.iter().enumerate().for_each(|(at, item)| assert_kept(item, &theirs[at]));
        }
        _ => assert_eq!(ours, theirs),
    }
}

fn spans(json: &Json) -> Vec<Span> {
    let mut data: TracesData = serde_json::from_str(&json.to_string()).unwrap();
    assert_kept(json, &serde_json::to_value(&data).unwrap());
    let spans = data.resource_spans.remove(0).scope_spans.remove(0).spans;
    let ids = BTreeSet::from_iter(spans.iter().map(|span| (&span.trace_id, &span.span_id)));
    assert_eq!(ids.len(), spans.len());
    for span in &spans {
        assert!(span.trace_id.len() == 16 && span.trace_id != [0; 16]);
        assert!(span.span_id.len() == 8 && span.span_id != [0; 8]);
        assert!(1 << 60 < span.start_time_unix_nano, "not nanoseconds since the epoch");
        assert!(span.start_time_unix_nano < span.end_time_unix_nano);
        let parent = (&span.trace_id, &span.parent_span_id);
        assert!(span.parent_span_id.is_empty() || ids.contains(&parent));
        assert!(span.links.iter().all(|link| ids.contains(&(&link.trace_id, &link.span_id))));
    }
    spans
}

fn export(bench: &Bench, format: &str, rest: &str) -> Json {
    bench.json(&format!("syndicate-trace export --format {format} {rest}"))
}

#[test]
fn one_action_with_50_recipients_gives_50_arrows() {
    let bench = traced(|t| {
        for n in 0..50 {
            t.spawn(format!("listener {n}"), |t| t.on_message(pat!(Fact(_)), |_, ()| {}));
        }
        t.spawn("speaker", |t| t.send(Fact(0)));
    });
    let Timeline { slices, arrows } = perfetto(&export(&bench, "chrome", "t.msd"));
    let sent = Vec::from_iter(arrows.iter().filter(|(from, _)| slices[*from].0 == "speaker"));
    let heard = BTreeSet::from_iter(sent.iter().map(|(_, to)| slices[*to].0.clone()));
    assert_eq!(sent.len(), 50);
    assert_eq!(heard, (0..50).map(|n| format!("listener {n}")).collect());
}

#[test]
fn every_turn_is_a_slice_and_a_span_even_on_a_stopped_clock() {
    for sample in ["rpc", "cross-layer"] {
        let bench = Bench::new();
        let mut records = bench.record(sample);
        records.iter_mut().for_each(|record| record.time = Some(trace::Time::from_nanos(5)));
        bench.write("stopped.msd", &records);
        records.retain(|record| record.kind == Kind::TurnBegin && !record.actor.is_ground());
        for trace in ["t.msd", "stopped.msd"] {
            let slices = perfetto(&export(&bench, "chrome", trace)).slices;
            let steps = BTreeSet::from_iter(slices.iter().map(|(_, step)| *step));
            assert_eq!(steps, records.iter().map(|record| record.step.get()).collect());
            assert_eq!(spans(&export(&bench, "otlp", trace)).len(), records.len());
        }
    }
}

#[test]
fn a_span_has_its_parent_links_logs_and_crash() {
    let spans = spans(&export(&crashing(), "otlp", "t.msd"));
    let name = |id: &[u8]| &*spans.iter().find(|span| span.span_id == id).unwrap().name;
    let failed = Vec::from_iter(spans.iter().filter(|span| span.status.is_some()));
    let [span] = failed[..] else { panic!("{failed:?}") };
    let status = span.status.as_ref().unwrap();
    assert!(status.code == 2 && status.message.contains("no facts, please"));
    // The trigger is the reader's own subscription.
    assert_eq!((&*span.name, name(&span.parent_span_id)), ("reader", "reader"));
    assert_eq!(Vec::from_iter(span.links.iter().map(|link| name(&link.span_id))), ["one", "two"]);
    assert_eq!(Vec::from_iter(span.events.iter().map(|event| &*event.name)), ["uh oh"]);
}

#[test]
fn a_selection_leaves_no_loose_ends() {
    let bench = Bench::new();
    let whole = bench.record("rpc").len();
    let all = spans(&export(&bench, "otlp", "t.msd")).len();
    let half = whole / 2;
    for selection in [format!("--from {half}"), format!("--to {half}"), "--hide carol".to_owned()] {
        let rest = format!("{selection} t.msd");
        let count = spans(&export(&bench, "otlp", &rest)).len();
        assert!(0 < count && count < all);
        assert_eq!(perfetto(&export(&bench, "chrome", &rest)).slices.len(), count);
    }
}

#[test]
fn a_long_mermaid_diagram_comes_with_advice() {
    let bench = Bench::new();
    bench.record("ping-pong --count 1000");
    let long = bench.run("syndicate-trace export --format mermaid t.msd");
    assert!(long.out.len() > 50_000 && long.err.contains("--fold"), "{}", long.err);
    let folded = bench.run("syndicate-trace export --format mermaid --fold t.msd");
    assert!(folded.out.contains("\nloop ") && folded.err.is_empty(), "{folded:?}");
}

#[test]
fn output_is_private_and_a_refusal_changes_nothing() {
    let bench = crashing();
    bench.ok("syndicate-trace export --format chrome -o out t.msd");
    assert_eq!(bench.path("out").metadata().unwrap().permissions().mode() & 0o777, 0o600);
    let before = bench.text("out");
    bench.refused("syndicate-trace export --format otlp -o out --actor nobody t.msd", "nobody");
    bench.refused("syndicate-trace export --format otlp -o out --fold t.msd", "mermaid");
    bench.refused("syndicate-trace export --format otlp -o t.msd t.msd", "being read");
    assert_eq!(bench.text("out"), before);
}

#[test]
#[cfg(target_os = "linux")]
fn parquet_is_refused_on_a_terminal() {
    let (bench, line) = (crashing(), "syndicate-trace export --format parquet t.msd");
    let ran = bench.run(&format!("script -qec '{line}' /dev/null"));
    assert!(ran.code == Some(2) && ran.out.contains("-o FILE"), "{ran:?}");
    let piped = bench.ok(line);
    assert!(piped.starts_with("PAR1") && piped.ends_with("PAR1"));
}

#[test]
#[ignore = "needs the reference data"]
fn racket_traces_go_by_steps() {
    let bench = Bench::new();
    for trace in racket_traces() {
        for format in ["chrome", "mermaid", "plantuml", "otlp", "parquet"] {
            let ran = bench.run(&format!("syndicate-trace export --format {format} {trace:?}"));
            assert!(ran.code == Some(0) && ran.err.contains("no times"), "{trace:?}: {}", ran.err);
            match format {
                "chrome" => _ = perfetto(&serde_json::from_str(&ran.out).unwrap()),
                "otlp" => _ = spans(&serde_json::from_str(&ran.out).unwrap()),
                _ => {}
            }
        }
    }
    // The client starts at 3, the server answers at 19, its solver starts at 30, and 45 hears it.
    let add1 = format!("{:?}", shared("racket-traces/add1-simple.msd"));
    let Timeline { slices, arrows } = perfetto(&export(&bench, "chrome", &add1));
    let steps = Vec::from_iter(arrows.iter().map(|(from, to)| (slices[*from].1, slices[*to].1)));
    assert!([(3, 19), (19, 30), (30, 45)].iter().all(|arrow| steps.contains(arrow)), "{steps:?}");
}
