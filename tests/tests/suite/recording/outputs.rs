//! Where a trace goes: files, pipes and devices, paused, shared or kept to a size.

use std::fs::{self, File};
use std::io::Read;
use std::os::unix::fs::{FileTypeExt, PermissionsExt};
use std::time::Duration;

use libc::SIGUSR1;
use syndicate_runtime::trace::Kind;

use super::{FILES, Subject, complete, delivered, sent, snapshots, traces};
use crate::tools::{Bench, eventually};

fn mode(bench: &Bench, name: &str) -> u32 {
    fs::metadata(bench.path(name)).unwrap().permissions().mode() & 0o777
}

#[test]
fn a_slow_reader_of_a_named_pipe_loses_nothing_and_the_pipe_is_left_alone() {
    let bench = Bench::new();
    bench.ok("mkfifo -m 664 pipe");
    let mut subject = Subject::start(&bench, "SYNDICATE_MSD=pipe", "busy 90000 >/dev/null");
    let (mut pipe, mut bytes) = (File::open(bench.path("pipe")).unwrap(), Vec::new());
    std::thread::sleep(Duration::from_secs(1));
    while pipe.by_ref().take(4096).read_to_end(&mut bytes).unwrap() > 0 {
        std::thread::sleep(Duration::from_millis(2));
    }
    assert!(subject.ended().success());
    assert!(bytes.len() > 4 << 16, "too little to fill a pipe: {}", bytes.len());
    fs::write(bench.path("t.msd"), bytes).unwrap();
    assert!(delivered(&complete(&bench, "t.msd")).into_iter().eq(1..=90000));
    assert!(fs::metadata(bench.path("pipe")).unwrap().file_type().is_fifo());
    assert_eq!(mode(&bench, "pipe"), 0o664);
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_gives_one_warning_and_the_device_is_left_alone() {
    let bench = Bench::new();
    let before = mode(&bench, "/dev/full");
    let ran = bench.run("SYNDICATE_MSD=/dev/full subject busy 5000");
    assert_eq!((ran.code, ran.out.lines().count()), (Some(0), 5000));
    assert!(ran.err.lines().count() == 1 && ran.err.contains("No space"), "{}", ran.err);
    assert_eq!(mode(&bench, "/dev/full"), before);
}

#[test]
fn a_file_that_can_grow_no_more_gives_one_warning_and_still_opens() {
    for file in FILES {
        let bench = Bench::new();
        let ran = bench.run(&format!("ulimit -f 200; SYNDICATE_MSD={file} subject busy 40000"));
        assert_eq!((ran.code, ran.out.lines().count()), (Some(0), 40000));
        assert!(ran.err.lines().count() == 1 && ran.err.contains("stopped"), "{}", ran.err);
        assert_eq!(delivered(&bench.read(file))[0], 1);
    }
}

#[test]
fn a_closed_pipe_gives_one_warning() {
    let bench = Bench::new();
    bench.ok("mkfifo pipe");
    let mut subject = Subject::start(&bench, "SYNDICATE_MSD=pipe", "idle");
    let pipe = File::open(bench.path("pipe")).unwrap();
    subject.prints(0);
    drop(pipe);
    (1..100).for_each(|n| subject.echo(n));
    assert!(subject.close_stdin().success());
    subject.says("has stopped");
    assert!(subject.err.next().is_none());
}

#[test]
fn a_path_that_cannot_be_opened_is_an_error_before_the_first_turn() {
    let bench = Bench::new();
    bench.ok("mkdir folder");
    for (path, cause) in [("missing/t.msd", "No such file"), ("folder", "Is a directory")] {
        let mut subject = Subject::start(&bench, &format!("SYNDICATE_MSD={path}"), "busy 1");
        assert_eq!(subject.ended().code(), Some(2));
        assert!(subject.out.next().is_none());
        let message = subject.err.next().unwrap().unwrap();
        assert!(message.contains(path) && message.contains(cause), "{message}");
    }
}

#[test]
fn a_port_in_use_is_an_error_at_the_start() {
    let (bench, taken) = (Bench::new(), std::net::TcpListener::bind("127.0.0.1:0").unwrap());
    let variables = format!("SYNDICATE_LIVE={}", taken.local_addr().unwrap());
    let mut subject = Subject::start(&bench, &variables, "busy 1");
    assert_eq!(subject.ended().code(), Some(2));
    subject.says("in use");
}

#[test]
fn files_are_private_and_may_be_named_after_the_process() {
    let bench = Bench::new();
    let pid = bench.ok("umask 0; echo $$; SYNDICATE_MSD=t.%p.msd exec subject return 1");
    assert_eq!(mode(&bench, &format!("t.{}.msd", pid.trim())), 0o600);
    bench.ok("umask 0; seq 9999 > old.msd; SYNDICATE_MSD=old.msd subject return 1");
    assert_eq!(mode(&bench, "old.msd"), 0o600);
    assert_eq!(sent(&complete(&bench, "old.msd")), [1]);
}

#[test]
fn grounds_and_children_that_share_a_path_each_get_a_file() {
    for file in FILES {
        for how in ["sequence", "parallel", "children"] {
            let bench = Bench::new();
            let ran = bench.run(&format!("umask 0; SYNDICATE_MSD={file} subject {how}"));
            let mut all = Vec::new();
            for name in traces(&bench) {
                assert!(name == file || ran.err.contains(&name), "{name}: {ran:?}");
                assert_eq!(mode(&bench, &name), 0o600);
                all.push(sent(&complete(&bench, &name)));
            }
            all.sort();
            assert_eq!(all, [[1], [2], [3], [4]], "{how}: {ran:?}");
        }
    }
}

fn resume(bench: &Bench, subject: &mut Subject, file: &str) {
    let before = snapshots(bench, file);
    subject.signal(SIGUSR1);
    subject.says("resumed");
    eventually("a snapshot is written", || (snapshots(bench, file) > before).then_some(()));
}

#[test]
fn sigusr1_pauses_and_resumes_an_idle_program() {
    for file in FILES {
        let bench = Bench::new();
        let mut subject = Subject::start(&bench, &format!("SYNDICATE_MSD={file}"), "idle");
        subject.prints(0);
        for n in [1, 3] {
            subject.signal(SIGUSR1);
            subject.says("paused");
            subject.echo(n);
            resume(&bench, &mut subject, file);
            subject.echo(n + 1);
        }
        assert!(subject.close_stdin().success());
        let records = complete(&bench, file);
        assert_eq!(delivered(&records), [0, 2, 4]);
        let gaps = records.windows(2).filter(|pair| matches!(pair[0].kind, Kind::Gap(_)));
        assert_eq!(Vec::from_iter(gaps.map(|pair| pair[1].kind.name())), ["snapshot"; 2]);
    }
}

#[test]
fn sigusr1_pauses_and_resumes_a_busy_program() {
    let bench = Bench::new();
    let mut subject = Subject::start(&bench, "SYNDICATE_MSD=t.msd", "busy");
    subject.prints(100);
    subject.prints(50_000);
    subject.signal(SIGUSR1);
    subject.says("paused");
    let paused_at = *delivered(&bench.read("t.msd")).last().unwrap();
    assert!(paused_at >= 50_000, "what came before the signal is kept");
    // More than stdout's pipe holds, so that these turns ran after the pause.
    subject.prints(paused_at + 20_000);
    subject.signal(SIGUSR1);
    subject.says("resumed");
    subject.prints(paused_at + 50_000);
    subject.signal(libc::SIGTERM);
    subject.ended();
    let counts = delivered(&complete(&bench, "t.msd"));
    assert!(counts.contains(&1) && counts.contains(&(paused_at + 50_000)));
    assert_eq!(counts.windows(2).filter(|pair| pair[1] != pair[0] + 1).count(), 1);
}

#[test]
fn a_recording_can_start_paused() {
    for file in FILES {
        let bench = Bench::new();
        let variables = format!("SYNDICATE_MSD={file} SYNDICATE_MSD_START=paused");
        bench.ok(&format!("{variables} subject busy 10"));
        assert!(delivered(&complete(&bench, file)).is_empty());
        fs::remove_file(bench.path(file)).unwrap();
        let mut subject = Subject::start(&bench, &variables, "idle");
        subject.prints(0);
        resume(&bench, &mut subject, file);
        subject.echo(1);
        assert!(subject.close_stdin().success());
        assert_eq!(delivered(&complete(&bench, file)), [1]);
        assert!(bench.ok(&format!("syndicate-trace state {file}")).contains("standing"));
    }
}

#[test]
fn the_flight_recorder_keeps_the_end_and_opens_with_a_snapshot() {
    for (file, keep, last) in [("t.msd", 32_000, 20_000), ("t.jsonl", 200_000, 2000)] {
        let bench = Bench::new();
        bench.ok(&format!("SYNDICATE_MSD={file} SYNDICATE_MSD_KEEP={keep} subject busy {last}"));
        let size = fs::metadata(bench.path(file)).unwrap().len();
        assert!((keep / 2..keep * 3 / 2).contains(&size), "{file}: {size}");
        assert_eq!(fs::read_dir(bench.path("")).unwrap().count(), 1);
        assert_eq!(mode(&bench, file), 0o600);
        let records = complete(&bench, file);
        assert_eq!(records[0].kind.name(), "snapshot");
        let counts = delivered(&records);
        assert!(counts[0] > 1 && counts == Vec::from_iter(counts[0]..=last));
        let stats = bench.json(&format!("syndicate-trace stats --json {file}"));
        assert!(stats["busiest"].to_string().contains("counter"), "{stats}");
        assert!(bench.ok(&format!("syndicate-trace state {file}")).contains("standing"));
        assert!(bench.ok(&format!("syndicate-render-msd -t svg - < {file}")).contains("counter"));
    }
}

#[test]
#[cfg(target_os = "linux")]
fn memory_stays_flat_over_many_short_lived_actors() {
    let bench = Bench::new();
    let peak_kb = |actors: u32| -> u64 {
        let status = bench.ok(&format!("SYNDICATE_LIVE=1 subject churn {actors}"));
        let mut words = status.split_whitespace().skip_while(|word| *word != "VmHWM:");
        words.nth(1).unwrap().parse().unwrap()
    };
    let (few, many) = (peak_kb(2000), peak_kb(30_000));
    assert!(many < few + 1000, "{few} kB, then {many} kB");
}

#[test]
fn a_program_without_a_tracer_says_once_that_a_variable_has_no_effect() {
    let bench = Bench::new();
    assert_eq!(bench.run("subject no-tracer").err, "");
    for (name, value) in [("MSD", "t.msd"), ("TRACE", "A"), ("LIVE", "1")] {
        let ran = bench.run(&format!("SYNDICATE_{name}={value} subject no-tracer"));
        assert_eq!((ran.code, ran.err.lines().count()), (Some(0), 1));
        assert!(ran.err.contains(&format!("SYNDICATE_{name} is set")), "{ran:?}");
    }
}
