//! The state of a ground and of every dataspace nested in it.
//!
//! All dataspaces share one queue. Each sees its own actions first in, first out, and no depth
//! of nesting makes the scheduler recurse.

use std::collections::{BTreeSet, VecDeque};

use slab::Slab;

use super::CrashHook;
use super::account::Account;
use crate::actor::{Action, Behaviour, Context};
use crate::dataspace::{Index, Provenance, firewall};
use crate::key::MemberKey;
use crate::set::{AssertionSet, Patch};
use crate::trace::{ActorPath, Discard, DiscardReason, Identity, Location, Step, Time};
use crate::value::Symbol;

pub(super) struct World {
    pub(super) members: Slab<Member>,
    pub(super) spaces: Slab<Space>,
    pub(super) queue: VecDeque<Queued>,
    pub(super) cx: Context,
    pub(super) on_crash: CrashHook,
    /// Whether an actor has ended the ground.
    pub(super) ended: bool,
    /// Whose action is being interpreted, or was last.
    pub(super) author: Option<MemberKey>,
    serials_made: u64,
    /// Buffers that are kept between actions, so that routing does not allocate.
    pub(super) listeners: Vec<MemberKey>,
    pub(super) events: Vec<(MemberKey, Patch)>,
}

pub(super) struct Space {
    pub(super) path: ActorPath,
    pub(super) index: Index,
    pub(super) members: BTreeSet<MemberKey>,
    pub(super) ids_made: u64,
    pub(super) drivers: Vec<Symbol>,
    /// `None` for the ground.
    pub(super) boundary: Option<Boundary>,
}

/// A nested dataspace's two faces. An event for one becomes an action of the other.
#[derive(Clone, Copy)]
pub(super) struct Boundary {
    pub(super) outside: MemberKey,
    pub(super) link: MemberKey,
}

pub(super) struct Member {
    pub(super) serial: u64,
    pub(super) space: usize,
    pub(super) path: ActorPath,
    pub(super) role: Role,
    pub(super) firewall: Option<AssertionSet>,
    pub(super) account: Account,
    pub(super) identity: Identity,
}

pub(super) enum Role {
    Leaf(Box<dyn Behaviour>),
    /// The outside of the nested dataspace with this index.
    Dataspace(usize),
    /// The inside of the member's own dataspace.
    Link,
    /// Gets no more events, and waits for its last action.
    Exited,
}

pub(super) struct Queued {
    pub(super) author: MemberKey,
    pub(super) action: Action,
    pub(super) enqueued: Option<(Step, Time)>,
    /// Set for a traced relay's action.
    pub(super) provenance: Option<Box<Provenance>>,
}

impl World {
    pub(super) fn new(cx: Context, on_crash: CrashHook) -> World {
        World {
            members: Slab::new(),
            spaces: Slab::new(),
            queue: VecDeque::new(),
            cx,
            on_crash,
            ended: false,
            author: None,
            serials_made: 0,
            listeners: Vec::new(),
            events: Vec::new(),
        }
    }

    /// Whether `key` still names a member: its slot may have been reused.
    #[inline]
    pub(super) fn is_member(&self, key: MemberKey) -> bool {
        self.members.get(key.slot).is_some_and(|member| member.serial == key.serial)
    }

    pub(super) fn add_space(&mut self, path: ActorPath) -> usize {
        let (index, members) = Default::default();
        self.spaces.insert(Space {
            path,
            index,
            members,
            ids_made: 0,
            drivers: Vec::new(),
            boundary: None,
        })
    }

    pub(super) fn add_member(
        &mut self,
        space: usize,
        id: u64,
        role: Role,
        identity: Identity,
    ) -> MemberKey {
        self.serials_made += 1;
        let (serial, path) = (self.serials_made, self.spaces[space].path.child(id));
        let member = Member {
            serial,
            space,
            path,
            role,
            firewall: None,
            account: Account::default(),
            identity,
        };
        let key = MemberKey { serial, slot: self.members.insert(member) };
        self.spaces[space].members.insert(key);
        key
    }

    /// Tells the trace what the member's firewall is about to take out of `action`.
    #[cold]
    pub(super) fn note_refusal(
        &self,
        member: &Member,
        action: &Action,
        cause: Option<Step>,
        location: Option<Location>,
    ) {
        self.cx.traced(|journal| {
            let refused =
                journal.redactor.payload(&firewall::refused(member.firewall.as_ref()?, action)?);
            let kind =
                journal.discard(Discard::new(DiscardReason::Firewall, Some(refused), location));
            Some(journal.write(&member.path, cause, kind))
        });
    }

    /// Queues an action, or what the author's firewall leaves of it.
    #[inline(always)]
    pub(super) fn enqueue(
        &mut self,
        author: MemberKey,
        mut action: Action,
        cause: Option<Step>,
        location: Option<Location>,
        provenance: Option<Box<Provenance>>,
    ) {
        let member = &self.members[author.slot];
        if let Some(allowed) = &member.firewall {
            self.note_refusal(member, &action, cause, location);
            if !firewall::filter(allowed, &mut action) {
                return;
            }
        }
        let enqueued = self.cx.traced(|journal| {
            let is_relayed = provenance.is_some();
            let step =
                journal.produced(&member.path, cause, is_relayed, (&action).into(), location);
            (step, journal.now())
        });
        self.queue.push_back_mut(Queued { author, action, enqueued: None, provenance }).enqueued =
            enqueued;
    }
}
