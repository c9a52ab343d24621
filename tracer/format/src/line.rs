//! A record as a line of text.

use std::fmt::{self, Display, Formatter};
use std::io::IsTerminal;

use syndicate_runtime::trace::{Kind, Payload, Record};
use syndicate_runtime::{Escaped, Event, Patch};

use crate::cast::Cast;

#[doc(hidden)]
pub fn wants_colour(stream: &impl IsTerminal) -> bool {
    stream.is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

/// Prints a record on one line, free of control characters: its step, time and actor, then what
/// happened. With `{:#}`, only what happened.
///
/// ```
/// use syndicate_runtime::trace::{ActorPath, Kind, Record, Step};
/// use syndicate_tracer::{Cast, Line};
///
/// let record = Record::new(Step::new(9), ActorPath::GROUND.child(3), Kind::Exit(None));
/// assert_eq!(Line::new(&record, &Cast::default()).to_string(), "     9  actor /3 exits");
/// ```
pub struct Line<'a> {
    record: &'a Record,
    cast: &'a Cast,
    colour: bool,
    attributes: bool,
}

impl<'a> Line<'a> {
    /// `cast` gives the actors' names.
    pub fn new(record: &'a Record, cast: &'a Cast) -> Line<'a> {
        Line { record, cast, colour: false, attributes: false }
    }

    /// Whether to use terminal colours.
    #[must_use]
    pub fn colour(self, colour: bool) -> Line<'a> {
        Line { colour, ..self }
    }

    /// Has imported work followed by its trace id and its attributes.
    #[must_use]
    pub fn with_attributes(self) -> Line<'a> {
        Line { attributes: true, ..self }
    }

    fn what(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match &self.record.kind {
            Kind::Produced(action, _) => write!(f, "produces {}", describe(action)),
            Kind::Enqueued => f.write_str("action enqueued"),
            Kind::Interpreted(Payload::Message(body)) => write!(f, "sends {body}"),
            Kind::Interpreted(Payload::Patch(patch)) => write!(f, "patches {}", one_line(patch)),
            Kind::Interpreted(action) => write!(f, "requests {}", describe(action)),
            Kind::EventEnqueued => f.write_str("event enqueued"),
            Kind::Delivered(delivery) => {
                match &delivery.event {
                    Event::Message(body) => write!(f, "receives {body}")?,
                    Event::Patch(patch) => write!(f, "learns {}", one_line(patch))?,
                }
                let mut names: Vec<_> = delivery
                    .contributors
                    .iter()
                    .map(|peer| self.cast.label(peer.leaf().0))
                    .collect();
                names.dedup();
                if names.is_empty() { Ok(()) } else { write!(f, " from {}", names.join(", ")) }
            }
            Kind::TurnBegin => f.write_str("turn begins"),
            Kind::TurnEnd => f.write_str("turn ends"),
            Kind::Spawn(identity, _) => {
                f.write_str(if identity.dataspace { "starts, as a dataspace" } else { "starts" })
            }
            Kind::Exit(None) => f.write_str("exits"),
            Kind::Exit(Some(crash)) => write!(f, "crashes: {}", Escaped(&crash.error)),
            Kind::Removed => f.write_str("is removed"),
            Kind::FacetStart(facet) => write!(f, "facet {} starts", facet.id),
            Kind::FacetStop(id) => write!(f, "facet {id} stops"),
            Kind::Stimulus(source) => write!(f, "is woken by {source}"),
            Kind::Discard(discard) => discard.fmt(f),
            Kind::FieldWrite(write) => write.fmt(f),
            Kind::Site(site) => site.fmt(f),
            Kind::Work(work) if self.attributes => write!(f, "{work:#}"),
            Kind::Work(work) => write!(f, "{work}"),
            Kind::Failure(work) => write!(f, "{}", work.failure()),
            Kind::FieldNames(names) => write!(f, "names the fields of {names}"),
            Kind::Log(level, text) => write!(f, "logs {}: {}", level.name(), Escaped(text)),
            Kind::Gap(gap) => write!(f, "gap: {gap}"),
            Kind::Snapshot(snapshot) => write!(f, "snapshot of {} actors", snapshot.actors.len()),
            other => f.write_str(other.name()),
        }
    }
}

fn one_line(patch: &Patch) -> String {
    if patch.is_empty() { "nothing".to_owned() } else { patch.to_string().replace('\n', "  ") }
}

#[doc(hidden)]
pub fn describe(action: &Payload) -> String {
    match action {
        Payload::Message(body) => format!("message {body}"),
        Payload::Patch(patch) => format!("patch {}", one_line(patch)),
        Payload::Spawn(Some(name)) => format!("spawn {}", crate::cast::name_text(name)),
        Payload::Spawn(None) => "spawn".to_owned(),
        Payload::Quit => "quit".to_owned(),
        Payload::QuitDataspace => "the end of its dataspace".to_owned(),
        Payload::Batch(1) => "1 action".to_owned(),
        Payload::Batch(count) => format!("{count} actions"),
        other => format!("{other:?}"),
    }
}

impl Display for Line<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if f.alternate() {
            return self.what(f);
        }
        let hue = match self.record.kind {
            Kind::Exit(Some(_)) | Kind::Failure(_) | Kind::Gap(_) => "\x1b[1;31m",
            Kind::Discard(ref discard) if !discard.is_routine() => "\x1b[31m",
            Kind::Spawn(..) | Kind::Exit(None) => "\x1b[32m",
            Kind::Delivered(_) | Kind::Stimulus(_) => "\x1b[33m",
            Kind::Interpreted(_) | Kind::Log(..) | Kind::FieldWrite(_) | Kind::Work(_) => "",
            _ => "\x1b[2m",
        };
        let [dim, bold, hue, plain] =
            ["\x1b[2m", "\x1b[1m", hue, "\x1b[0m"].map(|code| if self.colour { code } else { "" });
        write!(f, "{dim}{:>6}", self.record.step)?;
        self.record.time.map_or(Ok(()), |time| write!(f, " {time:>10}"))?;
        write!(f, "{plain}  {bold}{}{plain} {hue}", self.cast.label(&self.record.actor))?;
        self.what(f)?;
        f.write_str(plain)
    }
}
