//! The input as the lines after one that marks a Syndicate/rkt trace.
#![no_main]

const OPENING: &[u8] = b"(#f #s(spacetime () 0) turn-begin)\n";

libfuzzer_sys::fuzz_target!(|input: &[u8]| syndicate_fuzz::read([OPENING, input].concat()));
