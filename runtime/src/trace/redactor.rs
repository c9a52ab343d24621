//! Replaces secret fields with digests before any tracer sees them.

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;

use siphasher::sip::SipHasher24;

use super::{Contributor, Payload, PayloadRef};
use crate::event::Event;
use crate::set::{AssertionSet, Patch};
use crate::value::{Sealed, ToValue, Value, any_secret_is_declared};

/// Holds the key of one run. The key is never written anywhere.
pub(crate) struct Redactor(SipHasher24);

#[inline]
fn set_may_have_secret(set: &AssertionSet) -> bool {
    any_secret_is_declared() && set.listed().is_none_or(|all| all.iter().any(Value::has_secret))
}

#[inline(always)]
pub(super) fn may_have_secret(action: PayloadRef<'_>) -> bool {
    any_secret_is_declared()
        && match action {
            PayloadRef::Message(value) | PayloadRef::Spawn(Some(value)) => value.has_secret(),
            PayloadRef::Patch(patch) => {
                set_may_have_secret(&patch.added) || set_may_have_secret(&patch.removed)
            }
            _ => false,
        }
}

impl Redactor {
    pub(crate) fn new() -> Redactor {
        let random = RandomState::new();
        Redactor(SipHasher24::new_with_keys(random.hash_one(0), random.hash_one(1)))
    }

    #[inline]
    pub(crate) fn value(&self, value: &Value) -> Value {
        if value.has_secret() { self.rebuild(value) } else { value.clone() }
    }

    #[cold]
    fn rebuild(&self, value: &Value) -> Value {
        value.map_by_secrecy(|secret| self.digest(secret), |other| self.value(other))
    }

    pub(crate) fn digest(&self, secret: &Value) -> Value {
        Sealed::empty("secret", self.0.hash(secret.to_string().as_bytes())).to_value()
    }

    pub(crate) fn set(&self, set: &AssertionSet) -> AssertionSet {
        if !set_may_have_secret(set) {
            return set.clone();
        }
        set.terms().iter().map(|term| term.map(&mut |value| self.value(value))).collect()
    }

    fn patch(&self, patch: &Patch) -> Patch {
        Patch::disjoint(self.set(patch.added()), self.set(patch.removed()))
    }

    pub(crate) fn payload<'a>(&self, action: impl Into<PayloadRef<'a>>) -> Payload {
        match action.into() {
            PayloadRef::Message(body) => Payload::Message(self.value(body)),
            PayloadRef::Patch(patch) => Payload::Patch(self.patch(patch)),
            PayloadRef::Spawn(name) => Payload::Spawn(name.map(|name| self.value(name))),
            other => other.to_payload(),
        }
    }

    /// What is to be shown in place of `action`, unless that may be shown itself.
    #[inline(always)]
    pub(super) fn replacement(&self, action: PayloadRef<'_>) -> Option<Box<Payload>> {
        may_have_secret(action).then(|| Box::new(self.payload(action)))
    }

    #[cold]
    pub(super) fn delivery(
        &self,
        event: &Event,
        peers: &[Contributor],
    ) -> (Event, Vec<Contributor>) {
        let event = match event {
            Event::Message(body) => Event::Message(self.value(body)),
            Event::Patch(patch) => Event::Patch(self.patch(patch)),
        };
        let shown = |peer: &Contributor| Contributor {
            share: peer.share.as_ref().map(|share| Arc::new(self.patch(share))),
            ..peer.clone()
        };
        (event, peers.iter().map(shown).collect())
    }
}
