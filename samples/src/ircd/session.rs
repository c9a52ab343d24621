//! What one connection's actor knows, and what it tells its client of the others.

use std::collections::{BTreeMap, BTreeSet};

use syndicate_runtime::drivers::tcp::TcpOutLine;
use syndicate_runtime::prelude::*;
use syndicate_runtime::{FacetId, Priority};

use super::protocol::{Farewell, Member, ToNeighbours, Topic, User};

pub(super) const SERVER: &str = "syndicate.localhost";

#[derive(Clone, Copy)]
pub(super) struct Session {
    pub(super) conn: Id,
    pub(super) root: FacetId,
    pub(super) nick: Field<Option<String>>,
    pub(super) user: Field<Option<String>>,
    /// The facet of each channel that it is in.
    pub(super) joined: Field<BTreeMap<String, FacetId>>,
    pub(super) masks: Field<BTreeMap<Id, String>>,
    /// Each is a channel's key, a connection, and the channel's name.
    members: Field<BTreeSet<(String, Id, String)>>,
    pub(super) topics: Field<BTreeMap<String, String>>,
}

pub(super) fn nick_in(mask: &str) -> &str {
    mask.split('!').next().unwrap_or(mask)
}

/// A line has at most 512 bytes, with its CR and LF.
pub(super) fn write(t: &mut Turn, id: Id, line: &str) {
    t.send(TcpOutLine { id, line: format!("{}\r", &line[..line.floor_char_boundary(510)]) });
}

impl Session {
    pub(super) fn begin(t: &mut Turn, conn: Id) -> Session {
        let this = Session {
            conn,
            root: t.facet(),
            nick: t.field(None),
            user: t.field(None),
            joined: t.field(BTreeMap::new()),
            masks: t.query_map(pat!(User { conn, mask })),
            members: t.query_set(pat!(Member { key, conn, name })),
            topics: t.query_map(pat!(Topic { key, text })),
        };
        t.assert_when(move || this.is_registered(), move || User { conn, mask: this.mask() });
        this.follow_neighbours(t);
        this
    }

    /// A new name and a departure concern a user and not a channel, so each is told once.
    fn follow_neighbours(self, t: &mut Turn) {
        t.on_message(pat!(ToNeighbours { from, line }), move |t, (from, line)| {
            if self.is_a_neighbour(from) {
                self.tell(t, &line);
            }
        });
        let farewells = t.field(BTreeMap::new());
        t.on_message(pat!(Farewell { from, reason }), move |_, (from, reason)| {
            farewells.update(|all| all.insert(from, reason));
        });
        // Its memberships go in the same patch, so this must look before the queries change.
        t.on_retracted(pat!(User { conn, .. }).priority(Priority::First), move |t, conn| {
            let reason = farewells.update(|all| all.remove(&conn));
            let mask = self.masks.with(|masks| masks.get(&conn).cloned());
            if let Some(mask) = mask.filter(|_| self.is_a_neighbour(conn)) {
                let reason = reason.as_deref().unwrap_or("Connection closed");
                self.tell(t, &format!(":{mask} QUIT :{reason}"));
            }
        });
    }

    fn is_a_neighbour(self, other: Id) -> bool {
        let is_shared = |key: &String| self.joined.with(|joined| joined.contains_key(key));
        other != self.conn
            && self
                .members
                .with(|all| all.iter().any(|(key, it, _)| *it == other && is_shared(key)))
    }

    pub(super) fn is_registered(self) -> bool {
        self.nick.with(Option::is_some) && self.user.with(Option::is_some)
    }

    pub(super) fn mask(self) -> String {
        let [nick, user] = [self.nick, self.user].map(|it| it.get().unwrap_or_default());
        format!("{nick}!{user}@localhost")
    }

    /// A channel's name and its members, unless it has none.
    pub(super) fn channel(self, key: &str) -> Option<(String, Vec<Id>)> {
        self.members.with(|all| {
            let members = all.iter().filter(|(it, ..)| it == key);
            Some((members.clone().next()?.2.clone(), members.map(|(_, conn, _)| *conn).collect()))
        })
    }

    pub(super) fn tell(self, t: &mut Turn, line: &str) {
        write(t, self.conn, line);
    }

    /// A numeric reply.
    pub(super) fn reply(self, t: &mut Turn, code: u16, text: &str) {
        let nick = self.nick.get().unwrap_or_else(|| "*".into());
        self.tell(t, &format!(":{SERVER} {code:03} {nick} {text}"));
    }
}
