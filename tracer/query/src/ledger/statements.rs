//! Enters what is sent, asserted, retracted, delivered and thrown away.

use std::sync::Arc;

use syndicate_runtime::trace::{
    ActorPath, Delivery, Discard, DiscardReason, Kind, Location, Record,
};
use syndicate_runtime::{Event, Patch, Symbol, Value};
use syndicate_tracer_format::cast::Cast;

use super::Ledger;
use super::fact::{Fact, Fate, Who, fixed_fields, resolve};
use super::holding::{Holding, Thing};
use super::member::Standing;
use super::turn::{Grant, Turn};
use crate::bookkeeping::is_bookkeeping;
use crate::topic::{Sort, Topic, each_change, lost_values};

/// The dataspace in which an actor acts.
fn home(actor: &ActorPath) -> &ActorPath {
    actor.parent().unwrap_or(actor)
}

impl Ledger {
    fn fact(
        &self,
        who: Arc<Who>,
        sort: Sort,
        written: &Value,
        location: Option<Location>,
        is_chosen: bool,
    ) -> Arc<Fact> {
        let (place, value) = resolve(home(&who.path), written);
        let origins = self.acting.prompt.as_ref().map_or(0, |it| it.origins) | 1 << (who.kind % 64);
        Arc::new(Fact {
            at: self.now,
            sort,
            written: written.clone(),
            place: place.clone(),
            topic: Topic::of(&value),
            value,
            who,
            location,
            turn: self.acting.begin.step,
            answers: self.acting.prompt.as_ref().map(|prompt| prompt.at.step),
            origins,
            is_chosen,
            fate: Fate::default(),
        })
    }

    pub(super) fn send(
        &mut self,
        record: &Record,
        body: &Value,
        location: Option<Location>,
        is_chosen: bool,
        cast: &Cast,
    ) {
        self.message = match record.relay {
            true => self.acting.prompt.clone(),
            false if is_bookkeeping(body) => None,
            false => {
                let who = self.who(&record.actor, cast);
                let fact = self.fact(who, Sort::Message, body, location, is_chosen);
                self.samples.add(&fact);
                self.waits.note_said(&fact);
                self.pair_across_turns(&fact);
                self.fresh.push(fact.clone());
                Some(fact)
            }
        };
        // Syndicate/rkt records no event for a message that leaves its dataspace.
        self.is_undelivered = !self.is_timeless || body.label() != Some(Symbol::OUTBOUND);
    }

    /// A message's events come straight after it, so `next` tells whether it has any.
    pub(super) fn settle_message(&mut self, next: &Record) {
        let tells_nothing = matches!(next.kind, Kind::Gap(_) | Kind::End);
        if !tells_nothing
            && !matches!(next.kind, Kind::EventEnqueued | Kind::Delivered(_))
            && let Some(message) = self.message.take().filter(|it| it.is_unheard())
        {
            self.samples.add_unheard(&message);
        }
    }

    pub(super) fn patch(
        &mut self,
        record: &Record,
        patch: &Patch,
        location: Option<Location>,
        is_chosen: bool,
        cast: &Cast,
    ) {
        each_change(patch, |sort, value| match sort {
            _ if is_bookkeeping(value) => {}
            Sort::Retraction => self.retract(&record.actor, value),
            _ => {
                let who = self.who(&record.actor, cast);
                self.assert(self.fact(who, sort, value, location, is_chosen));
            }
        });
    }

    fn assert(&mut self, fact: Arc<Fact>) {
        let Some(member) = self.members.get_mut(&fact.who.path) else { return };
        // An interest in everything is no wait for anything.
        let wait = (fact.sort == Sort::Interest && !fact.topic.is_wildcard()).then(|| {
            self.samples.note_interest(&fact);
            let slot = self.waits.declare(fact.clone(), &self.acting, member.has_had_met(&fact));
            member.file(&fact, slot);
            slot
        });
        if fact.sort == Sort::Assertion {
            self.waits.note_said(&fact);
        }
        self.samples.add(&fact);
        let thing = Thing::Endpoint(fact.clone());
        let holding = Holding::new(thing, &fact.who, &self.acting, self.now, fact.is_chosen);
        let key = (fact.place.clone(), fact.value.clone());
        self.fresh.push(fact.clone());
        let standing = Standing { fact: fact.clone(), wait, holding };
        if let Some(replaced) = member.standing.insert(key, standing) {
            self.end(replaced);
        }
        self.pair_across_turns(&fact);
    }

    /// Each call of a handle is a turn of its own, so a task's request and its wait are in two.
    fn pair_across_turns(&mut self, fact: &Arc<Fact>) {
        /// How many calls apart the two may be, and how long.
        const MOST_CALLS: usize = 8;
        const MOST_NANOS: u64 = 50_000_000;
        let is_handle = self.is_handle(&fact.who);
        let Some(member) = is_handle.then(|| self.members.get_mut(&fact.who.path)).flatten() else {
            return;
        };
        member.recent.retain(|it| fact.at.nanos_since(it.at) <= MOST_NANOS);
        for earlier in member.recent.iter().rev() {
            let (interest, said) = match (earlier.sort, fact.sort) {
                (Sort::Interest, Sort::Message | Sort::Assertion) => (earlier, fact),
                (Sort::Message | Sort::Assertion, Sort::Interest) => (fact, earlier),
                _ => continue,
            };
            let standing = member.standing.get(&(interest.place.clone(), interest.value.clone()));
            standing.and_then(|it| it.wait).into_iter().for_each(|it| self.waits.pair(it, said));
        }
        if member.recent.len() == MOST_CALLS {
            member.recent.remove(0);
        }
        member.recent.push(fact.clone());
    }

