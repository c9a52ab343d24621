//! Carries out one action, and delivers the events that it causes.

use std::mem;

use super::world::{Queued, Role, World};
use crate::actor::Action;
use crate::dataspace::{Attribution, Provenance, relay};
use crate::event::Event;
use crate::key::MemberKey;
use crate::set::{AssertionSet, Patch};
use crate::trace::{Contributor, Contributors, Step};
use crate::value::Symbol;

/// The steps that an event's delivery refers to: its own enqueuing, and its trigger.
pub(super) type EventSteps = (Step, Step);

impl World {
    #[inline]
    pub(super) fn interpret(&mut self, queued: Queued) {
        let Queued { author, action, enqueued, provenance } = queued;
        // The author is gone if its whole dataspace was ended.
        if !self.is_member(author) {
            return;
        }
        let cause = enqueued.map(|(step, _)| step);
        let provenance = provenance.as_deref();
        match action {
            Action::Patch(patch) => drop(self.patch(author, &patch, cause, provenance)),
            Action::Quit => {
                let held =
                    AssertionSet::from_trie(mem::take(&mut self.members[author.slot].asserted));
                let step =
                    self.route(author, Patch::disjoint(AssertionSet::new(), held), cause, None);
                self.remove(author, step);
            }
            action => {
                let member = &self.members[author.slot];
                let step = self.cx.traced(|journal| {
                    journal.interpreted(&member.path, cause, provenance.is_some(), &action)
                });
                match action {
                    Action::Send(body) => {
                        self.message(author, Event::Message(body), step, provenance)
                    }
                    Action::Spawn(actor) => self.spawn(member.space, actor, step),
                    _ => self.end_dataspace(member.space, step),
                }
            }
        }
    }

    #[inline]
    fn message(
        &mut self,
        author: MemberKey,
        event: Event,
        trigger: Option<Step>,
        provenance: Option<&Provenance>,
    ) {
        let Event::Message(body) = &event else { return };
        let mut listeners = mem::take(&mut self.listeners);
        let space = &self.spaces[self.members[author.slot].space];
        space.index.listeners(body, |key| {
            if self.is_running(key) {
                listeners.push(key);
            }
        });
        if let Some(boundary) = space.boundary.filter(|_| body.inside(Symbol::OUTBOUND).is_some()) {
            listeners.push(boundary.link);
        }
        let first = self.enqueue_events(listeners.iter().copied(), trigger);
        for (key, n) in listeners.drain(..).zip(0..) {
            let steps =
                first.zip(trigger).map(|(first, trigger)| (Step::new(first.get() + n), trigger));
            let member = &self.members[key.slot];
            if matches!(member.role, Role::Leaf(_)) && provenance.is_none() && !body.has_secret() {
                let cause = steps.and_then(|steps| {
                    let sender = &self.members[author.slot].path;
                    self.cx.traced(|journal| {
                        journal.message_delivered(&member.path, steps, body, sender)
                    })
                });
                self.handle(key, &event, cause);
                continue;
            }
            let traced = steps.map(|(enqueued, trigger)| {
                let mut sender =
                    Contributor::new(self.members[author.slot].path.clone(), Some(trigger));
                sender.origin =
                    provenance.and_then(|far| far.0.first()).map(|(origin, _)| origin.clone());
                ((enqueued, trigger), sender.into())
            });
            self.deliver(key, &event, traced);
        }
        self.listeners = listeners;
    }

    /// Returns the step at which the patch was interpreted.
    pub(super) fn patch(
        &mut self,
        author: MemberKey,
        patch: &Patch,
        cause: Option<Step>,
        provenance: Option<&Provenance>,
    ) -> Option<Step> {
        let member = &mut self.members[author.slot];
        let change = Patch::disjoint(
            member.asserted.add(&patch.added),
            member.asserted.remove(&patch.removed),
        );
        self.route(author, change, cause, provenance)
    }

    /// Tells the dataspace of a real change to what `author` asserts.
    fn route(
        &mut self,
        author: MemberKey,
        change: Patch,
        cause: Option<Step>,
        provenance: Option<&Provenance>,
    ) -> Option<Step> {
        let member = &self.members[author.slot];
        let trigger = self.cx.traced(|journal| {
            journal.interpreted(
                &member.path,
                cause,
                provenance.is_some(),
                &Action::Patch(change.clone()),
            )
        });
        let space = &mut self.spaces[member.space];
        let forgotten = space.index.forgotten(&change);
        let attribution = trigger
            .map(|_| Attribution::before(&space.index, author, &change, &forgotten, provenance));
        let visible = space.index.apply(author, trigger.unwrap_or_default(), &change);
        if let Some(provenance) = provenance {
            Attribution::after(&mut space.index, author, &change, provenance);
        }

        let mut events = mem::take(&mut self.events);
        space.index.events(author, &change, &visible, forgotten, &mut events);
        if let Some(boundary) = space.boundary {
            let outward = relay::addressed_outward(&visible);
            events.extend((!outward.is_empty()).then_some((boundary.link, outward)));
        }
        events.retain(|(key, _)| self.is_running(*key));

        let first = self.enqueue_events(events.iter().map(|(key, _)| *key), trigger);
        let mut last: Option<(Patch, Contributors)> = None;
        for ((key, patch), n) in events.drain(..).zip(0..) {
            let traced = first.zip(trigger).zip(attribution.as_ref());
            let traced = traced.map(|((first, trigger), attribution)| {
                // Recipients with the same interest get the same event, with the same contributors.
                let known =
                    last.take().filter(|(before, _)| *before == patch).unwrap_or_else(|| {
                        let peers =
                            self.contributors(attribution, (author, &change, trigger), &patch);
                        (patch.clone(), peers)
                    });
                ((Step::new(first.get() + n), trigger), last.insert(known).1.clone())
            });
            self.deliver(key, &Event::Patch(patch), traced);
        }
        self.events = events;
        trigger
    }

    /// Whose assertions an event carries, that the author's change set off at the step `trigger`.
    fn contributors(
        &self,
        attribution: &Attribution,
        (author, change, trigger): (MemberKey, &Patch, Step),
        event: &Patch,
    ) -> Contributors {
        let path = |key: MemberKey| self.members[key.slot].path.clone();
        // What a relay says at this very step comes with word of the leaves behind it.
        let leaves_behind = |relay, step, value: AssertionSet| {
            let is_retracted = relay == author && !change.removed.intersect(&value).is_empty();
            if step == trigger || is_retracted {
                Vec::new()
            } else {
                self.leaves_behind(relay, value)
            }
        };
        let index = &self.spaces[self.members[author.slot].space].index;
        attribution.contributors(index, event, path, leaves_behind)
    }

    #[inline]
    fn is_running(&self, key: MemberKey) -> bool {
        !matches!(self.members[key.slot].role, Role::Exited)
    }

    /// Stage 4. Returns the first of the steps, which are consecutive.
    #[inline]
    fn enqueue_events(
        &self,
        recipients: impl Iterator<Item = MemberKey>,
        trigger: Option<Step>,
    ) -> Option<Step> {
        self.cx.traced(|journal| {
            recipients.fold(None, |first, key| {
                let member = &self.members[key.slot];
                let relay = !matches!(member.role, Role::Leaf(_));
                let step = journal.event_enqueued(&member.path, trigger, relay);
                first.or(Some(step))
            })
        })?
    }
}
