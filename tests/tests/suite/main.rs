//! Every end-to-end test, in one binary, since linking is slow.
#![cfg(unix)]
#![allow(unreachable_pub, clippy::unwrap_used, reason = "this is all test code")]

mod tools;

mod causality;
mod encodings;
mod formats;
mod racket;
mod scenarios;
