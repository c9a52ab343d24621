//! Decides which handlers an event sets off (thesis 5.3). All is decided before any of them runs.

use std::cell::RefMut;
use std::mem;

use super::endpoint::{Duty, Endpoint, Listener};
use super::matches::Matches;
use super::{Hears, Table, Turn};
use crate::actor::WildcardCapture;
use crate::agenda::{Edge, Job, Tier};
use crate::key::Key;
use crate::set::{Alternatives, AssertionSet, Captures, Patch};
use crate::trie::{Meeting, Members};
use crate::value::Value;

impl Table<Endpoint> {
    #[inline]
    pub(super) fn listener(&self, key: Key) -> Option<(&Endpoint, &Listener, &Alternatives)> {
        let endpoint = self.get(key)?;
        let Duty::Listening(listener) = &endpoint.duty else { return None };
        Some((endpoint, listener, listener.projection.as_ref()?))
    }
}

impl Listener {
    #[inline]
    fn is_called_for(&self, edge: Edge) -> bool {
        match self.hears {
            Hears::One(wanted) => wanted == edge,
            Hears::Spans | Hears::Query => edge != Edge::Message,
        }
    }

    /// The matches that it has to keep track of.
    fn tracked(&self) -> Option<RefMut<'_, Matches>> {
        let matches = self.matches.as_ref().filter(|_| !self.is_called_for(Edge::Message));
        matches.map(|matches| matches.borrow_mut())
    }

    #[inline]
    fn tier(&self, edge: Edge) -> Tier {
        match (self.hears, edge) {
            (Hears::Query, Edge::Retracted) => Tier::QueryRetraction,
            (Hears::Query, _) => Tier::Query,
            _ => self.tier,
        }
    }
}

