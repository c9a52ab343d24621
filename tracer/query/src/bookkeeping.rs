//! Tells the runtime's own assertions from the program's.

use syndicate_runtime::trace::{Kind, Payload, Record};
use syndicate_runtime::{AssertionSet, Event, Patch, Symbol, Value, View};

/// Also knows the `instance` records of Syndicate/rkt's `during/spawn`.
pub fn is_bookkeeping(value: &Value) -> bool {
    match value.view() {
        View::Record(label, [inner]) if label == Symbol::OBSERVE => {
            is_a_brokers(inner) || is_bookkeeping(inner)
        }
        View::Record(label, [id, _]) if label.as_str() == "instance" => {
            matches!(id.view(), View::Symbol(id) if id.as_str().starts_with("during/spawn"))
        }
        _ => value.is_bookkeeping(),
    }
}

/// Whether an interest in `pattern` is one that a broker's client has in all that is meant for it.
fn is_a_brokers(pattern: &Value) -> bool {
    let (label, within) = match pattern.view() {
        View::Record(label, [inner]) if label == Symbol::OBSERVE => (Symbol::FROM_SERVER, inner),
        _ => (Symbol::TO_SERVER, pattern),
    };
    within.label() == Some(label) && matches!(within.fields(), [all] if all.is_wildcard())
}

pub fn without_bookkeeping(set: &AssertionSet) -> AssertionSet {
    if set.is_empty() || set.only_member().is_some_and(|value| !is_bookkeeping(value)) {
        return set.clone();
    }
    let bookkeeping = set.terms().into_iter().map(|term| term.pattern).filter(is_bookkeeping);
    set.clone().subtract(&bookkeeping.collect())
}

/// Whether an action or an event carries something, and nothing but bookkeeping.
pub fn is_all_bookkeeping(record: &Record) -> bool {
    let patch = |patch: &Patch| !patch.is_empty() && patch.map(without_bookkeeping).is_empty();
    match &record.kind {
        Kind::Interpreted(Payload::Message(body)) => is_bookkeeping(body),
        Kind::Interpreted(Payload::Patch(change)) => patch(change),
        Kind::Delivered(delivery) => match &delivery.event {
            Event::Message(body) => is_bookkeeping(body),
            Event::Patch(change) => patch(change),
        },
        _ => false,
    }
}

/// Whether a record is only a hop across a boundary. Syndicate/rkt does not say who is behind a
/// relay, so there the relay has to stay.
#[inline]
pub fn is_seen_through(record: &Record) -> bool {
    record.relay && record.time.is_some()
}

/// The record, with the bookkeeping taken out of its patch.
pub fn with_bookkeeping_hidden(record: &Record) -> Record {
    let mut record = record.clone();
    let patch = match &mut record.kind {
        Kind::Interpreted(Payload::Patch(patch)) | Kind::Produced(Payload::Patch(patch), _) => {
            Some(patch)
        }
        Kind::Delivered(delivery) => match &mut delivery.event {
            Event::Patch(patch) => Some(patch),
            Event::Message(_) => None,
        },
        _ => None,
    };
    if let Some(patch) = patch {
        *patch = patch.map(without_bookkeeping);
    }
    record
}
