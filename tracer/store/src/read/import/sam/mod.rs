//! The traces of the `syndicate` crate, which implements the Syndicated Actor Model.

// Each uses only those above it.
mod values;

mod entry;

mod run;

mod pattern;

mod dataspace;

mod actor;

mod router;

mod replay;

use memchr::memmem;
use preserves::{PackedReader, TextReader};
use syndicate_runtime::Value;
use syndicate_tracer_format::budget;

use crate::read::collector::{Collector, Place};
use crate::read::foreign::{PACKED_ENTRY, TEXT_ENTRY};
use crate::read::import::warnings::count_lines;
use replay::Replay;
use run::Run;
use values::{Bytes, Fault, Values};

/// After damage, binary entries are searched for, and each try may run to the end of the file.
const MOST_TRIES: usize = 100;

pub(super) fn of_packed(bytes: &[u8], collector: &mut Collector) -> Replay {
    let (mut values, mut run, mut start, mut tries) = (Values::default(), Run::default(), 0, 0);
    while start < bytes.len() && tries < MOST_TRIES {
        let (place, mut reader) =
            (Place::Byte(start as u64), PackedReader::new(Bytes::new(&bytes[start..])));
        budget::earn_records(1);
        start = match values.read(&mut reader) {
            Ok(value) => {
                run.add(&value, &mut values, place, collector);
                start + reader.source.position()
            }
            Err(fault) => {
                let next = memmem::find(&bytes[start + 1..], PACKED_ENTRY).map(|at| start + 1 + at);
                report(fault, next.is_none(), place, collector);
                tries += 1;
                next.unwrap_or(bytes.len())
            }
        };
    }
    if start < bytes.len() {
        collector.cut(Place::Byte(start as u64), "it is damaged in too many places");
    }
    Replay::new(run, values, collector)
}

/// Each entry starts a line, so one that is damaged costs no other.
pub(super) fn of_text(text: &str, collector: &mut Collector) -> Replay {
    let (mut values, mut run, mut start, mut line) = (Values::default(), Run::default(), 0, 1);
    let starts = memmem::find_iter(text.as_bytes(), TEXT_ENTRY);
    let starts =
        starts.filter(|at| text[..*at].trim_end_matches('\u{feff}').ends_with(['\n', '\r']));
    for end in starts.chain([text.len()]) {
        let (piece, place) = (&text[start..end], Place::Line(line));
        let entries = piece.trim_matches(|c: char| c.is_whitespace() || "\u{feff}\x1a".contains(c));
        let add = |value: &Value, values: &mut Values| run.add(value, values, place, collector);
        if let Err(fault) = read_text(entries, &mut values, add) {
            report(fault, end == text.len(), place, collector);
        }
        (start, line) = (end, line + count_lines(piece));
    }
    Replay::new(run, values, collector)
}

/// Hands `add` each value of `text`, up to the first fault.
fn read_text(
    text: &str,
    values: &mut Values,
    mut add: impl FnMut(&Value, &mut Values),
) -> Result<(), Fault> {
    values::check_numbers(text)?;
    let mut reader = TextReader::new(Bytes::new(text.as_bytes()));
    while reader.source.position() < text.len() {
        budget::earn_records(1);
        add(&values.read(&mut reader)?, values);
    }
    Ok(())
}

fn report(fault: Fault, is_last: bool, place: Place, collector: &mut Collector) {
    match fault {
        Fault::Unfinished if is_last => collector.cut(place, "within an entry"),
        fault => collector.skipped(place, fault),
    }
}
