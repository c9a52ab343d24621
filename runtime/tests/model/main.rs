//! The runtime against plain sets on a finite universe, and against examples from the thesis.
#![cfg(test)]

mod examples;
mod oracle;
mod programs;
mod recording;
mod sets;
mod universe;
