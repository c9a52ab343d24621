//! The input as the lines after the first of a text trace of the `syndicate` crate.
#![no_main]

const OPENING: &[u8] = b"<trace 1.0 99 <start <anonymous>>>\n";

libfuzzer_sys::fuzz_target!(|input: &[u8]| syndicate_fuzz::read([OPENING, input].concat()));