impl Turn<'_> {
    /// Most messages set off one handler, whose captures need no copy.
    #[inline]
    pub(super) fn take_message(&mut self, body: &Value) {
        let mut copies = Captures::new();
        if let Some(key) = self.only_listener(body)
            && !self.has_repairs_due()
            && let Some((_, _, projection)) = self.actor.endpoints.listener(key)
            && let Ok(captures) = projection.chosen_by(body).borrow_captures(body, &mut copies)
        {
            return self.fire_at_once(key, Edge::Message, captures);
        }
        self.plan_message(body);
    }

    #[inline(always)]
    fn only_listener(&self, body: &Value) -> Option<Key> {
        let slab = &self.actor.endpoints.slab;
        // A lone endpoint is fewer cache lines away than the map, which counts among thousands of actors.
        if let (1, Some((serial, Endpoint { duty: Duty::Listening(listener), .. }))) =
            (slab.len(), slab.get(0))
            && listener.projection.as_ref()?.first.pattern().covers(body)
        {
            return Some(Key { serial: *serial, slot: 0 });
        }
        let Meeting::Whole(Members::One(key, ())) = self.actor.listeners.meet(body) else {
            return None;
        };
        Some(*key)
    }

    #[inline(never)]
    fn plan_message(&mut self, body: &Value) {
        let (endpoints, agenda, mut infinite) = (&self.actor.endpoints, &mut self.cx.agenda, None);
        let mut plan = |key| {
            let Some((endpoint, listener, projection)) = endpoints.listener(key) else { return };
            if !listener.is_called_for(Edge::Message) {
                return;
            }
            match projection.chosen_by(body).captures(body) {
                Ok(captures) => {
                    endpoint.plan(agenda, listener.tier, Job::Fire(key, Edge::Message, captures))
                }
                Err(_) => infinite = infinite.or(listener.matches.is_none().then_some(key)),
            }
        };
        match self.actor.listeners.meet(body) {
            Meeting::Nothing => {}
            Meeting::Whole(found) => found.keys().for_each(plan),
            Meeting::Mixed => {
                self.actor.listeners.split(&AssertionSet::of(body), |key, _| plan(key))
            }
        }
        if let Some(key) = infinite {
            self.fail_infinite(key, Edge::Message, &AssertionSet::of(body));
        }
    }

    /// A match begins with the first assertion that gives it, and ends with the last.
    pub(super) fn take_patch(&mut self, patch: &Patch) {
        let mut matches = mem::take(&mut self.cx.agenda.matches);
        if !patch.added().is_empty() {
            self.find_news(patch.added(), Edge::Asserted, &mut matches);
            self.actor.knowledge.add(patch.added());
        }
        if !patch.removed().is_empty() {
            self.actor.knowledge.remove(patch.removed());
            self.find_news(patch.removed(), Edge::Retracted, &mut matches);
        }
        match &*matches {
            [] => {}
            [(key, edge, captures)] if !self.has_failed() && !self.has_repairs_due() => {
                self.fire_at_once(*key, *edge, captures)
            }
            _ => self.plan_matches(&mut matches),
        }
        matches.clear();
        self.cx.agenda.matches = matches;
    }

    /// A turn's only job needs no place on the agenda.
    #[inline(always)]
    fn fire_at_once(&mut self, key: Key, edge: Edge, captures: &[Value]) {
        if let Some((endpoint, listener, _)) = self.actor.endpoints.listener(key)
            && listener.is_called_for(edge)
        {
            endpoint.make_due();
            self.fire(key, edge, captures);
        }
    }

    #[inline(never)]
    fn plan_matches(&mut self, matches: &mut Vec<(Key, Edge, Captures)>) {
        matches.sort_by_key(|(key, edge, _)| (*key, *edge));
        for (key, edge, captures) in matches.drain(..) {
            if let Some((endpoint, listener, _)) = self.actor.endpoints.listener(key)
                && listener.is_called_for(edge)
            {
                let job = Job::Fire(key, edge, captures);
                endpoint.plan(&mut self.cx.agenda, listener.tier(edge), job);
            }
        }
    }

    /// Finds the matches in `changed` that nothing else in the actor's knowledge gives.
    fn find_news(
        &mut self,
        changed: &AssertionSet,
        edge: Edge,
        matches: &mut Vec<(Key, Edge, Captures)>,
    ) {
        let (actor, mut infinite) = (&*self.actor, None);
        actor.listeners.split(changed, |key, part| {
            let Some((_, listener, projection)) = actor.endpoints.listener(key) else { return };
            if let Some(mut tracked) = listener.tracked() {
                let report = &mut |edge, captures| matches.push((key, edge, captures));
                return match edge {
                    Edge::Asserted => tracked.add(projection, &part, report),
                    _ => tracked.remove(projection, &part, &actor.knowledge, report),
                };
            }
            if !listener.is_called_for(edge) {
                return;
            }
            let outcome = projection.each(&part, |captures| {
                if !listener.discards || !projection.is_given(&captures, &actor.knowledge) {
                    matches.push((key, edge, captures));
                }
            });
            if outcome.is_err() {
                infinite.get_or_insert((key, part));
            }
        });
        if let Some((key, part)) = infinite {
            self.fail_infinite(key, edge, &part);
        }
    }

    /// Tells one listener of all that the actor knows within `region`.
    pub(super) fn replay(&mut self, key: Key, region: &AssertionSet, edge: Edge) {
        let Some((endpoint, listener, projection)) = self.actor.endpoints.listener(key) else {
            return;
        };
        let known = || self.actor.knowledge.present(region);
        let agenda = &mut self.cx.agenda;
        let report = &mut |edge, captures| {
            if listener.is_called_for(edge) {
                endpoint.plan(agenda, listener.tier(edge), Job::Fire(key, edge, captures));
            }
        };
        if let Some(mut tracked) = listener.tracked() {
            return match edge {
                Edge::Asserted => tracked.add(projection, &known(), report),
                _ => tracked.end_all(report),
            };
        }
        if listener.is_called_for(edge) {
            let known = known();
            if projection.each(&known, |captures| report(edge, captures)).is_err() {
                self.fail_infinite(key, Edge::Asserted, &known);
            }
        }
    }

    #[cold]
    fn fail_infinite(&mut self, key: Key, edge: Edge, part: &AssertionSet) {
        let Some((endpoint, _, projection)) = self.actor.endpoints.listener(key) else { return };
        let culprit = part
            .terms()
            .into_iter()
            .map(|term| term.pattern)
            .find(|pattern| projection.chosen_by(pattern).captures(pattern).is_err())
            .unwrap_or_default();
        self.cx.location = Some(endpoint.location);
        let projection = projection.chosen_by(&culprit);
        let marks = Vec::from_iter(projection.positions().map(|_| Value::symbol("CAPTURE")));
        let pattern = projection.instance(&marks);
        self.fail(WildcardCapture { pattern, value: culprit, edge });
    }
}
