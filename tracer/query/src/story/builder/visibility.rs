//! Which records are worth a box.

use syndicate_runtime::trace::{DiscardReason, Kind, Payload, Record};
use syndicate_runtime::{Event, Patch, Symbol};
use syndicate_tracer_format::line::describe;

use super::Teller;
use crate::bookkeeping::{is_bookkeeping, is_seen_through, without_bookkeeping};
use crate::story::{Detail, What};

impl Teller {
    /// What a shown record says, if it is worth a box.
    pub(super) fn what(&self, record: &Record) -> Option<What> {
        let Detail { internals, stages, .. } = self.detail;
        if !internals && is_seen_through(record) {
            return None;
        }
        Some(match &record.kind {
            Kind::Interpreted(Payload::Spawn(_)) if !stages => return None,
            Kind::Interpreted(action) => What::Action(self.visible(action, record)?),
            Kind::Delivered(delivery) => {
                What::Event(match self.visible(&delivery.event.clone().into(), record)? {
                    Payload::Patch(patch) => Event::Patch(patch),
                    _ => delivery.event.clone(),
                })
            }
            Kind::Produced(action, _) if stages => {
                What::Stage(format!("produced {}", describe(&self.visible(action, record)?)))
            }
            Kind::Enqueued | Kind::EventEnqueued if stages => {
                let after_a_box = self
                    .anchor(record.cause?)
                    .is_some_and(|from| Some(self.story.moments[from.moment].step) == record.cause);
                let text = if record.kind == Kind::Enqueued {
                    "action enqueued"
                } else {
                    "event enqueued"
                };
                after_a_box.then(|| What::Stage(text.into()))?
            }
            Kind::Stimulus(source) => What::Stimulus(source.clone()),
            Kind::Log(level, text) => What::Log(*level, text.clone()),
            // Such an assertion may well be meant to keep the value of its moment.
            Kind::Discard(it)
                if matches!(it.reason, DiscardReason::ReadOnce { is_initial: false, .. }) =>
            {
                return None;
            }
            Kind::Discard(discard) => What::Discard(discard.clone()),
            Kind::FieldWrite(write) => What::Write(write.clone()),
            Kind::Work(work) => What::Work(work.clone()),
            Kind::Failure(work) => What::Failure(work.clone()),
            Kind::Exit(Some(crash)) => What::Crash(crash.clone()),
            Kind::Gap(gap) => What::Gap(gap.clone()),
            _ => return None,
        })
    }

    pub(super) fn visible(&self, action: &Payload, record: &Record) -> Option<Payload> {
        let Detail { internals, empty_patches, omit_empty_patches, .. } = self.detail;
        match action {
            Payload::Patch(patch) if patch.is_empty() => {
                (empty_patches || (internals && !omit_empty_patches)).then(|| action.clone())
            }
            _ if internals => Some(action.clone()),
            Payload::Message(body) if is_bookkeeping(body) => None,
            // Syndicate/rkt's links declare interests of their own.
            Payload::Patch(patch)
                if record.actor.is_link() && !patch.added().inside(Symbol::OBSERVE).is_empty() =>
            {
                None
            }
            Payload::Patch(patch) => Some(patch.map(without_bookkeeping))
                .filter(|rest: &Patch| !rest.is_empty())
                .map(Payload::Patch),
            _ => Some(action.clone()),
        }
    }
}
