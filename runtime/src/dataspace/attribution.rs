//! Works out the contributors of a patch event. Only a traced ground does this.

use std::collections::BTreeMap;
use std::sync::Arc;

use smallvec::SmallVec;

use super::index::{Index, Origins, Owners, Stamp};
use crate::key::MemberKey;
use crate::set::{AssertionSet, Patch};
use crate::trace::{ActorPath, Contributor, Contributors, Origin, Step};
use crate::trie::{Members, Reach, Trie};
use crate::value::Value;

/// What attribution must ask of the ground.
pub(crate) trait Peers {
    fn path(&self, key: MemberKey) -> ActorPath;

    /// The leaves behind what `relay` asserts of `values`. There is none if its retraction is on the way.
    fn leaves_behind(&self, relay: MemberKey, values: AssertionSet) -> Vec<Arc<Origin>>;
}

/// The leaf actors behind a relayed action.
pub(crate) struct Provenance {
    leaves: Origins,
    /// The part of each (`None`: all). It is empty if each has all.
    shares: Vec<Option<Patch>>,
}

impl Provenance {
    /// For the action that relays an event with these contributors. `translate` turns a part of
    /// the event into the matching part of the action.
    pub(crate) fn of(contributors: &[Contributor], translate: fn(&Patch) -> Patch) -> Provenance {
        let mut leaves = SmallVec::new();
        for peer in contributors {
            let own = || Origin { actor: peer.actor.clone(), step: peer.step.unwrap_or_default() };
            leaves.push(peer.origin.clone().unwrap_or_else(|| Arc::new(own())));
        }
        let shares = match contributors.iter().any(|peer| peer.share.is_some()) {
            true => contributors.iter().map(|peer| peer.share.as_deref().map(translate)).collect(),
            false => Vec::new(),
        };
        Provenance { leaves: Arc::new(leaves), shares }
    }

    pub(crate) fn first(&self) -> Option<&Arc<Origin>> {
        self.leaves.first()
    }

    /// The leaves, if each is behind all of the action.
    fn of_whole(&self) -> Option<&Origins> {
        Some(&self.leaves).filter(|leaves| self.shares.is_empty() && !leaves.is_empty())
    }

    /// Notes the origins in the stamps that `author` has within one side of `change`.
    fn mark(
        &self,
        owners: &mut Trie<Owners>,
        author: MemberKey,
        change: &Patch,
        side: fn(&Patch) -> &AssertionSet,
    ) {
        let mut edit = |region: &AssertionSet, edit: &dyn Fn(&mut Option<Origins>)| {
            owners.update_with(region, |leaf| {
                let stamp = leaf.as_mut().and_then(|owners| owners.get_mut(author));
                stamp.into_iter().for_each(|stamp| edit(&mut stamp.origins));
                false
            });
        };
        edit(side(change), &|origins| *origins = self.of_whole().cloned());
        for (leaf, share) in self.leaves.iter().zip(&self.shares) {
            let part = side(share.as_ref().unwrap_or(change)).intersect(side(change));
            edit(&part, &|origins| {
                Arc::make_mut(origins.get_or_insert_default()).push(leaf.clone())
            });
        }
    }
}

