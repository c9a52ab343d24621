//! What the runtime threw away, and why.

use std::fmt::{self, Display, Formatter};

use super::{Crash, Location, Payload};
use crate::value::{Escaped, Symbol, Value};

/// Something that was thrown away. It prints as what its actor did: `drops its last handle`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Discard {
    /// Why.
    pub reason: DiscardReason,
    /// The message, assertions or request. A handle that is dropped has none.
    pub what: Option<Payload>,
    /// The endpoint, action or handle that it concerns.
    pub location: Option<Location>,
}

/// Why something was thrown away.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum DiscardReason {
    /// A pattern matched, but a capture's type did not, so its handler did not run.
    WrongType {
        /// The value that was captured. A pattern made by hand does not say which it was.
        part: Option<Value>,
        /// The type that it does not fit.
        wanted: String,
    },
    /// A driver read input that nobody was listening for.
    NoListener,
    /// The actor's firewall refused it.
    Firewall,
    /// A `Held`, an `Observation` or a `Handle` was dropped, perhaps by this panic.
    Dropped(Option<Crash>),
    /// A field changed, and an assertion that had read it only once stayed as it was.
    ReadOnce {
        /// The line that changed the field.
        write: Option<Location>,
        /// Whether the assertion was plainly set up with the field, which changed in a later turn.
        is_initial: bool,
    },
}

impl DiscardReason {
    /// Its name in JSON Lines.
    pub fn name(&self) -> &'static str {
        match self {
            DiscardReason::WrongType { .. } => "wrong-type",
            DiscardReason::NoListener => "no-listener",
            DiscardReason::Firewall => "firewall",
            DiscardReason::Dropped(_) => "dropped",
            DiscardReason::ReadOnce { .. } => "read-once",
        }
    }
}

impl Discard {
    /// Puts the parts together.
    pub fn new(
        reason: DiscardReason,
        what: Option<Payload>,
        location: Option<Location>,
    ) -> Discard {
        Discard { reason, what, location }
    }

    /// Whether a program that works as it should does this all the time.
    #[doc(hidden)]
    pub fn is_routine(&self) -> bool {
        self.reason == DiscardReason::Dropped(None)
    }

    /// The line of the panic if there was one, and otherwise that of what it concerns.
    #[doc(hidden)]
    pub fn likeliest_location(&self) -> Option<Location> {
        match &self.reason {
            DiscardReason::Dropped(Some(panic)) => panic.location.or(self.location),
            _ => self.location,
        }
    }

    /// The message, or the patterns of what was asserted or retracted.
    #[doc(hidden)]
    pub fn values(&self) -> Vec<Value> {
        match &self.what {
            Some(Payload::Message(body)) => vec![body.clone()],
            Some(Payload::Patch(patch)) => {
                let terms = patch.added().terms().into_iter().chain(patch.removed().terms());
                terms.map(|term| term.pattern).collect()
            }
            _ => Vec::new(),
        }
    }
}

impl Display for Discard {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let what = match &self.what {
            Some(Payload::Message(body)) => body.to_string(),
            Some(Payload::Patch(patch)) => patch.to_string().replace('\n', "  "),
            _ => "the end of its dataspace".to_owned(),
        };
        match &self.reason {
            DiscardReason::WrongType { part: Some(part), wanted } => {
                write!(f, "rejects {what}: {part} does not fit {}", Escaped(wanted))
            }
            DiscardReason::WrongType { wanted, .. } => {
                write!(f, "rejects {what}: its captures do not fit {}", Escaped(wanted))
            }
            DiscardReason::NoListener => write!(f, "drops {what}: nobody listens for it"),
            DiscardReason::Firewall => write!(f, "has its firewall refuse {what}"),
            DiscardReason::ReadOnce { .. } => {
                write!(f, "keeps {what}, though the field that it read once has changed")
            }
            DiscardReason::Dropped(panic) => {
                match (self.values().first(), panic) {
                    (None, None) => f.write_str("drops its last handle"),
                    (None, _) => f.write_str("drops a handle"),
                    (Some(held), _) if held.label() == Some(Symbol::OBSERVE) => {
                        write!(f, "drops its hold on the interest {held}")
                    }
                    (Some(held), _) => write!(f, "drops its Held of {held}"),
                }?;
                panic.iter().try_for_each(|panic| write!(f, " in a {}", Escaped(&panic.error)))
            }
        }
    }
}
