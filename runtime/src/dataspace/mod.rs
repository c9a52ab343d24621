//! The rules of one dataspace, free of scheduling: who asserts what, and who is told.

mod credit;
pub(crate) mod firewall;
mod index;
pub(crate) mod relay;

pub(crate) use credit::{Credits, Provenance};
pub(crate) use index::{Index, MemberKey};
