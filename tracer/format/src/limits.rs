//! What a reader accepts. Each limit lies far above real use, and guards against damaged or
//! hostile files.

/// How deeply dataspaces may nest.
pub const MAX_PATH_DEPTH: usize = 1024;

/// How deeply values and exceptions may nest.
pub const MAX_DEPTH: usize = 256;

/// The stack that a thread needs to walk what nests that deeply.
pub const STACK_BYTES: usize = 8 << 20;

/// The size of one line or one chunk, uncompressed.
pub const MAX_RECORD_BYTES: usize = 128 << 20;

/// The size of the header of a binary trace.
pub const MAX_HEADER_BYTES: usize = 1 << 20;

/// How many values one record may hold, counting those inside others.
pub const MAX_RECORD_VALUES: usize = 8 << 20;

/// How many times its size a compressed file may expand to, beyond [`MAX_RECORD_BYTES`].
pub const MAX_EXPANSION: u64 = 200;

/// The size of another system's trace, uncompressed. It is held in memory.
pub const MAX_IMPORTED_BYTES: u64 = 2 << 30;

/// How many trie nodes a set may take that was written in this many bytes.
pub fn set_budget(input_bytes: usize) -> usize {
    200_000 + input_bytes.saturating_mul(16)
}
