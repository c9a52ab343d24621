//! Reads the two text formats: JSON objects, and Syndicate/rkt's one datum a line.

use std::io::BufReader;

use super::racket::{Credits, Translator};
use super::scanner::{Piece, Scanner};
use super::tally::Place;
use super::{Input, Tally};
use crate::encoding::json::{self, Parsed};
use crate::encoding::{Malformed, binary};
use crate::limits::{MAX_DEPTH, MAX_RECORD_BYTES, MAX_RECORD_VALUES};
use crate::{Error, FORMAT_VERSION, Header};

/// A record in a value takes two levels of JSON, and the record around it a few more.
const MAX_JSON_DEPTH: usize = 2 * MAX_DEPTH + 16;

const RACKET_OPENINGS: [&[u8]; 2] = [b"(#f #", b"(#s(spacetime"];
const JSON_OPENINGS: [&[u8]; 2] = [br#"{"format":"syndicate-trace"#, br#"{"step":"#];
/// What a run starts with, in each format.
const RUN_OPENINGS: [&[u8]; 3] =
    [JSON_OPENINGS[0], b"(#f #f name-summary", binary::SIGNATURE.split_at(7).0];

/// Whether `line` starts with `opening`, or was cut off within it.
fn opens(line: &[u8], opening: &[u8]) -> bool {
    line.starts_with(opening) || opening.starts_with(line)
}

pub(super) struct Text {
    scanner: Scanner,
    piece: Piece,
    /// What may stand between records. `jq -s` puts them in a list.
    separators: &'static [u8],
    racket: Option<(Translator, Credits)>,
    /// Whether a kind that we do not know may be a later release's, and so no fault.
    expects_new_kinds: bool,
}

impl Text {
    pub(super) fn new(input: BufReader<Input>) -> Text {
        let (scanner, piece) = (Scanner::new(input), Piece::default());
        Text { scanner, piece, separators: b"", racket: None, expects_new_kinds: true }
    }

    /// Says `false` at the end.
    fn next_piece(&mut self, tally: &mut Tally) -> bool {
        match self.scanner.peek_past(self.separators) {
            Some(first) if self.racket.is_none() && (first == b'{' || tally.has_read_a_step()) => {
                self.scanner.object(&mut self.piece)
            }
            Some(_) => self.scanner.line(&mut self.piece),
            None => {
                if let Some(error) = self.scanner.failure.take() {
                    tally.cut(Place::Line(self.scanner.line_number()), error);
                }
                return false;
            }
        }
        true
    }

    pub(super) fn header(&mut self, tally: &mut Tally) -> Result<Header, Error> {
        let name = tally.name.clone();
        let not_a_trace = |what| Error::NotATrace { name, what };
        let is_list = self.scanner.peek_past(b"") == Some(b'[');
        self.separators = if is_list { b"[]," } else { b"," };
        if !self.next_piece(tally) {
            return Err(not_a_trace(if tally.flawed { "unreadable" } else { "empty" }));
        }
        let is_racket = |text: &[u8]| RACKET_OPENINGS.iter().any(|it| opens(text.trim_ascii(), it));
        if !self.piece.text.starts_with(b"{") && !is_racket(&self.piece.text) {
            if self.piece.text.get(257..262) == Some(b"ustar") {
                return Err(not_a_trace("a tar archive (unpack it first)"));
            }
            // Only the next line can tell a damaged trace from another kind of file.
            let (line, mut openings) =
                (self.piece.line, RACKET_OPENINGS.iter().chain(&JSON_OPENINGS));
            if !self.next_piece(tally) || !openings.any(|it| self.piece.text.starts_with(it)) {
                return Err(not_a_trace("some other kind of file"));
            }
            tally.damage(Place::Line(line), "not a record");
        }
        if is_racket(&self.piece.text) {
            (self.racket, self.separators) = (Some(Default::default()), b"");
            tally.expects_end = false;
            self.take_datum(tally);
            return Ok(Header::default());
        }
        let looks_ours = JSON_OPENINGS.iter().any(|it| opens(self.piece.text.trim_ascii(), it));
        match parse(&self.piece) {
            Ok(json) if is_header(&json) => {
                return match json::read_number(&json["version"]) {
                    Ok(version) if version > FORMAT_VERSION => {
                        Err(Error::NewerVersion { name: tally.name.clone(), version })
                    }
                    Ok(_) => {
                        let header = Header::from_json(&json);
                        self.expects_new_kinds =
                            !header.dense || Header::is_of_later_release(&json);
                        Ok(header)
                    }
                    Err(_) => Err(not_a_trace("JSON whose header has no version")),
                };
            }
            Ok(json) if json.get("step").is_none() || json.get("kind").is_none() => {
                return Err(not_a_trace("some other kind of JSON"));
            }
            Err(_) if !looks_ours => {
                return Err(not_a_trace("some other kind of JSON, or damaged"));
            }
            _ => tally.lacks_header(),
        }
        self.take_object(tally);
        Ok(Header::default())
    }

    /// Reads one more record. Says `false` at the end.
    pub(super) fn advance(&mut self, tally: &mut Tally) -> bool {
        let more = self.next_piece(tally);
        match self.racket {
            _ if !more => {}
            Some(_) if self.piece.text.starts_with(RUN_OPENINGS[1]) && tally.has_read_a_step() => {
                tally.second_run(Place::Line(self.piece.line));
            }
            Some(_) => self.take_datum(tally),
            None => self.take_object(tally),
        }
        more
    }

    fn take_object(&mut self, tally: &mut Tally) {
        let outcome = parse(&self.piece).and_then(|json| self.accept(&json, tally));
        outcome.unwrap_or_else(|fault| self.reject(fault, tally));
    }

    fn accept(&self, json: &Parsed<'_>, tally: &mut Tally) -> Result<(), Malformed> {
        let (place, before) = (Place::Line(self.piece.line), tally.records.len());
        if is_header(json) {
            tally.another_header(&Header::from_json(json), place);
            return Ok(());
        }
        let step = json::read_record(json, self.piece.text.len(), &mut tally.records)?;
        if let Some(kind) = json["kind"].as_str().filter(|_| tally.records.len() == before) {
            let shown: String = kind.chars().take(40).collect();
            if let Some(likely) = json::likely_kind(kind) {
                return Err(
                    format!("the kind {shown:?} is unknown, and may mean {likely:?}").into()
                );
            }
            if !self.expects_new_kinds {
                tally.skipped(place, format_args!("the kind {shown:?} is unknown"));
            }
        }
        step.into_iter().for_each(|step| tally.read(step, before, place));
        Ok(())
    }

    fn take_datum(&mut self, tally: &mut Tally) {
        let Some((translator, credits)) = &mut self.racket else { return };
        let before = tally.records.len();
        let outcome = text_of(&self.piece)
            .and_then(|text| Ok(translator.line(text.trim_ascii(), &mut tally.records)?));
        tally.records[before..].iter_mut().for_each(|record| credits.complete(record));
        match (outcome, tally.records.get(before)) {
            (Ok(()), Some(record)) => {
                tally.read(record.step, tally.records.len() - 1, Place::Line(self.piece.line));
            }
            (Ok(()), None) => {}
            (Err(fault), _) => self.reject(fault, tally),
        }
    }

    fn reject(&mut self, fault: Malformed, tally: &mut Tally) {
        let (place, text) = (Place::Line(self.piece.line), &self.piece.text);
        // A run that was cut off leaves half a line, which the next run's first line completes.
        let holds = |opening: &&[u8]| text.windows(opening.len()).any(|part| part == *opening);
        if tally.has_read_a_step() && !self.piece.is_oversized() && RUN_OPENINGS.iter().any(holds) {
            tally.second_run(place);
        } else if !self.piece.is_unfinished {
            tally.damage(place, fault);
        } else if self.scanner.failure.is_none() && !tally.trailing(place) {
            tally.cut(place, fault);
        }
    }
}

fn is_header(json: &Parsed<'_>) -> bool {
    json["format"].as_str() == Some(Header::FORMAT)
}

fn text_of(piece: &Piece) -> Result<&str, Malformed> {
    if piece.is_oversized() {
        return Err(format!("a line is over the limit of {} MiB", MAX_RECORD_BYTES >> 20).into());
    }
    str::from_utf8(&piece.text).map_err(|_| "the text is not UTF-8".into())
}

fn parse(piece: &Piece) -> Result<Parsed<'_>, Malformed> {
    let text = text_of(piece)?;
    if !text.starts_with('{') {
        return Err("not a record".into());
    }
    if piece.deepest > MAX_JSON_DEPTH {
        return Err("values nest deeper than the limit".into());
    }
    if piece.commas > MAX_RECORD_VALUES {
        return Err("a record is over the size limit".into());
    }
    Parsed::parse_deep(text)
        .map_err(|error| format!("not JSON, at column {}", error.column()).into())
}
