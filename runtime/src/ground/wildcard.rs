//! Says whose wildcard has crashed an actor. The actor itself knows only the value.

use super::world::{Role, World};
use crate::actor::WildcardCapture;
use crate::agenda::Edge;
use crate::dataspace::relay;
use crate::key::MemberKey;
use crate::set::AssertionSet;
use crate::value::{Symbol, View};

impl World {
    /// The error of the member `victim`, with the peer and the way out.
    #[cold]
    pub(super) fn explain_wildcard(&self, victim: MemberKey, capture: &WildcardCapture) -> String {
        let asserter = match capture.edge {
            Edge::Message => None,
            _ => self.asserter(self.members[victim.slot].space, AssertionSet::of(&capture.value)),
        };
        // Nobody holds a message, or what has just been retracted.
        let peer = asserter.or(self.author.filter(|_| capture.edge != Edge::Asserted));
        let source = peer.filter(|key| self.is_member(*key)).map(|key| self.source(key));
        format!(
            "{capture}{}; add .skip_wildcards() to the pattern to ignore such values, or write `_` in place of the capture",
            source.unwrap_or_default()
        )
    }

    /// A member that asserts all of `values`, if need be from behind relays.
    fn asserter(&self, mut space: usize, values: AssertionSet) -> Option<MemberKey> {
        let (mut found, mut candidates) = (None, values);
        loop {
            let (mut holder, wholes) = (None, candidates.terms());
            self.spaces[space].index.holders(&candidates, |key, _, _, part| {
                let is_whole = part.terms().iter().any(|term| wholes.contains(term));
                let is_way_back = found.is_some_and(|relay| self.other_face(relay) == Some(key));
                if is_whole && !is_way_back {
                    holder.get_or_insert((key, part));
                }
            });
            let Some((key, part)) = holder else { return found };
            let Some(face) = self.other_face(key) else { return Some(key) };
            (found, space) = (Some(key), self.members[face.slot].space);
            candidates = match self.members[key.slot].role {
                Role::Link => part.inside(Symbol::INBOUND),
                _ => relay::sources(&part),
            };
        }
    }

    /// For a nested dataspace its link, and for a link its dataspace.
    fn other_face(&self, key: MemberKey) -> Option<MemberKey> {
        let member = &self.members[key.slot];
        match member.role {
            Role::Dataspace(inner) => Some(self.spaces[inner].boundary?.link),
            Role::Link => Some(self.spaces[member.space].boundary?.outside),
            Role::Leaf(_) | Role::Exited => None,
        }
    }

    fn source(&self, key: MemberKey) -> String {
        let member = &self.members[key.slot];
        match (&member.role, &member.identity.name) {
            (Role::Link, _) => ", which comes from outside its dataspace".to_owned(),
            (_, Some(name)) => match name.view() {
                View::String(text) => format!(", which comes from {text} ({})", member.path),
                _ => format!(", which comes from {} ({})", name.without_secrets(), member.path),
            },
            (_, None) => format!(", which comes from the actor {}", member.path),
        }
    }
}
