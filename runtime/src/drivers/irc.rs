//! A client for IRC (thesis protocol 8.34), on the [TCP driver](super::tcp).
//!
//! | To | Do this |
//! |---|---|
//! | Connect | Assert an [`IrcConnection`], or observe [`IrcInbound`] for one |
//! | Join a channel | Observe [`IrcInbound`] with it as the target. To stop is to leave |
//! | Know who is there | Observe [`IrcPresence`]. Your own means that you have joined |
//! | Speak | Send [`IrcOutbound`]. What you say in a channel comes back as [`IrcInbound`] |
//!
//! A connection that ends asserts [`IrcFailed`], and is not made again until it is wanted anew.
//! All who use a connection must spell a channel alike. There is no TLS, and no changing of one's nickname.

use std::collections::{BTreeMap, BTreeSet};

use super::tcp::{self, TcpConnect, TcpConnected, TcpFailed, TcpInLine, TcpOutLine};
use crate::facet::{Field, Turn};
use crate::set::AssertionSet;
use crate::trace::Location;
use crate::value::{Id, Observe};
use crate::{Record, pat};

/// How much text goes into one line, which leaves a server room for the sender's name.
const TEXT_BYTES: usize = 400;

/// A connection to a server, under a nickname.
#[derive(Record, Clone, Debug, PartialEq)]
pub struct IrcConnection {
    /// The server's name or address.
    pub host: String,
    /// Its port.
    pub port: u16,
    /// Who we are there.
    pub nick: String,
}

/// Somebody is in a channel that we have joined.
#[derive(Record, Clone, Debug, PartialEq)]
pub struct IrcPresence {
    /// The connection.
    pub conn: IrcConnection,
    /// Who.
    pub nick: String,
    /// The channel, as the interest in it spells it.
    pub channel: String,
}

/// A message with what somebody has said.
#[derive(Record, Clone, Debug, PartialEq)]
pub struct IrcInbound {
    /// The connection.
    pub conn: IrcConnection,
    /// Who.
    pub nick: String,
    /// The channel, or our nickname.
    pub target: String,
    /// The text.
    pub body: String,
}

/// Send this to speak.
#[derive(Record, Clone, Debug, PartialEq)]
pub struct IrcOutbound {
    /// The connection.
    pub conn: IrcConnection,
    /// A channel or a nickname.
    pub target: String,
    /// The text. Each of its lines, and each 400 bytes, is a message of its own.
    pub body: String,
}

/// The connection could not be made, or has ended.
#[derive(Record, Clone, Debug, PartialEq)]
pub struct IrcFailed {
    /// The connection.
    pub conn: IrcConnection,
    /// What went wrong.
    pub error: String,
}

/// One line of the protocol, in its parts.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct IrcLine {
    /// The nickname or the server that it is from, or nothing.
    pub source: String,
    /// In upper case.
    pub command: String,
    /// The last may have spaces.
    pub parameters: Vec<String>,
}

impl IrcLine {
    /// Any text is a line, if only one with an empty command.
    pub fn parse(line: &str) -> IrcLine {
        let line = line.replace(['\r', '\0'], "");
        let (source, rest) = match line.trim_start().strip_prefix(':') {
            Some(rest) => rest.split_once(' ').unwrap_or((rest, "")),
            None => ("", &*line),
        };
        let (middle, last) = rest.split_once(" :").map_or((rest, None), |(a, b)| (a, Some(b)));
        let mut words = middle.split(' ').filter(|word| !word.is_empty());
        IrcLine {
            source: source.split('!').next().unwrap_or_default().into(),
            command: words.next().unwrap_or_default().to_ascii_uppercase(),
            parameters: words.chain(last).map(Into::into).collect(),
        }
    }

    /// One that is absent is empty.
    pub fn parameter(&self, index: usize) -> &str {
        self.parameters.get(index).map_or("", String::as_str)
    }
}

