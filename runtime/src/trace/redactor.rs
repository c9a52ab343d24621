//! Replaces secret fields with digests before any tracer sees them.

use std::hash::{BuildHasher, RandomState};

use siphasher::sip::SipHasher24;

use crate::set::{AssertionSet, Patch, Term};
use crate::value::{Sealed, Symbol, ToValue, Value, any_secret_is_declared, is_hidden};

/// Holds the key of one run. The key is never written anywhere.
pub(crate) struct Redactor(SipHasher24);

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
        let mask = value.label().map_or(0, Symbol::secret_fields);
        value.map_fields(|i, field| {
            if is_hidden(mask, i, field) { self.digest(field) } else { self.value(field) }
        })
    }

    pub(crate) fn digest(&self, secret: &Value) -> Value {
        Sealed::empty("secret", self.0.hash(secret.to_string().as_bytes())).to_value()
    }

    pub(crate) fn set(&self, set: &AssertionSet) -> AssertionSet {
        if !any_secret_is_declared() {
            return set.clone();
        }
        set.terms().iter().map(|term: &Term| term.map(&mut |value| self.value(value))).collect()
    }

    pub(crate) fn patch(&self, patch: &Patch) -> Patch {
        Patch::disjoint(self.set(patch.added()), self.set(patch.removed()))
    }
}
