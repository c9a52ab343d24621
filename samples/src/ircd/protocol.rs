//! What the server's actors say to each other. A `key` is a name in lower case.

use syndicate_runtime::prelude::*;

/// Asserted by a connection that wants a nickname, and for as long as it has it.
#[derive(Record)]
pub(super) struct Claim {
    pub(super) key: String,
    pub(super) conn: Id,
}

#[derive(Record)]
pub(super) struct Verdict {
    pub(super) key: String,
    pub(super) conn: Id,
    pub(super) is_granted: bool,
}

/// A registered connection. Its `mask` is `nick!user@host`.
#[derive(Record)]
pub(super) struct User {
    pub(super) conn: Id,
    pub(super) mask: String,
}

#[derive(Record)]
pub(super) struct Member {
    pub(super) key: String,
    pub(super) conn: Id,
    /// The channel's name, as its founder wrote it.
    pub(super) name: String,
}

#[derive(Record)]
pub(super) struct Topic {
    pub(super) key: String,
    pub(super) text: String,
}

#[derive(Record)]
pub(super) struct SetTopic {
    pub(super) key: String,
    pub(super) text: String,
}

/// A line for the other members of a channel.
#[derive(Record)]
pub(super) struct ToChannel {
    pub(super) key: String,
    pub(super) from: Id,
    pub(super) line: String,
}

/// A line for all who share a channel with its sender, however many they share.
#[derive(Record)]
pub(super) struct ToNeighbours {
    pub(super) from: Id,
    pub(super) line: String,
}

/// Why a user is about to go.
#[derive(Record)]
pub(super) struct Farewell {
    pub(super) from: Id,
    pub(super) reason: String,
}
