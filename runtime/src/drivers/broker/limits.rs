//! What one peer may cost.

use std::time::Duration;

/// The longest frame. A patch that would be longer is sent in parts.
pub(super) const MAX_FRAME_BYTES: usize = 1 << 20;
/// How deeply records and sequences may nest in a value.
pub(super) const MAX_NESTING: usize = 64;
/// How many atoms, records and sequences one assertion may be made of.
pub(super) const MAX_TOKENS: usize = 2_000;
/// How many nodes of a client's frame may have both a wildcard and exceptions to it.
pub(super) const MAX_CROSSINGS: usize = 256;
/// The size of all that a client asserts, as a trie. An assertion takes up to a node for each token.
pub(super) const MAX_HELD_NODES: usize = 200_000;
/// How many bytes of strings and of bytes a client may assert in all.
pub(super) const MAX_HELD_BYTES: usize = 4 << 20;
/// How many labels and symbols a client may bring that the server's process has never seen.
pub(super) const MAX_NEW_NAMES: usize = 1_000;
/// How much output may wait for a peer that does not read.
pub(super) const MAX_UNSENT_BYTES: usize = 16 << 20;
/// How long a peer may be silent in spite of pings, unless the program says otherwise.
pub const PATIENCE: Duration = Duration::from_secs(9);

/// Symbols are never freed, so there is a limit for all clients together too.
pub(super) const MAX_NEW_NAMES_IN_ALL: usize = 100_000;
/// Past that, a connection may still bring this many, so that no client can shut the others out.
pub(super) const FEW_NEW_NAMES: usize = 16;
/// How many nodes of a trie one assertion may touch as it comes or goes, and one patch.
pub(super) const MAX_CROSSING_WORK: u64 = 100_000;
pub(super) const MAX_PATCH_WORK: u64 = 10_000_000;
pub(super) const MAX_NEW_NAME_BYTES: usize = 256;
pub(super) const MAX_REQUEST_BYTES: usize = 16 << 10;
