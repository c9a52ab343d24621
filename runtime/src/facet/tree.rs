//! The tree of facets, and how they start.

use std::mem;
use std::rc::Rc;

use smallvec::SmallVec;

use super::ending::Ending;
use super::field::{self, Field, Observing, Ownership, Scope};
use super::read_once::{self, Copies};
use super::{Once, Outcome, Turn};
use crate::agenda::{Job, Tier};
use crate::key::Key;
use crate::trace::{self, Kind, Location};
use crate::trie::Members;

/// Names a facet, so that another facet of the same actor can stop it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FacetId {
    pub(super) actor: u64,
    pub(super) key: Key,
}

pub(super) struct Facet {
    pub(super) scope: Rc<Scope>,
    pub(super) endpoints: SmallVec<[Key; 2]>,
    /// How many reasons it has to live on, apart from its children.
    pub(super) duties: usize,
    pub(super) parent: Option<Key>,
    pub(super) children: Option<Members<Key, ()>>,
    pub(super) on_start: Vec<(Once, Location)>,
    pub(super) on_stop: Vec<(Once, Location)>,
    pub(super) fields: Vec<Ownership>,
    pub(super) ending: Ending,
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
        if self.is_traced() {
            read_once::forget_reads();
        }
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
        let scope = Rc::new(Scope {
            parent: outer,
            facet: self.actor.facets.made,
            named: Default::default(),
            stopping,
            damaged: self.actor.damaged.clone(),
        });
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
            ending: Ending::default(),
            location,
        };
        let described = facet.describe(self.actor.facets.made);
        let key = self.actor.facets.insert(facet);
        if parent.is_some() {
            Members::join(&mut self.current().children, key, ());
            self.cx.traced(|journal| journal.within_turn(Kind::FacetStart(described)));
        }
        self.cx.agenda.maybe_idle.push(key);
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
        let copies = self.cx.traced(|journal| Copies::new(journal.turn_begin()));
        let (field, ownership) = Field::new(value, self.current().scope.clone(), location, copies);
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
    pub(super) fn run_handlers(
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
    #[inline]
    pub(super) fn subtree(&self, root: Key) -> SmallVec<[Key; 4]> {
        match self.actor.facets.get(root).is_some_and(|facet| facet.children.is_some()) {
            true => self.with_descendants(root),
            false => SmallVec::from_buf_and_len([root; 4], 1),
        }
    }

    fn with_descendants(&self, root: Key) -> SmallVec<[Key; 4]> {
        let (mut keys, mut next) = (SmallVec::from_slice(&[root]), 0);
        while let Some(facet) = keys.get(next).and_then(|key| self.actor.facets.get(*key)) {
            if let Some(children) = &facet.children {
                let start = keys.len();
                children.keys().for_each(|child| keys.push(child));
                keys[start..].reverse();
            }
            next += 1;
        }
        keys
    }
}
