//! The five stages. An action is written when it is produced, and later stages refer to it.

use syndicate_runtime::trace::{
    Arrival, Contributor, Delivery, Entry, Hop, Location, Payload, PayloadRef, RecordHead, Step,
};
use syndicate_runtime::{AssertionSet, Event, Patch};

use super::Encoder;
use crate::binary::tag::{self, kind};

/// An action to compare later stages with. Tracing must not keep a sealed value's content alive.
pub(super) fn kept(action: &Payload) -> Option<&Payload> {
    Some(action).filter(|action| !PayloadRef::from(*action).may_have_sealed())
}

/// Which of the terms of `whole` is all of `part`.
fn place_in(whole: &AssertionSet, part: &AssertionSet) -> Option<usize> {
    let [pattern] = part.listed()? else { return None };
    whole.listed()?.iter().position(|own| own == pattern)
}

/// The tag for `patch` as all or a part of `whole`, and the place that goes with a part.
fn reference(patch: &Patch, whole: &Patch) -> Option<(u8, Option<usize>)> {
    let (side, place) = match (patch.added().is_empty(), patch.removed().is_empty()) {
        _ if patch == whole => return Some((tag::payload::EXPECTED, None)),
        (false, true) => (tag::payload::ADDED_PART, place_in(whole.added(), patch.added())?),
        (true, false) => (tag::payload::REMOVED_PART, place_in(whole.removed(), patch.removed())?),
        _ => return None,
    };
    Some((side, Some(place)))
}

impl Encoder {
    /// Writes the records that `entry` stands for.
    #[inline(always)]
    pub fn entry(&mut self, head: &RecordHead<'_>, entry: Entry<'_>) {
        match entry {
            Entry::Action(action, location) => {
                self.produced(head, action, location, None);
                self.sequel(kind::ENQUEUED, head.relay);
            }
            Entry::Interpreted { action, is_as_produced } => {
                let is_listed = self.interpreted_head(head);
                self.action_unless(is_listed && is_as_produced, action);
            }
            Entry::EventEnqueued => self.head(head, kind::EVENT_ENQUEUED),
            Entry::Delivery(event, arrival) => {
                self.delivered(head, event, arrival);
                self.sequel(kind::TURN_BEGIN, head.relay);
            }
            Entry::Hop(hop) => self.hop(head, hop),
            Entry::TurnEnd => self.head(head, kind::TURN_END),
        }
    }

    #[inline(always)]
    pub(super) fn produced(
        &mut self,
        head: &RecordHead<'_>,
        action: PayloadRef<'_>,
        location: Option<Location>,
        kept: Option<&Payload>,
    ) {
        self.head(head, kind::PRODUCED);
        self.payload(action);
        self.location(location);
        self.backlog.add(head.actor, head.step, kept);
    }

    /// If the message is the first in the backlog, all but its recipient and its times are as expected.
    #[inline(always)]
    fn hop(&mut self, head: &RecordHead<'_>, hop: &Hop<'_>) {
        let is_first =
            self.backlog.first().is_some_and(|it| Some(Step::new(it.enqueued)) == head.cause);
        let (true, Some(time)) = (is_first && head.step.get() == self.next_step, head.time) else {
            return self.split_hop(head, hop);
        };
        self.backlog.take(head.cause, &mut self.interpreted);
        let interpreted = kind::INTERPRETED | self.time_flag(time.nanos());
        self.out.extend_from_slice(&[
            interpreted,
            tag::payload::EXPECTED,
            kind::EVENT_ENQUEUED | tag::record::ACTOR,
        ]);
        self.path(hop.recipient);
        let delivered = kind::DELIVERED | self.time_flag(hop.delivered_at.nanos());
        let event = tag::payload::EXPECTED | tag::payload::FROM_AUTHOR;
        self.out.extend_from_slice(&[delivered, event, kind::TURN_BEGIN]);
        self.actor.clone_from(hop.recipient);
        (self.next_step, self.trigger) = (self.next_step.wrapping_add(Hop::RECORDS), None);
    }

    #[inline(never)]
    fn split_hop(&mut self, head: &RecordHead<'_>, hop: &Hop<'_>) {
        hop.split(head, &mut |head, entry| self.entry(head, entry));
    }

    /// Says whether the action was produced in this chunk.
    #[inline(always)]
    fn interpreted_head(&mut self, head: &RecordHead<'_>) -> bool {
        let (author, cause) = match self.backlog.first() {
            Some(first) => (&first.author, first.enqueued),
            None => (&self.actor, head.step.get().wrapping_sub(1)),
        };
        self.head_against(head, kind::INTERPRETED, author == head.actor, cause);
        for known in [&mut self.actor, &mut self.author] {
            if known != head.actor {
                *known = head.actor.clone();
            }
        }
        self.trigger = Some(head.step);
        self.backlog.take(head.cause, &mut self.interpreted)
    }

