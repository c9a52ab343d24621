//! Works out the contributors of a patch event. Only a traced ground does this.

use std::sync::Arc;

use smallvec::SmallVec;

use super::index::{Index, Owners};
use crate::key::MemberKey;
use crate::set::{AssertionSet, Patch};
use crate::trace::{ActorPath, Contributor, Contributors, Origin, Step};
use crate::trie::Trie;

/// The leaf actors behind a relayed action, each with its part of it (`None`: all).
#[derive(Default)]
pub(crate) struct Provenance(pub(crate) Vec<(Arc<Origin>, Option<Patch>)>);

impl Provenance {
    /// For the action that relays an event with these contributors. `translate` turns a part of
    /// the event into the matching part of the action.
    pub(crate) fn of(
        contributors: &[Contributor],
        translate: impl Fn(&Patch) -> Patch,
    ) -> Provenance {
        let entry = |peer: &Contributor| {
            let own = || {
                Arc::new(Origin { actor: peer.actor.clone(), step: peer.step.unwrap_or_default() })
            };
            (peer.origin.clone().unwrap_or_else(own), peer.share.as_deref().map(&translate))
        };
        Provenance(contributors.iter().map(entry).collect())
    }

    /// Notes the origins in the stamps that `author` has within one side of `change`.
    fn mark(
        &self,
        owners: &mut Trie<Owners>,
        author: MemberKey,
        change: &Patch,
        side: fn(&Patch) -> &AssertionSet,
    ) {
        let mut edit = |region: &AssertionSet, origin: Option<&Arc<Origin>>| {
            owners.update_with(region, |leaf| {
                if let Some(stamp) = leaf.as_mut().and_then(|owners| owners.get_mut(author)) {
                    match origin {
                        Some(origin) => Arc::make_mut(stamp.origins.get_or_insert_default())
                            .push(origin.clone()),
                        None => stamp.origins = None,
                    }
                }
                false
            });
        };
        edit(side(change), None);
        for (origin, share) in &self.0 {
            edit(&side(share.as_ref().unwrap_or(change)).intersect(side(change)), Some(origin));
        }
    }
}

/// Who asserted the values that a patch is about to remove from somebody's view.
pub(crate) struct Attribution {
    before: Trie<Owners>,
}

impl Attribution {
    /// Call before the index changes.
    pub(crate) fn before(
        index: &Index,
        author: MemberKey,
        change: &Patch,
        forgotten: &AssertionSet,
        provenance: Option<&Provenance>,
    ) -> Attribution {
        let mut before =
            index.owners.cursor().restricted(&forgotten.clone().union(&change.removed));
        // The first leaf to assert a relayed value need not be the last to hold it.
        if let Some(provenance) = provenance {
            provenance.mark(&mut before, author, change, Patch::removed);
        }
        Attribution { before }
    }

    /// Call once the index has changed.
    pub(crate) fn after(
        index: &mut Index,
        author: MemberKey,
        change: &Patch,
        provenance: &Provenance,
    ) {
        provenance.mark(&mut index.owners, author, change, Patch::added);
    }

    /// Whoever asserts an added value now, or asserted a removed one before.
    pub(crate) fn contributors(
        &self,
        index: &Index,
        event: &Patch,
        path: impl Fn(MemberKey) -> ActorPath,
    ) -> Contributors {
        let mut parts: SmallVec<[(_, Patch); 2]> = SmallVec::new();
        for (owners, region, added) in
            [(&index.owners, &event.added, true), (&self.before, &event.removed, false)]
        {
            owners.cursor().split(region, Owners::iter, |owner, part| {
                let none = AssertionSet::new();
                parts.push((
                    owner,
                    if added { Patch::disjoint(part, none) } else { Patch::disjoint(none, part) },
                ));
            });
        }
        parts.sort_by(|a, b| a.0.cmp(&b.0));
        parts.dedup_by(|later, earlier| {
            let same = later.0 == earlier.0;
            if same {
                earlier.1.removed = later.1.removed.clone();
            }
            same
        });
        let mut all = Contributors::default();
        for ((key, stamp), part) in parts {
            let share = (part != *event).then(|| Arc::new(part));
            let peer =
                Contributor { share, ..Contributor::new(path(key), Some::<Step>(stamp.step)) };
            match &stamp.origins {
                None => all.0.push(peer),
                Some(origins) => all.0.extend(
                    origins
                        .iter()
                        .map(|far| Contributor { origin: Some(far.clone()), ..peer.clone() }),
                ),
            }
        }
        all
    }
}
