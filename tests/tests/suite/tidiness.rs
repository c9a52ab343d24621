//! The tools replace nothing that is not theirs, and leave nothing behind.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::process::ExitStatusExt;

use libc::{SIGHUP, SIGINT, SIGTERM};

use crate::reading::RACKET;
use crate::tools::{Bench, eventually};

#[test]
fn output_to_a_descriptor_is_appended_to_the_file_behind_it() {
    let bench = Bench::new();
    bench.record("add1");
    let diagram = bench.ok("syndicate-trace export --format mermaid t.msd");
    bench.ok("ln -s /dev/stderr link");
    for target in ["/dev/stderr 2", "/dev/fd/3 3", "/proc/self/fd/1 1", "link 2"] {
        bench.ok(&format!(
            "echo kept > log; syndicate-trace export --format mermaid t.msd -o {target}>>log"
        ));
        assert_eq!(bench.text("log"), format!("kept\n{diagram}"), "{target}");
    }
}

#[test]
fn a_signal_in_the_middle_of_the_work_leaves_no_file() {
    for command in ["export --format chrome -o out -", "convert --why 3 -o out -"] {
        for signal in [SIGINT, SIGTERM, SIGHUP] {
            let bench = Bench::new();
            let mut tool = bench.start(&format!("TMPDIR=. exec syndicate-trace {command}"));
            tool.0.stdin.as_mut().unwrap().write_all(RACKET.as_bytes()).unwrap();
            eventually("it has begun", || (bench.names("").len() == 1).then_some(()));
            tool.signal(signal);
            assert_eq!((tool.ended().signal(), bench.names("")), (Some(signal), vec![]));
        }
    }
}

#[test]
fn a_program_does_not_outlive_the_tool_that_started_it() {
    let polite = "sh -c 'echo $$; exec subject idle'";
    let stubborn = "sh -c 'trap \"\" TERM; echo $$; exec subject idle'";
    for (tool, program) in [
        ("syndicate-trace export --format otlp -o out", polite),
        ("syndicate-render-msd -o out.svg", polite),
        ("syndicate-trace stats", stubborn),
        ("syndicate-trace log", r#"sh -c 'sh -c "echo \$\$; exec subject idle"; true'"#),
    ] {
        let bench = Bench::new();
        let mut tool = bench.start(&format!("TMPDIR=. exec {tool} -- {program}"));
        let mut lines = BufReader::new(tool.0.stderr.take().unwrap()).lines().map(Result::unwrap);
        let program = format!("/proc/{}/exe", lines.next().unwrap());
        assert_eq!(lines.next().unwrap(), "0");
        tool.signal(SIGTERM);
        assert_eq!(tool.ended().signal(), Some(SIGTERM));
        assert!(
            std::fs::read_link(program).is_err() && bench.names("").is_empty(),
            "{:?}",
            bench.names("")
        );
    }
}

#[test]
fn a_sample_whose_reader_has_gone_ends_quietly_with_a_whole_trace() {
    let bench = Bench::new();
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut sample = bench.shell("SYNDICATE_MSD=t.msd syndicate-sample rpc");
    let output = sample.stdout(writer).output().unwrap();
    assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &b""[..]));
    assert_eq!(bench.json("syndicate-trace stats --json t.msd")["complete"], true);
}
