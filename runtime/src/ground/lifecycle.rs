//! How actors and dataspaces begin and end.

use std::mem;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::Error;
use super::account::Account;
use super::turn::Ending;
use super::world::{Boundary, Role, World};
use crate::actor::{Action, Actor, Blueprint, Body};
use crate::dataspace::firewall;
use crate::key::MemberKey;
use crate::set::{AssertionSet, Patch};
use crate::trace::{ActorPath, Crash, Identity, Kind, Step};

impl World {
    pub(super) fn start_ground(&mut self, main: Actor) -> Result<(), Error> {
        let ground = self.add_space(ActorPath::GROUND);
        self.start_main(ground, main, None).map_err(Error::Start)
    }

    pub(super) fn spawn(&mut self, space: usize, actor: Actor, cause: Option<Step>) {
        let Blueprint { name, location, mut initial, first, firewall, driver, body } = *actor.0;
        if let Some(driver) = driver {
            if self.spaces[space].drivers.contains(&driver) {
                return;
            }
            self.spaces[space].drivers.push(driver);
        }
        let asked_for = firewall.as_ref().map(|allowed| {
            let passed = firewall::filter_set(allowed, &initial);
            Action::Patch(Patch::disjoint(mem::replace(&mut initial, passed), AssertionSet::new()))
        });
        let id = self.spaces[space].ids_made;
        self.spaces[space].ids_made += 1;
        let identity = Identity::new(name, Some(location), matches!(body, Body::Dataspace(_)));
        let key = self.add_member(space, id, Role::Exited, identity);
        self.members[key.slot].firewall.clone_from(&firewall);
        let spawned = self.record_spawn(key, &initial, cause);
        if let Some(asked_for) = asked_for {
            self.note_refusal(&self.members[key.slot], &asked_for, spawned, Some(location));
        }
        match body {
            Body::Leaf(behaviour) => {
                self.members[key.slot].role = Role::Leaf(behaviour);
                let ending = self.boot(key, &initial, first, spawned);
                // A driver's first patch counts as its initial assertions.
                if let (Some(_), None, Some((Action::Patch(patch), _))) =
                    (driver, &firewall, self.cx.actions.first())
                {
                    initial.insert(patch.added());
                    self.cx.actions.remove(0);
                }
                self.commit(key, ending);
            }
            Body::Dataspace(mut main) => {
                main.0.firewall = firewall;
                self.start_dataspace(key, main, spawned);
            }
        }
        if !initial.is_empty() {
            self.patch(key, Patch::disjoint(initial, AssertionSet::new()), spawned, None);
        }
    }

    #[inline]
    fn record_spawn(
        &self,
        key: MemberKey,
        initial: &AssertionSet,
        cause: Option<Step>,
    ) -> Option<Step> {
        self.cx.traced(|journal| {
            let member = &self.members[key.slot];
            let mut identity = Box::new(member.identity.clone());
            identity.name = identity.name.map(|name| journal.redactor.value(&name));
            let initial = journal.shown_set(initial);
            journal.write(&member.path, cause, Kind::Spawn(identity, initial))
        })
    }

    /// Makes the member `outside` a dataspace, which `main` sets up.
    fn start_dataspace(&mut self, outside: MemberKey, main: Actor, cause: Option<Step>) {
        let inner = self.add_space(self.members[outside.slot].path.clone());
        let link = self.add_member(inner, ActorPath::LINK, Role::Link, Identity::default());
        self.spaces[inner].boundary = Some(Boundary { outside, link });
        self.members[outside.slot].role = Role::Dataspace(inner);
        if self.start_main(inner, main, cause).is_err() {
            self.end_dataspace(inner, cause);
        }
    }

