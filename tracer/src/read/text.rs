//! Reads the two text formats: JSON Lines, and Syndicate/rkt's one datum a line.

use std::io::{BufRead, BufReader, Read};

use serde::Deserialize;
use serde_json::Value as Json;

use super::racket::{Credits, Translator};
use super::{Input, Tally};
use crate::encoding::{Malformed, json};
use crate::limits::{MAX_DEPTH, MAX_RECORD_BYTES, MAX_RECORD_VALUES};
use crate::{Error, FORMAT_VERSION, Header};

/// A record in a value takes two levels of JSON, and the record around it a few more.
const MAX_JSON_DEPTH: i64 = 2 * MAX_DEPTH as i64 + 16;

const RACKET_OPENINGS: [&[u8]; 2] = [b"(#f #", b"(#s(spacetime"];
const JSON_OPENINGS: [&[u8]; 2] = [br#"{"format":"syndicate-trace"#, br#"{"step":"#];

/// Whether `line` starts with `opening`, or was cut off within it.
fn opens(line: &[u8], opening: &[u8]) -> bool {
    line.starts_with(opening) || opening.starts_with(line)
}

pub(super) struct Text {
    input: BufReader<Input>,
    /// A line that was read and not yet used, or nothing.
    line: Vec<u8>,
    line_number: u64,
    /// Whether the last line read had no newline.
    unterminated: bool,
    racket: Option<(Translator, Credits)>,
}

impl Text {
    pub(super) fn new(input: BufReader<Input>) -> Text {
        Text { input, line: Vec::new(), line_number: 0, unterminated: false, racket: None }
    }

    /// Makes sure that `line` holds a line that is not blank. Says `false` at the end.
    fn fill(&mut self, tally: &mut Tally) -> bool {
        while self.line.trim_ascii().is_empty() {
            if self.unterminated {
                return false;
            }
            self.line.clear();
            self.line_number += 1;
            let mut read =
                self.input.by_ref().take(MAX_RECORD_BYTES as u64).read_until(b'\n', &mut self.line);
            if self.line.len() == MAX_RECORD_BYTES {
                let what = format!("a line is over the limit of {} MiB", MAX_RECORD_BYTES >> 20);
                tally.damage(format_args!("line {}", self.line_number), what);
                self.line = b"\n".to_vec();
                read = self.input.skip_until(b'\n');
            }
            self.unterminated = !self.line.ends_with(b"\n");
            if let Err(error) = read {
                tally.cut(format_args!("line {}", self.line_number), error);
                self.line.clear();
                self.unterminated = true;
            }
        }
        true
    }

    pub(super) fn header(&mut self, tally: &mut Tally) -> Result<Header, Error> {
        let not_a_trace =
            |tally: &Tally, what| Err(Error::NotATrace { name: tally.name.clone(), what });
        if !self.fill(tally) {
            return not_a_trace(
                tally,
                if tally.flawed { "unreadable or over a size limit" } else { "empty" },
            );
        }
        let first = self.line.trim_ascii();
        if !first.starts_with(b"{") && !RACKET_OPENINGS.iter().any(|it| opens(first, it)) {
            // Only the next line can tell a damaged trace from another kind of file.
            self.line.clear();
            let line = self.line_number;
            let mut openings = RACKET_OPENINGS.iter().chain(&JSON_OPENINGS);
            if !self.fill(tally) || !openings.any(|it| self.line.starts_with(it)) {
                return not_a_trace(tally, "some other kind of file");
            }
            tally.damage(format_args!("line {line}"), "not a record");
        }
        let start = self.line.trim_ascii();
        if RACKET_OPENINGS.iter().any(|it| opens(start, it)) {
            (self.racket, tally.expects_end) = (Some(Default::default()), false);
            return Ok(Header::default());
        }
        let looks_ours = JSON_OPENINGS.iter().any(|it| opens(start, it));
        let first_line = self.line_number;
        match self.object(tally) {
            Ok((json, _)) if json["format"] == Header::FORMAT => {
                match json::read_number(&json["version"]) {
                    Ok(version) if version > FORMAT_VERSION => {
                        Err(Error::NewerVersion { name: tally.name.clone(), version })
                    }
                    Ok(_) => Ok(Header::from_json(&json)),
                    Err(_) => not_a_trace(tally, "JSON whose header has no version"),
                }
            }
            Ok((json, _)) if json.get("step").is_none() || json.get("kind").is_none() => {
                not_a_trace(tally, "some other kind of JSON")
            }
            Err(_) if !looks_ours => not_a_trace(tally, "some other kind of JSON, or damaged"),
            first => {
                tally.warn("the header is missing or damaged");
                self.accept(first, first_line, tally);
                Ok(Header::default())
            }
        }
    }

    /// Takes the lines of one JSON object. One that `jq` has spread out ends where its brackets
    /// close; one that is damaged ends where a line starts a new object.
    fn object(&mut self, tally: &mut Tally) -> Result<(Json, usize), Malformed> {
        let (mut text, mut shape) = (Vec::new(), Shape::default());
        loop {
            shape.scan(&self.line);
            if text.len() <= MAX_RECORD_BYTES {
                text.append(&mut self.line);
            }
            self.line.clear();
            if shape.depth <= 0 || !self.fill(tally) || self.line.starts_with(b"{") {
                break;
            }
        }
        if shape.deepest > MAX_JSON_DEPTH {
            return Err("values nest deeper than the limit".into());
        }
        if text.len() > MAX_RECORD_BYTES || shape.commas > MAX_RECORD_VALUES {
            return Err("a record is over the size limit".into());
        }
        let text = str::from_utf8(&text).map_err(|_| "the text is not UTF-8")?;
        let mut parser = serde_json::Deserializer::from_str(text);
        parser.disable_recursion_limit();
        let json = Json::deserialize(&mut parser).and_then(|json| parser.end().map(|()| json));
        json.map(|json| (json, text.len()))
            .map_err(|error| format!("not JSON, at column {}", error.column()).into())
    }

    fn accept(&self, object: Result<(Json, usize), Malformed>, line: u64, tally: &mut Tally) {
        let before = tally.records.len();
        match object.and_then(|(json, bytes)| json::read_record(&json, bytes, &mut tally.records)) {
            Ok(step) => step
                .into_iter()
                .for_each(|step| tally.read(step, before, || format!("line {line}"))),
            Err(fault) => self.reject(fault, line, tally),
        }
    }

    fn reject(&self, fault: Malformed, line: u64, tally: &mut Tally) {
        if self.unterminated && self.line.is_empty() {
            tally.cut(format_args!("line {line}"), fault);
        } else {
            tally.damage(format_args!("line {line}"), fault);
        }
    }

    /// Reads one more record. Says `false` at the end.
    pub(super) fn advance(&mut self, tally: &mut Tally) -> bool {
        if !self.fill(tally) {
            return false;
        }
        let (line, before) = (self.line_number, tally.records.len());
        let Some((translator, credits)) = &mut self.racket else {
            let object = self.object(tally);
            self.accept(object, line, tally);
            return true;
        };
        let text =
            str::from_utf8(self.line.trim_ascii()).map_err(|_| "the text is not UTF-8".to_owned());
        let outcome = text.and_then(|text| translator.line(text, &mut tally.records));
        self.line.clear();
        tally.records[before..].iter_mut().for_each(|record| credits.complete(record));
        match (outcome, tally.records.get(before)) {
            (Ok(()), Some(record)) => tally.read(record.step, tally.records.len() - 1, String::new),
            (Ok(()), None) => {}
            (Err(fault), _) => self.reject(fault.into(), line, tally),
        }
        true
    }
}

/// The brackets and commas of some JSON, counted before it is parsed.
#[derive(Default)]
struct Shape {
    depth: i64,
    deepest: i64,
    commas: usize,
}

impl Shape {
    fn scan(&mut self, line: &[u8]) {
        let (mut bytes, mut in_string) = (line.iter(), false);
        while let Some(byte) = bytes.next() {
            match (byte, in_string) {
                (b'"', _) => in_string = !in_string,
                (b'\\', true) => _ = bytes.next(),
                (b'{' | b'[', false) => {
                    (self.depth, self.deepest) = (self.depth + 1, self.deepest.max(self.depth + 1))
                }
                (b'}' | b']', false) => self.depth -= 1,
                (b',', false) => self.commas += 1,
                _ => {}
            }
        }
    }
}
