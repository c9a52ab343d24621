//! What every record starts with: how its step, time, actor and cause differ from those expected.

use syndicate_runtime::trace::{ActorPath, RecordHead, Step};

use super::{Encoder, write_number};
use crate::binary::tag::{self, more};

impl Encoder {
    /// Expects the last record's actor, and that record as the cause.
    #[inline(always)]
    pub(super) fn head(&mut self, head: &RecordHead<'_>, kind: u8) {
        self.head_against(head, kind, *head.actor == self.actor, head.step.get().wrapping_sub(1));
    }

    /// Leaves `self.actor` to the caller if the actor is the expected one.
    #[inline(always)]
    pub(super) fn head_against(
        &mut self,
        head: &RecordHead<'_>,
        kind: u8,
        has_expected_actor: bool,
        expected_cause: u64,
    ) {
        let step = head.step.get();
        let (Some(time), Some(cause), true) =
            (head.time, head.cause, step == self.next_step && !self.out.is_empty())
        else {
            return self.unusual_head(head, kind, has_expected_actor, expected_cause);
        };
        self.next_step = step.wrapping_add(1);
        let back = (cause.get() != expected_cause).then(|| step.wrapping_sub(cause.get()));
        let first = kind | self.time_flag(time.nanos()) | flags_of(has_expected_actor, back);
        match head.relay {
            false => self.out.push(first),
            true => self.out.extend_from_slice(&[first | tag::record::MORE, more::RELAY]),
        }
        self.actor_and_cause(head, has_expected_actor, back);
    }

    #[inline(never)]
    fn unusual_head(
        &mut self,
        head: &RecordHead<'_>,
        kind: u8,
        has_expected_actor: bool,
        expected_cause: u64,
    ) {
        let (step, time) = (head.step.get(), head.time.map_or(self.time, |time| time.nanos()));
        if self.out.is_empty() {
            self.first = (step, time);
        }
        let skipped =
            step.wrapping_sub(std::mem::replace(&mut self.next_step, step.wrapping_add(1)));
        let cause = head.cause.map(Step::get).filter(|cause| *cause != expected_cause);
        let back = cause.map(|cause| step.wrapping_sub(cause));
        let more = flag(skipped != 0, more::STEP)
            | flag(head.cause.is_none(), more::NO_CAUSE)
            | flag(head.time.is_none(), more::NO_TIME)
            | flag(head.relay, more::RELAY);
        let start = self.out.len();
        self.out
            .push(kind | flags_of(has_expected_actor, back) | flag(more != 0, tag::record::MORE));
        if more != 0 {
            self.out.push(more);
        }
        if skipped != 0 {
            self.number(skipped);
        }
        self.out[start] |= self.time_flag(time);
        self.actor_and_cause(head, has_expected_actor, back);
    }

    /// A record that is just as expected, and has no fields.
    #[inline(always)]
    pub(super) fn sequel(&mut self, kind: u8, relay: bool) {
        self.next_step = self.next_step.wrapping_add(1);
        match relay {
            false => self.out.push(kind),
            true => self.out.extend_from_slice(&[kind | tag::record::MORE, more::RELAY]),
        }
    }

    /// Writes how far the time has moved on, if it has.
    #[inline(always)]
    pub(super) fn time_flag(&mut self, time: u64) -> u8 {
        if time == self.time {
            return 0;
        }
        write_number(&mut self.numbers, time.wrapping_sub(self.time));
        self.time = time;
        tag::record::TIME
    }

    #[inline(always)]
    fn actor_and_cause(
        &mut self,
        head: &RecordHead<'_>,
        has_expected_actor: bool,
        back: Option<u64>,
    ) {
        if !has_expected_actor {
            self.path(head.actor);
            self.actor.clone_from(head.actor);
        }
        if let Some(back) = back {
            self.number(back);
        }
    }

    /// Innermost first, then a zero. 1 is the link, 2 is main, and ids count from 3.
    #[inline(always)]
    pub(super) fn path(&mut self, path: &ActorPath) {
        match path.id().filter(|_| path.parent().is_some_and(ActorPath::is_ground)) {
            Some(id @ ..125) => self.out.extend_from_slice(&[id as u8 + 3, 0]),
            _ => self.long_path(path),
        }
    }

    #[inline(never)]
    fn long_path(&mut self, path: &ActorPath) {
        for id in path.ancestry().filter_map(ActorPath::id) {
            self.number(if id >= ActorPath::MAIN { u64::MAX - id } else { id + 3 });
        }
        self.out.push(0);
    }
}

#[inline(always)]
fn flag(condition: bool, bit: u8) -> u8 {
    if condition { bit } else { 0 }
}

#[inline(always)]
fn flags_of(has_expected_actor: bool, back: Option<u64>) -> u8 {
    flag(!has_expected_actor, tag::record::ACTOR) | flag(back.is_some(), tag::record::CAUSE)
}
