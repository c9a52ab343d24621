//! Recording in containers, across `fork`, and while the file is taken away.

use std::fs;
use std::io::{BufRead, BufReader, Write};

use syndicate_runtime::trace::Kind;
use syndicate_tracer::{Reader, State};

use super::{FILES, Subject, await_idle_on_disk, complete, delivered, sent, traces};
use crate::tools::{Bench, eventually, kill};

#[test]
#[ignore = "needs unshare, and the right to make a process namespace"]
fn the_first_process_of_a_container_ignores_sigterm_as_it_does_untraced() {
    for variables in ["", "SYNDICATE_MSD=t.msd"] {
        let bench = Bench::new();
        let wrapper = format!("{variables} exec unshare -pfr --kill-child");
        let mut subject = Subject::start_with(&bench, &wrapper, "idle");
        subject.prints(0);
        let outer = subject.process.0.id();
        let first = fs::read_to_string(format!("/proc/{outer}/task/{outer}/children")).unwrap();
        assert!(kill(first.trim().parse().unwrap(), libc::SIGTERM));
        std::thread::sleep(std::time::Duration::from_millis(100));
        writeln!(subject.process.0.stdin.as_mut().unwrap(), "1\n2").unwrap();
        assert!(subject.close_stdin().success());
        subject.prints(2);
    }
}

#[test]
fn a_child_of_fork_exits_and_leaves_its_parents_trace_whole() {
    let bench = Bench::new();
    bench.ok("SYNDICATE_MSD=t.msd subject fork-idle");
    assert_eq!((sent(&complete(&bench, "t.msd")), traces(&bench).len()), (vec![0], 1));

    let printed = bench.ok("SYNDICATE_MSD=t.msd subject fork-in-turn");
    assert_eq!(printed.lines().count(), 20_000 + 3);
    assert_eq!(delivered(&complete(&bench, "t.msd")), [1, 2, 3]);

    bench.ok("SYNDICATE_MSD=t.msd subject fork-run");
    let each: Vec<_> = traces(&bench).iter().map(|name| sent(&complete(&bench, name))).collect();
    assert_eq!(each, [[1], [0]], "the child's file, then the parent's");
}

#[test]
fn wall_times_are_right_after_a_wait_before_the_ground_runs() {
    let bench = Bench::new();
    bench.ok("SYNDICATE_MSD=t.msd subject late");
    assert_eq!(traces(&bench).len(), 2);
    for name in traces(&bench) {
        let started =
            Reader::open(bench.path(&name)).unwrap().header().started_unix_nanos().unwrap();
        let records = complete(&bench, &name);
        let [first, last] = [&records[0], records.last().unwrap()]
            .map(|record| ((started + record.time.unwrap().nanos()) / 1_000_000) as i64);
        let program_saw = sent(&records)[0];
        assert!((first - 5..=last + 5).contains(&program_saw), "{first} {program_saw} {last}");
    }
}

#[test]
fn a_file_that_is_removed_or_truncated_gets_a_warning_and_the_later_records() {
    for file in FILES {
        for (command, warning) in [("rm", "was removed"), (": >", "was truncated")] {
            let bench = Bench::new();
            let mut subject = Subject::start(&bench, &format!("SYNDICATE_MSD={file}"), "idle");
            subject.prints(0);
            subject.echo(1);
            await_idle_on_disk(&bench, file, 1);
            bench.ok(&format!("{command} {file}"));
            subject.echo(2);
            subject.says(warning);
            eventually("a snapshot follows", || {
                let mut records = Reader::open(bench.path(file)).ok()?;
                records.find(|record| matches!(record.kind, Kind::Snapshot(_)))
            });
            subject.echo(3);
            assert!(subject.close_stdin().success());
            let (records, mut state) = (complete(&bench, file), State::default());
            assert!(matches!(&records[0].kind, Kind::Gap(gap) if gap.reason.contains(warning)));
            assert_eq!(delivered(&records), [2, 3]);
            records.iter().for_each(|record| state.observe(record));
            assert!(!state.is_doubtful());
        }
    }
}

#[test]
fn log_follows_a_file_across_its_rollovers_and_repeats_nothing() {
    for file in FILES {
        let bench = Bench::new();
        let variables = format!("SYNDICATE_MSD={file} SYNDICATE_MSD_KEEP=16KB");
        let mut subject = Subject::start(&bench, &variables, "idle");
        subject.prints(0);
        let mut log = bench.start(&format!("exec timeout 600 syndicate-trace log --follow {file}"));
        let mut lines = BufReader::new(log.0.stdout.take().unwrap()).lines().map(Result::unwrap);
        let mut heard = |last: i64| -> Vec<i64> {
            let counts = lines.by_ref().filter_map(|line| {
                line.split_once("receives count(")?.1.split_once(')')?.0.parse().ok()
            });
            counts.take_while(|count| *count != last).collect()
        };
        heard(0);
        let (step, mut next) = (if file.ends_with("msd") { 100 } else { 3 }, 1);
        while delivered(&bench.read(file)).first().is_none_or(|first| *first < 10 * step) {
            (next..next + step).for_each(|count| subject.echo(count));
            assert_eq!(heard(next + step - 1), Vec::from_iter(next..next + step - 1));
            next += step;
        }
        subject.close_stdin();
        assert!(log.ended().success());
    }
}

#[test]
fn the_live_stream_finds_a_folder_that_works() {
    let bench = Bench::new();
    let long = "x".repeat(90);
    bench.ok(&format!("mkdir tmp {long} open && mkdir -m 777 open/syndicate-$(id -u)"));
    for runtime_folder in ["/proc", "open", &long] {
        let variables = format!("XDG_RUNTIME_DIR={runtime_folder} TMPDIR=tmp");
        let mut subject = Subject::start(&bench, &format!("{variables} SYNDICATE_LIVE=1"), "idle");
        subject.prints(0);
        let found = bench.ok(&format!("{variables} subject list"));
        assert!(found.contains(&format!("{} ", subject.process.0.id())), "{found}");
    }
    let alone = format!("XDG_RUNTIME_DIR= TMPDIR={long}");
    let found = bench.ok(&format!("{alone} SYNDICATE_LIVE=1 subject list"));
    assert!(found.contains(" /tmp/syndicate-"), "{found}");
}

#[test]
fn a_truncation_is_noticed_also_while_a_batch_is_on_its_way() {
    let bench = Bench::new();
    let mut sample = bench.start("SYNDICATE_MSD=t.jsonl exec syndicate-sample ping-pong --count 0");
    let mut warnings = BufReader::new(sample.0.stderr.take().unwrap()).lines();
    for _ in 0..3 {
        eventually("it has written", || {
            fs::metadata(bench.path("t.jsonl")).ok().filter(|it| it.len() > 9000)
        });
        fs::File::create(bench.path("t.jsonl")).unwrap();
        assert!(warnings.next().unwrap().unwrap().contains("was truncated"));
        eventually("it has a header", || Reader::open(bench.path("t.jsonl")).ok()?.header().run);
    }
}
