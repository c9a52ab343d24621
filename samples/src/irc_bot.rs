//! A bot that greets a channel, and answers whoever speaks there (thesis example 8.35).

use std::cell::Cell;
use std::rc::Rc;

use syndicate_runtime::Escaped;
use syndicate_runtime::drivers::irc::{
    self, IrcConnection, IrcFailed, IrcInbound, IrcOutbound, IrcPresence,
};
use syndicate_runtime::prelude::*;

use crate::interrupt::quit_on_interrupt;

/// Where the bot goes.
#[derive(clap::Args, Debug)]
#[non_exhaustive]
pub struct Bot {
    /// The port of the server, such as the one that `ircd` prints
    #[arg(long, value_name = "N")]
    port: u16,
    /// The server's host
    #[arg(long, default_value = "127.0.0.1")]
    host: String,
    /// The bot's nickname
    #[arg(long, default_value = "syndicatebot")]
    nick: String,
    /// The channel to join
    #[arg(long, default_value = "#syndicate")]
    channel: String,
}

fn bot(t: &mut Turn, conn: IrcConnection, channel: String) {
    let (conn, channel) = (t.field(conn), t.field(channel));
    let own = conn.get().nick;
    let say = move |t: &mut Turn, body| {
        t.send(IrcOutbound { conn: conn.get(), target: channel.get(), body })
    };
    t.on_asserted(pat!(IrcPresence { ^conn, nick: ^own, ^channel }), move |t, ()| {
        say(t, "Hello, everybody!".into())
    });
    t.on_message(
        pat!(IrcInbound { ^conn, nick, target: ^channel, body }),
        move |t, (nick, body)| {
            println!("{} says: {}", Escaped(&nick), Escaped(&body));
            if nick != own {
                say(t, format!("Hey, {nick} said '{body}'"));
            }
        },
    );
    t.during(pat!(IrcPresence { ^conn, nick, ^channel }), move |t, nick| {
        println!("{} joins {}", Escaped(&nick), channel.get());
        t.on_stop(move |_| println!("{} leaves {}", Escaped(&nick), channel.get()));
    });
}

pub(crate) fn run(ground: Ground, Bot { port, host, nick, channel }: Bot) -> anyhow::Result<()> {
    let failure = Rc::new(Cell::new(None));
    let (report, conn) = (failure.clone(), IrcConnection { host: host.clone(), port, nick });
    ground.run(move |t| {
        quit_on_interrupt(t);
        irc::start(t);
        t.on_asserted(pat!(IrcFailed { error, .. }), move |t, error| {
            report.set(Some(error));
            t.quit_dataspace();
        });
        t.spawn("irc-bot", move |t| bot(t, conn, channel));
    })?;
    failure.take().map_or(Ok(()), |error| anyhow::bail!("{host}:{port}: {}", Escaped(&error)))
}
