//! Decides which handlers an event sets off (thesis 5.3). All is decided before any of them runs.

use std::mem;

use super::agenda::{Job, Tier};
use super::endpoint::{Duty, Endpoint, Listener};
use super::{Edge, Hears, Key, Table, Turn};
use crate::set::Captures;
use crate::trie::Members;
use crate::{AssertionSet, Patch, Projection, Value};

impl Table<Endpoint> {
    #[inline]
    fn only_listener(&self) -> Option<(Key, &Projection)> {
        let (serial, endpoint) = self.slab.get(0).filter(|_| self.slab.len() == 1)?;
        let Duty::Listening(listener) = &endpoint.duty else { return None };
        Some((Key { serial: *serial, slot: 0 }, listener.projection.as_ref()?))
    }

    /// The listener, if it is called for this edge.
    #[inline]
    fn listener(&self, key: Key, edge: Edge) -> Option<(&Listener, &Projection)> {
        let Duty::Listening(listener) = &self.get(key)?.duty else { return None };
        let hears = match listener.hears {
            Hears::One(wanted) => wanted == edge,
            Hears::Spans | Hears::Query => edge != Edge::Message,
        };
        listener.projection.as_ref().filter(|_| hears).map(|projection| (listener, projection))
    }
}

impl Listener {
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
    #[inline]
    pub(super) fn plan_message(&mut self, body: &Value) {
        let (endpoints, agenda, mut infinite) = (&self.actor.endpoints, &mut self.cx.agenda, None);
        let mut plan = |key| {
            let Some((listener, projection)) = endpoints.listener(key, Edge::Message) else {
                return;
            };
            match projection.captures(body) {
                Ok(captures) => agenda.push(listener.tier, Job::Fire(key, Edge::Message, captures)),
                Err(_) => infinite = infinite.or((!listener.skips_wildcards).then_some(key)),
            }
        };
        let listeners = self.actor.listeners.cursor();
        if body.has_wildcard() {
            listeners.split(&AssertionSet::of(body), Members::keys, |key, _| plan(key));
        } else if let Some((key, projection)) = endpoints.only_listener() {
            // Its pattern is fewer cache lines away than the trie, which counts among thousands of actors.
            if projection.pattern().overlaps(body) {
                plan(key);
            }
        } else if let Some(found) = listeners.get(body) {
            found.keys().for_each(plan);
        }
        if let Some(key) = infinite {
            self.fail_infinite(key, &AssertionSet::of(body));
        }
    }

    /// A match begins with the first assertion that gives it, and ends with the last.
    pub(super) fn plan_patch(&mut self, patch: &Patch) {
        let mut matches = mem::take(&mut self.cx.agenda.matches);
        self.find_news(patch.added(), Edge::Asserted, &mut matches);
        self.actor.knowledge.add(patch.added());
        self.actor.knowledge.remove(patch.removed());
        self.find_news(patch.removed(), Edge::Retracted, &mut matches);
        if matches.len() > 1 {
            matches.sort_by_key(|(key, edge, _)| (*key, *edge));
        }
        for (key, edge, captures) in matches.drain(..) {
            if let Some((listener, _)) = self.actor.endpoints.listener(key, edge) {
                self.cx.agenda.push(listener.tier(edge), Job::Fire(key, edge, captures));
            }
        }
        self.cx.agenda.matches = matches;
    }

    /// Finds the matches in `changed` that nothing else in the actor's knowledge gives.
    #[inline]
    fn find_news(
        &mut self,
        changed: &AssertionSet,
        edge: Edge,
        matches: &mut Vec<(Key, Edge, Captures)>,
    ) {
        let (actor, mut infinite) = (&*self.actor, None);
        actor.listeners.cursor().split(changed, Members::keys, |key, part| {
            let Some((listener, projection)) = actor.endpoints.listener(key, edge) else { return };
            let outcome = projection.each(&part, |captures| {
                if !listener.discards
                    || !actor.knowledge.cursor().overlaps(&projection.instance(&captures))
                {
                    matches.push((key, edge, captures));
                }
            });
            if outcome.is_err() && !listener.skips_wildcards {
                infinite.get_or_insert((key, part));
            }
        });
        if let Some((key, part)) = infinite {
            self.fail_infinite(key, &part);
        }
    }

    /// Tells one listener of all that the actor knows within `region`.
    pub(super) fn replay(&mut self, key: Key, region: &AssertionSet, edge: Edge) {
        let Some((listener, projection)) = self.actor.endpoints.listener(key, edge) else { return };
        let known = self.actor.knowledge.cursor().present(region);
        let outcome = projection.each(&known, |captures| {
            self.cx.agenda.push(listener.tier(edge), Job::Fire(key, edge, captures))
        });
        if outcome.is_err() && !listener.skips_wildcards {
            self.fail_infinite(key, &known);
        }
    }

    #[cold]
    fn fail_infinite(&mut self, key: Key, part: &AssertionSet) {
        let Some(Endpoint {
            duty: Duty::Listening(Listener { projection: Some(projection), .. }),
            location,
            ..
        }) = self.actor.endpoints.get(key)
        else {
            return;
        };
        let culprit = part
            .terms()
            .into_iter()
            .map(|term| term.pattern)
            .find(|pattern| projection.captures(pattern).is_err());
        self.cx.location = Some(*location);
        self.fail(format!(
            "infinite projection: the pattern {} captures a wildcard in {}; write `_` in that place, or add .skip_wildcards()",
            projection.pattern().without_secrets(),
            culprit.unwrap_or_default().without_secrets(),
        ));
    }
}
