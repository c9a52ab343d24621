//! Every end-to-end test, in one binary, since linking is slow.
#![cfg(unix)]
#![allow(unreachable_pub, clippy::unwrap_used, reason = "this is all test code")]

mod drawing;
mod sheet;
mod tools;

mod arrows;
mod bridge;
mod broker;
mod budgets;
mod causality;
mod checks;
mod conversations;
mod diagram_failures;
mod differences;
mod discards;
mod encodings;
mod exports;
mod exports_at_scale;
mod exports_consumed;
mod facet_programs;
mod fields;
mod fixtures;
mod formats;
mod geometry;
mod imports;
mod irc;
mod joined;
mod live;
mod manual;
mod map;
mod planted;
mod processes;
mod questions;
mod racket;
mod reading;
mod reading_limits;
mod realistic;
mod recording;
mod resaved;
mod rules;
mod scenarios;
mod selection;
mod slips;
mod slow;
mod store;
mod structure;
mod tasks;
mod tidiness;
mod window;
