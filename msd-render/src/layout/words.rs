//! A moment in words, whole.

use std::fmt::{self, Display, Formatter};

use syndicate_runtime::trace::Payload;
use syndicate_runtime::{Escaped, Event};
use syndicate_tracer::story::What;

use crate::theme::Ink;

/// Each value of a patch has a line, and so has the place of a crash.
pub(super) struct Whole<'a>(pub(super) &'a What);

impl Display for Whole<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.0 {
            What::Action(Payload::Message(body)) | What::Event(Event::Message(body)) => body.fmt(f),
            What::Action(Payload::Patch(patch)) | What::Event(Event::Patch(patch)) => {
                if patch.is_empty() { f.write_str("no change") } else { patch.fmt(f) }
            }
            What::Action(Payload::Spawn(_)) => f.write_str("spawn"),
            What::Action(_) => f.write_str("end this dataspace"),
            What::Birth => f.write_str("starts"),
            What::Exit => f.write_str("exits"),
            What::Stage(text) => f.write_str(text),
            What::Stimulus(source) => write!(f, "woken by {source}"),
            What::Log(level, text) => write!(f, "{}: {}", level.name(), Escaped(text)),
            What::Crash(crash) => {
                write!(f, "crashed: {}", Escaped(&crash.error))?;
                crash.location.map_or(Ok(()), |at| write!(f, "\nat {at}"))
            }
            What::Gap(gap) => write!(f, "gap: {gap}"),
            _ => f.write_str("this turn never ended"),
        }
    }
}

/// The class of a moment's node.
pub(super) fn class_of(what: &What) -> Ink {
    match what {
        What::Action(_) => Ink::Action,
        What::Event(_) => Ink::Event,
        What::Crash(_) | What::Unfinished => Ink::Crash,
        _ => Ink::Note,
    }
}
