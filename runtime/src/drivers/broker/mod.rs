//! Shares a dataspace among processes, over WebSocket (thesis appendix C). Needs the feature `broker`.
//!
//! | Who | Says | Observes |
//! |---|---|---|
//! | An actor beside a [`Client`] | [`ToServer`](type@ToServer) | [`FromServer`](type@FromServer), [`BrokerConnected`], [`BrokerDisconnected`] |
//! | An actor beside a [`Server`] | [`Shared`](type@Shared) | [`Shared`](type@Shared), [`BrokerPeer`], [`BrokerClosed`] |
//!
//! ```
//! use syndicate_runtime::drivers::broker::{Client, FromServer, Server, Shared};
//! use syndicate_runtime::drivers::tcp::TcpListening;
//! use syndicate_runtime::prelude::*;
//!
//! #[derive(Record)]
//! struct Greeting(String);
//!
//! // The two would as a rule be in different processes.
//! Ground::new().run(|t| {
//!     Server::new().start(t);
//!     t.spawn("host", |t| t.assert(Shared(Greeting("hello".into()))));
//!     t.spawn("guest", |t| {
//!         t.on_asserted(pat!(TcpListening { local, .. }), |t, local| {
//!             Client::new(&format!("ws://{local}"))?.start(t);
//!             Ok::<(), Failure>(())
//!         });
//!         t.on_asserted(pat!(FromServer(Greeting(_))), |t, ()| t.quit_dataspace());
//!     });
//! })?;
//! # Ok::<(), syndicate_runtime::Error>(())
//! ```
//!
//! However a connection ends, all that came through it is retracted, at both ends. The manual's
//! page on programs of several processes has the wire format and the limits.

// Each uses only those above it.
mod limits;

mod protocol;

mod wire;

mod wrapper;

mod holdings;

mod side;

mod gate;

mod opening;

mod socket;

mod link;

mod client;

mod server;

mod fuzz;

pub use client::{BadUrl, Client};
#[doc(hidden)]
pub use fuzz::fuzz;
pub use limits::PATIENCE;
pub use protocol::{
    BrokerClosed, BrokerConnected, BrokerDisconnected, BrokerPeer, FromServer, Shared, ToServer,
};
pub use server::Server;