/// Starts the driver, and the TCP driver with it.
#[track_caller]
pub fn start(t: &mut Turn<'_>) {
    tcp::start(t);
    super::start_once(t, "irc-driver", |t| {
        t.during(pat!(Observe(IrcInbound { conn, .. })).skip_wildcards(), |t, conn| t.assert(conn));
        t.during_spawn(
            pat!(IrcConnection { host, port, nick }).skip_wildcards(),
            |t, (host, port, nick)| connect(t, IrcConnection { host, port, nick }),
        )
        .named(|(host, port, nick)| IrcConnection { host, port, nick });
    });
}

struct Channel {
    /// As its interest spells it.
    name: String,
    nicks: BTreeSet<String>,
}

#[derive(Clone, Copy)]
struct Session {
    id: Id,
    conn: Field<IrcConnection>,
    /// By their names in lower case.
    channels: Field<BTreeMap<String, Channel>>,
    is_registered: Field<bool>,
    /// What was to be said before that.
    early: Field<Vec<String>>,
}

fn connect(t: &mut Turn<'_>, conn: IrcConnection) {
    let (id, host) = (t.fresh_id(), &conn.host);
    let host = if host.contains(':') { format!("[{host}]") } else { host.clone() };
    t.react(|t| {
        let (channels, is_registered, early) =
            (t.field(BTreeMap::new()), t.field(false), t.field(Vec::new()));
        let session = Session { id, conn: t.field(conn.clone()), channels, is_registered, early };
        t.assert(TcpConnect { id, address: format!("{host}:{}", conn.port) });
        t.on_asserted(pat!(TcpConnected { ^id }), move |t, ()| session.register(t));
        t.on_message(pat!(TcpInLine { ^id, line }), move |t, line| {
            session.hear(t, &IrcLine::parse(&line))
        });
        t.on_asserted(pat!(TcpFailed { ^id, error }), move |t, error| session.fail(t, error));
        t.on_retracted(pat!(TcpConnected { ^id }), move |t, ()| {
            session.fail(t, "the server has closed the connection".into())
        });
        t.during(
            pat!(Observe(IrcInbound { ^conn, target, .. })).skip_wildcards(),
            move |t, target| session.attend(t, target),
        );
        t.on_message(
            pat!(IrcOutbound { ^conn, target, body }).skip_wildcards(),
            move |t, (target, body)| session.speak(t, &target, &body),
        );
    });
}

fn is_channel(target: &str) -> bool {
    target.starts_with(['#', '&'])
}

/// A name cannot hold what would end it, or the line.
fn word(text: &str) -> String {
    text.replace(|c: char| c.is_control() || c == ' ' || c == ',', "_")
}

impl Session {
    fn write(self, t: &mut Turn<'_>, line: String) {
        t.send(TcpOutLine { id: self.id, line: line + "\r" });
    }

    fn command(self, t: &mut Turn<'_>, line: String) {
        match self.is_registered.get() {
            true => self.write(t, line),
            false => self.early.update(|early| early.push(line)),
        }
    }

    fn register(self, t: &mut Turn<'_>) {
        let nick = word(&self.conn.get().nick);
        self.write(t, format!("NICK {nick}"));
        self.write(t, format!("USER {nick} 0 * :{nick}"));
    }

    fn fail(self, t: &mut Turn<'_>, error: String) {
        let conn = self.conn.get();
        t.stop_then(move |t| _ = t.react(|t| t.assert(IrcFailed { conn, error })));
    }

