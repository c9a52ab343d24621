//! An IRC server (thesis appendix B). Who is where lives in the dataspace, and each connection's
//! actor works out from that what its own client must be told.

// Each uses only those above it.
mod protocol;

mod session;

mod channels;

mod commands;

use std::collections::BTreeSet;

use syndicate_runtime::drivers::tcp::TcpConnection;
use syndicate_runtime::prelude::*;

use crate::interrupt::quit_on_interrupt;
use crate::server::Server;
use protocol::{Claim, Member, SetTopic, Topic, Verdict};

#[derive(Record)]
struct Connection(Id);

#[derive(Record)]
struct Channel(String);

/// Of several who claim a nickname, the first has it.
fn registry(t: &mut Turn) {
    let taken = t.field(BTreeSet::new());
    t.during(pat!(Claim { key, conn }), move |t, (key, conn)| {
        let is_granted = taken.update(|taken| taken.insert(key.clone()));
        t.assert(Verdict { key: key.clone(), conn, is_granted });
        if is_granted {
            t.on_stop(move |_| _ = taken.update(|taken| taken.remove(&key)));
        }
    });
}

/// A channel lasts while it has a member.
fn channel(t: &mut Turn, key: String) {
    let text = t.field(String::new());
    t.on_message(pat!(SetTopic { ^key, text: new }), move |_, new| text.set(new));
    t.assert_with(move || Topic { key: key.clone(), text: text.get() });
}

pub(crate) fn main(t: &mut Turn, server: Server) {
    quit_on_interrupt(t);
    server.listen(t, |_| {});
    t.spawn("nick-registry", registry);
    t.spawn("channel-keeper", |t| t.during_spawn(pat!(Member { key, .. }), channel).named(Channel));
    t.spawn("irc-server", |t| {
        t.during_spawn(pat!(TcpConnection { id, .. }), commands::serve).named(Connection)
    });
}
