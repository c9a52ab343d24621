//! No trace crashes a tool, hangs it, or takes over the terminal.

use std::fs;
use std::io::{self, Cursor, Read};

use fastrand::Rng;
use serde_json::{Value as Json, json};
use syndicate_tracer::{Cast, Checker, Encoding, Line, Reader, State, parse_value};

use crate::encodings::{odd_records, tangled_stages};
use crate::reading::{HEADER, RACKET, chunk, file_around, gzip, pieces, read};
use crate::tools::{Bench, encode};

pub fn json_trace(records: impl IntoIterator<Item = Json>) -> String {
    records.into_iter().fold(HEADER.to_owned(), |text, record| format!("{text}{record}\n"))
}

#[track_caller]
fn assert_warns(file: impl AsRef<[u8]>, what: &str) {
    let (_, warnings) = read(file);
    assert!(warnings.contains(what), "{warnings}");
}

#[test]
fn nesting_is_limited() {
    let deep = 100_000;
    let brackets = "[".repeat(deep) + &"]".repeat(deep);
    assert_warns(format!("{HEADER}{{\"source\":{brackets}}}\n"), "deeper than the limit");
    let far = json!({"step": 0, "kind": "end", "actor": "/0".repeat(deep)});
    assert_warns(json_trace([far]), "too deeply");
    assert_warns(format!("{RACKET}{brackets}\n"), "too deeply");
    assert_warns(file_around(&[vec![12], [12, 1].repeat(deep)].concat()), "deeper than the limit");
    assert_warns(file_around(&[vec![0x25], vec![3; deep]].concat()), "too deeply");
    assert!(parse_value(&brackets).is_err() && parse_value(&"?".repeat(deep)).is_err());
}

#[test]
fn sizes_are_limited() {
    let opening = encode(&[], Encoding::Binary);
    assert_warns([opening, chunk(1, u32::MAX as usize, b"")].concat(), "limit of 128 MiB");
    // A stimulus whose sequence has 9 << 20 items.
    let wide = [vec![12, 12, 0x80, 0x80, 0xc0, 4], vec![0; 9 << 20]].concat();
    assert_warns(file_around(&wide), "more values than the limit");
    assert_warns(format!("{HEADER}{{\"a\":[{}]}}\n", ",".repeat(9 << 20)), "size limit");

    let long = RACKET.as_bytes().chain(io::repeat(b'a').take(129 << 20)).chain(&b"\n"[..]);
    let after = &b"(#f #s(spacetime (2) 9) spawn \"late\")"[..];
    let mut reader = Reader::new(long.chain(after), "t").unwrap();
    assert_eq!(reader.by_ref().count(), 7, "five records, a gap, and one more");
    assert!(reader.take_warnings()[0].contains("line 6: a line is over the limit"));
}

#[test]
fn a_racket_datum_is_limited() {
    assert_warns(
        format!("{RACKET}({})\n", "1 ".repeat((8 << 20) + 1)),
        "more values than the limit",
    );
}

#[test]
fn the_lists_of_a_snapshot_are_limited() {
    // Each claims 9 << 20 entries: of actors, of one actor's facets or assertions, of queued actions.
    let (snapshot, many, actor) = (14, [0x80, 0x80, 0xc0, 4], [1, 0, 0, 0, 0, 0]);
    for before in [vec![], actor.to_vec(), [&actor[..], &[0]].concat(), vec![0]] {
        let body = [&[snapshot][..], &before, &many, &vec![0; 9 << 20]].concat();
        assert_warns(file_around(&body), "more values than the limit");
    }
}

#[test]
fn a_header_is_read_up_to_its_limit() {
    for (length, is_read) in [(1 << 20, true), ((1 << 20) + 1, false)] {
        let header = r#"{"program":"p"}"#.to_owned() + &" ".repeat(length);
        let file = [&b"\x89SYNMSD\n\x01\0"[..], &chunk(0, length, &header.as_bytes()[..length])];
        let mut reader = Reader::new(Cursor::new(file.concat()), "t").unwrap();
        assert_eq!(reader.header().program.is_some(), is_read);
        assert_eq!(reader.take_warnings().concat().contains("header is missing"), !is_read);
    }
}

