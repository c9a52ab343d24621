//! Files that hold more than one run.

use syndicate_runtime::trace::{Kind, Record};
use syndicate_tracer::Encoding;

use crate::reading::{RACKET, gzip, pieces, read};
use crate::tools::Bench;

const ENCODINGS: [Encoding; 2] = [Encoding::Binary, Encoding::Jsonl];

fn recorded(sample: &str, encoding: Encoding) -> Vec<u8> {
    let (bench, name) =
        (Bench::new(), if encoding == Encoding::Jsonl { "t.jsonl" } else { "t.msd" });
    bench.ok(&format!("SYNDICATE_MSD={name} syndicate-sample {sample}"));
    std::fs::read(bench.path(name)).unwrap()
}

/// The header, and the lines or chunks behind it.
fn parts(file: &[u8]) -> (Vec<u8>, Vec<Vec<u8>>) {
    if file[0] == 0x89 {
        let mut all = pieces(file);
        return (all[..2].concat(), all.split_off(2));
    }
    let mut lines = file.split_inclusive(|byte| *byte == b'\n').map(<[u8]>::to_vec);
    (lines.next().unwrap(), lines.collect())
}

fn without_gaps(mut records: Vec<Record>) -> Vec<Record> {
    records.retain(|record| !matches!(record.kind, Kind::Gap(_)));
    records
}

#[track_caller]
fn assert_only_the_first_is_read(first: &[u8], second: &[u8]) {
    let (records, warnings) = read([first, second].concat());
    assert_eq!(without_gaps(records), without_gaps(read(first).0), "{warnings}");
    assert!(warnings.contains("another run"), "{warnings}");
}

#[test]
fn runs_that_are_joined_are_never_mixed() {
    let summarised = format!("(#f #f name-summary ((() . \"'ground\")))\n{RACKET}");
    let mut files = Vec::from(ENCODINGS.map(|encoding| recorded("add1", encoding)));
    files.push(summarised.into_bytes());
    let others = [&files[..], &ENCODINGS.map(|encoding| recorded("rpc", encoding))].concat();
    for first in &files {
        for second in &others {
            assert_only_the_first_is_read(first, second);
            if first[0] == b'{' {
                assert_only_the_first_is_read(first.trim_ascii_end(), second);
            }
            let (records, warnings) = read([gzip(first), gzip(second)].concat());
            assert!(records == read(first).0 && warnings.contains("another run"), "{warnings}");
        }
    }
}

#[test]
fn a_run_that_was_killed_or_lacks_its_header_is_not_mixed_either() {
    assert_only_the_first_is_read(RACKET.as_bytes(), RACKET.as_bytes());
    for encoding in ENCODINGS {
        let (first, second) = (recorded("add1", encoding), recorded("rpc", encoding));
        let (header, records) = parts(&first);
        let without_end = [header, records[..records.len() - 1].concat()].concat();
        let headless = parts(&second).1.concat();
        for first in [&first[..], &without_end] {
            assert_only_the_first_is_read(first, &second);
            assert_only_the_first_is_read(first, &headless);
        }
        assert_only_the_first_is_read(&first[..first.len() - 10], &second);
    }
}

#[test]
fn the_pieces_of_one_run_are_read_as_one() {
    let whole = recorded("add1", Encoding::Jsonl);
    let (header, lines) = parts(&whole);
    for overlap in [0, 7] {
        let joined = [&header[..], &lines[..20].concat(), &header, &lines[20 - overlap..].concat()];
        assert_eq!(read(joined.concat()), read(&whole));
    }
}

#[test]
fn a_window_never_opens_on_a_snapshot_of_the_second_run() {
    let bench = Bench::new();
    bench.ok("SYNDICATE_MSD=a.msd syndicate-sample ping-pong --count 200");
    bench.ok("SYNDICATE_MSD=b.msd syndicate-sample rpc && syndicate-trace convert --from 50 -o c.msd b.msd");
    let [first, second] = ["a.msd", "c.msd"].map(|name| std::fs::read(bench.path(name)).unwrap());
    std::fs::write(bench.path("t"), [first, parts(&second).1.concat()].concat()).unwrap();
    let log = |name| bench.ok(&format!("syndicate-trace log --from 60 {name}"));
    assert_eq!(log("t"), log("a.msd"));
}

#[test]
fn one_line_that_comes_twice_is_no_second_run() {
    let whole = recorded("add1", Encoding::Jsonl);
    for at in [1, 9] {
        let (header, mut lines) = parts(&whole);
        lines.insert(at, lines[0].clone());
        let (records, warnings) = read([header, lines.concat()].concat());
        assert!(warnings.contains("step 0 comes again") && !warnings.contains("another run"));
        assert_eq!(without_gaps(records), read(&whole).0);
    }
}
