//! Traces of each format version open, whole. Never change a fixture: add one for a new version.

use std::io::Cursor;

use syndicate_runtime::trace::{Kind, Record};
use syndicate_tracer::{Cast, Line, Reader, State};

use crate::reading::chunk;
use crate::tools::{Bench, repository};

fn open(name: &str) -> Vec<Record> {
    let mut reader = Reader::open(repository().join("tests/fixtures").join(name)).unwrap();
    let records = reader.by_ref().collect();
    assert!(reader.is_complete(), "{:?}", reader.take_warnings());
    records
}

fn told(records: &[Record]) -> Vec<String> {
    records
        .iter()
        .map(|record| format!("{} {:#}", record.actor, Line::new(record, &Cast::default())))
        .collect()
}

#[test]
fn version_1_has_every_kind_and_every_value() {
    let records = open("v1-kinds.msd");
    assert_eq!(records, open("v1-kinds.jsonl"));
    let expected = [
        "/ snapshot of 2 actors",
        "/3 starts",
        r#"/3 is woken by [true, -5, 18446744073709551615, NaN, "é\n", b"\x00\xff", #7, <File#1>]"#,
        "/3 turn begins",
        "/3 facet 1 starts",
        "/3 logs warn: careful",
        "/3 facet 1 stops",
        "/3 turn ends",
        "/3 produces spawn child",
        "/3 action enqueued",
        "/2/link patches - 3  + _ except 3",
        "/2/1 event enqueued",
        "/2/1 learns + 1  + 2 from actor /3, actor /2/0",
        "/2/main requests the end of its dataspace",
        "/3 produces 2 actions",
        "/3 crashes: boom",
        "/3 is removed",
        "/ gap: paused, 3 steps missing",
        "/ end",
    ];
    assert_eq!(told(&records), expected);
}

/// Revision 1 has what the first release skips.
#[test]
fn version_1_has_discards_fields_and_further_causes() {
    let records = open("v1-revision-1.msd");
    assert_eq!(records, open("v1-revision-1.jsonl"));
    let expected = [
        "/ snapshot of 1 actors",
        "/ names the fields of job(id, task)",
        "/0 is woken by handle",
        "/0 turn begins",
        "/0 sets total to 3",
        "/0 replaces 2 with 4, 5 in queue",
        "/0 rejects sum(300): 300 does not fit u8",
        "/0 drops \"hello\": nobody listens for it",
        "/0 has its firewall refuse + 1",
        "/0 drops its Held of 2 in a panic: boom",
        "/0 turn ends",
        "/0 crashes: boom",
        "/ end",
    ];
    assert_eq!(told(&records), expected);
    let ties = |at: usize| {
        Vec::from_iter(records[at].further.iter().map(|it| (it.step.get(), it.tie.name())))
    };
    assert_eq!(
        (ties(2), ties(10)),
        (vec![(4, "guess")], vec![(7, "took"), (14, "read"), (19, "dropped")])
    );
    assert!(matches!(&records[11].kind, Kind::Exit(Some(it)) if it.handler.unwrap().line == 8));
    let mut state = State::default();
    records[..6].iter().for_each(|record| state.observe(record));
    let fields = state.actor(&records[2].actor).unwrap().fields();
    assert_eq!(Vec::from_iter(fields.iter().map(|it| it.value.to_string())), ["[1, 4, 5, 3]", "3"]);
    assert_eq!(state.glossary().entries().len(), 2);
}

#[test]
fn version_1_has_sites() {
    assert_eq!(open("v1-sites.msd"), open("v1-sites.jsonl"));
    let expected = ["/0 has assert 1 at a.rs:1", "/0 has during job(_) at a.rs:2", "/ end"];
    assert_eq!(told(&open("v1-sites.msd")), expected);
}

#[test]
fn version_1_as_recorded_from_cross_layer() {
    assert_eq!(open("v1-run.msd"), open("v1-run.jsonl"));
    let stats = Bench::new().json(&format!(
        "syndicate-trace stats --json {:?}",
        repository().join("tests/fixtures/v1-run.msd")
    ));
    assert_eq!([&stats["actors"], &stats["messages"], &stats["gaps"]], [5, 0, 0]);
}

