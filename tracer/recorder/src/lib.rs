//! Takes the records of a running program to a file, a socket or stderr.
//!
//! The ground's thread encodes records into a ring. The writer's thread drains it, and hands each
//! batch to the file and the live server. The log on stderr is written at once, so that it lines up
//! with the program's own output.
//!
//! This is a part of `syndicate-tracer`, which is the crate to depend on. Only what that exports is promised.

// Each uses only those above it.
mod notice;

mod mirror;

mod ring;

mod process;

#[doc(hidden)]
pub mod descriptor;

pub mod programs;

mod batch;

mod locking;

mod file;

mod live;

mod writer_thread;

mod stderr;

pub mod recording;

pub mod env;
