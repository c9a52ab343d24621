//! The trie of all assertions in a dataspace, through which actions are routed (thesis 7.2.2).

use std::sync::Arc;

use smallvec::SmallVec;

use crate::key::MemberKey;
use crate::set::{AssertionSet, Patch};
use crate::trace::{Origin, Step};
use crate::trie::{Cursor, Members, Trie};
use crate::value::{Symbol, Value};

/// The leaf actors behind a relay.
pub(super) type Origins = Arc<SmallVec<[Arc<Origin>; 1]>>;

/// How one member came to assert a value. Without a tracer all stamps are alike.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Stamp {
    pub(super) step: Step,
    pub(super) origins: Option<Origins>,
}

pub(super) type Owners = Members<MemberKey, Stamp>;

#[derive(Default)]
pub(crate) struct Index {
    pub(super) owners: Trie<Owners>,
}

impl Index {
    #[inline]
    fn interests(&self) -> Cursor<'_, Owners> {
        self.owners.cursor().inside(Symbol::OBSERVE)
    }

    /// The part of `region` that somebody asserts.
    #[inline(always)]
    fn present(&self, region: &AssertionSet) -> AssertionSet {
        if region.is_empty() { AssertionSet::new() } else { self.owners.cursor().present(region) }
    }

    /// Each `x` in `region` for which somebody asserts `outer(inner(x))`.
    pub(super) fn present_inside(
        &self,
        [outer, inner]: [Symbol; 2],
        region: &AssertionSet,
    ) -> AssertionSet {
        self.owners.cursor().inside(outer).inside(inner).present(region)
    }

    /// Calls `each` with everyone who is interested in a message, in order.
    #[inline]
    pub(crate) fn listeners(&self, body: &Value, mut each: impl FnMut(MemberKey)) {
        if body.has_wildcard() {
            self.interests().split(&AssertionSet::of(body), Owners::keys, |key, _| each(key));
        } else if let Some(owners) = self.interests().get(body) {
            owners.keys().for_each(each);
        }
    }

    /// What `author` will stop hearing of when `change` retracts its interests.
    #[inline]
    pub(crate) fn forgotten(&self, change: &Patch) -> AssertionSet {
        match change.removed.is_empty() {
            true => AssertionSet::new(),
            false => self.present(&change.removed.inside(Symbol::OBSERVE)),
        }
    }

    /// Records a change to the assertions of `author`, which must be a real change to them.
    /// Returns the change to the dataspace as a whole.
    #[inline]
    pub(crate) fn apply(&mut self, author: MemberKey, change: &Patch) -> Patch {
        // Adding first keeps alive the nodes that an old and a new value share.
        Patch::disjoint(
            self.add(author, &Stamp::default(), &change.added),
            self.remove(author, &change.removed),
        )
    }

    /// Returns what nobody asserted before.
    #[inline]
    pub(super) fn add(
        &mut self,
        author: MemberKey,
        stamp: &Stamp,
        added: &AssertionSet,
    ) -> AssertionSet {
        self.owners.insert_with(added, |leaf| Members::join(leaf, author, stamp.clone())).of(added)
    }

    /// Returns what nobody asserts now.
    #[inline]
    pub(super) fn remove(&mut self, author: MemberKey, removed: &AssertionSet) -> AssertionSet {
        self.owners.update_with(removed, |leaf| Members::leave(leaf, author)).of(removed)
    }

    /// Fills `events` with what each member is to be told of a change just applied, in order.
    /// `visible` and `forgotten` are what [`Index::apply`] and [`Index::forgotten`] returned.
    #[inline]
    pub(crate) fn events(
        &self,
        author: MemberKey,
        change: &Patch,
        visible: &Patch,
        forgotten: AssertionSet,
        events: &mut Vec<(MemberKey, Patch)>,
    ) {
        let interests = self.interests();
        let mut new_interests = AssertionSet::new();
        if !change.added.is_empty() {
            new_interests = change.added.inside(Symbol::OBSERVE);
            interests.split(&visible.added, Owners::keys, |key, added| {
                events.push((key, Patch::disjoint(added, AssertionSet::new())));
            });
        }
        let (told_of_additions, mut at) = (events.len(), 0);
        interests.split(&visible.removed, Owners::keys, |key, mut removed| {
            if key == author {
                removed.remove(&new_interests);
            }
            while at < told_of_additions && events[at].0 < key {
                at += 1;
            }
            if at < told_of_additions && events[at].0 == key {
                events[at].1.removed = removed;
            } else if !removed.is_empty() {
                events.push((key, Patch::disjoint(AssertionSet::new(), removed)));
            }
        });
        if events.len() > told_of_additions && told_of_additions > 0 {
            events.sort_by_key(|(key, _)| *key);
        }
        if new_interests.is_empty() && forgotten.is_empty() {
            return;
        }
        let own = Patch::disjoint(self.present(&new_interests), forgotten);
        if !own.is_empty() {
            match events.binary_search_by_key(&author, |(key, _)| *key) {
                Ok(at) => {
                    events[at].1.added.insert(&own.added);
                    events[at].1.removed.insert(&own.removed);
                }
                Err(at) => events.insert(at, (author, own)),
            }
        }
    }

    /// Calls `each` with what each member asserts of `region`, in parts, by the step that asserted
    /// them and by whether it only relayed them.
    pub(crate) fn holders(
        &self,
        region: &AssertionSet,
        mut each: impl FnMut(MemberKey, Step, bool, AssertionSet),
    ) {
        self.owners.cursor().split(
            region,
            |owners| owners.iter().map(|(key, stamp)| (key, stamp.step, stamp.origins.is_some())),
            |(key, step, is_relay), part| each(key, step, is_relay, part),
        );
    }
}