    fn retract(&mut self, actor: &ActorPath, written: &Value) {
        /// How many of an actor's assertions are searched for the parts of one with a wildcard.
        const SEARCHED: usize = 1000;
        let Some(member) = self.members.get_mut(actor) else { return };
        let (place, value) = resolve(home(actor), written);
        let key = (place.clone(), value);
        match member.standing.remove(&key) {
            Some(standing) => self.end(standing),
            None if member.standing.len() <= SEARCHED => {
                let parts =
                    member.standing.extract_if(|it, _| it.0 == key.0 && it.1.overlaps(&key.1));
                Vec::from_iter(parts).into_iter().for_each(|(_, part)| self.end(part));
            }
            None => {}
        }
    }

    pub(super) fn end(&mut self, Standing { fact, wait, holding }: Standing) {
        fact.fate.retracted.get_or_init(|| self.now);
        self.history.end(holding, &self.acting, self.now);
        let Some(slot) = wait else { return };
        let was_met = self.waits.end(slot, &self.acting, self.now);
        if let Some(member) = self.members.get_mut(&fact.who.path) {
            member.unfile(&fact, slot);
            if was_met {
                member.remember_met(&fact);
            }
        }
    }

    pub(super) fn deliver(&mut self, record: &Record, delivery: &Delivery, cast: &Cast) {
        self.transit.deliver(delivery.trigger, (&mut self.acting, &mut self.message));
        self.turns.current = Turn { chain: self.acting.chain, ..Turn::default() };
        if record.relay {
            let message =
                self.message.as_ref().filter(|_| matches!(delivery.event, Event::Message(_)));
            self.turns.current.prompt = message.cloned();
            return;
        }
        self.turns.current.chain.depth = self.acting.chain.depth.saturating_add(1);
        let who = self.who(&record.actor, cast);
        match &delivery.event {
            Event::Message(body) if is_bookkeeping(body) => {}
            Event::Message(body) => {
                let (place, value) = resolve(home(&who.path), body);
                self.tell(&who, place, &value, self.message.clone());
            }
            Event::Patch(patch) => each_change(patch, |sort, written| match sort {
                _ if is_bookkeeping(written) => {}
                Sort::Retraction => self.turns.current.topic = Some(Topic::of(written)),
                _ => {
                    let (place, value) = resolve(home(&who.path), written);
                    let key = (place.clone(), value);
                    let authors = delivery.contributors.iter().take(8).map(|peer| peer.leaf().0);
                    let fact =
                        authors.filter_map(|it| self.members.get(it)?.standing.get(&key)).next();
                    self.tell(&who, place, &key.1, fact.map(|it| it.fact.clone()));
                }
            }),
        }
        let turn = &mut self.turns.current;
        match (&self.fresh[..], turn.topic) {
            ([only], _) => (turn.prompt, turn.is_direct) = (Some(only.clone()), true),
            // A flush carries on for the turn that asked for it.
            (_, None) if delivery.contributors.iter().all(|it| it.actor == who.path) => {
                (turn.prompt, turn.grant) = (self.acting.prompt.clone(), self.acting.grant.clone())
            }
            _ => {}
        }
    }

    fn tell(&mut self, who: &Arc<Who>, place: &ActorPath, value: &Value, fact: Option<Arc<Fact>>) {
        let topic = fact.as_ref().map_or_else(|| Topic::of(value), |fact| fact.topic);
        self.turns.current.topic = Some(topic);
        fact.iter().for_each(|fact| fact.add_hearer(who));
        let Some(member) = self.members.get_mut(&who.path) else { return };
        member.holding.iter_mut().for_each(|holding| holding.note_use(self.now));
        for slot in member.candidates(value, topic) {
            let interest = &self.waits.get(slot).interest;
            if interest.place != *place || !interest.wanted().overlaps(value) {
                continue;
            }
            if let Some(fact) = fact.as_ref().filter(|_| self.waits.get(slot).met == 0)
                && !self.is_partial
                && self.samples.is_deaf_to(interest, fact)
            {
                self.waits.pass_over(slot, fact);
                continue;
            }
            let is_first = self.waits.meet(slot, fact.as_ref(), self.acting.chain.root, self.now);
            self.just_met.extend(is_first.then_some(slot));
            let wait = self.waits.get(slot);
            if is_first && fixed_fields(&wait.interest.value) != 0 {
                let grant =
                    Grant::new(wait.interest.clone(), wait.request.clone(), wait.holding.clone());
                self.turns.current.grant = Some(grant);
            }
        }
        self.fresh.extend(fact);
    }

    pub(super) fn discard(
        &mut self,
        record: &Record,
        discard: &Discard,
        is_chosen: bool,
        cast: &Cast,
    ) {
        let who = self.who(&record.actor, cast);
        for written in &lost_values(discard) {
            match discard.reason {
                DiscardReason::NoListener => {
                    let input = self.fact(who.clone(), Sort::Message, written, None, is_chosen);
                    self.samples.add_unheard(&input);
                }
                DiscardReason::WrongType { .. } => {
                    let (_, value) = resolve(home(&who.path), written);
                    let slots = self.members[&who.path].candidates(&value, Topic::of(&value));
                    for slot in slots {
                        if self.waits.get(slot).interest.wanted().overlaps(&value) {
                            self.waits.take_back_match(slot);
                        }
                    }
                }
                _ => {}
            }
        }
    }
}
