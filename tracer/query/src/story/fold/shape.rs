//! What makes two moments alike, and how one comes to stand for the other.

use std::hash::{BuildHasher, Hash, Hasher};
use std::mem::discriminant;

use foldhash::fast::FixedState;
use syndicate_runtime::trace::Payload;
use syndicate_runtime::{Event, Patch, Value, View};

use crate::story::{Moment, What};

/// A fold's caption takes the room of three boxes, so a fold must save more than that.
pub(super) const LEAST_SAVED: usize = 4;
/// How many of the steps that it stands for a folded moment remembers.
const MOST_REPEATS: usize = 10_000;

/// Makes `kept` stand for `dropped` too, and says whether they differ.
pub(super) fn absorb(kept: &mut Moment, dropped: &Moment) -> bool {
    if kept.what.is_box() {
        let steps = std::iter::once(&dropped.step).chain(&dropped.repeats);
        kept.repeats.extend(steps.take(MOST_REPEATS - kept.repeats.len()));
    }
    kept.what != dropped.what
}

/// A hash that ignores numbers and ids. Lanes count as the same if `class` gives the same for them.
pub(super) fn shape(moment: &Moment, class: impl Fn(usize) -> usize) -> u64 {
    let mut hasher = FixedState::default().build_hasher();
    (class(moment.lane), discriminant(&moment.what), moment.went_unheard()).hash(&mut hasher);
    moment.links.iter().for_each(|link| class(link.lane).hash(&mut hasher));
    match &moment.what {
        What::Action(Payload::Message(body))
        | What::Event(Event::Message(body))
        | What::Stimulus(body) => hash_value(body, &mut hasher),
        What::Action(Payload::Patch(patch)) | What::Event(Event::Patch(patch)) => {
            hash_patch(patch, &mut hasher)
        }
        What::Log(level, text) => {
            level.name().hash(&mut hasher);
            hash_text(text, &mut hasher);
        }
        What::Stage(text) => hash_text(text, &mut hasher),
        What::Discard(discard) => hash_text(&discard.to_string(), &mut hasher),
        What::Write(write) => hash_text(&write.to_string(), &mut hasher),
        What::Work(work) | What::Failure(work) => hash_value(&work.name, &mut hasher),
        What::Gap(_) | What::Crash(_) => moment.step.hash(&mut hasher),
        _ => {}
    }
    hasher.finish()
}

fn hash_patch(patch: &Patch, hasher: &mut impl Hasher) {
    for side in [patch.added(), patch.removed()] {
        side.terms().iter().for_each(|term| hash_value(&term.pattern, hasher));
        hasher.write_u8(0);
    }
}

fn hash_value(value: &Value, hasher: &mut impl Hasher) {
    let view = value.view();
    discriminant(&view).hash(hasher);
    match view {
        View::Int(_) | View::Float(_) | View::Id(_) | View::Sealed(_) => {}
        View::Record(..) | View::Sequence(_) => {
            (value.label().map(|label| label.as_str()), value.fields().len()).hash(hasher);
            value.fields().iter().for_each(|field| hash_value(field, hasher));
        }
        View::String(text) => hash_text(text, hasher),
        _ => value.hash(hasher),
    }
}

fn hash_text(text: &str, hasher: &mut impl Hasher) {
    text.split(|c: char| c.is_ascii_digit())
        .filter(|part| !part.is_empty())
        .for_each(|part| part.hash(hasher));
}
