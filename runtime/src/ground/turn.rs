//! One turn of one member: a leaf actor's behaviour, or a hop across a boundary.

use std::mem;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::interpret::EventSteps;
use super::world::{Role, World};
use crate::actor::{Action, Behaviour, Context, Failure};
use crate::dataspace::{Provenance, relay};
use crate::event::Event;
use crate::fault::{crash_from_error, crash_from_panic};
use crate::key::MemberKey;
use crate::reactor::WaitId;
use crate::trace::{Contributors, Crash, Kind, Step};

/// How a turn ended, and the step of its `TurnEnd`. Its actions are still in the context.
pub(super) type Ending = (Result<(), Box<Crash>>, Option<Step>);

impl World {
    #[inline]
    pub(super) fn deliver(
        &mut self,
        key: MemberKey,
        event: &Event,
        traced: Option<(EventSteps, Contributors)>,
    ) {
        let member = &self.members[key.slot];
        if !matches!(member.role, Role::Leaf(_)) {
            return self.relay(key, event, traced);
        }
        let cause = traced.and_then(|(steps, contributors)| {
            self.cx.traced(|journal| {
                journal.delivered(&member.path, steps, false, event, contributors)
            })
        });
        self.handle(key, event, cause);
    }

    #[inline]
    pub(super) fn handle(&mut self, key: MemberKey, event: &Event, cause: Option<Step>) {
        let ending = self.take_turn(key, cause, |behaviour, cx| behaviour.event(event, cx));
        self.commit(key, ending);
    }

    /// Gives whoever waits a turn, or several in a row if it has news with different causes.
    pub(super) fn wake(&mut self, wait: WaitId) {
        while let Some((key, source)) =
            self.cx.reactor.waiter(wait).filter(|(key, _)| self.is_member(*key))
        {
            let member = &self.members[key.slot];
            let cause = self.cx.traced(|journal| {
                let Role::Leaf(behaviour) = &member.role else { return None };
                Some(journal.stimulus(&member.path, &source, behaviour.prompt(wait)))
            });
            let ending =
                self.take_turn(key, cause.flatten(), |behaviour, cx| behaviour.wake(wait, cx));
            self.commit(key, ending);
            if !mem::take(&mut self.cx.wakes_again) {
                return;
            }
        }
    }

    #[inline(always)]
    pub(super) fn take_turn(
        &mut self,
        key: MemberKey,
        cause: Option<Step>,
        run: impl FnOnce(&mut dyn Behaviour, &mut Context) -> Result<(), Failure>,
    ) -> Ending {
        let member = &mut self.members[key.slot];
        let Role::Leaf(behaviour) = &mut member.role else { return (Ok(()), None) };
        let cx = &mut self.cx;
        let begin = cx.traced(|journal| journal.begin_turn(&member.path, cause, false));
        (cx.member, cx.location) = (key, member.identity.location);
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            run(&mut **behaviour, cx).map_err(|error| Box::new(crash_from_error(&*error)))
        }));
        let end = cx.traced(|journal| journal.end_turn(&member.path, begin, false));
        let outcome = outcome.unwrap_or_else(|panic| Err(Box::new(crash_from_panic(&*panic))));
        (outcome.map_err(|crash| Box::new(crash.in_handler(cx.location))), end)
    }

    /// Queues the actions of a turn that went well, or drops those of one that crashed.
    #[inline(always)]
    pub(super) fn commit(&mut self, key: MemberKey, (outcome, end): Ending) {
        if self.cx.actions.is_empty() && outcome.is_ok() {
            return;
        }
        let mut actions = mem::take(&mut self.cx.actions);
        match outcome {
            Ok(()) => {
                for (action, location) in actions.drain(..) {
                    if matches!(action, Action::Quit) {
                        self.exit(key, end, None);
                        break;
                    }
                    self.enqueue(key, action, end, location, None);
                }
            }
            Err(crash) => {
                actions.clear();
                let member = &self.members[key.slot];
                (self.on_crash)(&member.path, member.identity.name.as_ref(), &crash);
                self.exit(key, end, Some(crash));
            }
        }
        self.cx.actions = actions;
    }

    /// The turn of a nested dataspace: what one of its faces is told, the other one does.
    fn relay(&mut self, key: MemberKey, event: &Event, traced: Option<(EventSteps, Contributors)>) {
        let member = &self.members[key.slot];
        let (space, inward) = match member.role {
            Role::Dataspace(inner) => (&self.spaces[inner], true),
            _ => (&self.spaces[member.space], false),
        };
        let Some(boundary) = space.boundary else { return };
        let (author, action, translate): (_, _, fn(&_) -> _) = match inward {
            true => (boundary.link, relay::inward(event), relay::inward_patch),
            false => (boundary.outside, relay::outward(event, &space.index), relay::outward_patch),
        };
        let (end, provenance) = traced
            .and_then(|(steps, contributors)| {
                let provenance = Box::new(Provenance::of(&contributors, translate));
                self.cx.traced(|journal| {
                    let delivered =
                        journal.delivered(&member.path, steps, true, event, contributors);
                    let begin = journal.write(&member.path, Some(delivered), true, Kind::TurnBegin);
                    (journal.end_turn(&member.path, Some(begin), true), provenance)
                })
            })
            .unzip();
        self.enqueue(author, action, end, None, provenance);
    }
}
