//! A chat room in a nested dataspace, with its sockets outside (thesis figures 52, 53 and 90).

use syndicate_runtime::drivers::tcp::{TcpAccepted, TcpConnection, TcpInLine, TcpOutLine};
use syndicate_runtime::prelude::*;

use crate::chat_bots;
use crate::server::Server;

#[derive(Record)]
struct Present(Id);

#[derive(Record)]
struct Speak(Id, String);

#[derive(Record)]
struct UserAgent(Id);

pub(crate) fn main(t: &mut Turn, server: Server, bots: usize) {
    server.listen(t, move |address| chat_bots::start(address, bots));
    t.spawn_dataspace("chat-room", |t| {
        t.spawn("doorman", |t| {
            t.during_spawn(pat!(Inbound(TcpConnection { id, .. })), user_agent).named(UserAgent)
        });
    });
}

fn user_agent(t: &mut Turn, id: Id) {
    let tell = move |t: &mut Turn, line| t.send(Outbound(TcpOutLine { id, line }));
    t.assert(Outbound(TcpAccepted { id }));
    t.assert(Present(id));
    t.on_message(pat!(Inbound(TcpInLine { ^id, line })), move |t, line| t.send(Speak(id, line)));
    t.during(pat!(Present(user)), move |t, user| {
        t.on_start(move |t| tell(t, format!("user{} arrived", user.get())));
        t.on_stop(move |t| tell(t, format!("user{} left", user.get())));
        t.on_message(pat!(Speak(^user, text)), move |t, text| {
            tell(t, format!("user{}: {text}", user.get()))
        });
    });
}
