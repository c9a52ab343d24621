//! Every end-to-end test, in one binary, since linking is slow.
#![cfg(unix)]
#![allow(unreachable_pub, clippy::unwrap_used, reason = "this is all test code")]

mod drawing;
mod tools;

mod bridge;
mod causality;
mod checks;
mod diagram_failures;
mod encodings;
mod exports;
mod exports_consumed;
mod facet_programs;
mod fixtures;
mod formats;
mod geometry;
mod live;
mod live_layout;
mod manual;
mod questions;
mod racket;
mod reading;
mod reading_limits;
mod recording;
mod scenarios;
mod selection;
mod window;
