//! The input as the frames of a broker's client, one on each line.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &str| syndicate_runtime::drivers::broker::fuzz(input));
