//! What every fuzz target does with the records that it gets.
//!
//! Run one with `cargo fuzz run --sanitizer none TARGET`, after putting a few small traces or
//! patterns in `fuzz/corpus/TARGET`.

use std::io::Cursor;

use syndicate_runtime::trace::Record;
use syndicate_tracer::{Cast, Checker, Line, Reader, State};

/// Reads `bytes` as a trace, and analyses whatever comes out.
pub fn read(bytes: Vec<u8>) {
    match Reader::new(Cursor::new(bytes), "input") {
        Ok(mut reader) => {
            analyse(reader.by_ref());
            reader.take_warnings().iter().for_each(|warning| assert_printable(warning));
        }
        Err(error) => assert_printable(&error.to_string()),
    }
}

/// Replays, checks and prints the records.
pub fn analyse(records: impl IntoIterator<Item = Record>) {
    let (mut cast, mut state) = (Cast::default(), State::default());
    let mut checker = Checker::with_hints();
    for record in records {
        cast.observe(&record);
        state.observe(&record);
        checker.observe(&record, true, &cast);
        assert_printable(&Line::new(&record, &cast).to_string());
    }
    state.snapshot();
    checker.finish();
}

fn assert_printable(text: &str) {
    assert!(!text.contains(char::is_control), "{text:?}");
}
