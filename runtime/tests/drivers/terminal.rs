use std::io::Write;
use std::process::{Child, Command, Stdio};

use syndicate_runtime::Clock;
use syndicate_runtime::drivers::terminal::{self, InputEnded, InputLine};
use syndicate_runtime::prelude::*;

use crate::{launch, rest};

/// Standard input belongs to the process, so a test runs itself again with a pipe there.
fn run_again(test: &str) -> Child {
    Command::new(std::env::current_exe().unwrap())
        .args(["--nocapture", test])
        .env("INPUT_IS_PIPED", "1")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap()
}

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
    let mut child = run_again("terminal::no_line_is_lost");
    let mut input = child.stdin.take().unwrap();
    input.write_all(b"one\ntwo\nthree\n").unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).contains("all three were read"));
}

#[derive(Record)]
struct Work(String, u32);

#[test]
fn the_end_is_told_only_after_the_work_that_the_lines_set_off() {
    if std::env::var_os("INPUT_IS_PIPED").is_some() {
        let reports = launch(Clock::Real, |t, report| {
            terminal::start(t);
            t.on_message(pat!(InputLine(line)), |t, line| t.send(Work(line, 5_000)));
            t.on_message(pat!(Work(line, left)), move |t, (line, left)| match left {
                0 => report.send(line).unwrap(),
                _ => t.send(Work(line, left - 1)),
            });
            t.on_asserted(pat!(InputEnded), |t, ()| t.quit_dataspace());
        });
        return println!("done: {:?}", rest(reports));
    }
    let mut child = run_again("terminal::the_end_is_told");
    child.stdin.take().unwrap().write_all(b"last\n").unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).contains(r#"done: ["last"]"#));
}
