//! The JSON Lines encoding: a header, then one object for each record.

mod read;
mod value;
mod write;

pub(crate) use read::read_record;
pub(crate) use value::read_number;
pub(crate) use write::{to_safe_string, write_record};
