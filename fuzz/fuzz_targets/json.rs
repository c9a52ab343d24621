//! The input as the lines after a JSON header.
#![no_main]

const HEADER: &[u8] = b"{\"format\":\"syndicate-trace\",\"version\":1,\"dense\":true}\n";

libfuzzer_sys::fuzz_target!(|input: &[u8]| syndicate_fuzz::read([HEADER, input].concat()));
