//! Secret fields, in every sink.

use std::collections::BTreeSet;

use syndicate_runtime::trace::Kind;
use syndicate_tracer::{Encoding, Reader, programs};

use super::{FILES, Subject, complete, snapshots};
use crate::tools::{Bench, encode, eventually};

const PLACES: [&str; 6] = ["name", "assertion", "interest", "message", "nested", "other"];

#[track_caller]
fn assert_hidden(text: &str, places: &[&str]) {
    assert_eq!(text.lines().find(|line| line.contains("hunter")), None);
    for place in places {
        assert!(digests(text, place).len() == 1, "{place}: {text}");
    }
}

/// What stands for the password in each `login` of this user.
fn digests(text: &str, user: &str) -> BTreeSet<String> {
    let opening = format!("login(\"{user}\", <");
    let ends = text.split(&opening).skip(1);
    ends.map(|rest| rest.split('>').next().unwrap().to_owned()).collect()
}

#[test]
fn files_and_their_snapshots_hold_only_digests() {
    for file in FILES {
        let bench = Bench::new();
        let mut subject = Subject::start(&bench, &format!("SYNDICATE_MSD={file}"), "secrets");
        // The program itself gets the real value.
        subject.prints("hunter2");
        subject.prints(0);
        subject.echo(1);
        let before = snapshots(&bench, file);
        for word in ["paused", "resumed"] {
            subject.signal(libc::SIGUSR1);
            subject.says(word);
        }
        eventually("a snapshot is written", || (snapshots(&bench, file) > before).then_some(()));
        assert!(subject.close_stdin().success());
        let records = complete(&bench, file);
        assert_hidden(&String::from_utf8(encode(&records, Encoding::Jsonl)).unwrap(), &[]);
        assert_hidden(&bench.ok(&format!("syndicate-trace state {file}")), &PLACES[..3]);
    }
}

#[test]
fn digests_in_the_log_are_equal_within_a_run_and_differ_between_runs() {
    let bench = Bench::new();
    let [first, second] = [(); 2].map(|()| bench.run("SYNDICATE_TRACE=xpaet subject secrets").err);
    assert_hidden(&first, &PLACES);
    let digest = digests(&first, "message");
    for place in PLACES {
        assert_eq!(digests(&first, place) == digest, place != "other", "{place}");
    }
    assert_ne!(digests(&second, "message"), digest);
}

#[test]
fn the_live_stream_holds_only_digests() {
    let bench = Bench::new();
    let variables = "SYNDICATE_LIVE=127.0.0.1:0 SYNDICATE_LIVE_WAIT=1";
    let mut subject = Subject::start(&bench, variables, "secrets");
    let notice = subject.err.next().unwrap().unwrap();
    let attach = || {
        let connection = programs::connect(notice.rsplit(' ').next().unwrap()).unwrap();
        Reader::new(connection, "live").unwrap()
    };
    let early = attach();
    subject.prints(0);
    let mut late = attach();
    let snapshot = late.find(|record| matches!(record.kind, Kind::Snapshot(_))).unwrap();
    assert!(subject.close_stdin().success());
    for records in [early.collect(), vec![snapshot]] {
        let text = String::from_utf8(encode(&records, Encoding::Jsonl)).unwrap();
        assert!(text.contains("login"));
        assert_hidden(&text, &[]);
    }
}
