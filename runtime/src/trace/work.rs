//! What other systems trace in place of turns: a span, or an event of a log. Only importers make these.

use std::fmt::{self, Display, Formatter};
use std::sync::{Arc, LazyLock};

use super::Time;
use crate::value::{Escaped, Value, View};

/// A piece of work. It prints as what its actor did: `begins checkout as a server, for 1.20 ms`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Work {
    /// A span's name as a symbol, or an event's text as a string.
    pub name: Value,
    /// Its part in an exchange.
    pub role: Role,
    /// How long it took, if the trace tells. If so, a turn of that length begins next.
    pub length: Option<Time>,
    /// How far it stands from where its clock put it. That is a guess.
    pub shift: Option<Shift>,
    /// The id of its trace, which is to say of its request.
    pub trace: Option<Arc<str>>,
    /// Its id within that.
    pub id: Option<u64>,
    /// Why it failed, if it did. The text may be empty.
    pub error: Option<Box<str>>,
    /// A sequence of records with one field each, such as `http.method("GET")`.
    pub attributes: Value,
    /// The same, of the process that it ran in.
    pub process: Value,
}

/// A correction for the skew of a clock. It prints as `moved 5.00 ms later`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shift {
    /// So that the work comes after its cause.
    Later(Time),
    /// So that a server's work comes before the end of the call that it answered.
    Earlier(Time),
}

impl Shift {
    /// What takes the nanosecond `stated` to `placed`, unless they are the same.
    #[doc(hidden)]
    pub fn between(stated: u64, placed: u64) -> Option<Shift> {
        let way = if placed > stated { Shift::Later } else { Shift::Earlier };
        (placed != stated).then(|| way(Time::from_nanos(placed.abs_diff(stated))))
    }

    /// Where it puts the nanosecond `stated`.
    #[doc(hidden)]
    pub fn apply(self, stated: u64) -> u64 {
        match self {
            Shift::Later(by) => stated.saturating_add(by.nanos()),
            Shift::Earlier(by) => stated.saturating_sub(by.nanos()),
        }
    }

    /// The shift that undoes this one.
    #[doc(hidden)]
    pub fn reversed(self) -> Shift {
        match self {
            Shift::Later(by) => Shift::Earlier(by),
            Shift::Earlier(by) => Shift::Later(by),
        }
    }

    /// How much later, and how much earlier, as both encodings have it.
    #[doc(hidden)]
    pub fn parts(shift: Option<Shift>) -> [Option<Time>; 2] {
        match shift {
            Some(Shift::Later(by)) => [Some(by), None],
            Some(Shift::Earlier(by)) => [None, Some(by)],
            None => [None, None],
        }
    }

    #[doc(hidden)]
    pub fn from_parts(nanos: [Option<u64>; 2]) -> Option<Shift> {
        let [later, earlier] = nanos.map(|it| it.map(Time::from_nanos));
        later.map(Shift::Later).or(earlier.map(Shift::Earlier))
    }
}

impl Display for Shift {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Shift::Later(by) => write!(f, "moved {by} later"),
            Shift::Earlier(by) => write!(f, "moved {by} earlier"),
        }
    }
}

/// What a piece of [`Work`] is to other actors.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Role {
    /// Nothing, as far as the trace says.
    Internal,
    /// It answers a call.
    Server,
    /// It makes a call, and waits for the answer.
    Client,
    /// It sends a message.
    Producer,
    /// It handles a message.
    Consumer,
    /// It is a line of a log.
    Event,
}

impl Role {
    /// All of them, in the order of their codes in the binary encoding. OTLP counts the same from 1.
    #[doc(hidden)]
    pub const ALL: [Role; 6] =
        [Role::Internal, Role::Server, Role::Client, Role::Producer, Role::Consumer, Role::Event];

    /// Its name in JSON Lines.
    pub fn name(self) -> &'static str {
        ["internal", "server", "client", "producer", "consumer", "event"][self as usize]
    }
}

impl Work {
    /// Work of which nothing more is known.
    pub fn new(name: Value, role: Role) -> Work {
        // A trace has many spans, and sharing one empty sequence saves each an allocation.
        static NONE: LazyLock<Value> = LazyLock::new(|| Value::sequence([]));
        let (length, shift, trace, id, error) = Default::default();
        let (attributes, process) = (NONE.clone(), NONE.clone());
        Work { name, role, length, shift, trace, id, error, attributes, process }
    }

    /// Its name, without quotes and without control characters.
    pub fn title(&self) -> impl Display {
        fmt::from_fn(|f| match self.name.view() {
            View::Symbol(name) => Escaped(name.as_str()).fmt(f),
            View::String(text) => Escaped(text).fmt(f),
            _ => self.name.fmt(f),
        })
    }

    /// Its name, and the attributes of itself and of its process. A pattern can match any of these.
    #[doc(hidden)]
    pub fn values(&self) -> impl Iterator<Item = &Value> {
        [&self.name].into_iter().chain(self.attributes.fields()).chain(self.process.fields())
    }

    /// What its actor did as it failed: `fails in checkout: out of stock`.
    #[doc(hidden)]
    pub fn failure(&self) -> impl Display {
        fmt::from_fn(|f| {
            match self.error.as_deref().unwrap_or_default() {
                "" => write!(f, "fails in {}", self.title()),
                error => write!(f, "fails in {}: {}", self.title(), Escaped(error)),
            }?;
            self.http_status().map_or(Ok(()), |status| write!(f, " (HTTP {status})"))
        })
    }

    /// Under either of the names that OpenTelemetry has had for it.
    fn http_status(&self) -> Option<String> {
        let keys = ["http.status_code", "http.response.status_code"];
        let is_status = |it: &&Value| it.label().is_some_and(|key| keys.contains(&key.as_str()));
        let status = self.attributes.fields().iter().find(is_status)?.fields().first()?;
        Some(status.to_string().trim_matches('"').to_owned())
    }
}

/// With `{:#}`, its trace id and its attributes follow.
impl Display for Work {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.role {
            Role::Event => write!(f, "logs {}", self.title()),
            Role::Internal => write!(f, "begins {}", self.title()),
            role => write!(f, "begins {} as a {}", self.title(), role.name()),
        }?;
        self.length.map_or(Ok(()), |length| write!(f, ", for {length}"))?;
        if let Some(shift) = self.shift {
            write!(f, " ({shift}, a guess at its clock's skew)")?;
        }
        if f.alternate() {
            self.trace.iter().try_for_each(|id| write!(f, ", in trace {}", Escaped(id)))?;
            self.attributes.fields().iter().try_for_each(|attribute| write!(f, "  {attribute}"))?;
        }
        Ok(())
    }
}
