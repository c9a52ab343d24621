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

#[inline]
pub(crate) fn any_secret_is_declared() -> bool {
    ANY_DECLARED.load(Relaxed)
}

pub(crate) fn is_hidden(mask: u64, index: usize, field: &Value) -> bool {
    index < 64 && mask >> index & 1 == 1 && !field.is_wildcard()
}
