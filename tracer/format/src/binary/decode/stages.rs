//! Actions and events, which may refer to an earlier stage.

use std::sync::Arc;

use syndicate_runtime::trace::{Contributor, Delivery, Origin, Payload, Step};
use syndicate_runtime::{AssertionSet, Event, Patch};

use super::{Decoder, earlier};
use crate::binary::input::{Decoded, Input, fault};
use crate::binary::tag;

/// The term at this place in a set that is a list.
fn part_of(set: &AssertionSet, place: u64) -> Option<AssertionSet> {
    Some(set.listed()?.get(usize::try_from(place).ok()?)?.clone().into())
}

impl Decoder {
    #[inline(always)]
    pub(super) fn produced(&mut self, input: &mut Input<'_>, step: Step) -> Decoded<Payload> {
        let action = self.payload(input)?;
        if !self.is_version_1 {
            self.backlog.add(&self.actor, step, Some(&action));
        }
        Ok(action)
    }

    #[inline(always)]
    pub(super) fn interpreted(
        &mut self,
        input: &mut Input<'_>,
        step: Step,
        cause: Option<Step>,
    ) -> Decoded<Payload> {
        if self.is_version_1 {
            return self.payload(input);
        }
        (self.interpreted, self.trigger) = (None, Some(step));
        self.author.clone_from(&self.actor);
        self.backlog.take(cause, &mut self.interpreted);
        match input.bytes {
            [tag::payload::EXPECTED, rest @ ..] => input.bytes = rest,
            _ => self.interpreted = Some(self.payload(input)?),
        }
        self.interpreted.clone().ok_or_else(|| fault("an action was never produced"))
    }

    #[inline(always)]
    fn event(&mut self, input: &mut Input<'_>, tag: u8) -> Decoded<Event> {
        use tag::payload::{ADDED_PART, EXPECTED, REMOVED_PART};
        let none = AssertionSet::new;
        let patch = match (tag, &self.interpreted) {
            (EXPECTED, Some(Payload::Message(body))) => return Ok(Event::Message(body.clone())),
            (EXPECTED, Some(Payload::Patch(whole))) => Some(whole.clone()),
            (ADDED_PART, Some(Payload::Patch(whole))) => {
                part_of(whole.added(), input.number()?).map(|part| Patch::new(part, none()))
            }
            (REMOVED_PART, Some(Payload::Patch(whole))) => {
                part_of(whole.removed(), input.number()?).map(|part| Patch::new(none(), part))
            }
            (other, _) => return self.message_or_patch(input, other),
        };
        patch.map(Event::Patch).ok_or_else(|| fault("an event is no part of its action"))
    }

    #[inline(always)]
    fn message_or_patch(&mut self, input: &mut Input<'_>, tag: u8) -> Decoded<Event> {
        match tag {
            _ if self.is_version_1 => self.new_or_same(input, tag),
            tag::payload::MESSAGE => self.value(input, 0).map(Event::Message),
            tag::payload::PATCH => self.sides(input).map(Event::Patch),
            _ => Err(fault("a payload is unknown")),
        }
    }

    fn sides(&mut self, input: &mut Input<'_>) -> Decoded<Patch> {
        Ok(Patch::new(self.set(input)?, self.set(input)?))
    }

    #[inline(always)]
    fn new_or_same(&mut self, input: &mut Input<'_>, tag: u8) -> Decoded<Event> {
        match tag {
            tag::payload::MESSAGE => self.message = Some(self.value(input, 0)?),
            tag::payload::PATCH => self.patch = Some(self.sides(input)?),
            _ => {}
        }
        let event = match tag {
            tag::payload::MESSAGE | tag::payload::SAME_MESSAGE => {
                self.message.clone().map(Event::Message)
            }
            tag::payload::PATCH | tag::payload::SAME_PATCH => self.patch.clone().map(Event::Patch),
            _ => None,
        };
        event.ok_or_else(|| fault("a payload is unknown"))
    }

    #[inline(always)]
    pub(super) fn payload(&mut self, input: &mut Input<'_>) -> Decoded<Payload> {
        Ok(match input.byte()? {
            tag::payload::SPAWN => Payload::Spawn(input.optional(|input| self.value(input, 0))?),
            tag::payload::QUIT => Payload::Quit,
            tag::payload::QUIT_DATASPACE => Payload::QuitDataspace,
            tag::payload::BATCH => Payload::Batch(input.number()?),
            other => self.message_or_patch(input, other)?.into(),
        })
    }

    #[inline(always)]
    pub(super) fn delivery(&mut self, input: &mut Input<'_>, step: u64) -> Decoded<Delivery> {
        let tag = input.byte()?;
        let event = self.event(input, tag & !tag::payload::FROM_AUTHOR)?;
        if tag & tag::payload::FROM_AUTHOR != 0 {
            let trigger = self.trigger.ok_or_else(|| fault("an event follows no action"))?;
            let author = Contributor::new(self.author.clone(), Some(trigger));
            return Ok(Delivery::new(event, trigger, author.into()));
        }
        let trigger = earlier(input, step)?;
        let contributors = match self.count(input, 0)? {
            1 => self.contributor(input, step, trigger)?.into(),
            count => (0..count)
                .map(|_| self.contributor(input, step, trigger))
                .collect::<Decoded<_>>()?,
        };
        Ok(Delivery::new(event, trigger, contributors))
    }

    #[inline(always)]
    fn contributor(
        &mut self,
        input: &mut Input<'_>,
        step: u64,
        trigger: Step,
    ) -> Decoded<Contributor> {
        let flags = input.byte()?;
        let mut peer = Contributor::new(
            self.path(input)?,
            (flags & tag::contributor::AT_TRIGGER != 0).then_some(trigger),
        );
        if flags & tag::contributor::STEP != 0 {
            peer.step = Some(earlier(input, step)?);
        }
        if flags & tag::contributor::ORIGIN != 0 {
            peer.origin =
                Some(Arc::new(Origin { actor: self.path(input)?, step: earlier(input, step)? }));
        }
        if flags & tag::contributor::SHARE != 0 {
            peer.share = Some(Arc::new(self.sides(input)?));
        }
        Ok(peer)
    }
}
