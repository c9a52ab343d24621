//! A process that is in the room, and says who else is.

use syndicate_runtime::Escaped;
use syndicate_runtime::drivers::broker::{BrokerDisconnected, Client, FromServer, ToServer};
use syndicate_runtime::prelude::*;

use crate::interrupt::quit_on_interrupt;

/// Which room to join, and as whom.
#[derive(clap::Args, Debug)]
#[non_exhaustive]
pub struct Peer {
    /// The hub's ws:// URL
    url: String,
    /// The name to join under
    name: String,
    /// The token that the hub wants
    #[arg(long)]
    token: Option<String>,
}

#[derive(Record)]
#[record(shared)]
struct Present {
    name: String,
}

#[derive(Record)]
struct Says {
    name: String,
    text: String,
}

/// Anybody may be in the room, so wildcards are skipped and control characters are not printed.
fn member(t: &mut Turn, own: String) {
    t.assert(ToServer(Present { name: own.clone() }));
    t.during(pat!(FromServer(Present { name })).skip_wildcards(), move |t, name| {
        if name != own {
            println!("{} arrived", Escaped(&name));
            t.on_stop(move |_| println!("{} left", Escaped(&name)));
        }
    });
    t.on_message(pat!(FromServer(Says { name, text })).skip_wildcards(), |_, (name, text)| {
        println!("{}: {}", Escaped(&name), Escaped(&text));
    });
}

pub(crate) fn run(ground: Ground, Peer { url, name, token }: Peer) -> anyhow::Result<()> {
    let mut client = Client::new(&url)?;
    if let Some(token) = &token {
        client = client.token(token);
    }
    Ok(ground.run(move |t| {
        quit_on_interrupt(t);
        client.start(t);
        t.spawn(name.clone(), move |t| member(t, name));
        t.spawn("status-line", |t| {
            t.on_asserted(pat!(BrokerDisconnected { url, reason }), |_, (url, reason)| {
                complain!("{url}: {}; trying again", Escaped(&reason));
            });
        });
    })?)
}
