//! The JSON Lines encoding: a header, then one object for each record.

mod parsed;
mod read;
mod value;
mod write;

pub use parsed::Parsed;
pub use read::{likely_kind, read_record};
pub use value::read_number;
pub use write::{to_safe_string, work_to_json, write_record};