    #[inline(always)]
    fn action_unless(&mut self, is_expected: bool, action: PayloadRef<'_>) {
        if is_expected { self.out.push(tag::payload::EXPECTED) } else { self.payload(action) }
    }

    pub(super) fn interpreted_record(&mut self, head: &RecordHead<'_>, action: &Payload) {
        self.interpreted = None;
        self.interpreted_head(head);
        let is_as_produced = self.interpreted.as_ref() == Some(action);
        self.action_unless(is_as_produced, action.into());
        if !is_as_produced {
            self.interpreted = kept(action).cloned();
        }
    }

    pub(super) fn delivered_record(&mut self, head: &RecordHead<'_>, delivery: &Delivery) {
        let interpreted = self.interpreted.take();
        let arrival = Arrival {
            trigger: delivery.trigger,
            action: interpreted.as_ref().map(PayloadRef::from),
            contributors: &delivery.contributors,
        };
        self.delivered(head, &delivery.event, &arrival);
        self.interpreted = interpreted;
    }

    #[inline(always)]
    fn delivered(&mut self, head: &RecordHead<'_>, event: &Event, arrival: &Arrival<'_>) {
        self.head(head, kind::DELIVERED);
        let follows_trigger = self.trigger == Some(arrival.trigger);
        let is_from_author = follows_trigger
            && matches!(arrival.contributors, [Contributor { actor, step, origin: None, share: None, .. }]
                if *step == self.trigger && *actor == self.author);
        let flag = if is_from_author { tag::payload::FROM_AUTHOR } else { 0 };
        match (event, arrival.action.filter(|_| follows_trigger)) {
            (Event::Message(body), Some(PayloadRef::Message(sent))) if body.is_clone_of(sent) => {
                self.out.push(tag::payload::EXPECTED | flag)
            }
            (_, action) => self.other_event(event, action, flag),
        }
        if !is_from_author {
            self.attribution(head.step, arrival);
        }
    }

    #[inline(never)]
    fn other_event(&mut self, event: &Event, action: Option<PayloadRef<'_>>, flag: u8) {
        let reference = match (event, action) {
            (Event::Message(body), Some(PayloadRef::Message(sent))) if body == sent => {
                Some((tag::payload::EXPECTED, None))
            }
            (Event::Patch(patch), Some(PayloadRef::Patch(whole))) => reference(patch, whole),
            _ => None,
        };
        let start = self.out.len();
        match reference {
            Some((whole, None)) => self.out.push(whole),
            Some((side, Some(place))) if !self.has_cut_a_value => self.tagged(side, place as u64),
            _ => self.payload(event.into()),
        }
        self.out[start] |= flag;
    }

    #[inline(never)]
    fn attribution(&mut self, step: Step, arrival: &Arrival<'_>) {
        use tag::contributor::{AT_TRIGGER, ORIGIN, SHARE, STEP};
        self.back(step, arrival.trigger);
        self.list(arrival.contributors, |this, peer| {
            let when =
                peer.step.map_or(0, |step| if step == arrival.trigger { AT_TRIGGER } else { STEP });
            this.out.push(
                when | peer.origin.as_ref().map_or(0, |_| ORIGIN)
                    | peer.share.as_ref().map_or(0, |_| SHARE),
            );
            this.path(&peer.actor);
            if let Some(asserted) = peer.step.filter(|_| when == STEP) {
                this.back(step, asserted);
            }
            if let Some(origin) = &peer.origin {
                this.path(&origin.actor);
                this.back(step, origin.step);
            }
            if let Some(share) = &peer.share {
                this.sides(share);
            }
        });
    }

    #[inline(always)]
    pub(super) fn back(&mut self, step: Step, earlier: Step) {
        self.number(step.get().wrapping_sub(earlier.get()));
    }

    fn sides(&mut self, patch: &Patch) {
        self.set(patch.added());
        self.set(patch.removed());
    }

    pub(super) fn payload(&mut self, action: PayloadRef<'_>) {
        match action {
            PayloadRef::Message(body) => {
                self.out.push(tag::payload::MESSAGE);
                self.value(body, 0);
            }
            PayloadRef::Patch(patch) => {
                self.out.push(tag::payload::PATCH);
                self.sides(patch);
            }
            PayloadRef::Spawn(name) => {
                self.out.push(tag::payload::SPAWN);
                self.optional(name, |this, name| this.value(name, 0));
            }
            PayloadRef::Quit => self.out.push(tag::payload::QUIT),
            PayloadRef::QuitDataspace => self.out.push(tag::payload::QUIT_DATASPACE),
            PayloadRef::Batch(count) => self.tagged(tag::payload::BATCH, count),
        }
    }
}
