//! Every way for a program to end.

use std::os::unix::process::ExitStatusExt;

use libc::{SIGABRT, SIGHUP, SIGINT, SIGKILL, SIGTERM};

use super::{FILES, Subject, await_idle_on_disk, complete, delivered, sent};
use crate::tools::{Bench, eventually};

#[test]
fn a_return_a_panic_and_an_exit_keep_their_status_and_lose_nothing() {
    let bench = Bench::new();
    for (mode, code, last) in
        [("busy 3", 0, 3), ("exit", 7, 3), ("panic", 101, 0), ("panic-in-ground", 101, 3)]
    {
        assert_eq!(bench.run(&format!("subject {mode}")).code, Some(code), "{mode}");
        for file in FILES {
            let ran = bench.run(&format!("SYNDICATE_MSD={file} subject {mode}"));
            assert_eq!(ran.code, Some(code), "{mode}: {ran:?}");
            assert_eq!(delivered(&complete(&bench, file)), Vec::from_iter(1..=last), "{mode}");
        }
    }
}

#[test]
fn two_hundred_runs_of_one_turn_are_all_complete() {
    let bench = Bench::new();
    bench.ok("for n in $(seq 200); do SYNDICATE_MSD=$n.msd subject return $n || exit; done");
    for n in 1..=200 {
        assert_eq!(sent(&complete(&bench, &format!("{n}.msd"))), [n]);
    }
}

#[test]
fn sigint_and_sigterm_lose_nothing_that_a_busy_program_printed() {
    for (signal, file) in [SIGINT, SIGTERM].into_iter().flat_map(|s| FILES.map(|file| (s, file))) {
        for after in [1, 300, 3000] {
            let bench = Bench::new();
            let mut subject = Subject::start(&bench, &format!("SYNDICATE_MSD={file}"), "busy");
            subject.prints(after);
            subject.signal(signal);
            let last = subject.out.by_ref().last().map_or(after, |n| n.unwrap().parse().unwrap());
            assert_eq!(subject.ended().signal(), Some(signal));
            let counts = delivered(&complete(&bench, file));
            assert!(counts.starts_with(&Vec::from_iter(1..=last)), "{last} {:?}", counts.last());
        }
    }
}

#[test]
fn a_signal_to_end_completes_the_trace_of_an_idle_or_hung_program() {
    for signal in [SIGINT, SIGTERM, SIGHUP] {
        for (mode, last) in [("idle", 0), ("hang", 3)] {
            let bench = Bench::new();
            let mut subject = Subject::start(&bench, "SYNDICATE_MSD=t.msd", mode);
            subject.prints(last);
            subject.signal(signal);
            assert_eq!(subject.ended().signal(), Some(signal));
            assert_eq!(delivered(&complete(&bench, "t.msd")).last(), Some(&last));
        }
    }
}

#[test]
fn a_program_that_handles_signals_goes_on_doing_so() {
    for signal in [SIGINT, SIGTERM] {
        for mode in ["handler-before", "handler-after"] {
            let bench = Bench::new();
            let mut subject = Subject::start(&bench, "SYNDICATE_MSD=t.msd", mode);
            subject.prints(0);
            subject.signal(signal);
            assert_eq!(subject.ended().code(), Some(0), "{mode}");
            assert_eq!(delivered(&complete(&bench, "t.msd")), [0, 1], "{mode}");
        }
    }
}

#[test]
fn with_signals_off_each_signal_has_its_default_effect() {
    for signal in [SIGINT, SIGTERM, libc::SIGUSR1] {
        let bench = Bench::new();
        let mut subject =
            Subject::start(&bench, "SYNDICATE_SIGNALS=off SYNDICATE_MSD=t.msd", "idle");
        subject.prints(0);
        subject.signal(signal);
        assert_eq!(subject.ended().signal(), Some(signal));
        assert_eq!(bench.json("syndicate-trace stats --json t.msd")["complete"], false);
    }
}

#[test]
fn after_sigkill_or_an_abort_the_trace_shows_the_turn_that_never_ended() {
    for file in FILES {
        for (mode, signal) in [("hang", SIGKILL), ("abort", SIGABRT)] {
            let bench = Bench::new();
            let mut subject = Subject::start(&bench, &format!("SYNDICATE_MSD={file}"), mode);
            subject.prints(3);
            eventually("it is on disk", || delivered(&bench.read(file)).contains(&3).then_some(()));
            if signal == SIGKILL {
                subject.signal(signal);
            }
            assert_eq!(subject.close_stdin().signal(), Some(signal));
            let stats = bench.json(&format!("syndicate-trace stats --json {file}"));
            assert_eq!(stats["complete"], false);
            assert!(stats["unfinished_turn"]["name"].to_string().contains("counter"), "{stats}");
        }
    }
}

#[test]
fn an_idle_program_has_everything_on_disk_before_sigkill() {
    let bench = Bench::new();
    let mut subject = Subject::start(&bench, "SYNDICATE_MSD=t.msd", "idle");
    subject.prints(0);
    // Long enough for the writer to fall asleep, so that the next turn must wake it.
    std::thread::sleep(std::time::Duration::from_millis(600));
    subject.echo(1);
    await_idle_on_disk(&bench, "t.msd", 1);
    subject.signal(SIGKILL);
    subject.ended();
    assert_eq!(delivered(&bench.read("t.msd")), [0, 1]);
    assert!(bench.json("syndicate-trace stats --json t.msd")["unfinished_turn"].is_null());
}

#[test]
fn a_busy_programs_trace_opens_after_sigkill() {
    for file in FILES {
        let bench = Bench::new();
        let mut subject = Subject::start(&bench, &format!("SYNDICATE_MSD={file}"), "busy");
        subject.prints(1);
        eventually("some is on disk", || delivered(&bench.read(file)).pop());
        subject.signal(SIGKILL);
        subject.ended();
        let counts = delivered(&bench.read(file));
        assert_eq!(counts, Vec::from_iter(1..=*counts.last().unwrap()));
        assert_eq!(bench.json(&format!("syndicate-trace stats --json {file}"))["complete"], false);
    }
}

#[test]
fn the_end_of_an_interrupted_trace_tells_how_long_a_handler_had_hung() {
    let bench = Bench::new();
    let mut subject = Subject::start(&bench, "SYNDICATE_MSD=t.msd", "hang");
    subject.prints(3);
    eventually("the turn is on disk", || {
        (delivered(&bench.read("t.msd")).len() == 3).then_some(())
    });
    std::thread::sleep(std::time::Duration::from_millis(1200));
    subject.signal(SIGTERM);
    subject.ended();
    let report = bench.json("syndicate-trace check --json --rule blocking-handler t.msd");
    assert!(report["findings"].to_string().contains("had not returned"), "{report:#}");
}
