//! Carries out one client's commands, each only once the dataspace has taken in the last.

use std::collections::VecDeque;

use syndicate_runtime::drivers::irc::IrcLine;
use syndicate_runtime::drivers::tcp::{TcpAccepted, TcpInLine};
use syndicate_runtime::prelude::*;

use super::protocol::{Claim, Farewell, ToChannel, ToNeighbours, Verdict};
use super::session::{SERVER, Session, nick_in, write};

const LONGEST_NICK: usize = 30;
const MOST_WAITING_LINES: usize = 20_000;

pub(super) fn serve(t: &mut Turn, id: Id) {
    let (session, waiting) = (Session::begin(t, id), t.field(VecDeque::new()));
    t.assert(TcpAccepted { id });
    t.on_message(pat!(TcpInLine { ^id, line }), move |t, line| {
        waiting.update(|lines| lines.push_back(IrcLine::parse(&line)));
        match waiting.with(VecDeque::len) {
            1 => t.after_flush(move |t| next(t, session, waiting)),
            MOST_WAITING_LINES => session.quit(t, "Excess flood"),
            _ => {}
        }
    });
}

/// A line stays at the front of `waiting` until it is done with.
fn next(t: &mut Turn, session: Session, waiting: Field<VecDeque<IrcLine>>) {
    let Some(line) = waiting.with(|lines| lines.front().cloned()) else { return };
    // One round trip for others to hear of it, and one for what they do about it.
    let go_on = move |t: &mut Turn| {
        t.after_flush(move |t| {
            t.after_flush(move |t| {
                waiting.update(VecDeque::pop_front);
                next(t, session, waiting);
            })
        })
    };
    if line.command == "NICK" {
        return session.nick(t, line.parameter(0).into(), go_on);
    }
    session.obey(t, &line);
    go_on(t);
}

fn is_a_nick(nick: &str) -> bool {
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || "[]\\`_^{|}-".contains(c);
    nick.len() <= LONGEST_NICK
        && nick.chars().all(is_allowed)
        && !nick.starts_with(|c: char| c.is_ascii_digit() || c == '-')
}

impl Session {
    fn obey(self, t: &mut Turn, line: &IrcLine) {
        let (command, [first, second]) =
            (line.command.as_str(), [0, 1].map(|at| line.parameter(at)));
        let targets = first.split(',').filter(|target| !target.is_empty());
        let too_few = format!("{command} :Not enough parameters");
        match command {
            "" | "PONG" | "PASS" => {}
            "PING" if first.is_empty() => self.reply(t, 409, ":No origin specified"),
            "PING" => self.tell(t, &format!(":{SERVER} PONG {SERVER} :{first}")),
            "QUIT" => self.quit(t, if first.is_empty() { "Quit" } else { first }),
            "USER" if self.is_registered() => self.reply(t, 462, ":You are already registered"),
            "USER" if line.parameters.len() < 4 => self.reply(t, 461, &too_few),
            "USER" => {
                // These two would be taken for the marks within a mask.
                let user = first.replace(['!', '@'], "_");
                self.user.set(Some(user.chars().take(LONGEST_NICK).collect()));
                self.welcome(t);
            }
            "CAP" => self.reply(t, 421, "CAP :Unknown command"),
            _ if !self.is_registered() => self.reply(t, 451, ":You have not registered"),
            "JOIN" | "PART" | "TOPIC" if first.is_empty() => self.reply(t, 461, &too_few),
            "JOIN" if first == "0" => {
                self.joined.get().keys().for_each(|key| self.part(t, key, ""))
            }
            "JOIN" => targets.for_each(|channel| self.join(t, channel)),
            "PART" => targets.for_each(|channel| self.part(t, channel, second)),
            "TOPIC" => self.topic(t, first, line.parameters.get(1)),
            "NAMES" if first.is_empty() => self.reply(t, 366, "* :End of NAMES list"),
            "NAMES" => targets.for_each(|channel| self.names(t, channel)),
            "PRIVMSG" if first.is_empty() => self.reply(t, 411, ":No recipient given (PRIVMSG)"),
            "PRIVMSG" if second.is_empty() => self.reply(t, 412, ":No text to send"),
            "PRIVMSG" => targets.for_each(|target| self.say(t, target, second)),
            _ => self.reply(t, 421, &format!("{command} :Unknown command")),
        }
    }

    fn welcome(self, t: &mut Turn) {
        if self.is_registered() {
            self.reply(t, 1, &format!(":Welcome to this server, {}", self.mask()));
            self.reply(t, 422, ":There is no message of the day");
        }
    }

    fn nick(self, t: &mut Turn, nick: String, then: impl Fn(&mut Turn) + 'static) {
        let (key, conn) = (nick.to_ascii_lowercase(), self.conn);
        match self.nick.get() {
            _ if nick.is_empty() => self.reply(t, 431, ":No nickname given"),
            _ if !is_a_nick(&nick) => self.reply(t, 432, &format!("{nick} :Erroneous nickname")),
            Some(own) if own == nick => {}
            Some(own) if own.eq_ignore_ascii_case(&nick) => self.rename(t, &nick),
            _ => return self.claim(t, Claim { key, conn }, nick, then),
        }
        then(t);
    }

    fn claim(self, t: &mut Turn, claim: Claim, nick: String, then: impl Fn(&mut Turn) + 'static) {
        let (key, conn) = (claim.key.clone(), self.conn);
        t.assert_ad_hoc(claim);
        t.react(|t| {
            t.stop_when_asserted(
                pat!(Verdict { ^key, ^conn, is_granted }),
                move |t, is_granted| {
                    let unwanted = if is_granted { self.nick.get() } else { Some(nick.clone()) };
                    if let Some(unwanted) = unwanted {
                        t.retract_ad_hoc(Claim { key: unwanted.to_ascii_lowercase(), conn });
                    }
                    match is_granted {
                        true => self.rename(t, &nick),
                        false => self.reply(t, 433, &format!("{nick} :Nickname is already in use")),
                    }
                    then(t);
                },
            );
        });
    }

    fn rename(self, t: &mut Turn, nick: &str) {
        let notice = self.is_registered().then(|| format!(":{} NICK :{nick}", self.mask()));
        self.nick.set(Some(nick.into()));
        let Some(line) = notice else { return self.welcome(t) };
        self.tell(t, &line);
        t.send(ToNeighbours { from: self.conn, line });
    }

    fn say(self, t: &mut Turn, target: &str, text: &str) {
        let key = target.to_ascii_lowercase();
        let line = |target: &str| format!(":{} PRIVMSG {target} :{text}", self.mask());
        let is_target = |(_, mask): &(&Id, &String)| nick_in(mask).eq_ignore_ascii_case(target);
        let user = self.masks.with(|masks| masks.iter().find(is_target).map(|(conn, _)| *conn));
        match (self.channel(&key), user) {
            (Some((name, members)), _) if members.contains(&self.conn) => {
                t.send(ToChannel { key, from: self.conn, line: line(&name) })
            }
            (Some(_), _) => self.reply(t, 404, &format!("{target} :Cannot send to channel")),
            (None, Some(conn)) => write(t, conn, &line(target)),
            (None, None) => self.reply(t, 401, &format!("{target} :No such nick/channel")),
        }
    }

    fn quit(self, t: &mut Turn, reason: &str) {
        if self.is_registered() && self.masks.with(|all| all.len() > 1) {
            t.send(Farewell { from: self.conn, reason: reason.into() });
        }
        self.tell(t, &format!("ERROR :Closing link ({reason})"));
        t.stop_facet(self.root);
    }
}
