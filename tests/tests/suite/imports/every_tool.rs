//! Each tool takes each import.

use std::fs;
use std::path::Path;

use super::spans::span;
use super::{FIXTURES, fixture, import, with_facts};
use crate::reading_limits::assert_every_command_copes;
use crate::tools::{Bench, EVERY_COMMAND};

/// `options` are those that reading it takes.
fn assert_every_tool_takes(file: &Path, options: &str) {
    let bench = Bench::new();
    fs::copy(file, bench.path("t")).unwrap();
    let stats = bench.json(&format!("syndicate-trace stats --json t {options}"));
    for command in EVERY_COMMAND.into_iter().filter(|it| !it.contains("--not")) {
        let ran = bench.run(&format!("{command} {options}"));
        let has_findings = command.contains("check") && ran.code == Some(1);
        let needs_times = stats["duration_ns"].is_null() && ran.err.contains("no times");
        assert!(ran.code == Some(0) || has_findings || needs_times, "{file:?}: {command}: {ran:?}");
    }
    let busiest = stats["busiest"][0]["name"].as_str().unwrap();
    let start = String::from_iter(busiest.chars().take_while(char::is_ascii_alphanumeric).take(4));
    for picture in ["", "--style boxes", "--map"] {
        let svg = bench.ok(&format!("syndicate-render-msd -t svg {picture} t {options}"));
        let document = roxmltree::Document::parse(&svg).unwrap();
        let mut texts = document.descendants().filter(|it| it.has_tag_name("text"));
        assert!(
            texts.any(|it| it.text().is_some_and(|it| it.contains(&start))),
            "{file:?} {picture}"
        );
    }
    for copy in ["copy.msd", "copy.jsonl"].into_iter().filter(|_| options.is_empty()) {
        bench.ok(&format!("syndicate-trace convert t -o {copy}"));
        // NaN is among the values.
        let [copied, read] = [bench.read(copy), import(fs::read(file).unwrap()).records];
        assert_eq!(format!("{copied:#?}"), format!("{read:#?}"), "{file:?} as {copy}");
    }
}

#[test]
fn our_own_files() {
    FIXTURES.into_iter().for_each(|name| assert_every_tool_takes(&fixture(name), ""));
}

#[test]
#[ignore = "needs the reference data"]
fn the_reference_files() {
    for (path, facts) in ["foreign-traces", "sam-traces"].into_iter().flat_map(with_facts) {
        let option = facts["regex"].as_str().map(|regex| format!("--log-format '{regex}'"));
        assert_every_tool_takes(&path, &option.unwrap_or_default());
    }
}

#[test]
fn control_characters_never_reach_the_terminal() {
    let text = "a\x1b[2J\x07\r\x7f\u{9b}<z>";
    let mut spans = [span("a", None, text, [0, 90]), span("b", Some("a"), "y", [5, 9])];
    for span in &mut spans {
        (span["traceId"], span["name"], span[text]) = (text.into(), text.into(), text.into());
        span["tags"] = serde_json::json!({text: text, "error": text});
        span["annotations"] = serde_json::json!([{"timestamp": 1_000_006, "value": text}]);
    }
    assert_every_command_copes(&serde_json::json!(spans).to_string(), 7);
    let clocks =
        "a\x1b {\"a\\u001b\":1}\n\x07\u{9b}\nb {\"b\":1,\"a\\u001b\":1,\"\\u0007\":2}\n\x1b\n";
    assert_every_command_copes(clocks, 4);
}

#[test]
#[ignore = "needs the reference data"]
fn a_failed_call_is_traced_to_the_service_that_refused_it() {
    let (bench, file) = (Bench::new(), crate::tools::shared("foreign-traces/otlp-auth-error.json"));
    let finding =
        bench.json(&format!("syndicate-trace check --json {file:?}"))["findings"][0].take();
    assert!(finding["explanation"].as_str().unwrap().contains("(HTTP 403)"), "{finding:#}");
    assert!(finding["evidence"].to_string().contains("from auth-service"), "{finding:#}");
    let why = bench.ok(&format!("syndicate-trace why {} {file:?}", finding["steps"][0]));
    assert!(why.contains("auth-service begins authenticate"), "{why}");
    bench.ok(finding["command"].as_str().unwrap());
    assert!(bench.text("evidence.svg").contains("of the caller"));
}

#[test]
#[ignore = "needs the reference data"]
fn stats_counts_the_trace_ids() {
    let bench = Bench::new();
    for (file, facts) in
        super::with_facts("foreign-traces").into_iter().filter(|it| it.1["spans"].is_u64())
    {
        let stats = bench.json(&format!("syndicate-trace stats --json {file:?}"));
        assert_eq!(stats["traces"], facts["traces"], "{file:?}");
    }
}
