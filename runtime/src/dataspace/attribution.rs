//! Works out the contributors of a patch event. Only a traced ground does this.

use std::collections::BTreeMap;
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
    before: SmallVec<[Trie<Owners>; 2]>,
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
        let (mut before, region) = (SmallVec::new(), change.removed.clone().union(forgotten));
        index.owners.cursor().copy_pieces(&region, |piece| before.push(piece));
        // The first leaf to assert a relayed value need not be the last to hold it.
        if let Some(provenance) = provenance {
            for piece in &mut before {
                provenance.mark(piece, author, change, Patch::removed);
            }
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

    /// Whoever asserts an added value now, or asserted a removed one before. `leaves_behind` says
    /// who holds what a relay asserted at some step, if that may have changed since.
    pub(crate) fn contributors(
        &self,
        index: &Index,
        event: &Patch,
        path: impl Fn(MemberKey) -> ActorPath,
        leaves_behind: impl Fn(MemberKey, Step, AssertionSet) -> Vec<Arc<Origin>>,
    ) -> Contributors {
        let mut parts: SmallVec<[(_, Patch); 2]> = SmallVec::new();
        let removed = self.before.iter().map(|piece| (piece, &event.removed, false));
        for (owners, region, added) in [(&index.owners, &event.added, true)].into_iter().chain(removed) {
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
                earlier.1.removed.insert(&later.1.removed);
            }
            same
        });
        let mut all = Contributors::default();
        for ((key, stamp), part) in parts {
            let peer = |part: &Patch, origin| Contributor {
                share: (part != event).then(|| Arc::new(part.clone())),
                origin,
                ..Contributor::new(path(key), Some(stamp.step))
            };
            let Some(first) = &stamp.origins else {
                all.0.push(peer(&part, None));
                continue;
            };
            let credits = credit(&part, first, |value| leaves_behind(key, stamp.step, value));
            all.0.extend(credits.into_iter().map(|(leaf, part)| peer(&part, Some(leaf))));
        }
        all
    }
}

/// Shares a relay's part of an event out among leaves. A value stays with the `first` ones for as
/// long as they hold it, and then goes to those who do.
fn credit(
    part: &Patch,
    first: &[Arc<Origin>],
    holders: impl Fn(AssertionSet) -> Vec<Arc<Origin>>,
) -> Vec<(Arc<Origin>, Patch)> {
    let (mut kept, mut moved) = (part.clone(), BTreeMap::<Arc<Origin>, Patch>::new());
    let sides: [fn(&mut Patch) -> &mut AssertionSet; 2] =
        [|it| &mut it.added, |it| &mut it.removed];
    for side in sides {
        for term in side(&mut kept).terms() {
            let value = AssertionSet::from_iter([term]);
            let now = holders(value.clone());
            if !now.is_empty() && !first.iter().all(|leaf| now.contains(leaf)) {
                side(&mut kept).remove(&value);
                now.into_iter()
                    .for_each(|leaf| _ = side(moved.entry(leaf).or_default()).insert(&value));
            }
        }
    }
    let unmoved =
        first.iter().filter(|_| !kept.is_empty()).map(|leaf| (leaf.clone(), kept.clone()));
    unmoved.chain(moved).collect()
}