#[test]
fn version_2_has_all_that_version_1_has() {
    for name in ["kinds", "revision-1", "sites"] {
        for extension in ["msd", "jsonl"] {
            assert_eq!(open(&format!("v2-{name}.{extension}")), open(&format!("v1-{name}.jsonl")));
        }
    }
}

/// Revision 2 has what importers make.
#[test]
fn version_2_has_spans_and_what_their_source_lacks() {
    let records = open("v2-revision-2.msd");
    assert_eq!(records, open("v2-revision-2.jsonl"));
    let expected = [
        "/0 starts",
        "/0 begins pay as a client, for 90 ns (moved 5 ns later, a guess at its clock's skew)",
        "/0 begins charge as a server (moved 7 ns earlier, a guess at its clock's skew)",
        "/0 fails in charge: declined",
        "/0 logs done",
        "/ end",
    ];
    assert_eq!(told(&records), expected);
    assert_eq!(
        Vec::from_iter(records[4].further.iter().map(|it| it.tie.name())),
        ["follows", "awaited"]
    );
    let Kind::Work(work) = &records[1].kind else { panic!() };
    assert_eq!((work.trace.as_deref(), work.id), (Some("0a1b"), Some(255)));
    assert_eq!(
        Vec::from_iter(work.values().map(|it| it.to_string())),
        ["pay", r#"user("ada")"#, r#"host.name("h")"#]
    );
    let reader = Reader::open(repository().join("tests/fixtures/v2-revision-2.msd")).unwrap();
    let header = reader.header();
    assert_eq!((header.imported_from.as_deref(), header.has_spans()), (Some("OTLP"), true));
}

/// Its stages refer to each other, across relays too. JSON Lines spells each out.
#[test]
fn version_2_as_recorded_from_the_shop() {
    let records = open("v2-run.msd");
    let mut spelt_out = Reader::open(repository().join("tests/fixtures/v2-run.jsonl.gz")).unwrap();
    assert_eq!(records, Vec::from_iter(spelt_out.by_ref()));
    let crashes = records.iter().filter(|record| matches!(record.kind, Kind::Exit(Some(_))));
    assert_eq!((crashes.count(), records.iter().any(|record| record.relay)), (1, true));
}

/// Frames the manual's examples as the manual says to, with none of our own code.
#[test]
fn the_manual_is_enough_to_write_the_binary_encoding() {
    let manual = std::fs::read_to_string(repository().join("docs/formats.md")).unwrap();
    let example = |n: usize| -> Vec<u8> {
        let hex = manual.split("```text hex\n").nth(n).unwrap().lines().next().unwrap();
        hex.split(' ').map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect()
    };
    let chunk = |content, body: &[u8]| chunk(content, body.len(), body);
    let read = |version: u8, content: u8, body: &[u8]| {
        let header = format!(r#"{{"format":"syndicate-trace","version":{version}}}"#);
        let start = [&b"\x89SYNMSD\n"[..], &[version, 0]].concat();
        let file = [start, chunk(0, header.as_bytes()), chunk(content, body)].concat();
        let mut reader = Reader::new(Cursor::new(file), "by hand").unwrap();
        let records = Vec::from_iter(reader.by_ref());
        assert!(reader.is_complete(), "{:?}", reader.take_warnings());
        records
    };
    let records = read(2, 0x21, &example(1));
    let stages = ["/0 produces message hi(300)", "/0 action enqueued", "/0 sends hi(300)"];
    let ending = ["/1 event enqueued", "/1 receives hi(300) from actor /0", "/ end"];
    assert_eq!(told(&records), [stages, ending].concat());
    let times = records.iter().map(|record| record.time.unwrap().nanos());
    assert_eq!(Vec::from_iter(times), [0, 0, 50, 50, 50, 50]);
    assert_eq!(told(&read(1, 1, &example(2))), ["/0 sends hi(3)", "/ end"]);
}
