//! A runtime for Syndicate: actors that share a dataspace, assert facts in it, declare interests,
//! and are told of changes.
//!
//! ```
//! use syndicate_runtime::prelude::*;
//!
//! #[derive(Record)]
//! struct OnePlus { n: i64, m: i64 }
//!
//! Ground::new().run(|t| {
//!     t.spawn("add1-server", |t| {
//!         t.during_spawn(pat!(Observe(OnePlus { n, .. })), |t, n| t.assert(OnePlus { n, m: n + 1 }));
//!     });
//!     t.spawn("client-process", |t| {
//!         t.stop_when_asserted(pat!(OnePlus { n: 3, m }), |_, m| println!("1 + 3 = {m}"));
//!     });
//! })?;
//! # Ok::<(), syndicate_runtime::Error>(())
//! ```
//!
//! [`Turn`] has the forms of the language, and [`drivers`] the outside world. A ground tells a
//! [`trace::Tracer`] what happens; the `syndicate-tracer` crate has the ones that record.

// Lets the macros' expansions work inside this crate too.
extern crate self as syndicate_runtime;

// From the bottom up. Each uses only those above it.
mod complaint;

mod value;

#[doc(hidden)]
pub mod meter;

mod trie;

mod set;

mod event;

mod key;

mod reactor;

pub mod trace;

mod agenda;

mod actor;

mod fault;

mod dataspace;

mod ground;

mod pattern;

mod facet;

mod language;

#[doc(hidden)]
#[path = "macro_support.rs"]
pub mod __macros;

pub mod drivers;

pub use actor::{Action, Actor, Failure};
pub use event::Event;
pub use facet::{FacetId, Field, Outcome, Turn};
pub use fault::Here;
pub use ground::{Error, Ground};
pub use language::{
    Change, Closed, DuringSpawn, Handle, Held, Mailbox, Observation, Restarts, Resume, Script,
    Sender, mailbox,
};
pub use pattern::{Pattern, Priority, Shape};
pub use reactor::Clock;
pub use set::{AssertionSet, Infinite, Patch, Projection, Term};
/// A struct becomes a record, labelled with its name in kebab case: `OnePlus { n: 3, m: 4 }` is
/// `one-plus(3, 4)`. An enum's variants become records too, or symbols if they have no fields.
///
/// | Attribute | On | Effect |
/// |---|---|---|
/// | `#[record(label = "name")]` | a struct or a variant | Another label |
/// | `#[record(shared)]` | a struct or a variant | No warning that another type has the same label and number of fields, and so matches this one |
/// | `#[record(secret)]` | a field | Tracers get only a digest of it, keyed for the run |
///
pub use syndicate_runtime_macros::Record;
/// A handler gets `()` for no capture, the value for one, and a tuple for several, in the order
/// written. A value of the wrong type does not match.
///
/// | Pattern | Matches |
/// |---|---|
/// | `_` | Anything |
/// | `name` | Anything of the field's type, and captures it. Outside a record it is a [`Value`], and so it is in a `Vec` or in a tuple that is itself the field |
/// | `name as Type` | Anything of that type, and captures it |
/// | `name @ PATTERN` | What the pattern does, and captures the whole |
/// | `3`, `"text"`, `Unit::Celsius` | That value |
/// | `^x`, `^x.y` | The variable's value. If it is a [`Field`], the pattern follows it |
/// | `^(expression)` | Its value. It becomes a `move` closure, and follows the fields that it reads |
/// | `Name { a, ^b, c: PATTERN, .. }`, `Name(PATTERN, ..)` | A record |
/// | `Observe(P)`, `Inbound(P)`, `Outbound(P)` | The built-in records |
/// | `Some(P)`, `None`, `Ok(P)`, `Err(P)` | An `Option` or a `Result` |
/// | `[P, Q]`, `(P, Q)` | A sequence or a tuple |
/// | `404 \| 410`, `Ok(n) \| Err(n)` | Either. Each is an interest of its own, and all must capture the same names |
///
pub use syndicate_runtime_macros::pat;
pub use trace::Cause;
pub use value::{
    Escaped, FromValue, Id, Inbound, Observe, Outbound, Sealed, Symbol, ToValue, Value, View,
};

/// What most programs need.
pub mod prelude {
    pub use crate::Here as _;
    pub use crate::{
        Actor, AssertionSet, Failure, Field, FromValue, Ground, Id, Inbound, Observe, Outbound,
        Record, Script, ToValue, Turn, Value, pat,
    };
}
