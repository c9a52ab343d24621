//! Finds the step at which a contributor asserted, which Syndicate/rkt does not record.

use foldhash::HashMap;
use syndicate_runtime::trace::{ActorPath, Contributor, Kind, Payload, Record, Step};
use syndicate_runtime::{AssertionSet, Event};

/// How many of an actor's latest patches are searched. It keeps reading linear.
const SEARCHED: usize = 512;

#[derive(Default)]
pub(crate) struct Attribution(HashMap<ActorPath, Vec<(Step, AssertionSet)>>);

impl Attribution {
    pub(crate) fn complete(&mut self, record: &mut Record) {
        match &mut record.kind {
            Kind::Interpreted(Payload::Patch(patch)) if !patch.added().is_empty() => {
                self.0
                    .entry(record.actor.clone())
                    .or_default()
                    .push((record.step, patch.added().clone()));
            }
            Kind::Removed => _ = self.0.remove(&record.actor),
            Kind::Delivered(delivery) => {
                let Event::Patch(event) = &delivery.event else { return };
                let dated = |peer: &Contributor| {
                    let share = peer.share.as_deref().unwrap_or(event);
                    let carried = share.added().clone().union(share.removed());
                    let mut recent =
                        self.0.get(&peer.actor).into_iter().flatten().rev().take(SEARCHED);
                    let mut peer = peer.clone();
                    peer.step = recent
                        .find(|(_, added)| !added.intersect(&carried).is_empty())
                        .map(|(step, _)| *step);
                    peer
                };
                delivery.contributors = delivery.contributors.iter().map(dated).collect();
            }
            _ => {}
        }
    }
}
