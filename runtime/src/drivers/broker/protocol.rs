//! What the broker and the actors beside it say to each other.

use crate::Record;
use crate::value::{Id, ToValue, Value};

/// A wrapper holds any value, and yet is no generic type, whose parameter `pat!` could not infer.
/// So its name is a type for patterns, and a function to make one.
macro_rules! wrapper {
    ($(#[$doc:meta])* $name:ident, $record:ident, $label:literal) => {
        #[doc(hidden)]
        #[derive(Record, Clone, Debug, PartialEq)]
        #[record(label = $label, shared)]
        pub struct $record(pub Value);

        $(#[$doc])*
        pub type $name = $record;

        /// Wraps a value. In a pattern it is written in the same way.
        #[allow(non_snake_case)]
        pub fn $name(content: impl ToValue) -> $name {
            $record(content.to_value())
        }
    };
}

wrapper! {
    /// Assert or send this beside a [`Client`](super::Client), and the server hears what it holds.
    ToServer, ToServerRecord, "broker/to-server"
}

wrapper! {
    /// Observe this beside a [`Client`](super::Client), to hear of what it holds from the server.
    FromServer, FromServerRecord, "broker/from-server"
}

wrapper! {
    /// Beside a [`Server`](super::Server), what the clients say and hear, unless it has another wrapper.
    Shared, SharedRecord, "shared"
}

/// The client is connected. A message to the server is lost unless it is.
#[derive(Record, Clone, Debug, PartialEq)]
pub struct BrokerConnected {
    /// The server's URL, without its query.
    pub url: String,
}

/// The client has failed to connect, or has lost its connection, and will try again.
#[derive(Record, Clone, Debug, PartialEq)]
pub struct BrokerDisconnected {
    /// As in [`BrokerConnected`].
    pub url: String,
    /// Why the last connection or attempt ended.
    pub reason: String,
}

/// A client is connected to the server.
#[derive(Record, Clone, Debug, PartialEq)]
pub struct BrokerPeer {
    /// Names the connection.
    pub id: Id,
    /// The client's address.
    pub address: String,
}

/// A message that a connection has ended, or was refused.
#[derive(Record, Clone, Debug, PartialEq)]
pub struct BrokerClosed {
    /// The connection.
    pub id: Id,
    /// Why. It may quote the peer.
    pub reason: String,
}
