//! A moment in words, whole.

use std::fmt::{self, Display, Formatter};

use syndicate_runtime::trace::{DiscardReason, Location, Payload, Role, Work};
use syndicate_runtime::{Escaped, Event, Value, View};
use syndicate_tracer::Glossary;
use syndicate_tracer::story::{Lane, What};
use syndicate_tracer::topic::each_change;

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
            What::Discard(discard) => discard.fmt(f),
            What::Write(write) => write.fmt(f),
            What::Work(work) => {
                work.title().fmt(f)?;
                peer(work).map_or(Ok(()), |peer| write!(f, " → {peer}"))?;
                work.length.map_or(Ok(()), |length| write!(f, "\n{length}"))?;
                work.shift.map_or(Ok(()), |shift| write!(f, "\n≈ {shift}"))
            }
            What::Failure(work) => work.failure().fmt(f),
            What::Gap(gap) => write!(f, "gap: {gap}"),
            _ => f.write_str("this turn never ended"),
        }
    }
}

/// Whom a span talks to, if it says. A database or a broker has no spans of its own.
fn peer(work: &Work) -> Option<String> {
    let keys = ["peer.service", "db.system.name", "db.system", "messaging.system"];
    let value_of = |key| {
        work.attributes.fields().iter().find(|it| it.label().is_some_and(|it| it.as_str() == key))
    };
    match keys.into_iter().find_map(value_of)?.fields().first()?.view() {
        View::String(name) if matches!(work.role, Role::Client | Role::Producer) => {
            Some(Escaped(name).to_string())
        }
        _ => None,
    }
}

/// A tooltip names the fields of this many values.
const SPELT_OUT: usize = 4;

/// What a tooltip adds, each on a line: where in the source, and the values with their fields named.
pub(super) struct Details<'a>(pub(super) &'a What, pub(super) &'a Glossary);

impl Display for Details<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Details(what, glossary) = *self;
        for (role, place) in places(what) {
            place.map_or(Ok(()), |place| write!(f, "\n{role} {place}"))?;
        }
        if let What::Work(work) | What::Failure(work) = what {
            work.trace.iter().try_for_each(|id| write!(f, "\ntrace {}", Escaped(id)))?;
            work.values().skip(1).try_for_each(|attribute| write!(f, "\n{attribute}"))?;
        }
        if glossary.entries().is_empty() {
            return Ok(());
        }
        let values = values(what);
        let spelt = values.iter().filter_map(|value| glossary.spell_out(value));
        spelt.take(SPELT_OUT).try_for_each(|line| write!(f, "\n{line}"))
    }
}

fn places(what: &What) -> Vec<(&'static str, Option<Location>)> {
    match what {
        What::Crash(crash) => vec![("in the handler at", crash.handler)],
        What::Write(write) => vec![("at", write.location)],
        What::Discard(discard) => match &discard.reason {
            DiscardReason::Dropped(Some(panic)) => {
                vec![("at", panic.location), ("made at", discard.location)]
            }
            DiscardReason::Dropped(None) => vec![("made at", discard.location)],
            _ => vec![("at", discard.location)],
        },
        _ => Vec::new(),
    }
}

fn values(what: &What) -> Vec<Value> {
    match what {
        What::Action(Payload::Message(body)) | What::Event(Event::Message(body)) => {
            vec![body.clone()]
        }
        What::Action(Payload::Patch(patch)) | What::Event(Event::Patch(patch)) => {
            let mut values = Vec::new();
            each_change(patch, |_, value| values.push(value.clone()));
            values
        }
        What::Discard(discard) => discard.values(),
        What::Write(write) => write.edit.net().into_iter().flatten().cloned().collect(),
        _ => Vec::new(),
    }
}

/// The class of a moment's node.
pub(super) fn class_of(what: &What) -> Ink {
    match what {
        What::Action(_) => Ink::Action,
        What::Event(_) => Ink::Event,
        What::Crash(_) | What::Failure(_) | What::Unfinished => Ink::Crash,
        What::Discard(discard) if !discard.is_routine() => Ink::Crash,
        _ => Ink::Note,
    }
}

/// The line below an actor's name in the tooltip of its head.
pub(super) fn whereabouts(lane: &Lane) -> String {
    let place = lane.location.map(|at| format!(", spawned at {at}")).unwrap_or_default();
    format!("{}{place}", lane.path)
}
