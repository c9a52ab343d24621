//! The window, driven as a user drives it: through labels, the pointer and the keys.
#![allow(clippy::unwrap_used, reason = "this is all test code")]

mod programs;
mod rig;

mod diagram;
mod graph;
mod realistic;
mod side;
mod sources;
mod time;
