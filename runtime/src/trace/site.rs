//! Where in its source a program asserts and listens.

use std::fmt::{self, Display, Formatter};

use super::Location;
use crate::value::Value;

/// A line that adds endpoints, with the first that it added. It prints as what its actor does:
/// `has during job(3, _) at main.rs:7`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Site {
    /// What the endpoint does.
    pub form: Form,
    /// Its pattern or its assertion; of several with one label, the first.
    pub pattern: Value,
    /// The line.
    pub location: Location,
}

impl Site {
    /// Puts the parts together.
    pub fn new(form: Form, pattern: Value, location: Location) -> Site {
        Site { form, pattern, location }
    }
}

/// What an endpoint does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Form {
    /// It asserts.
    Assert,
    /// It handles messages.
    OnMessage,
    /// It handles the start of a match.
    OnAsserted,
    /// It handles the end of a match.
    OnRetracted,
    /// It follows matches from start to end, as `during` and the queries do.
    During,
    /// It is the mailbox of the actor that acts for a handle.
    Handle,
}

impl Form {
    /// All of them, in the order of their codes in the binary encoding.
    #[doc(hidden)]
    pub const ALL: [Form; 6] = [
        Form::Assert,
        Form::OnMessage,
        Form::OnAsserted,
        Form::OnRetracted,
        Form::During,
        Form::Handle,
    ];

    /// Its name in JSON Lines.
    pub fn name(self) -> &'static str {
        ["assert", "on-message", "on-asserted", "on-retracted", "during", "handle"][self as usize]
    }
}

impl Display for Site {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.form {
            Form::Handle => write!(f, "acts for a handle made at {}", self.location),
            form => write!(f, "has {} {} at {}", form.name(), self.pattern, self.location),
        }
    }
}
