//! Carries out one action, and delivers the events that it causes.

use std::{mem, slice};

use super::world::{Queued, Role, World};
use crate::actor::Action;
use crate::dataspace::{Attribution, Provenance, relay};
use crate::event::Event;
use crate::key::MemberKey;
use crate::set::{AssertionSet, Patch};
use crate::trace::{Arrival, Contributor, Contributors, PayloadRef, Step};
use crate::value::Symbol;

impl World {
    #[inline]
    pub(super) fn interpret(&mut self, queued: Queued) {
        let Queued { author, action, enqueued, provenance } = queued;
        // The author is gone if its whole dataspace was ended.
        if !self.is_member(author) {
            return;
        }
        self.author = Some(author);
        let (cause, provenance) = (enqueued.map(|(step, _)| step), provenance.as_deref());
        match action {
            Action::Send(body) => self.message(author, &Event::Message(body), cause, provenance),
            Action::Patch(patch) => drop(self.patch(author, patch, cause, provenance)),
            other => self.begin_or_end(author, other, cause),
        }
    }

    #[inline(never)]
    fn begin_or_end(&mut self, author: MemberKey, action: Action, cause: Option<Step>) {
        let member = &mut self.members[author.slot];
        if matches!(action, Action::Quit) {
            let held = mem::take(&mut member.account).into_set();
            let step =
                self.route(author, &Patch::disjoint(AssertionSet::new(), held), false, cause, None);
            return self.remove(author, step);
        }
        let (space, shown) = (member.space, PayloadRef::from(&action));
        let step =
            self.cx.traced(|journal| journal.interpreted(&member.path, cause, false, shown, true));
        match action {
            Action::Spawn(actor) => self.spawn(space, actor, step),
            _ => self.end_dataspace(space, step),
        }
    }

    #[inline]
    fn message(
        &mut self,
        author: MemberKey,
        event: &Event,
        cause: Option<Step>,
        provenance: Option<&Provenance>,
    ) {
        let Event::Message(body) = event else { return };
        let space = &self.spaces[self.members[author.slot].space];
        let goes_out = space.boundary.filter(|_| body.inside(Symbol::OUTBOUND).is_some());
        self.listeners.clear();
        space.index.listeners(body, |key| self.listeners.push(key));
        self.listeners.extend(goes_out.map(|boundary| boundary.link));
        if let (&[key], None) = (&*self.listeners, provenance)
            && matches!(self.members[key.slot].role, Role::Leaf(_))
            && !body.has_secret()
        {
            let begin = self.cx.traced(|journal| {
                journal.hop(
                    &self.members[author.slot].path,
                    cause,
                    event,
                    &self.members[key.slot].path,
                )
            });
            return self.handle(key, event, begin);
        }
        self.broadcast(author, event, cause, provenance);
    }

    /// Delivers a message to each of `self.listeners`.
    #[inline(never)]
    fn broadcast(
        &mut self,
        author: MemberKey,
        event: &Event,
        cause: Option<Step>,
        provenance: Option<&Provenance>,
    ) {
        let Event::Message(body) = event else { return };
        let (member, action) = (&self.members[author.slot], PayloadRef::Message(body));
        let trigger = self.cx.traced(|journal| {
            journal.interpreted(&member.path, cause, provenance.is_some(), action, true)
        });
        let listeners = mem::take(&mut self.listeners);
        if let Some(trigger) = trigger {
            let mut sender = Contributor::new(member.path.clone(), Some(trigger));
            sender.origin = provenance.and_then(Provenance::first).cloned();
            let arrival =
                Arrival { trigger, action: Some(action), contributors: slice::from_ref(&sender) };
            let mut enqueued = self.enqueue_events(listeners.iter().copied(), trigger);
            listeners
                .iter()
                .for_each(|key| self.deliver_next(*key, event, &mut enqueued, &arrival));
        } else {
            listeners.iter().for_each(|key| self.deliver(*key, event, None));
        }
        self.listeners = listeners;
    }

