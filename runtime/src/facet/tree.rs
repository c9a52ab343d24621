//! The tree of facets: how they start, and how they stop.

use std::collections::BTreeSet;
use std::mem;
use std::rc::Rc;

use smallvec::SmallVec;

use super::agenda::{Job, Tier};
use super::field::{self, Field, Observing, Ownership, Scope};
use super::{Key, Once, Outcome, Turn};
use crate::trace::{self, Kind, Location};

/// Names a facet, so that another facet of the same actor can stop it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FacetId {
    actor: u64,
    key: Key,
}

pub(super) struct Facet {
    pub(super) scope: Rc<Scope>,
    pub(super) endpoints: SmallVec<[Key; 2]>,
    /// How many reasons it has to live on, apart from its children.
    pub(super) duties: usize,
    parent: Option<Key>,
    children: BTreeSet<Key>,
    on_start: Vec<(Once, Location)>,
    on_stop: Vec<(Once, Location)>,
    fields: Vec<Ownership>,
    location: Option<Location>,
}

impl Facet {
    pub(super) fn is_root(&self) -> bool {
        self.parent.is_none()
    }

    pub(super) fn describe(&self, id: u64) -> trace::Facet {
        let parent_is_shown =
            self.scope.parent.as_ref().is_some_and(|parent| parent.parent.is_some());
        trace::Facet::new(
            id,
            self.parent.filter(|_| parent_is_shown).map(|parent| parent.serial),
            self.location,
        )
    }
}

