//! Files that were changed on their way, cut off, or are something else.

use std::fs::{self, File};
use std::io::Cursor;

use fastrand::Rng;
use syndicate_tests::{SpanFormat, random_spans};
use syndicate_tracer::Reader;

use super::spans::written;
use super::{FIXTURES, fixture, import};
use crate::reading::gzip;
use crate::reading_limits::{analyse, mutate};
use crate::tools::Bench;

/// One in each format.
fn files() -> Vec<Vec<u8>> {
    let spans = SpanFormat::ALL.map(|format| written(format, &random_spans(20, 0)));
    FIXTURES.map(|name| fs::read(fixture(name)).unwrap()).into_iter().chain(spans).collect()
}

#[test]
fn a_byte_order_mark_utf_16_crlf_and_gzip_change_nothing() {
    for file in files() {
        let mut variants = vec![gzip(&file)];
        if let Ok(text) = str::from_utf8(&file) {
            let (marked, windows) = (format!("\u{feff}{text}"), text.replace('\n', "\r\n"));
            let wide = |bytes: fn(u16) -> [u8; 2]| marked.encode_utf16().flat_map(bytes).collect();
            variants.extend([wide(u16::to_le_bytes), wide(u16::to_be_bytes)]);
            variants.extend([gzip(&variants[1]), marked.into(), windows.into()]);
            variants.push(text.replace('\n', "\r").into());
        }
        let plain = import(&file).records;
        for (variant, number) in variants.iter().map(import).zip(0..) {
            assert!(variant.records == plain && variant.warnings.is_empty(), "variant {number}");
        }
    }
}

#[test]
fn a_file_that_is_cut_off_warns_and_keeps_what_came_before() {
    for file in files() {
        // Within the last clock, entry or span.
        let last = file.iter().rposition(|byte| b"\"\xb3".contains(byte)).unwrap();
        let (whole, cut) = (import(&file), import(&file[..last]));
        cut.assert_warned("cut off");
        assert!(cut.records.len() > whole.records.len() / 2, "{}", cut.warnings);
    }
}

#[test]
fn mutated_files_are_read_without_a_panic() {
    let files = files();
    for seed in 0..150 {
        files.iter().for_each(|file| analyse(mutate(&mut Rng::with_seed(seed), file)));
    }
}

#[test]
fn a_format_that_is_not_taken_is_named_with_the_way_out() {
    let bench = Bench::new();
    let cases: [(&[u8], _); 7] = [
        (
            br#"{"data":null,"total":0,"errors":[{"code":404}]}"#,
            ["answer of Jaeger", "check the id"],
        ),
        (
            b"\n\x2a\n\x16\n\x14\n\x0cservice.name\x12\x04\n\x02db",
            ["OTLP protobuf", "`file` exporter"],
        ),
        (br#"{"resourceLogs":[]}"#, ["OTLP logs or metrics", "`traces`"]),
        (br#"[{"traceId":"1","id":"1","binaryAnnotations":[]}]"#, ["Zipkin v1", "/api/v2/trace"]),
        (br#"{"traceEvents":[]}"#, ["Chrome trace", "Perfetto"]),
        (br#"{"name":"a","context":{"trace_id":"0x1"}}"#, ["console exporter", "`file` exporter"]),
        (b"[a] starts @ {\"a\":1}\n", ["vector clocks", "--log-format"]),
    ];
    for (file, words) in cases {
        fs::write(bench.path("t"), file).unwrap();
        words.iter().for_each(|it| bench.refused("syndicate-trace stats t", it));
    }
}

#[test]
fn size_and_depth_are_limited() {
    let bench = Bench::new();
    fs::write(bench.path("t"), br#"{"resourceSpans":["#).unwrap();
    File::options().write(true).open(bench.path("t")).unwrap().set_len(3 << 30).unwrap();
    bench.refused("syndicate-trace stats t", "over the limit of 2 GiB");

    let after =
        |name: &str, rest: &[u8]| import([&fs::read(fixture(name)).unwrap(), rest].concat());
    let brackets = "[".repeat(100_000) + &"]".repeat(100_000);
    after("checkout.zipkin.json", brackets.as_bytes()).assert_warned("deeper than the limit");
    let entry = |inside: &str| format!("<trace 1.0 1 {inside}>\n").into_bytes();
    after("bank.pr", &entry(&brackets)).assert_warned("limit");
    after("bank.pr", &entry(&"9".repeat(1_000_000))).assert_warned("limit");
    after("bank.prb", &[&b"\xb4\xb3\x05trace"[..], &[0xb5; 100_000]].concat())
        .assert_warned("limit");
    // A string that claims a terabyte.
    after("bank.prb", b"\xb4\xb3\x05trace\xb1\x80\x80\x80\x80\x80\x20").assert_warned("cut off");
}

#[test]
fn a_file_without_spans_is_an_error() {
    let refusal = Reader::new(Cursor::new(br#"{"resourceSpans":[]}"#), "t").err().unwrap();
    assert!(refusal.to_string().contains("nothing in it can be imported"));
}

#[test]
fn half_a_character_and_lines_of_metrics_cost_no_span() {
    let file = String::from_utf8(written(SpanFormat::Otlp, &random_spans(20, 0))).unwrap();
    let root_named = |name: &str| {
        let trace = import(file.replace("POST /order", name));
        trace.spans().next().unwrap().1.name.to_string()
    };
    assert_eq!(root_named(r"\ud83e\udd80\ud83e \udd80"), "'🦀\u{fffd} \u{fffd}'");
    assert_eq!(root_named(r"\\ud83e"), r"'\\ud83e'");
    assert_eq!(import(format!("{{\"resourceMetrics\":[]}}\n{file}")).spans().count(), 20);
}

#[test]
fn spans_that_were_pasted_with_a_fence_are_read() {
    let file = fs::read_to_string(fixture("checkout.zipkin.json")).unwrap();
    let pasted = import(format!("# a slow checkout\n```json\n{file}```\n"));
    pasted.assert_warned("line 1");
    assert_eq!(pasted.records, import(file).records);
}
