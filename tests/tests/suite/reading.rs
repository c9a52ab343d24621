//! Every trace opens: cut, damaged, or changed on its way through other tools.

use std::fs;
use std::io::{Cursor, Write};

use flate2::{Compression, write::GzEncoder};
use syndicate_runtime::ToValue;
use syndicate_runtime::trace::{ActorPath, Kind, Record, Step, Time};
use syndicate_tracer::{Encoding, Reader};

use crate::tools::{Bench, encode};

pub const HEADER: &str = "{\"format\":\"syndicate-trace\",\"version\":1,\"dense\":true}\n";

pub const RACKET: &str = r#"(#f #s(spacetime (0) 1) spawn "clerk")
(#s(spacetime (0) 1) #s(spacetime () 2) action-interpreted patch "- ::: nothing\n+ <s:observe/1 <s:job/1 ★ {0}\n")
(#s(spacetime (1) 2) #s(spacetime () 3) action-interpreted message "'#s(job (\"é\" 2.5 #\\a))")
(#s(spacetime () 3) #s(spacetime (0) 4) event message "'#s(job 1)" #f ((1)))
(#s(spacetime (0) 4) #s(spacetime (0) 5) exit "boom")
"#;

/// The records and the warnings.
#[track_caller]
pub fn read(bytes: impl AsRef<[u8]>) -> (Vec<Record>, String) {
    let mut reader = Reader::new(Cursor::new(bytes.as_ref().to_vec()), "t").unwrap();
    let (records, warnings) = (reader.by_ref().collect(), reader.take_warnings().join("\n"));
    assert_eq!(reader.is_complete(), warnings.is_empty());
    (records, warnings)
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// A binary trace cut before each chunk, so that the first piece is the signature.
pub fn pieces(file: &[u8]) -> Vec<Vec<u8>> {
    let (mut pieces, mut rest) = (vec![file[..10].to_vec()], &file[10..]);
    while !rest.is_empty() {
        let stored = u32::from_le_bytes(rest[6..10].try_into().unwrap()) as usize;
        pieces.push(rest.split_off(..54 + stored).unwrap().to_vec());
    }
    pieces
}

/// An uncompressed chunk with sound checksums, which claims to hold `length` bytes.
pub fn chunk(content: u8, length: usize, body: &[u8]) -> Vec<u8> {
    let checksum = |bytes: &[u8]| {
        let mut crc = flate2::Crc::new();
        crc.update(bytes);
        crc.sum().to_le_bytes()
    };
    let length = (length as u32).to_le_bytes();
    let head =
        [&b"\xf5SYC"[..], &[content, 0], &length, &length, &[0; 32], &checksum(body)].concat();
    [&head[..], &checksum(&head), body].concat()
}

/// A binary trace of one chunk of records.
pub fn file_around(body: &[u8]) -> Vec<u8> {
    [encode(&[], Encoding::Binary), chunk(1, body.len(), body)].concat()
}

fn records() -> Vec<Record> {
    let long: String = (0..200).map(|n| format!("é{n}")).collect();
    let stimulus = |text: &str| Kind::Stimulus(text.to_value());
    let kinds = [Kind::TurnBegin, stimulus("温度"), stimulus(&long), Kind::TurnEnd, Kind::End];
    let record = |(kind, step)| {
        let mut record = Record::new(Step::new(step), ActorPath::GROUND.child(0), kind);
        record.time = Some(Time::from_nanos(step));
        record
    };
    kinds.into_iter().zip(0..).map(record).collect()
}

/// Each format as its opening, and a piece for each record.
fn formats() -> [(Vec<u8>, Vec<Vec<u8>>); 3] {
    let lines = |text: &[u8]| -> Vec<_> {
        text.split_inclusive(|byte| *byte == b'\n').map(<[u8]>::to_vec).collect()
    };
    let alone = |record: &Record| pieces(&encode(std::slice::from_ref(record), Encoding::Binary));
    let json = lines(&encode(&records(), Encoding::Jsonl));
    let chunks = records().iter().map(|record| alone(record).remove(2)).collect();
    [
        (alone(&records()[0])[..2].concat(), chunks),
        (json[0].clone(), json[1..].to_vec()),
        (Vec::new(), lines(RACKET.as_bytes())),
    ]
}

fn join(opening: &[u8], parts: &[Vec<u8>]) -> Vec<u8> {
    [opening, &parts.concat()].concat()
}

#[track_caller]
fn assert_gap_for(index: usize, clean: &[Record], damaged: &[u8], place: &str) {
    let (mut found, warnings) = read(damaged);
    assert!(warnings.contains(place), "no {place:?} in {warnings:?}");
    assert!(matches!(found.remove(index).kind, Kind::Gap(_)), "{warnings}");
    assert_eq!(found, [&clean[..index], &clean[index + 1..]].concat(), "{warnings}");
}

#[test]
fn a_cut_at_any_byte_gives_what_came_before() {
    for (format, (opening, parts)) in formats().into_iter().enumerate() {
        let file = join(&opening, &parts);
        let (clean, _) = read(&file);
        assert_eq!(clean.len(), parts.len());
        let newline = usize::from(format > 0);
        let ends: Vec<_> =
            (1..=parts.len()).map(|n| join(&opening, &parts[..n]).len() - newline).collect();
        for cut in 1..file.len() - newline {
            let (found, warnings) = read(&file[..cut]);
            assert_eq!(found, clean[..ends.iter().filter(|end| **end <= cut).count()], "{cut}");
            // Syndicate/rkt marks no end, so a cut between its lines cannot be seen.
            let unseen = format == 2 && (ends.contains(&cut) || ends.contains(&(cut - 1)));
            assert!(unseen || warnings.contains("cut off"), "{format} at {cut}: {warnings}");
        }
        let packed = gzip(&file);
        for cut in packed.len() / 2..packed.len() {
            let (found, warnings) = read(&packed[..cut]);
            assert!(clean.starts_with(&found) && warnings.contains("cut off"), "{format} at {cut}");
        }
    }
}

#[test]
fn a_damaged_chunk_is_a_gap_with_a_position() {
    let [(opening, parts), ..] = formats();
    for index in 0..4 {
        let place = format!("byte {}:", join(&opening, &parts[..index]).len());
        for at in 0..parts[index].len() {
            let (mut flipped, mut shortened) = (parts.clone(), parts.clone());
            flipped[index][at] ^= 0x10;
            shortened[index].truncate(at.max(1));
            for damaged in [flipped, shortened] {
                assert_gap_for(index, &records(), &join(&opening, &damaged), &place);
            }
        }
    }
}

#[test]
fn a_damaged_line_is_a_gap_with_a_position() {
    for (opening, parts) in &formats()[1..] {
        let (clean, _) = read(join(opening, parts));
        for index in 0..4 {
            let place = format!("line {}:", index + 1 + usize::from(!opening.is_empty()));
            for line in [&parts[index][..20], b"\x07garbage\xff"] {
                let mut damaged = parts.clone();
                damaged[index] = [line, b"\n"].concat();
                assert_gap_for(index, &clean, &join(opening, &damaged), &place);
            }
        }
    }
}

#[test]
fn a_legacy_code_page_is_named() {
    for opening in [HEADER, RACKET] {
        let (_, warnings) = read([opening.as_bytes(), b"{\"text\":\"caf\xe9\"}\n"].concat());
        assert!(warnings.contains("not UTF-8"), "{warnings}");
    }
}

#[test]
fn a_removed_chunk_or_line_is_noticed() {
    for (opening, parts) in &formats()[..2] {
        for index in 0..4 {
            let mut rest = parts.clone();
            rest.remove(index);
            assert_gap_for(index, &records(), &join(opening, &rest), "missing");
        }
        let signature = if opening[0] == b'{' { &[] } else { &opening[..10] };
        let (found, warnings) = read(join(signature, parts));
        assert!(found == records() && warnings.contains("header is missing"), "{warnings}");
    }
}

#[test]
fn text_survives_editors_and_other_systems() {
    let json = String::from_utf8(encode(&records(), Encoding::Jsonl)).unwrap();
    for text in [&json, RACKET] {
        let (marked, crlf) = (format!("\u{feff}{text}"), text.replace('\n', "\r\n"));
        let spaced = format!("\n \n{}", text.replace('\n', "\n\t\n\n"));
        let mut forms: Vec<Vec<u8>> =
            [&marked, &crlf, &spaced, text.trim_end()].map(Vec::from).into();
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            forms.extend([&marked, &crlf].map(|it| it.encode_utf16().flat_map(order).collect()));
        }
        for form in forms {
            assert_eq!(read(&form), (read(text).0, String::new()));
            assert_eq!(read(gzip(&form)), read(text));
        }
    }
    let reordered = |line: &str| {
        let object: serde_json::Map<_, _> = serde_json::from_str(line).unwrap();
        format!("{:#}\n", object.into_iter().rev().collect::<serde_json::Value>())
    };
    assert_eq!(read(json.lines().map(reordered).collect::<String>()), (records(), String::new()));
}

#[test]
fn the_name_and_the_way_in_do_not_matter() {
    let bench = Bench::new();
    for (opening, parts) in formats() {
        let file = join(&opening, &parts);
        fs::write(bench.path("a b.png"), &file).unwrap();
        fs::write(bench.path("t.jsonl"), gzip(&file)).unwrap();
        for tool in ["syndicate-trace log", "syndicate-render-msd -t svg"] {
            let expected = bench.ok(&format!("{tool} - < 'a b.png'"));
            assert_eq!(bench.ok(&format!("cat t.jsonl | {tool} -")), expected);
        }
        let log = |input| bench.ok(&format!("syndicate-trace log {input}"));
        assert_eq!([log("'a b.png'"), log("t.jsonl")], [log("- < t.jsonl"), log("- < t.jsonl")]);
    }
}

#[test]
fn every_tool_names_what_is_not_a_trace() {
    let bench = Bench::new();
    fs::create_dir(bench.path("a")).unwrap();
    fs::write(bench.path("b"), "").unwrap();
    fs::write(bench.path("c"), b"\x89PNG\r\n\x1a\n").unwrap();
    fs::write(bench.path("d"), b"\x89SYNMSD\n\x03\0").unwrap();
    fs::write(bench.path("e"), HEADER.replace('1', "3")).unwrap();
    fs::write(bench.path("f"), "some\nnotes\n").unwrap();
    let causes = ["a folder", "empty", "picture", "version 3", "version 3", "other kind of file"];
    for tool in ["syndicate-trace stats", "syndicate-render-msd -t svg", "syndicate-live"] {
        for (name, cause) in ('a'..).zip(causes) {
            bench.refused(&format!("env -u DISPLAY -u WAYLAND_DISPLAY {tool} {name}"), cause);
        }
    }
}

#[test]
fn unknown_fields_and_kinds_are_skipped() {
    let json = HEADER.replace('}', r#","new":[1]}"#)
        + r#"{"step":0,"actor":"/0","kind":"turn-begin","new":{"a":1}}
{"step":1,"kind":"novelty"}
{"step":2,"actor":"/0","kind":"end"}"#;
    // A turn's beginning with two extra bytes, sized kind 99, and the end.
    let body = [0x85, 16, 2, 7, 7, 15, 99, 1, 7, 15, 1, 0];
    for file in [json.into_bytes(), [file_around(&body), chunk(77, 3, b"new")].concat()] {
        let (found, warnings) = read(file);
        let found: Vec<_> = found.into_iter().map(|it| (it.step.get(), it.kind)).collect();
        assert_eq!((found, warnings), (vec![(0, Kind::TurnBegin), (2, Kind::End)], String::new()));
    }
}
