//! A runtime for Syndicate.

mod actor;
mod dataspace;
mod ground;
mod set;
pub mod trace;
mod trie;
mod value;

pub use actor::{Action, Actor, Event, Failure};
pub use ground::{Clock, Error, Ground};
pub use set::{AssertionSet, Infinite, Patch, Projection, Term};
pub use value::{
    Escaped, FromValue, Id, Inbound, Observe, Outbound, Sealed, Symbol, ToValue, Value, View,
};
