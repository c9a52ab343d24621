//! Folding: an exchange that repeats is told once, with its count.
//!
//! Rounds that follow each other are folded as the story grows, so that a run of any length fits.
//! Those that come among others can be told only at the end.

mod shape;

mod in_a_row;

mod scattered;

pub(super) use in_a_row::{Folded, Folder};
pub(super) use scattered::fold_scattered;