impl Turn<'_> {
    /// Makes `facet` the current one. Says `false` if it has ended.
    #[inline]
    pub(super) fn enter(&mut self, facet: Key) -> bool {
        let Some(found) = self.actor.facets.get(facet) else { return false };
        field::enter(Some(found.scope.clone()));
        self.facet = facet;
        true
    }

    pub(super) fn current(&mut self) -> &mut Facet {
        self.actor.facets.get_mut(self.facet).expect("a facet is removed only between its handlers")
    }

    pub(super) fn add_facet(&mut self, location: Option<Location>) -> Key {
        let outer = self.actor.facets.get(self.facet).map(|parent| parent.scope.clone());
        let stopping = outer.as_ref().is_some_and(|outer| outer.stopping.get()).into();
        let parent = outer.as_ref().map(|_| self.facet);
        let scope = Rc::new(Scope { parent: outer, stopping, damaged: self.actor.damaged.clone() });
        let (endpoints, children, on_start, on_stop, fields) = Default::default();
        let facet = Facet {
            scope,
            endpoints,
            duties: 0,
            parent,
            children,
            on_start,
            on_stop,
            fields,
            location,
        };
        let described = facet.describe(self.actor.facets.made);
        let key = self.actor.facets.insert(facet);
        if parent.is_some() {
            self.current().children.insert(key);
            self.cx.traced(|journal| journal.within_turn(Kind::FacetStart(described)));
        }
        self.actor.maybe_idle.push(key);
        key
    }

    pub(crate) fn react_at<R: Outcome>(
        &mut self,
        location: Location,
        body: impl FnOnce(&mut Turn<'_>) -> R,
    ) -> FacetId {
        let (outer, key) = (self.facet, self.add_facet(Some(location)));
        // A dataflow block that starts a facet does not depend on what that facet reads.
        let _unobserved = Observing::begin(None);
        self.cx.agenda.push(Tier::Normal, Job::Start(key));
        self.enter(key);
        let outcome = body(self);
        self.check(outcome);
        self.enter(outer);
        FacetId { actor: self.cx.member.serial, key }
    }

    /// Keeps the current facet alive until it is stopped, even with no endpoint.
    pub(crate) fn hold(&mut self) {
        self.current().duties += 1;
    }

    /// The current facet.
    pub fn facet(&self) -> FacetId {
        FacetId { actor: self.cx.member.serial, key: self.facet }
    }

    pub(crate) fn add_field<T: 'static>(&mut self, value: T, location: Location) -> Field<T> {
        let (field, ownership) = Field::new(value, self.current().scope.clone(), location);
        self.current().fields.push(ownership);
        field
    }

    pub(crate) fn add_start_handler(&mut self, handler: Once, location: Location) {
        self.current().on_start.push((handler, location));
        self.cx.agenda.push(Tier::Normal, Job::Start(self.facet));
    }

    pub(crate) fn add_stop_handler(&mut self, handler: Once, location: Location) {
        self.current().on_stop.push((handler, location));
    }

    pub(super) fn run_start_handlers(&mut self, facet: Key) {
        self.run_handlers(facet, |facet| &mut facet.on_start);
    }

    /// Says whether there were any.
    fn run_handlers(
        &mut self,
        facet: Key,
        which: fn(&mut Facet) -> &mut Vec<(Once, Location)>,
    ) -> bool {
        let handlers =
            self.actor.facets.get_mut(facet).map(which).map(mem::take).unwrap_or_default();
        let any = !handlers.is_empty();
        for (handler, location) in handlers {
            if !self.has_failed() && self.enter(facet) {
                self.cx.location = Some(location);
                handler(self);
            }
        }
        any
    }

    /// A facet and all within it, outer ones first.
    fn subtree(&self, root: Key) -> SmallVec<[Key; 4]> {
        let (mut keys, mut next) = (SmallVec::from_slice(&[root]), 0);
        while let Some(facet) = keys.get(next).and_then(|key| self.actor.facets.get(*key)) {
            keys.extend(facet.children.iter().rev().copied());
            next += 1;
        }
        keys
    }

    /// From now on the facet's handlers are skipped. It is shut down when the running one returns.
    pub(crate) fn request_stop(&mut self, id: FacetId, continuation: Option<Once>) {
        if id.actor != self.cx.member.serial {
            return self.fail("a facet can be stopped only by its own actor".into());
        }
        if self.actor.facets.get(id.key).is_some_and(|facet| !facet.scope.stopping.get()) {
            for key in self.subtree(id.key) {
                self.actor.facets.get(key).inspect(|facet| facet.scope.stopping.set(true));
            }
            self.actor.stops.push_back((id.key, continuation));
        }
    }

    /// Whether the running handler should do no more.
    pub(crate) fn is_stopping(&mut self) -> bool {
        self.has_failed() || self.current().scope.stopping.get()
    }

    /// Shuts facets down now rather than after the running handler. Its own must not be among them.
    pub(crate) fn shut_down_stopped(&mut self) {
        let current = self.facet;
        while let Some((facet, continuation)) = self.actor.stops.pop_front() {
            self.shut_down(facet, continuation);
        }
        self.enter(current);
    }

    pub(super) fn stop_if_idle(&mut self, key: Key) {
        if self
            .actor
            .facets
            .get(key)
            .is_some_and(|facet| facet.duties == 0 && facet.children.is_empty())
        {
            self.request_stop(FacetId { actor: self.cx.member.serial, key }, None);
        }
    }

    /// Inner facets' stop handlers run first, and all of them run before anything is retracted.
    pub(super) fn shut_down(&mut self, root: Key, continuation: Option<Once>) {
        let Some(parent) = self.actor.facets.get(root).map(|facet| facet.parent) else { return };
        let requested_at = self.cx.location;
        let doomed = loop {
            let (keys, mut ran) = (self.subtree(root), false);
            // A facet that stops before it has started still gets to start, so the two always pair up.
            keys.iter().for_each(|key| ran |= self.run_handlers(*key, |facet| &mut facet.on_start));
            keys.iter()
                .rev()
                .for_each(|key| ran |= self.run_handlers(*key, |facet| &mut facet.on_stop));
            if !ran || self.has_failed() {
                break keys;
            }
        };
        for key in doomed.into_iter().rev() {
            let Some(facet) = self.actor.facets.remove(key) else { continue };
            facet.endpoints.into_iter().for_each(|endpoint| self.remove_endpoint(endpoint));
            self.actor.orphans.extend(facet.fields);
            if facet.parent.is_some() {
                self.cx.traced(|journal| journal.within_turn(Kind::FacetStop(key.serial)));
            }
        }
        match parent {
            Some(parent) if self.enter(parent) => {
                self.current().children.remove(&root);
                self.actor.maybe_idle.push(parent);
            }
            // The root has nothing around it, so its continuation gets a new root.
            _ if continuation.is_some() => {
                let root = self.add_facet(None);
                self.enter(root);
            }
            _ => {}
        }
        if let Some(continuation) = continuation.filter(|_| !self.has_failed()) {
            self.cx.location = requested_at;
            continuation(self);
        }
    }
}