#[test]
fn gzip_may_not_expand_without_end() {
    let bomb = [gzip(RACKET.as_bytes()), gzip(&vec![b'a'; 1 << 20]).repeat(1000)].concat();
    assert_warns(bomb, "expands past the limit");
}

#[test]
fn crossing_wildcards_are_limited() {
    let term = |i| (0..40).map(|j| (i == j).then_some(1)).collect::<Json>();
    let initial: Json = (0..40).map(term).collect();
    let wide = |i| (0..40).map(|j| (i == j || i + 20 == j).then_some(1)).collect::<Json>();
    let spawn = |set| json!({"step": 0, "actor": "/0", "kind": "spawn", "initial": set});
    assert_eq!(read(json_trace([spawn(initial)])).0.len(), 1);
    assert_warns(json_trace([spawn((0..20).map(wide).collect())]), "cross in too many ways");
}

/// A small run in which `text` is everywhere, with the step, time and cause that `place` gives.
fn run(text: &str, place: impl Fn(u64) -> [u64; 3]) -> String {
    let value =
        json!({"record": text, "fields": [text, {"symbol": text}, {"sealed": text, "serial": 1}]});
    let interest = json!({"record": "observe", "fields": [value]});
    let (at, patch) = (format!("{text}:1"), json!({"added": [value, interest], "removed": []}));
    let kinds = [
        json!({"kind": "spawn", "name": text, "location": at, "initial": []}),
        json!({"kind": "stimulus", "source": value}),
        json!({"kind": "turn-begin"}),
        json!({"kind": "facet-start", "facet": 1, "parent": 1, "location": at}),
        json!({"kind": "produced", "patch": patch, "location": at}),
        json!({"kind": "enqueued"}),
        json!({"kind": "turn-end"}),
        json!({"kind": "interpreted", "patch": patch}),
        json!({"kind": "delivered", "patch": patch}),
        json!({"kind": "turn-begin"}),
        json!({"kind": "log", "level": "warn", "text": text}),
        json!({"kind": "interpreted", "message": value}),
        json!({"kind": "exit", "error": text, "location": at}),
        json!({"kind": "turn-end"}),
        json!({"kind": "gap", "reason": text, "lost": u64::MAX}),
        json!({"kind": "log", "level": text, "text": text}),
    ];
    let trace = json_trace(kinds.into_iter().zip(0..).map(|(mut record, index)| {
        let [step, time, cause] = place(index);
        let peers = json!([{"actor": "/0", "step": cause}]);
        let shared = json!({"step": step, "time": time, "cause": cause, "trigger": cause, "actor": "/0", "contributors": peers});
        record.as_object_mut().unwrap().extend(shared.as_object().unwrap().clone());
        record
    }));
    trace.replacen('{', &format!("{{\"program\":{},", json!(text)), 1)
}

