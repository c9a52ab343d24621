//! The input as a whole file, and as the body of a chunk of each version whose checksums hold.
#![no_main]

fn file_around(content: u8, body: &[u8]) -> Vec<u8> {
    let length = (body.len() as u32).to_le_bytes();
    let checksum = crc32fast::hash(body).to_le_bytes();
    let head = [&b"\xf5SYC"[..], &[content, 0], &length, &length, &[0; 32], &checksum].concat();
    [&b"\x89SYNMSD\n\x01\x00"[..], &head, &crc32fast::hash(&head).to_le_bytes(), body].concat()
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    syndicate_fuzz::read(input.to_vec());
    for content in [1, 0x21] {
        syndicate_fuzz::read(file_around(content, input));
    }
});
