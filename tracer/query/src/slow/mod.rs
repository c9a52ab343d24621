//! Where the time went.

mod path;
#[cfg(feature = "commands")]
mod requests;
#[cfg(feature = "commands")]
mod spans;

pub use path::{CriticalPath, Members, Part, Spent, critical_path};
#[cfg(feature = "commands")]
pub use requests::{RequestKind, Requests};
#[cfg(feature = "commands")]
pub use spans::{SpanKind, Spans};
