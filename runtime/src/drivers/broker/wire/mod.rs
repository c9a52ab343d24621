//! Events as JSON, and back. `docs/broker.md` specifies the format.

// Each uses only those above it.
mod place;

mod values;

mod read;

mod write;

pub(super) use read::{Frame, read};
pub(super) use values::Allowance;
pub(super) use write::write;
