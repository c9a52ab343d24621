//! A TCP server that sends back what it gets, with an actor for each connection (thesis 10.2).

use syndicate_runtime::drivers::tcp::{TcpAccepted, TcpConnection, TcpIn, TcpOut};
use syndicate_runtime::prelude::*;

use crate::server::Server;

#[derive(Record)]
struct Echo(Id);

pub(crate) fn main(t: &mut Turn, server: Server) {
    server.listen(t, |_| {});
    t.spawn("echo-server", |t| {
        t.during_spawn(pat!(TcpConnection { id, .. }), |t, id| {
            t.assert(TcpAccepted { id });
            t.on_message(pat!(TcpIn { ^id, bytes }), move |t, bytes| t.send(TcpOut { id, bytes }));
        })
        .named(Echo)
    });
}
