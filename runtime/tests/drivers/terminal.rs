use std::io::Write;
use std::process::{Command, Stdio};

use syndicate_runtime::Clock;
use syndicate_runtime::drivers::terminal::{self, InputLine};
use syndicate_runtime::prelude::*;

use crate::{launch, rest};

/// Standard input belongs to the process, so the test runs itself again with a pipe there.
#[test]
fn no_line_is_lost_between_interests_and_open_input_holds_nothing_up() {
    if std::env::var_os("INPUT_IS_PIPED").is_some() {
        for expected in ["one", "two", "three"] {
            let reports = launch(Clock::Real, |t, report| {
                terminal::start(t);
                t.stop_when_message(pat!(InputLine(line)), move |_, l| report.send(l).unwrap());
            });
            assert_eq!(rest(reports), [expected]);
        }
        return println!("all three were read");
    }
    let mut child = Command::new(std::env::current_exe().unwrap())
        .args(["--nocapture", "terminal::no_line_is_lost"])
        .env("INPUT_IS_PIPED", "1")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut input = child.stdin.take().unwrap();
    input.write_all(b"one\ntwo\nthree\n").unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).contains("all three were read"));
}
