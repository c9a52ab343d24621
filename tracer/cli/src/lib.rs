//! The options, input and output that the three commands share. None of it is promised.

// Each uses only those above it.
mod report;

#[doc(hidden)]
pub mod system;

mod leftovers;

mod ending;

mod guard;

pub mod input;

pub mod output;

pub mod run;

pub use ending::spawn;
pub use guard::{Allocator, OverBudget, within_budget};
pub use input::{Input, Reading, progress_bar, select, traced_command};
pub use leftovers::Listed;
pub use output::Output;
pub use report::{note, warn_about};
pub use run::{Completions, is_closed_pipe, main, selection_words};
