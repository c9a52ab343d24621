//! A trace that other tools have saved again reads like the clean file, or gets a message that names the cause.

use std::fs;

use serde_json::Value as Json;
use syndicate_runtime::trace::Kind;

use crate::reading::{HEADER, RACKET, gzip, pieces, read};
use crate::tools::{Bench, EVERY_COMMAND};

fn sample(name: &str) -> (Bench, Vec<u8>) {
    let bench = Bench::new();
    bench.ok(&format!("SYNDICATE_MSD={name} syndicate-sample rpc"));
    let bytes = fs::read(bench.path(name)).unwrap();
    (bench, bytes)
}

#[test]
fn json_reads_the_same_in_any_layout_and_with_any_line_ends() {
    let text = String::from_utf8(sample("t.jsonl").1).unwrap();
    let all: Json = text.lines().map(|line| line.parse::<Json>().unwrap()).collect();
    let layouts = [
        text.clone(),
        format!("{all}\n"),
        format!("{all:#}\n"),
        format!("[\n{}\n]", text.trim_end().replace('\n', ",\n")),
        format!("{all:#}").lines().map(|line| format!("{}\n", line.trim())).collect(),
        text.replace('\n', ""),
        text.replace('\n', " "),
        format!("\x1e{}", text.replace('\n', "\n\x1e")),
    ];
    for layout in layouts {
        for end in ["\n", "\r", "\r\n", "\r\r\n"] {
            assert_eq!(read(layout.replace('\n', end)), read(&text), "{end:?} {layout:.200}");
        }
    }
    assert_eq!(read(RACKET.replace('\n', "\r")), read(RACKET));
}

#[test]
fn damage_in_a_file_of_one_line_costs_one_record() {
    let text = String::from_utf8(sample("t.jsonl").1).unwrap();
    let clean = read(&text).0;
    for (sound, damaged) in
        [("\"time\"", "\"\"time\""), ("\"time\":", "\"time\":{\"a\":"), ("{", "x")]
    {
        let mut lines: Vec<String> = text.lines().map(str::to_owned).collect();
        lines[10] = lines[10].replacen(sound, damaged, 1);
        for layout in [lines.concat(), format!("[{}]", lines.join(","))] {
            let mut records = read(layout).0;
            assert!(matches!(records.remove(9).kind, Kind::Gap(_)), "{damaged}");
            assert_eq!(records, [&clean[..9], &clean[10..]].concat(), "{damaged}");
        }
    }
}

#[test]
fn a_position_counts_lines_whatever_ends_them() {
    for end in ["\n", "\r", "\r\n"] {
        let (_, warnings) = read(format!("{HEADER}\n\nnonsense\n").replace('\n', end));
        assert!(warnings.starts_with("t: line 4: "), "{warnings}");
    }
}

#[test]
#[ignore = "needs jq, zstd, xz, bzip2 and zip"]
fn what_real_tools_write_is_read_or_named() {
    let (bench, _) = sample("t.jsonl");
    bench.ok("syndicate-trace convert -o t.msd t.jsonl");
    let log =
        |feed: &str| bench.run(&format!("({feed}) | syndicate-trace log --stages --internals -"));
    let clean = log("cat t.jsonl").out;
    for feed in [
        "jq -s . t.jsonl",
        "jq -sc . t.jsonl",
        "jq -sS --tab . t.jsonl",
        "jq -jc . t.jsonl",
        "jq -j . t.jsonl",
        "zstd -c t.msd",
        "zstd -19 < t.jsonl",
        "pzstd -qc t.jsonl",
        "head -n 9 t.jsonl | zstd; tail -n +10 t.jsonl | zstd",
    ] {
        let ran = log(feed);
        assert_eq!((&ran.out, &*ran.err), (&clean, ""), "{feed}");
    }
    assert!(log("zstd -c t.jsonl | head -c -2").err.contains("zstd data is cut off"));
    for (feed, name) in
        [("xz -c", "xz"), ("bzip2 -c", "bzip2"), ("zip -q -", "zip"), ("tar cf -", "tar")]
    {
        let ran = log(&format!("{feed} t.jsonl"));
        assert!(
            ran.code == Some(2) && ran.err.contains(name) && ran.err.contains("unpack"),
            "{ran:?}"
        );
    }
}

#[test]
fn a_kind_that_no_writer_of_this_release_uses_is_named() {
    let trace = |kind| {
        format!(
            "{HEADER}{{\"step\":0,\"actor\":\"/0\",\"kind\":\"{kind}\"}}\n\
             {{\"step\":1,\"actor\":\"/\",\"kind\":\"end\"}}\n"
        )
    };
    let (records, warnings) = read(trace("turn-bgein"));
    assert!(matches!(records[0].kind, Kind::Gap(_)));
    assert!(
        warnings.contains(r#"line 2: the kind "turn-bgein" is unknown, and may mean "turn-begin""#)
    );
    assert!(read(trace("bogus")).1.contains(r#"line 2: the kind "bogus" is unknown"#));
}

#[test]
fn what_follows_the_zeros_of_a_truncated_file_is_read() {
    let (binary, text) = (sample("t.msd").1, sample("t.jsonl").1);
    let (records, warnings) = read([vec![0; 5000], pieces(&binary)[2..].concat()].concat());
    assert!(records == read(&binary).0 && warnings.contains("header is missing"), "{warnings}");

    let later = text.split_inclusive(|byte| *byte == b'\n').skip(11).collect::<Vec<_>>().concat();
    let (records, warnings) = read([vec![0; 5000], later].concat());
    assert!(matches!(records[0].kind, Kind::Gap(_)) && warnings.contains("before step 10"));
    assert_eq!(records[1..], read(&text).0[10..]);
}

#[test]
fn a_file_of_which_nothing_can_be_read_is_refused_by_every_command() {
    let (bench, binary) = sample("t.msd");
    let mut flipped = pieces(&binary)[..3].concat();
    *flipped.last_mut().unwrap() ^= 1;
    let garbled = format!("{HEADER}{{\"step\":0}}\nnonsense\n").into_bytes();
    let window = "env -u DISPLAY -u WAYLAND_DISPLAY syndicate-live t";
    let end = "{\"step\":1,\"actor\":\"/\",\"kind\":\"end\"}";
    let unknown = format!("{HEADER}{{\"step\":0,\"kind\":\"bogus\"}}\n{end}").into_bytes();
    for file in
        [unknown, flipped, binary[..12].to_vec(), gzip(&garbled), garbled, b"(#f #s(space".to_vec()]
    {
        fs::write(bench.path("t"), file).unwrap();
        for command in EVERY_COMMAND.into_iter().chain([window]) {
            bench.refused(command, "not one of its records is readable");
        }
        assert!(!bench.path("out").exists());
    }
}

#[test]
fn a_trace_with_no_events_opens() {
    let bench = Bench::new();
    for file in
        [HEADER.to_owned(), format!("{HEADER}{{\"step\":0,\"actor\":\"/\",\"kind\":\"end\"}}")]
    {
        fs::write(bench.path("t"), file).unwrap();
        for command in EVERY_COMMAND.iter().filter(|command| !command.contains("why")) {
            bench.ok(command);
        }
    }
}
