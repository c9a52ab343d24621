//! The numbers that the binary encoding gives meaning to.

/// A record's first byte: its kind in the low four bits, and these flags.
pub(super) mod record {
    pub(crate) const KIND: u8 = 0x0f;
    /// The time has moved on since the last record.
    pub(crate) const TIME: u8 = 0x10;
    /// The actor is not that of the last record.
    pub(crate) const ACTOR: u8 = 0x20;
    /// The cause is not the step just before.
    pub(crate) const CAUSE: u8 = 0x40;
    /// A byte of the flags in [`super::more`] follows.
    pub(crate) const MORE: u8 = 0x80;
}

/// Stands among the records for a number that is among the [`Body::numbers`](super::Body::numbers).
pub(super) const NUMBER_ASIDE: u8 = 0x80;

pub(super) mod more {
    /// The step is not the one after the last record's.
    pub(crate) const STEP: u8 = 1;
    pub(crate) const NO_CAUSE: u8 = 2;
    pub(crate) const NO_TIME: u8 = 4;
    pub(crate) const RELAY: u8 = 8;
    /// The record ends with a length and that many bytes, for fields added later.
    pub(crate) const EXTRA: u8 = 16;
}

pub(super) mod kind {
    pub(crate) const PRODUCED: u8 = 0;
    pub(crate) const ENQUEUED: u8 = 1;
    pub(crate) const INTERPRETED: u8 = 2;
    pub(crate) const EVENT_ENQUEUED: u8 = 3;
    pub(crate) const DELIVERED: u8 = 4;
    pub(crate) const TURN_BEGIN: u8 = 5;
    pub(crate) const TURN_END: u8 = 6;
    pub(crate) const SPAWN: u8 = 7;
    pub(crate) const EXIT: u8 = 8;
    pub(crate) const REMOVED: u8 = 9;
    pub(crate) const FACET_START: u8 = 10;
    pub(crate) const FACET_STOP: u8 = 11;
    pub(crate) const STIMULUS: u8 = 12;
    pub(crate) const LOG: u8 = 13;
    pub(crate) const SNAPSHOT: u8 = 14;
    /// A further kind and a length follow, so that a reader can skip one it does not know.
    pub(crate) const SIZED: u8 = 15;

    pub(crate) const SIZED_GAP: u64 = 0;
    pub(crate) const SIZED_END: u64 = 1;
    pub(crate) const SIZED_DISCARD: u64 = 2;
    pub(crate) const SIZED_FIELD_WRITE: u64 = 3;
    pub(crate) const SIZED_FIELD_NAMES: u64 = 4;
    pub(crate) const SIZED_SITE: u64 = 5;
    pub(crate) const SIZED_WORK: u64 = 6;
    pub(crate) const SIZED_FAILURE: u64 = 7;
}

/// The sections of a record's extra bytes.
pub(super) mod section {
    pub(crate) const FURTHER_CAUSES: u64 = 0;
    pub(crate) const HANDLER: u64 = 1;
    pub(crate) const FIELD_NAMES: u64 = 2;
    pub(crate) const FIELDS: u64 = 3;
}

pub(super) mod discard {
    pub(crate) const WRONG_TYPE: u8 = 0;
    pub(crate) const NO_LISTENER: u8 = 1;
    pub(crate) const FIREWALL: u8 = 2;
    pub(crate) const DROPPED: u8 = 3;
    pub(crate) const READ_ONCE: u8 = 4;
}

pub(super) mod edit {
    pub(crate) const SET: u8 = 0;
    pub(crate) const SPLICE: u8 = 1;
}

pub(super) mod payload {
    pub(crate) const MESSAGE: u8 = 0;
    pub(crate) const PATCH: u8 = 1;
    pub(crate) const SPAWN: u8 = 2;
    pub(crate) const QUIT: u8 = 3;
    pub(crate) const QUIT_DATASPACE: u8 = 4;
    pub(crate) const BATCH: u8 = 5;
    /// Version 1 only: the chunk's last message, again.
    pub(crate) const SAME_MESSAGE: u8 = 6;
    /// Version 1 only: its last patch.
    pub(crate) const SAME_PATCH: u8 = 7;
    /// Just what was produced, or for an event, what was last interpreted.
    pub(crate) const EXPECTED: u8 = 8;
    /// One pattern of the patch that was last interpreted, on the same side.
    pub(crate) const ADDED_PART: u8 = 9;
    pub(crate) const REMOVED_PART: u8 = 10;
    /// Added to an event's tag: the last action is its trigger, and all of it is from that action's author.
    pub(crate) const FROM_AUTHOR: u8 = 0x10;
}

pub(super) mod contributor {
    pub(crate) const STEP: u8 = 1;
    /// The step is the event's trigger.
    pub(crate) const AT_TRIGGER: u8 = 2;
    pub(crate) const ORIGIN: u8 = 4;
    pub(crate) const SHARE: u8 = 8;
}

pub(super) mod value {
    pub(crate) const WILDCARD: u8 = 0;
    pub(crate) const FALSE: u8 = 1;
    pub(crate) const TRUE: u8 = 2;
    pub(crate) const NATURAL: u8 = 3;
    /// `-1 - n`
    pub(crate) const NEGATIVE: u8 = 4;
    pub(crate) const FLOAT: u8 = 5;
    pub(crate) const STRING: u8 = 6;
    pub(crate) const BYTES: u8 = 7;
    pub(crate) const SYMBOL: u8 = 8;
    pub(crate) const ID: u8 = 9;
    pub(crate) const SEALED: u8 = 10;
    pub(crate) const RECORD: u8 = 11;
    pub(crate) const SEQUENCE: u8 = 12;
    /// Only in a set, before a pattern: its exceptions follow it.
    pub(crate) const EXCEPT: u8 = 13;
    /// With this bit, the rest of the byte is an integer.
    pub(crate) const SMALL: u8 = 0x80;
}
