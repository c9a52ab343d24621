//! The input as the rest of a binary trace of the `syndicate` crate.
#![no_main]

const OPENING: &[u8] = b"\xb4\xb3\x05trace";

libfuzzer_sys::fuzz_target!(|input: &[u8]| syndicate_fuzz::read([OPENING, input].concat()));
