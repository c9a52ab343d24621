//! The commands about one channel.

use syndicate_runtime::prelude::*;

use super::protocol::{Member, SetTopic, ToChannel};
use super::session::{Session, nick_in};

const LONGEST_NAME: usize = 50;
const NAMES_A_LINE: usize = 12;

impl Session {
    /// Tells the other members, and its own client.
    fn announce(self, t: &mut Turn, key: &str, what: &str) {
        let line = format!(":{} {what}", self.mask());
        self.tell(t, &line);
        t.send(ToChannel { key: key.into(), from: self.conn, line });
    }

    /// The key and the name of a channel that it is in. Otherwise the client is told why not.
    fn own_channel(self, t: &mut Turn, given: &str) -> Option<(String, String)> {
        let key = given.to_ascii_lowercase();
        match self.channel(&key) {
            Some((name, _)) if self.joined.with(|joined| joined.contains_key(&key)) => {
                return Some((key, name));
            }
            Some(_) => self.reply(t, 442, &format!("{given} :You are not on that channel")),
            None => self.reply(t, 403, &format!("{given} :No such channel")),
        }
        None
    }

    pub(super) fn join(self, t: &mut Turn, given: &str) {
        let (key, conn) = (given.to_ascii_lowercase(), self.conn);
        if !given.starts_with(['#', '&'])
            || given.len() > LONGEST_NAME
            || given.contains([' ', '\x07'])
        {
            return self.reply(t, 403, &format!("{given} :No such channel"));
        }
        if self.joined.with(|joined| joined.contains_key(&key)) {
            return;
        }
        let name = self.channel(&key).map_or(given.into(), |(name, _)| name);
        let facet = t.react(|t| {
            t.assert(Member { key: key.clone(), conn, name: name.clone() });
            t.on_message(pat!(ToChannel { ^key, from, line }), move |t, (from, line)| {
                if from != conn {
                    self.tell(t, &line);
                }
            });
        });
        self.joined.update(|joined| joined.insert(key.clone(), facet));
        self.announce(t, &key, &format!("JOIN {name}"));
        // By then it knows of all who came before it, and is told of all who come after.
        t.after_flush(move |t| {
            if let Some(text) = self.topic_of(&key) {
                self.reply(t, 332, &format!("{name} :{text}"));
            }
            self.names(t, &name);
        });
    }

    pub(super) fn part(self, t: &mut Turn, given: &str, reason: &str) {
        let Some((key, name)) = self.own_channel(t, given) else { return };
        let reason = if reason.is_empty() { String::new() } else { format!(" :{reason}") };
        self.announce(t, &key, &format!("PART {name}{reason}"));
        if let Some(facet) = self.joined.update(|joined| joined.remove(&key)) {
            t.stop_facet(facet);
        }
    }

    pub(super) fn names(self, t: &mut Turn, given: &str) {
        let (name, members) =
            self.channel(&given.to_ascii_lowercase()).unwrap_or((given.into(), Vec::new()));
        let nick = |conn: &Id| self.masks.with(|masks| Some(nick_in(masks.get(conn)?).to_owned()));
        for nicks in Vec::from_iter(members.iter().filter_map(nick)).chunks(NAMES_A_LINE) {
            self.reply(t, 353, &format!("= {name} :{}", nicks.join(" ")));
        }
        self.reply(t, 366, &format!("{name} :End of NAMES list"));
    }

    fn topic_of(self, key: &str) -> Option<String> {
        self.topics.with(|topics| topics.get(key).cloned()).filter(|text| !text.is_empty())
    }

    pub(super) fn topic(self, t: &mut Turn, given: &str, new: Option<&String>) {
        let Some((key, name)) = self.own_channel(t, given) else { return };
        match (new, self.topic_of(&key)) {
            (Some(text), _) => {
                self.announce(t, &key, &format!("TOPIC {name} :{text}"));
                t.send(SetTopic { key, text: text.clone() });
            }
            (None, Some(text)) => self.reply(t, 332, &format!("{name} :{text}")),
            (None, None) => self.reply(t, 331, &format!("{name} :No topic is set")),
        }
    }
}
