//! The process that holds the room. It knows nothing of what is said there.

use syndicate_runtime::Escaped;
use syndicate_runtime::drivers::broker::{self, BrokerClosed};
use syndicate_runtime::prelude::*;

use crate::interrupt::quit_on_interrupt;
use crate::server::Server;

/// Where the hub listens, and whom it lets in.
#[derive(clap::Args, Debug)]
#[non_exhaustive]
pub struct Hub {
    #[command(flatten)]
    server: Server,
    /// Let in only those who give this token
    #[arg(long)]
    token: Option<String>,
    /// Also let in pages from this origin, such as `https://example.org` (repeatable)
    #[arg(long, value_name = "ORIGIN")]
    allow_origin: Vec<String>,
}

pub(crate) fn main(t: &mut Turn, hub: Hub) {
    let page = format!(include_str!("page.html"), script = include_str!("page.js"));
    let mut server = broker::Server::new().address(&hub.server.address()).page(&page);
    if let Some(token) = &hub.token {
        server = server.token(token);
    }
    for origin in &hub.allow_origin {
        server = server.allow_origin(origin);
    }
    quit_on_interrupt(t);
    hub.server.watch(t, |local| {
        println!("the room's page is http://{local}, and its broker ws://{local}")
    });
    t.spawn("doorman", |t| {
        t.on_message(pat!(BrokerClosed { id, reason }), |_, (id, reason)| {
            complain!("connection {id} has ended: {}", Escaped(&reason));
        });
    });
    server.start(t);
}
