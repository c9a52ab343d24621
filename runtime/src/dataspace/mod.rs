//! The rules of one dataspace, free of scheduling: who asserts what, and who is told.

mod attribution;
pub(crate) mod firewall;
mod index;
pub(crate) mod relay;

pub(crate) use attribution::{Attribution, Peers, Provenance};
pub(crate) use index::Index;