    /// Returns the step at which the patch was interpreted.
    pub(super) fn patch(
        &mut self,
        author: MemberKey,
        mut patch: Patch,
        cause: Option<Step>,
        provenance: Option<&Provenance>,
    ) -> Option<Step> {
        let is_whole = self.members[author.slot].account.enter(&mut patch);
        self.route(author, &patch, is_whole, cause, provenance)
    }

    /// Tells the dataspace of a real change to what `author` asserts.
    fn route(
        &mut self,
        author: MemberKey,
        change: &Patch,
        is_as_produced: bool,
        cause: Option<Step>,
        provenance: Option<&Provenance>,
    ) -> Option<Step> {
        let member = &self.members[author.slot];
        let trigger = self.cx.traced(|journal| {
            journal.interpreted(
                &member.path,
                cause,
                provenance.is_some(),
                PayloadRef::Patch(change),
                is_as_produced,
            )
        });
        let space = &mut self.spaces[member.space];
        let forgotten = space.index.forgotten(change);
        let mut attribution = None;
        let visible = match trigger {
            Some(step) => {
                let attribution = attribution.insert(Attribution::new(author, step, change));
                attribution.apply(&mut space.index, &forgotten, provenance)
            }
            None => space.index.apply(author, change),
        };

        let mut events = mem::take(&mut self.events);
        space.index.events(author, change, &visible, forgotten, &mut events);
        if let Some(boundary) = space.boundary {
            let outward = relay::addressed_outward(&visible);
            events.extend((!outward.is_empty()).then_some((boundary.link, outward)));
        }
        match &attribution {
            _ if events.is_empty() => {}
            Some(attribution) => self.deliver_traced(&mut events, attribution),
            None => events
                .drain(..)
                .for_each(|(key, patch)| self.deliver(key, &Event::Patch(patch), None)),
        }
        self.events = events;
        trigger
    }

    fn deliver_traced(
        &mut self,
        events: &mut Vec<(MemberKey, Patch)>,
        attribution: &Attribution<'_>,
    ) {
        let trigger = attribution.trigger;
        let mut enqueued = self.enqueue_events(events.iter().map(|(key, _)| *key), trigger);
        let space = self.members[attribution.author.slot].space;
        let (mut last, mut contributors) = (None, Contributors::default());
        for (key, patch) in events.drain(..) {
            if !self.is_running(key) {
                continue;
            }
            // Recipients with the same interest get the same event, with the same contributors.
            if !matches!(&last, Some(Event::Patch(before)) if *before == patch) {
                contributors.0.clear();
                attribution.add_contributors(
                    &self.spaces[space].index,
                    (key, &patch),
                    self,
                    &mut contributors,
                );
            }
            let action = Some(PayloadRef::Patch(attribution.change));
            let arrival = Arrival { trigger, action, contributors: &contributors };
            self.deliver_next(key, last.insert(Event::Patch(patch)), &mut enqueued, &arrival);
        }
    }

    /// Delivers the event that was queued at the step `enqueued`, and moves that on to the next.
    #[inline(always)]
    fn deliver_next(
        &mut self,
        key: MemberKey,
        event: &Event,
        enqueued: &mut Step,
        arrival: &Arrival<'_>,
    ) {
        if self.is_running(key) {
            self.deliver(key, event, Some((*enqueued, arrival)));
            *enqueued = Step::new(enqueued.get() + 1);
        }
    }

    #[inline]
    fn is_running(&self, key: MemberKey) -> bool {
        !matches!(self.members[key.slot].role, Role::Exited)
    }

    /// Stage 4. Returns the first of the steps, which are consecutive.
    #[inline]
    fn enqueue_events(&self, recipients: impl Iterator<Item = MemberKey>, trigger: Step) -> Step {
        let first = self.cx.traced(|journal| {
            let first = journal.next_step();
            for member in recipients.map(|key| &self.members[key.slot]) {
                if !matches!(member.role, Role::Exited) {
                    journal.event_enqueued(
                        &member.path,
                        trigger,
                        !matches!(member.role, Role::Leaf(_)),
                    );
                }
            }
            first
        });
        first.unwrap_or_default()
    }
}
