//! One turn of one member: a leaf actor's behaviour, or a hop across a boundary.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::{mem, thread};

use super::world::{Role, World};
use crate::actor::{Action, Behaviour, Context, Failure, WildcardCapture};
use crate::dataspace::{Provenance, relay};
use crate::event::Event;
use crate::fault::{crash_from_error, crash_from_panic};
use crate::key::MemberKey;
use crate::reactor::WaitId;
use crate::trace::{Arrival, Crash, Step};

/// How a turn ended, and the step of its `TurnEnd`. Its actions are still in the context.
pub(super) type Ending = (Result<(), Box<Crash>>, Option<Step>);

impl World {
    /// A traced event comes with the step that queued it.
    pub(super) fn deliver(
        &mut self,
        key: MemberKey,
        event: &Event,
        arrival: Option<(Step, &Arrival<'_>)>,
    ) {
        let member = &self.members[key.slot];
        match member.role {
            Role::Leaf(_) => {}
            Role::Exited => return,
            Role::Dataspace(_) | Role::Link => return self.relay(key, event, arrival),
        }
        let begin = arrival.and_then(|arrival| {
            self.cx.traced(|journal| journal.delivered(&member.path, false, event, arrival))
        });
        self.handle(key, event, begin);
    }

    pub(super) fn handle(&mut self, key: MemberKey, event: &Event, begin: Option<Step>) {
        let ending = self.take_turn(key, begin, |behaviour, cx| behaviour.event(event, cx));
        self.commit(key, ending);
    }

    /// Gives whoever waits a turn, or several in a row if it has news with different causes.
    pub(super) fn wake(&mut self, wait: WaitId) {
        while let Some((key, source)) =
            self.cx.reactor.waiter(wait).filter(|(key, _)| self.is_member(*key))
        {
            let member = &self.members[key.slot];
            let begin = self.cx.traced(|journal| {
                let Role::Leaf(behaviour) = &member.role else { return None };
                let source = behaviour.source().unwrap_or(source);
                let stimulus = journal.stimulus(&member.path, &source, behaviour.prompt(wait));
                Some(journal.begin_turn(&member.path, Some(stimulus)))
            });
            let ending =
                self.take_turn(key, begin.flatten(), |behaviour, cx| behaviour.wake(wait, cx));
            self.commit(key, ending);
            if !mem::take(&mut self.cx.wakes_again) {
                return;
            }
        }
    }

    /// Runs a leaf's code, in a turn that the trace has as beginning at `begin`.
    #[inline(always)]
    pub(super) fn take_turn(
        &mut self,
        key: MemberKey,
        begin: Option<Step>,
        run: impl FnOnce(&mut dyn Behaviour, &mut Context) -> Result<(), Failure>,
    ) -> Ending {
        let member = &mut self.members[key.slot];
        let Role::Leaf(behaviour) = &mut member.role else { return (Ok(()), None) };
        let cx = &mut self.cx;
        cx.member = key;
        (cx.spawned_at, cx.location) = (member.identity.location, member.identity.location);
        let outcome = catch_unwind(AssertUnwindSafe(|| run(&mut **behaviour, cx)));
        let outcome = match outcome {
            Ok(Ok(())) => Ok(()),
            Ok(Err(error)) => Err(self.crash_from(key, Ok(error))),
            Err(panic) => Err(self.crash_from(key, Err(panic))),
        };
        let path = &self.members[key.slot].path;
        (outcome, self.cx.traced(|journal| journal.end_turn(path, begin, false)))
    }

    /// To print and drop an error runs the program's code, which may panic in its turn.
    #[cold]
    fn crash_from(&self, key: MemberKey, failure: thread::Result<Failure>) -> Box<Crash> {
        let describe = |error: Failure| match error.downcast_ref::<WildcardCapture>() {
            Some(capture) => Crash::new(self.explain_wildcard(key, capture), None),
            None => crash_from_error(&*error),
        };
        let crash = failure.and_then(|error| catch_unwind(AssertUnwindSafe(|| describe(error))));
        let crash = crash.unwrap_or_else(|panic| crash_from_panic(&*panic));
        Box::new(crash.in_handler(self.cx.location))
    }

    /// Queues the actions of a turn that went well, or drops those of one that crashed.
    #[inline(always)]
    pub(super) fn commit(&mut self, key: MemberKey, (outcome, end): Ending) {
        match outcome {
            Ok(()) if self.cx.actions.is_empty() => {}
            Ok(()) => self.enqueue_all(key, end),
            Err(crash) => self.crash(key, end, crash),
        }
    }

    fn enqueue_all(&mut self, key: MemberKey, end: Option<Step>) {
        if self.cx.actions.len() > 1 {
            self.cx.actions.reverse();
        }
        while let Some((action, location)) = self.cx.actions.pop() {
            if matches!(action, Action::Quit) {
                self.close_account(key);
                self.exit(key, end, None);
                return self.cx.actions.clear();
            }
            self.enqueue(key, action, end, location, None);
        }
    }

    #[cold]
    fn crash(&mut self, key: MemberKey, end: Option<Step>, crash: Box<Crash>) {
        self.close_account(key);
        self.cx.actions.clear();
        let member = &self.members[key.slot];
        (self.on_crash)(&member.path, member.identity.name.as_ref(), &crash);
        self.exit(key, end, Some(crash));
    }

    /// The turn of a nested dataspace: what one of its faces is told, the other one does.
    #[inline(never)]
    fn relay(&mut self, key: MemberKey, event: &Event, arrival: Option<(Step, &Arrival<'_>)>) {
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
        let provenance =
            arrival.map(|(_, it)| Box::new(Provenance::of(it.contributors, translate)));
        let end = arrival.and_then(|arrival| {
            self.cx.traced(|journal| {
                let begin = journal.delivered(&member.path, true, event, arrival);
                journal.end_turn(&member.path, Some(begin), true)
            })
        });
        self.enqueue(author, action, end, None, provenance);
    }
}
