//! Reads the two text formats: JSON objects, and Syndicate/rkt's one datum a line.

use std::io::BufReader;

use syndicate_tracer_format::binary;
use syndicate_tracer_format::error::Error;
use syndicate_tracer_format::header::{FORMAT_VERSION, Header};
use syndicate_tracer_format::json::{self, Parsed};
use syndicate_tracer_format::limits::{MAX_DEPTH, MAX_RECORD_BYTES, MAX_RECORD_VALUES};
use syndicate_tracer_format::sets::Malformed;

use super::collector::{Place, excerpt};
use super::racket::{Attribution, Translator};
use super::scanner::{Piece, Scanner};
use super::{Collector, Input};

/// A record in a value takes two levels of JSON, and the record around it a few more.
const MAX_JSON_DEPTH: usize = 2 * MAX_DEPTH + 16;

const RACKET_OPENINGS: [&[u8]; 2] = [b"(#f #", b"(#s(spacetime"];
const JSON_OPENINGS: [&[u8]; 2] = [br#"{"format":"syndicate-trace"#, br#"{"step":"#];
const RACKET_SUMMARY: &[u8] = b"(#f #f name-summary";
/// What a run starts with, in each format.
const RUN_OPENINGS: [&[u8]; 3] =
    [JSON_OPENINGS[0], RACKET_SUMMARY, binary::SIGNATURE.split_at(7).0];

/// Whether `line` starts with `opening`, or was cut off within it.
fn opens(line: &[u8], opening: &[u8]) -> bool {
    line.starts_with(opening) || opening.starts_with(line)
}

fn is_racket(line: &[u8]) -> bool {
    RACKET_OPENINGS.iter().any(|opening| opens(line.trim_ascii(), opening))
}

pub(super) struct Text {
    scanner: Scanner,
    piece: Piece,
    /// What may stand between records. `jq -s` puts them in a list.
    separators: &'static [u8],
    racket: Option<(Translator, Attribution)>,
    /// Whether a kind that we do not know may be a later release's, and so no fault.
    expects_new_kinds: bool,
}

impl Text {
    pub(super) fn new(input: Input) -> Text {
        let scanner = Scanner::new(BufReader::with_capacity(64 << 10, input));
        let piece = Piece::default();
        Text { scanner, piece, separators: b"", racket: None, expects_new_kinds: true }
    }

    /// Says `false` at the end.
    fn next_piece(&mut self, collector: &mut Collector) -> bool {
        match self.scanner.peek_past(self.separators) {
            Some(first)
                if self.racket.is_none() && (first == b'{' || collector.has_read_a_step()) =>
            {
                self.scanner.object(&mut self.piece)
            }
            Some(_) => self.scanner.line(&mut self.piece),
            None => {
                if let Some(error) = self.scanner.failure.take() {
                    collector.cut(Place::Line(self.scanner.line_number()), error);
                }
                return false;
            }
        }
        true
    }

    /// Goes to the first piece that may be a record. The error says what the input is instead.
    fn find_start(&mut self, collector: &mut Collector) -> Result<(), &'static str> {
        let is_list = self.scanner.peek_past(b"") == Some(b'[');
        self.separators = if is_list { b"[]," } else { b"," };
        if !self.next_piece(collector) {
            return Err(if collector.flawed { "unreadable" } else { "empty" });
        }
        if self.piece.text.starts_with(b"{") || is_racket(&self.piece.text) {
            return Ok(());
        }
        if self.piece.text.get(257..262) == Some(b"ustar") {
            return Err("a tar archive (unpack it first)");
        }
        // Only the next line can tell a damaged trace from another kind of file.
        let (line, mut openings) = (self.piece.line, RACKET_OPENINGS.iter().chain(&JSON_OPENINGS));
        if !self.next_piece(collector) || !openings.any(|it| self.piece.text.starts_with(it)) {
            return Err("some other kind of file");
        }
        collector.damage(Place::Line(line), "not a record");
        Ok(())
    }

    pub(super) fn header(&mut self, collector: &mut Collector) -> Result<Header, Error> {
        let name = collector.name.clone();
        let not_a_trace = |what| Error::NotATrace { name: name.clone(), what };
        self.find_start(collector).map_err(not_a_trace)?;
        if is_racket(&self.piece.text) {
            (self.racket, self.separators) = (Some(Default::default()), b"");
            collector.expects_end = false;
            self.take_datum(collector);
            return Ok(Header::default());
        }
        let looks_ours = JSON_OPENINGS.iter().any(|it| opens(self.piece.text.trim_ascii(), it));
        match parse(&self.piece) {
            Ok(json) if is_header(&json) => {
                let version = json::read_number(&json["version"])
                    .map_err(|_| not_a_trace("JSON whose header has no version"))?;
                if version > FORMAT_VERSION {
                    return Err(Error::NewerVersion { name, version });
                }
                let header = Header::from_json(&json);
                self.expects_new_kinds = !header.dense || Header::is_of_later_release(&json);
                return Ok(header);
            }
            Ok(json) if json.get("step").is_none() || json.get("kind").is_none() => {
                return Err(not_a_trace("some other kind of JSON"));
            }
            Err(_) if !looks_ours => {
                return Err(not_a_trace("some other kind of JSON, or damaged"));
            }
            _ => collector.lacks_header(),
        }
        self.take_object(collector);
        Ok(Header::default())
    }

    /// Reads one more record. Says `false` at the end.
    pub(super) fn advance(&mut self, collector: &mut Collector) -> bool {
        let more = self.next_piece(collector);
        match self.racket {
            _ if !more => {}
            Some(_)
                if self.piece.text.starts_with(RACKET_SUMMARY) && collector.has_read_a_step() =>
            {
                collector.second_run(Place::Line(self.piece.line));
            }
            Some(_) => self.take_datum(collector),
            None => self.take_object(collector),
        }
        more
    }

    fn take_object(&mut self, collector: &mut Collector) {
        let outcome = parse(&self.piece).and_then(|json| self.accept(&json, collector));
        outcome.unwrap_or_else(|fault| self.reject(fault, collector));
    }

    fn accept(&self, json: &Parsed<'_>, collector: &mut Collector) -> Result<(), Malformed> {
        let (place, before) = (Place::Line(self.piece.line), collector.records.len());
        if is_header(json) {
            collector.another_header(&Header::from_json(json), place);
            return Ok(());
        }
        let step = json::read_record(json, self.piece.text.len(), &mut collector.records)?;
        if let Some(kind) = json["kind"].as_str().filter(|_| collector.records.len() == before) {
            let shown = excerpt(kind);
            if let Some(likely) = json::likely_kind(kind) {
                return Err(
                    format!("the kind {shown:?} is unknown, and may mean {likely:?}").into()
                );
            }
            if !self.expects_new_kinds {
                collector.skipped(place, format_args!("the kind {shown:?} is unknown"));
            }
        }
        step.into_iter().for_each(|step| collector.read(step, before, place));
        Ok(())
    }

    fn take_datum(&mut self, collector: &mut Collector) {
        let Some((translator, attribution)) = &mut self.racket else { return };
        let before = collector.records.len();
        let outcome = text_of(&self.piece)
            .and_then(|text| Ok(translator.line(text.trim_ascii(), &mut collector.records)?));
        collector.records[before..].iter_mut().for_each(|record| attribution.complete(record));
        match (outcome, collector.records.get(before)) {
            (Ok(()), Some(record)) => {
                collector.read(
                    record.step,
                    collector.records.len() - 1,
                    Place::Line(self.piece.line),
                );
            }
            (Ok(()), None) => {}
            (Err(fault), _) => self.reject(fault, collector),
        }
    }

    fn reject(&mut self, fault: Malformed, collector: &mut Collector) {
        let (place, text) = (Place::Line(self.piece.line), &self.piece.text);
        // A run that was cut off leaves half a line, which the next run's first line completes.
        let holds = |opening: &&[u8]| text.windows(opening.len()).any(|part| part == *opening);
        if collector.has_read_a_step()
            && !self.piece.is_oversized()
            && RUN_OPENINGS.iter().any(holds)
        {
            collector.second_run(place);
        } else if !self.piece.is_unfinished {
            collector.damage(place, fault);
        } else if self.scanner.failure.is_none() && !collector.trailing(place) {
            collector.cut(place, fault);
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
