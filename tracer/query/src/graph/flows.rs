//! What an event carries from each leaf actor that has a part in it.

use smallvec::SmallVec;
use syndicate_runtime::trace::{ActorPath, Kind, Record};
use syndicate_runtime::{Event, Value};

use crate::bookkeeping::{is_bookkeeping, is_seen_through};
use crate::topic::{Sort, Topic, each_change};

/// Calls `each` with each contributor to a delivered event, and the sorts and topics of its part.
/// Relays and the runtime's bookkeeping are left out.
#[inline]
pub fn each_flow(record: &Record, mut each: impl FnMut(&ActorPath, &[(Sort, Topic)])) {
    let (Kind::Delivered(delivery), false) = (&record.kind, is_seen_through(record)) else {
        return;
    };
    for peer in delivery.contributors.iter() {
        let mut flows = SmallVec::<[(Sort, Topic); 4]>::new();
        let mut note = |sort, value: &Value| {
            flows.extend((!is_bookkeeping(value)).then(|| (sort, Topic::of(value))));
        };
        match &delivery.event {
            Event::Message(body) => note(Sort::Message, body),
            Event::Patch(patch) => each_change(peer.share.as_deref().unwrap_or(patch), note),
        }
        if !flows.is_empty() {
            each(peer.leaf().0, &flows);
        }
    }
}
