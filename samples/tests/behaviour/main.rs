//! What each sample does, seen from outside.
#![allow(clippy::unwrap_used, reason = "this is all test code")]

mod basics;
mod outside;
mod realistic;
mod servers;
mod thesis;
mod traces;

use std::process::Command;

fn sample(arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_syndicate-sample"));
    command.args(arguments.split_whitespace());
    command
}

/// The lines that a sample prints on its way to a clean end.
#[track_caller]
fn lines(arguments: &str) -> Vec<String> {
    let output = sample(arguments).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().lines().map(str::to_owned).collect()
}
