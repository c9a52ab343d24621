//! Where the time went.

mod path;
mod requests;

pub use path::{CriticalPath, Members, Part, Spent, critical_path};
pub use requests::{RequestKind, Requests};
