//! The arrows that end at a moment.

use syndicate_runtime::Patch;
use syndicate_runtime::trace::{Delivery, Kind, Payload, Record};

use super::{Anchor, Teller};
use crate::bookkeeping::without_bookkeeping;
use crate::select::Audience;
use crate::story::{Link, What};

impl Teller {
    pub(super) fn link_from(&self, from: Anchor) -> Option<Link> {
        let source = self.story.moments.get(from.moment)?;
        Some(Link {
            lane: source.lane,
            step: source.step,
            source: Some(from.moment),
            indirect: from.indirect,
        })
    }

    /// Follows a message through its events and relays, to learn whether anybody gets it.
    pub(super) fn follow_message(&mut self, record: &Record, cause: Option<Anchor>) {
        let (from, change) = match &record.kind {
            Kind::Delivered(delivery) => (self.anchor(delivery.trigger), -1),
            Kind::EventEnqueued => (cause, 1),
            Kind::Produced(..) if record.relay => (cause, 1),
            Kind::Interpreted(_) if record.relay => (cause, -1),
            _ => return,
        };
        let Some(from) = from else { return };
        let message = &mut self.story.moments[from.moment];
        if matches!(message.what, What::Action(Payload::Message(_))) {
            message.in_flight = message.in_flight.saturating_add(change);
            message.heard |= matches!(record.kind, Kind::Delivered(_)) && !record.relay;
        }
    }

    /// Call where the records stop. What the last of them would have led to is not known.
    pub(super) fn lose_track(&mut self) {
        if let Some(last) = self.last_step.and_then(|step| self.anchor(step)) {
            self.story.moments[last.moment].in_flight = i32::MAX;
        }
    }

    /// The arrows that end at the moment of `record`, which is on `lane`.
    pub(super) fn links(
        &mut self,
        record: &Record,
        lane: usize,
        cause: Option<Anchor>,
        audience: &mut impl Audience,
    ) -> Vec<Link> {
        match &record.kind {
            Kind::Delivered(delivery) => self.event_links(delivery, cause, audience),
            Kind::Stimulus(_) | Kind::Discard(_) | Kind::FieldWrite(_) => Vec::new(),
            Kind::Work(_) | Kind::Failure(_) => Vec::new(),
            _ => {
                let link = cause.and_then(|from| self.link_from(from));
                Vec::from_iter(link.filter(|link| link.lane != lane))
            }
        }
    }

    fn event_links(
        &mut self,
        delivery: &Delivery,
        cause: Option<Anchor>,
        audience: &mut impl Audience,
    ) -> Vec<Link> {
        // With relays hidden, the trigger is the action that the relays carried on.
        let trigger = self.anchor(delivery.trigger).or(cause).filter(|from| !from.indirect);
        let trigger =
            trigger.filter(|from| matches!(self.story.moments[from.moment].what, What::Action(_)));
        let step = trigger.map_or(delivery.trigger, |from| self.story.moments[from.moment].step);
        let mut links: Vec<Link> = Vec::with_capacity(1);
        for peer in delivery.contributors.iter() {
            let is_bookkeeping = |share: &Patch| share.map(without_bookkeeping).is_empty();
            if !self.detail.internals && peer.share.as_deref().is_some_and(is_bookkeeping) {
                continue;
            }
            let (actor, asserted) =
                if self.detail.internals { (&peer.actor, peer.step) } else { peer.leaf() };
            let asserted = asserted.and_then(|step| self.anchor(step));
            let link = if audience.shows(actor) {
                let lane = self.lane(actor, audience);
                let source = [trigger, asserted]
                    .into_iter()
                    .flatten()
                    .map(|from| from.moment)
                    .find(|at| self.story.moments[*at].lane == lane);
                Some(Link { lane, step, source, indirect: false })
            } else {
                let upstream =
                    self.anchor(delivery.trigger).filter(|from| from.indirect).or(asserted);
                upstream.and_then(|from| self.link_from(Anchor { indirect: true, ..from }))
            };
            links.extend(link);
        }
        if links.len() > 1 {
            links.sort_by_key(|link| (link.lane, link.indirect, std::cmp::Reverse(link.source)));
            links.dedup_by_key(|link| link.lane);
        }
        links
    }
}
