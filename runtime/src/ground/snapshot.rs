//! Takes a snapshot for the tracer.

use std::sync::Arc;

use foldhash::HashMap;

use super::world::{Role, World};
use crate::set::AssertionSet;
use crate::trace::{ActorPath, ActorState, Kind, QueuedAction, Snapshot};

impl World {
    pub(super) fn snapshot(&self) {
        self.cx.traced(|journal| {
            let mut holdings: HashMap<usize, Vec<_>> = HashMap::default();
            for (_, space) in &self.spaces {
                space.index.holders(&AssertionSet::everything(), |key, step, _, part| {
                    holdings.entry(key.slot).or_default().push((step, journal.redactor.set(&part)));
                });
            }
            let mut snapshot = Snapshot::default();
            for (slot, member) in &self.members {
                let mut actor = ActorState::new(member.path.clone(), member.identity.clone());
                actor.identity.name = actor.identity.name.map(|name| journal.redactor.value(&name));
                actor.exited = matches!(member.role, Role::Exited);
                actor.assertions = holdings.remove(&slot).unwrap_or_default();
                if let Role::Leaf(behaviour) = &member.role {
                    (actor.facets, actor.fields) = (behaviour.facets(), behaviour.fields());
                }
                if actor.path.shown() == &actor.path || !actor.assertions.is_empty() {
                    snapshot.actors.push(actor);
                }
            }
            snapshot.actors.sort_by(|a, b| a.path.cmp(&b.path));
            for queued in self.queue.iter().filter(|queued| self.is_member(queued.author)) {
                let (step, time) = queued.enqueued.unwrap_or_default();
                let author = self.members[queued.author.slot].path.clone();
                snapshot.queue.push(QueuedAction::new(
                    author,
                    step,
                    Some(time),
                    journal.redactor.payload(&queued.action),
                ));
            }
            snapshot.field_names = journal.field_names().to_vec();
            journal.forget_sites();
            journal.tick();
            journal.skip_step();
            journal.write(&ActorPath::GROUND, None, Kind::Snapshot(Arc::new(snapshot)))
        });
    }
}