    fn boot(
        &mut self,
        key: MemberKey,
        initial: &AssertionSet,
        first: Vec<Action>,
        cause: Option<Step>,
    ) -> Ending {
        let member = &mut self.members[key.slot];
        let keeps_account = matches!(&member.role, Role::Leaf(it) if it.keeps_account());
        if keeps_account && first.is_empty() && member.firewall.is_none() {
            member.account = Account::Trusted;
        }
        let begin = self.cx.traced(|journal| journal.begin_turn(&member.path, cause));
        self.take_turn(key, begin, |behaviour, cx| {
            first.into_iter().for_each(|action| cx.act(action));
            behaviour.boot(initial, cx)
        })
    }

    /// Runs the code that sets a dataspace up. It is no actor of its own, and takes no id.
    fn start_main(&mut self, space: usize, main: Actor, cause: Option<Step>) -> Result<(), String> {
        let Blueprint { location, first, firewall, body: Body::Leaf(behaviour), .. } = *main.0
        else {
            return Ok(());
        };
        let identity = Identity::new(None, Some(location), false);
        let key = self.add_member(space, ActorPath::MAIN, Role::Leaf(behaviour), identity);
        self.members[key.slot].firewall = firewall;
        let ending = self.boot(key, &AssertionSet::new(), first, cause);
        let outcome = ending.0.as_ref().map_err(|crash| crash.error.clone()).copied();
        self.commit(key, ending);
        outcome
    }

    /// Takes over the account of an actor that is about to exit. Any action still in the context is
    /// one that its behaviour has counted, but that will not be taken.
    pub(super) fn close_account(&mut self, key: MemberKey) {
        let member = &mut self.members[key.slot];
        let (Account::Trusted, Role::Leaf(behaviour)) = (&member.account, &member.role) else {
            return;
        };
        let mut held = behaviour.asserted();
        for (action, _) in self.cx.actions.iter().rev() {
            if let Action::Patch(patch) = action {
                patch.undo_in(&mut held);
            }
        }
        member.account = Account::Closed(held);
    }

    /// Stops a member. Its assertions stay until the action that this queues is interpreted.
    pub(super) fn exit(&mut self, key: MemberKey, cause: Option<Step>, crash: Option<Box<Crash>>) {
        let step = self.halt(key, cause, crash);
        self.enqueue(key, Action::Quit, step, None, None);
    }

    fn halt(
        &mut self,
        key: MemberKey,
        cause: Option<Step>,
        crash: Option<Box<Crash>>,
    ) -> Option<Step> {
        let member = &mut self.members[key.slot];
        let role = mem::replace(&mut member.role, Role::Exited);
        let step = self.cx.traced(|journal| journal.write(&member.path, cause, Kind::Exit(crash)));
        // The actor is over either way; a destructor that panics must not take the ground along.
        let _ = catch_unwind(AssertUnwindSafe(|| drop(role)));
        step
    }

    pub(super) fn remove(&mut self, key: MemberKey, cause: Option<Step>) {
        let member = self.members.remove(key.slot);
        self.spaces[member.space].members.remove(&key);
        self.cx.traced(|journal| journal.write(&member.path, cause, Kind::Removed));
    }

    /// Ends a dataspace at once. Nobody in it gets another turn, and their queued actions are dropped.
    pub(super) fn end_dataspace(&mut self, space: usize, cause: Option<Step>) {
        let boundary = self.spaces[space].boundary;
        let (mut doomed_spaces, mut doomed, mut next) = (vec![space], Vec::new(), 0);
        while let Some(&space) = doomed_spaces.get(next) {
            next += 1;
            for &key in &self.spaces[space].members {
                doomed.push(key);
                if let Role::Dataspace(inner) = self.members[key.slot].role {
                    doomed_spaces.push(inner);
                }
            }
        }
        for key in doomed.into_iter().rev() {
            if matches!(self.members[key.slot].role, Role::Leaf(_) | Role::Dataspace(_)) {
                self.halt(key, cause, None);
            }
            self.remove(key, cause);
        }
        doomed_spaces.into_iter().for_each(|space| drop(self.spaces.remove(space)));
        match boundary {
            Some(boundary) => self.exit(boundary.outside, cause, None),
            None => self.ended = true,
        }
    }
}
