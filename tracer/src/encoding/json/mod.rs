//! The JSON Lines encoding: a header, then one object for each record.

mod parsed;
mod read;
mod value;
mod write;

pub(crate) use parsed::Parsed;
pub(crate) use read::{likely_kind, read_record};
pub(crate) use value::read_number;
pub(crate) use write::{to_safe_string, write_record};