/// A change to what one member asserts, and who held the values that it takes from somebody's view.
pub(crate) struct Attribution<'a> {
    pub(crate) author: MemberKey,
    pub(crate) trigger: Step,
    pub(crate) change: &'a Patch,
    /// The stamp of what the author has added, unless its parts have different ones.
    stamp: Option<Stamp>,
    /// The patterns that have gone from the dataspace, each with the stamp that the author had on it.
    gone: SmallVec<[(&'a Value, Stamp); 2]>,
    /// The owners of any other value that leaves somebody's view.
    before: Vec<Trie<Owners>>,
}

impl<'a> Attribution<'a> {
    #[inline]
    pub(crate) fn new(author: MemberKey, trigger: Step, change: &'a Patch) -> Attribution<'a> {
        Attribution {
            author,
            trigger,
            change,
            stamp: None,
            gone: SmallVec::new(),
            before: Vec::new(),
        }
    }

    /// Does what [`Index::apply`] does, and keeps what the events will have to be explained by.
    pub(crate) fn apply(
        &mut self,
        index: &mut Index,
        forgotten: &AssertionSet,
        provenance: Option<&Provenance>,
    ) -> Patch {
        let (author, change) = (self.author, self.change);
        let origins = provenance.and_then(Provenance::of_whole);
        let shared = provenance.filter(|_| origins.is_none());
        let stamp = Stamp { step: self.trigger, origins: origins.cloned() };
        self.keep_owners(index, forgotten);
        let added = index.add(author, &stamp, &change.added);
        let removed = match change.removed.listed().filter(|_| shared.is_none()) {
            Some([]) => AssertionSet::new(),
            Some(patterns) => self.retract_each(index, patterns, origins),
            None => self.retract_all(index, &change.removed),
        };
        // The first leaf to assert a relayed value need not be the last to hold it.
        if let Some(provenance) = provenance {
            self.before
                .iter_mut()
                .for_each(|piece| provenance.mark(piece, author, change, Patch::removed));
        }
        match shared {
            Some(provenance) => provenance.mark(&mut index.owners, author, change, Patch::added),
            None => self.stamp = Some(stamp),
        }
        Patch::disjoint(added, removed)
    }

    #[inline]
    fn keep_owners(&mut self, index: &Index, region: &AssertionSet) {
        if !region.is_empty() {
            index.owners.cursor().copy_pieces(region, |piece| self.before.push(piece));
        }
    }

    #[inline(never)]
    fn retract_all(&mut self, index: &mut Index, region: &AssertionSet) -> AssertionSet {
        self.keep_owners(index, region);
        index.remove(self.author, region)
    }

    /// Takes each stamp as it is removed, which saves looking for it. Returns what has gone.
    fn retract_each(
        &mut self,
        index: &mut Index,
        patterns: &'a [Value],
        origins: Option<&Origins>,
    ) -> AssertionSet {
        let mut others = AssertionSet::new();
        for pattern in patterns {
            // The change is a real one, so a sole owner is the author.
            let mut leave = |leaf: &mut Option<Owners>| {
                let Some(Members::One(_, stamp)) =
                    leaf.take_if(|it| matches!(it, Members::One(..)))
                else {
                    return Members::leave(leaf, self.author);
                };
                self.gone.push((
                    pattern,
                    Stamp { step: stamp.step, origins: origins.cloned().or(stamp.origins) },
                ));
                true
            };
            if index.owners.alter_pattern(pattern, Reach::ExistingLeaves, &mut leave).is_none() {
                others.insert(&self.retract_all(index, &pattern.clone().into()));
            }
        }
        match self.gone.len() == patterns.len() {
            true => self.change.removed.clone(),
            false => self
                .gone
                .iter()
                .fold(others, |all, (pattern, _)| all.union(&Value::clone(pattern).into())),
        }
    }

    /// Whoever asserts an added value now, or asserted a removed one before.
    pub(crate) fn add_contributors(
        &self,
        index: &Index,
        (recipient, event): (MemberKey, &Patch),
        peers: &impl Peers,
        all: &mut Contributors,
    ) {
        if let Some(stamp) = self.only_stamp(event).filter(|_| recipient != self.author) {
            let peer = |origin| Contributor {
                origin,
                ..Contributor::new(peers.path(self.author), Some(stamp.step))
            };
            return match &stamp.origins {
                None => all.0.push(peer(None)),
                Some(leaves) => leaves.iter().for_each(|leaf| all.0.push(peer(Some(leaf.clone())))),
            };
        }
        for ((key, stamp), part) in &self.parts(index, event) {
            self.add_owner(*key, stamp, part, event, peers, all);
        }
    }

    /// Others hear only of what the author was the first to add, or the last to hold. This is its
    /// stamp on all of such an event, if it has just one.
    #[inline]
    fn only_stamp(&self, event: &Patch) -> Option<&Stamp> {
        let ((_, first), others) = match (event.added.is_empty(), event.removed.is_empty()) {
            (false, true) => return self.stamp.as_ref(),
            (true, false) if self.change.removed.listed()?.len() == self.gone.len() => {
                self.gone.split_first()?
            }
            _ => return None,
        };
        others.iter().all(|(_, stamp)| stamp == first).then_some(first)
    }

    /// Each owner's part of an event, in order.
    #[inline(never)]
    fn parts<'s>(
        &'s self,
        index: &'s Index,
        event: &Patch,
    ) -> SmallVec<[((MemberKey, &'s Stamp), Patch); 1]> {
        let mut parts = SmallVec::<[_; 1]>::new();
        index.owners.cursor().split(&event.added, Owners::iter, |owner, added| {
            parts.push((owner, Patch::disjoint(added, AssertionSet::new())));
        });
        for piece in &self.before {
            piece.cursor().split(&event.removed, Owners::iter, |owner, removed| {
                parts.push((owner, Patch::disjoint(AssertionSet::new(), removed)));
            });
        }
        for (pattern, stamp) in
            self.gone.iter().filter(|(pattern, _)| event.removed.overlaps(pattern))
        {
            let removed = event.removed.intersect(&Value::clone(pattern).into());
            parts.push(((self.author, stamp), Patch::disjoint(AssertionSet::new(), removed)));
        }
        parts.sort_by(|a, b| a.0.cmp(&b.0));
        parts.dedup_by(|later, earlier| {
            let is_same = later.0 == earlier.0;
            if is_same {
                earlier.1.removed.insert(&later.1.removed);
            }
            is_same
        });
        parts
    }

    fn add_owner(
        &self,
        key: MemberKey,
        stamp: &Stamp,
        part: &Patch,
        event: &Patch,
        peers: &impl Peers,
        all: &mut Contributors,
    ) {
        let mut add = |part: &Patch, origin| {
            let share = (part != event).then(|| Arc::new(part.clone()));
            all.0.push(Contributor {
                actor: peers.path(key),
                step: Some(stamp.step),
                origin,
                share,
            });
        };
        let Some(first) = &stamp.origins else { return add(part, None) };
        // What a relay says at this very step comes with word of the leaves behind it.
        let is_author = key == self.author;
        if stamp.step == self.trigger {
            return first.iter().for_each(|leaf| add(part, Some(leaf.clone())));
        }
        let holders = |value: AssertionSet| match is_author
            && !self.change.removed.intersect(&value).is_empty()
        {
            true => Vec::new(),
            false => peers.leaves_behind(key, value),
        };
        share_out(part, first, holders).into_iter().for_each(|(leaf, part)| add(&part, Some(leaf)));
    }
}

/// Shares a relay's part of an event out among leaves. A value stays with the `first` ones for as
/// long as they hold it, and then goes to those who do.
fn share_out(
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
