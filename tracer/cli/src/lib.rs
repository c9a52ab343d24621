//! The options, input and output that the three commands share. None of it is promised.

// Each uses only those above it.
mod report;

#[doc(hidden)]
pub mod system;

mod leftovers;

mod ending;

mod guard;

mod program;

mod help;

pub mod input;

pub mod output;

pub mod run;

pub use ending::spawn;
pub use guard::{Allocator, OverBudget, within_budget};
pub use help::LeadWith;
pub use input::{Input, Reading, progress_bar, select};
pub use leftovers::Listed;
pub use output::{Output, warn_if_misnamed};
pub use program::traced_command;
pub use report::{note, warn_about};
pub use run::{Completions, is_closed_pipe, main, selection_words};
