//! The input as a log with vector clocks. It may start with an expression of its own.
#![no_main]

const CLOSING: &[u8] = b"\nlast {\"last\":1}\nends\n";

libfuzzer_sys::fuzz_target!(|input: &[u8]| syndicate_fuzz::read([input, CLOSING].concat()));
