//! Which fields are secret.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::{Sealed, Symbol, ToValue, Value};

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
        self.map_by_secrecy(|_| Sealed::empty("secret", 0).to_value(), Value::without_secrets)
    }

    /// Replaces each field, by `secret` or by `other`. A wildcard gives nothing away, so it is no secret.
    pub(crate) fn map_by_secrecy(
        &self,
        secret: impl Fn(&Value) -> Value,
        other: impl Fn(&Value) -> Value,
    ) -> Value {
        let mask = self.label().map_or(0, Symbol::secret_fields);
        self.map_fields(|index, field| {
            let is_secret = index < 64 && mask >> index & 1 == 1 && !field.is_wildcard();
            if is_secret { secret(field) } else { other(field) }
        })
    }
}

#[inline]
pub(crate) fn any_secret_is_declared() -> bool {
    ANY_DECLARED.load(Relaxed)
}