    /// Stays in a channel for as long as the current facet lasts.
    fn attend(self, t: &mut Turn<'_>, channel: String) {
        if !is_channel(&channel) {
            return;
        }
        let (key, conn) = (channel.to_ascii_lowercase(), self.conn.get());
        // Only the first of several spellings is served.
        if self.channels.with(|all| all.contains_key(&key)) {
            return;
        }
        let joined = Channel { name: channel.clone(), nicks: BTreeSet::new() };
        self.channels.update(|all| all.insert(key.clone(), joined));
        self.command(t, format!("JOIN {}", word(&channel)));
        let own_key = key.clone();
        t.on_stop(move |t| {
            self.channels.update(|all| all.remove(&own_key));
            self.command(t, format!("PART {}", word(&own_key)));
        });
        let presences = move || {
            let nicks = self.channels.with(|all| all.get(&key).map(|it| it.nicks.clone()));
            let presence =
                |nick| IrcPresence { conn: conn.clone(), nick, channel: channel.clone() };
            nicks.into_iter().flatten().map(presence).map(AssertionSet::of).collect()
        };
        t.add_computed(presences, Location::caller());
    }

    fn speak(self, t: &mut Turn<'_>, target: &str, body: &str) {
        for mut rest in body.split(['\r', '\n', '\0']) {
            while !rest.is_empty() {
                let text;
                (text, rest) = rest.split_at(rest.floor_char_boundary(TEXT_BYTES));
                self.command(t, format!("PRIVMSG {} :{text}", word(target)));
                if is_channel(target) {
                    self.pass_in(t, &self.conn.get().nick, target, text);
                }
            }
        }
    }

    fn pass_in(self, t: &mut Turn<'_>, nick: &str, target: &str, body: &str) {
        let spelt = self
            .channels
            .with(|all| all.get(&target.to_ascii_lowercase()).map(|it| it.name.clone()));
        let target = spelt.unwrap_or_else(|| target.into());
        t.send(IrcInbound { conn: self.conn.get(), nick: nick.into(), target, body: body.into() });
    }

    /// Changes who is in one channel, or with `None` in all.
    fn change(self, channel: Option<&str>, change: impl Fn(&mut BTreeSet<String>)) {
        let is_meant = |key: &str| channel.is_none_or(|it| it.eq_ignore_ascii_case(key));
        self.channels.update(|all| {
            all.iter_mut()
                .filter(|(key, _)| is_meant(key))
                .for_each(|(_, it)| change(&mut it.nicks))
        });
    }

    fn hear(self, t: &mut Turn<'_>, line: &IrcLine) {
        let (source, [first, second, third, fourth]) =
            (&line.source, [0, 1, 2, 3].map(|at| line.parameter(at)));
        let is_own = |nick: &str| nick.eq_ignore_ascii_case(&self.conn.get().nick);
        match line.command.as_str() {
            "PING" => self.write(t, format!("PONG :{first}")),
            "001" => {
                self.is_registered.set(true);
                self.early.update(std::mem::take).into_iter().for_each(|line| self.write(t, line));
            }
            "PRIVMSG" => self.pass_in(t, source, first, second),
            "JOIN" => self.change(Some(first), |nicks| _ = nicks.insert(source.clone())),
            "353" => self.change(Some(third), |nicks| {
                let names = fourth.split_whitespace();
                nicks
                    .extend(names.map(|it| it.trim_start_matches(['@', '+', '%', '~', '&']).into()))
            }),
            "PART" if is_own(source) => self.change(Some(first), |nicks| nicks.clear()),
            "KICK" if is_own(second) => self.change(Some(first), |nicks| nicks.clear()),
            "PART" => self.change(Some(first), |nicks| _ = nicks.remove(source)),
            "KICK" => self.change(Some(first), |nicks| _ = nicks.remove(second)),
            "QUIT" => self.change(None, |nicks| _ = nicks.remove(source)),
            "NICK" => self.change(None, |nicks| {
                let renamed = nicks.take(source).map(|_| first.to_owned());
                nicks.extend(renamed)
            }),
            "ERROR" => self.fail(t, first.into()),
            "432" | "433" | "464" | "465" if !self.is_registered.get() => {
                self.fail(t, line.parameters.last().cloned().unwrap_or_default())
            }
            _ => {}
        }
    }
}
