//! The input as the documents after one that marks a file of spans.
#![no_main]

const OPENING: &[u8] = b"{\"resourceSpans\":[]}\n";

libfuzzer_sys::fuzz_target!(|input: &[u8]| syndicate_fuzz::read([OPENING, input].concat()));
