//! Finds the leaves that hold a relayed value now. Only a traced ground does this.
//!
//! A relay is told of a value once, however many leaves assert it. So the leaf that it was told of
//! may have gone while another keeps the value there.

use std::sync::Arc;

use super::world::{Role, World};
use crate::dataspace::{Peers, relay};
use crate::key::MemberKey;
use crate::set::AssertionSet;
use crate::trace::{ActorPath, Origin};
use crate::value::Symbol;

impl Peers for World {
    #[inline]
    fn path(&self, key: MemberKey) -> ActorPath {
        self.members[key.slot].path.clone()
    }

    fn leaves_behind(&self, relay: MemberKey, values: AssertionSet) -> Vec<Arc<Origin>> {
        let (mut leaves, mut relays) = (Vec::new(), vec![(relay, values)]);
        while let Some((relay, values)) = relays.pop() {
            let member = &self.members[relay.slot];
            let (far_side, sources) = match (&member.role, self.spaces[member.space].boundary) {
                (Role::Dataspace(inner), _) => (*inner, relay::sources(&values)),
                (Role::Link, Some(boundary)) => {
                    (self.members[boundary.outside.slot].space, values.inside(Symbol::INBOUND))
                }
                _ => continue,
            };
            self.spaces[far_side].index.holders(&sources, |key, step, is_relay, part| {
                let actor = self.members[key.slot].path.clone();
                match is_relay {
                    true => relays.push((key, part)),
                    false => leaves.push(Arc::new(Origin { actor, step })),
                }
            });
        }
        leaves
    }
}
