//! How facets stop (thesis 5.2).
//!
//! A facet that is told to stop first runs every handler that is due in it, or in a facet within
//! it. Then its stop handlers run, inner ones first, and any facet that those start boots. Only
//! then is anything retracted, and last comes the continuation.

use super::ending::Stage;
use super::tree::Facet;
use super::{FacetId, Once, Turn};
use crate::agenda::{Job, Tier};
use crate::key::Key;
use crate::trace::Kind;
use crate::trie::Members;

impl Facet {
    pub(super) fn is_sealed(&self) -> bool {
        self.ending.stage >= Stage::Sealed
    }
}

impl Turn<'_> {
    /// The stop is taken up when the running handler returns.
    pub(crate) fn request_stop(&mut self, id: FacetId, continuation: Option<Once>) {
        if id.actor != self.cx.member.serial {
            return self.fail("a facet can be stopped only by its own actor");
        }
        let Some(facet) = self.actor.facets.get_mut(id.key) else { return };
        if facet.ending.stage == Stage::Closing {
            return;
        }
        let continuation = continuation.filter(|_| !facet.ending.has_successor);
        let (parent, continues) = (facet.parent, continuation.is_some());
        if let Some(continuation) = continuation {
            facet.ending.continuation = Some((continuation, self.cx.location));
        }
        let is_new = !std::mem::replace(&mut facet.ending.requested, true);
        if is_new || continues {
            for key in self.subtree(id.key) {
                let Some(facet) = self.actor.facets.get_mut(key) else { continue };
                facet.scope.stopping.set(true);
                facet.ending.has_successor |= continues;
            }
        }
        if is_new {
            if let Some(parent) = parent.and_then(|parent| self.actor.facets.get_mut(parent)) {
                parent.ending.stopping_children += 1;
            }
            self.cx.agenda.stops.push_back(id.key);
        }
    }

    /// Whether the running handler should take on no more work.
    pub(crate) fn is_stopping(&mut self) -> bool {
        self.has_failed() || self.current().scope.stopping.get()
    }

    pub(super) fn stop_if_idle(&mut self, key: Key) {
        let is_idle = |facet: &Facet| facet.duties == 0 && facet.children.is_none();
        if self.actor.facets.get(key).is_some_and(is_idle) {
            self.request_stop(FacetId { actor: self.cx.member.serial, key }, None);
        }
    }

    /// Removes a facet now, without running any of its handlers. The running one must be outside it.
    pub(crate) fn discard(&mut self, id: FacetId) {
        let current = self.facet;
        self.remove_facet(id.key);
        self.enter(current);
    }

    /// Takes up a new request. If handlers are due, the stop takes its place in line behind them.
    pub(super) fn begin_stop(&mut self, root: Key) {
        let facets = self.subtree(root);
        match self.has_work_due(&facets) {
            true => self.cx.agenda.push(Tier::Normal, Job::Stop(root)),
            false => self.close(root, &facets),
        }
    }

    /// Goes on with a stop that had to wait.
    pub(super) fn resume_stop(&mut self, root: Key) {
        let facets = self.subtree(root);
        if self.has_work_due(&facets) {
            self.advance(&facets, Stage::Sealed);
            self.cx.agenda.push(Tier::Last, Job::Stop(root));
        } else {
            self.close(root, &facets);
        }
    }

    fn has_work_due(&self, facets: &[Key]) -> bool {
        let is_due = |key: &Key| self.actor.endpoints.get(*key).is_some_and(|found| found.is_due());
        facets.iter().filter_map(|key| self.actor.facets.get(*key)).any(|facet| {
            !facet.on_start.is_empty()
                || facet.ending.stopping_children > 0
                || facet.endpoints.iter().any(is_due)
        })
    }

    fn advance(&mut self, facets: &[Key], stage: Stage) {
        for key in facets {
            if let Some(facet) = self.actor.facets.get_mut(*key)
                && facet.ending.stage < stage
            {
                facet.ending.stage = stage;
            }
        }
    }

    fn close(&mut self, root: Key, facets: &[Key]) {
        self.advance(facets, Stage::Closing);
        let mut ran = false;
        for key in facets.iter().rev() {
            ran |= self.run_handlers(*key, |facet| &mut facet.on_stop);
        }
        if ran {
            // They may have started facets, or added handlers.
            return self.cx.agenda.stops.push_front(root);
        }
        let Some(facet) = self.actor.facets.get_mut(root) else { return };
        let (continuation, is_root) = (facet.ending.continuation.take(), facet.is_root());
        self.remove_facet(root);
        let Some((continuation, requested_at)) = continuation else { return };
        if is_root {
            // The root has nothing around it, so its continuation gets a new root.
            let root = self.add_facet(None);
            self.enter(root);
        }
        self.cx.location = requested_at;
        continuation(self);
    }

    /// Retracts all that a facet and those within it assert, and enters its parent.
    fn remove_facet(&mut self, root: Key) {
        let Some(facet) = self.actor.facets.get(root) else { return };
        let (parent, requested) = (facet.parent, facet.ending.requested);
        for key in self.subtree(root).into_iter().rev() {
            let Some(facet) = self.actor.facets.remove(key) else { continue };
            facet.endpoints.into_iter().for_each(|endpoint| self.remove_endpoint(endpoint));
            self.actor.orphans.extend(facet.fields);
            if facet.parent.is_some() {
                self.cx.traced(|journal| journal.within_turn(Kind::FacetStop(key.serial)));
            }
        }
        if let Some(parent) = parent.filter(|parent| self.enter(*parent)) {
            let facet = self.current();
            Members::leave(&mut facet.children, root);
            facet.ending.stopping_children -= usize::from(requested);
            self.cx.agenda.maybe_idle.push(parent);
        }
    }
}
