//! The JSON Lines encoding: a header, then one object for each record.

mod read;
mod value;
mod write;

pub(crate) use read::read_record;
pub(crate) use value::{read_number, set_to_json};
pub(crate) use write::{record_to_json, to_safe_string, write_record};
