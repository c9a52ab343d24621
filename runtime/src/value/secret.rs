//! Replaces secret fields with digests before any tracer sees them.

use std::hash::{BuildHasher, RandomState};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use siphasher::sip::SipHasher24;

use super::{Sealed, Symbol, ToValue, Value};
use crate::{AssertionSet, Patch, Term};

/// Lets programs without secrets skip the search through sets.
static ANY_DECLARED: AtomicBool = AtomicBool::new(false);

impl Symbol {
    /// Marks the fields whose bits are set in `mask` as secret, in every record with this label.
    pub(crate) fn declare_secret(self, mask: u64) {
        if mask != 0 {
            self.add_secret_fields(mask);
            ANY_DECLARED.store(true, Relaxed);
        }
    }
}

impl Value {
    /// The value as an error message may show it: with `<secret>` for each secret field.
    pub(crate) fn without_secrets(&self) -> Value {
        let mask = self.label().map_or(0, Symbol::secret_fields);
        self.map_fields(|i, field| {
            if is_hidden(mask, i, field) {
                Sealed::empty("secret", 0).to_value()
            } else {
                field.without_secrets()
            }
        })
    }
}

fn is_hidden(mask: u64, index: usize, field: &Value) -> bool {
    index < 64 && mask >> index & 1 == 1 && !field.is_wildcard()
}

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
            if is_hidden(mask, i, field) {
                Sealed::empty("secret", self.0.hash(field.to_string().as_bytes())).to_value()
            } else {
                self.value(field)
            }
        })
    }

    pub(crate) fn set(&self, set: &AssertionSet) -> AssertionSet {
        if !ANY_DECLARED.load(Relaxed) {
            return set.clone();
        }
        set.terms().iter().map(|term: &Term| term.map(&mut |value| self.value(value))).collect()
    }

    pub(crate) fn patch(&self, patch: &Patch) -> Patch {
        Patch::disjoint(self.set(patch.added()), self.set(patch.removed()))
    }
}