/// Every command must end by itself, without a panic and without printing control characters.
pub fn assert_every_command_copes(trace: &str, step: u64) {
    let bench = Bench::new();
    fs::write(bench.path("t"), trace).unwrap();
    bench.write("other", &odd_records(0));
    let mut lines = vec!["syndicate-render-msd -t svg t".to_owned()];
    let why = format!("why {step} t");
    for command in [
        "stats t",
        "log --stages t",
        "state t",
        "graph t",
        "check t",
        "diff t other",
        &why,
        "why --not --actor /0 --match _ t",
    ] {
        lines.extend(["", "--json"].map(|flag| format!("syndicate-trace {command} {flag}")));
    }
    lines.push("syndicate-trace convert t --encoding jsonl -o -".to_owned());
    lines.push("syndicate-trace log t --actor nobody".to_owned());
    lines.extend(
        ["chrome", "otlp", "mermaid"].map(|to| format!("syndicate-trace export t --format {to}")),
    );
    let faults = lines.iter().filter_map(|line| {
        let ran = bench.run(&format!("timeout 60 {line}"));
        let raw = [&ran.out, &ran.err]
            .iter()
            .any(|it| it.contains(|c: char| c.is_control() && c != '\n'));
        let coped = matches!(ran.code, Some(0..=2)) && !ran.err.contains("--help");
        (raw || !coped).then(|| {
            format!(
                "{line}: raw {raw}, {:?}, {:?}",
                ran.code,
                ran.err.lines().filter(|it| !it.contains("warning")).collect::<Vec<_>>()
            )
        })
    });
    let faults: Vec<_> = faults.collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn dangling_and_cyclic_causes_hang_nothing() {
    for cause in [|i| i, |i| i ^ 1, |i| (i + 5) % 14, |i| i + 1000] {
        assert_every_command_copes(&run("a", |i| [i, i, cause(i)]), 8);
    }
}

#[test]
fn huge_steps_and_times_overflow_nothing() {
    const MAX: u64 = u64::MAX;
    assert_every_command_copes(&run("a", |i| [MAX - 14 + i.min(14), MAX - i, MAX]), MAX - 6);
    assert_every_command_copes(&run("a", |i| [MAX * (i % 2), MAX * (i % 3 % 2), 0]), 0);
}

#[test]
fn control_characters_never_reach_the_terminal() {
    let text = "a\x1b[2J\x07\r\x7f\u{9b}z";
    assert_every_command_copes(&run(text, |i| [i, i, i.saturating_sub(1)]), 8);
}

pub fn mutate(rng: &mut Rng, bytes: &[u8]) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    for _ in 0..rng.usize(1..4) {
        let [at, from] = [(); 2].map(|()| rng.usize(..bytes.len()));
        match rng.u8(..4) {
            0 => bytes[at] = rng.u8(..),
            1 => bytes[at] = bytes[from],
            2 => _ = bytes.remove(at),
            _ => {
                let copy: Vec<_> = bytes[from..].iter().take(rng.usize(..20)).copied().collect();
                bytes.splice(at..at, copy);
            }
        }
    }
    bytes
}

pub fn analyse(file: Vec<u8>) {
    let (mut cast, mut state) = (Cast::default(), State::default());
    let mut checker = Checker::with_hints();
    for record in Reader::new(Cursor::new(file), "t").into_iter().flatten() {
        cast.observe(&record);
        state.observe(&record);
        checker.observe(&record, true, &cast);
        assert!(!Line::new(&record, &cast).to_string().contains(char::is_control));
    }
    checker.finish();
}

#[test]
fn mutated_traces_are_read_without_a_panic() {
    let mut uncompressed = 0;
    for seed in 0..300 {
        let (rng, records) = (&mut Rng::with_seed(seed), odd_records(seed));
        let binary = encode(&records, Encoding::Binary);
        for file in [&binary, &encode(&records, Encoding::Jsonl), RACKET.as_bytes()] {
            analyse(mutate(rng, file));
        }
        // Fresh checksums let a mutation reach the decoder.
        for record in records.chunks(1) {
            let chunk = pieces(&encode(record, Encoding::Binary)).remove(2);
            if chunk[5] == 0 && chunk.len() > 58 {
                uncompressed += 1;
                for content in [1, 0x21, 0x21] {
                    let body = mutate(rng, &chunk[54..]);
                    analyse(
                        [encode(&[], Encoding::Binary), self::chunk(content, body.len(), &body)]
                            .concat(),
                    );
                }
            }
        }
        let stages = pieces(&encode(&tangled_stages(seed), Encoding::Binary)).remove(2);
        let size = u32::from_le_bytes(stages[10..14].try_into().unwrap()) as usize;
        let body = lz4_flex::block::decompress(&stages[54..], size)
            .unwrap_or_else(|_| stages[54..].to_vec());
        let body = mutate(rng, &body);
        analyse([encode(&[], Encoding::Binary), chunk(0x21, body.len(), &body)].concat());
    }
    assert!(uncompressed >= 1000, "only {uncompressed} chunks reached the decoder");
}

#[test]
fn mutated_patterns_are_refused_or_print_back() {
    let pattern = r#"?job([1, -2.5e3, _], "é\n\u{9b}", b"\xff", 'a b'(#7), <file#2>, true)"#;
    let rng = &mut Rng::with_seed(0);
    for _ in 0..10_000 {
        if let Ok(value) = parse_value(&String::from_utf8_lossy(&mutate(rng, pattern.as_bytes()))) {
            assert_eq!(parse_value(&value.to_string()).ok(), Some(value));
        }
    }
}
