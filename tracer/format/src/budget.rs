//! How much work and memory a trace may cost the tools.
//!
//! Each is a fixed allowance, and more for every byte and record read. So a real trace of any
//! length fits, and a small file that describes something enormous is refused early. The readers
//! only keep the accounts. They are enforced by the commands, never in a program that uses the library.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// A step is a visit to a trie node, or about as much other work.
static STEPS: AtomicU64 = AtomicU64::new(6_000_000);
static MEMORY_BYTES: AtomicU64 = AtomicU64::new(380 << 20);

/// How many bytes of text, written out or expanded from a dictionary, count as a step.
pub const BYTES_PER_STEP: usize = 16;

/// For bytes of the input as it is stored.
pub fn earn_stored(bytes: usize) {
    STEPS.fetch_add(bytes as u64 * 100, Relaxed);
}

/// For bytes that have been decompressed.
pub fn earn_unpacked(bytes: usize) {
    STEPS.fetch_add(bytes as u64 * 4, Relaxed);
    MEMORY_BYTES.fetch_add(bytes as u64, Relaxed);
}

/// For records, or the entries of a snapshot.
pub fn earn_records(count: usize) {
    MEMORY_BYTES.fetch_add(count as u64 * 4096, Relaxed);
}

/// The steps that one thread may take.
pub fn steps() -> u64 {
    STEPS.load(Relaxed)
}

/// The memory that the process may hold.
pub fn memory_bytes() -> u64 {
    MEMORY_BYTES.load(Relaxed)
}
