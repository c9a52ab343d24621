//! Recording, on real processes with real signals. `examples/subject.rs` is the program.

mod endings;
mod outputs;
mod secrets;
mod surroundings;

use std::io::{BufRead, BufReader, Lines, Write};
use std::process::{ChildStderr, ChildStdout, ExitStatus};

use syndicate_runtime::Event;
use syndicate_runtime::prelude::*;
use syndicate_runtime::trace::{Kind, Payload, Record as Traced};
use syndicate_tracer::Reader;

use crate::tools::{Bench, Running, eventually};

const FILES: [&str; 2] = ["t.msd", "t.jsonl"];

#[derive(Record)]
struct Count(i64);

struct Subject {
    process: Running,
    out: Lines<BufReader<ChildStdout>>,
    err: Lines<BufReader<ChildStderr>>,
}

impl Subject {
    fn start(bench: &Bench, variables: &str, mode: &str) -> Subject {
        Subject::start_with(bench, &format!("{variables} exec"), mode)
    }

    fn start_with(bench: &Bench, prefix: &str, mode: &str) -> Subject {
        let mut process = bench.start(&format!("ulimit -c 0; {prefix} subject {mode}"));
        let out = BufReader::new(process.0.stdout.take().unwrap()).lines();
        let err = BufReader::new(process.0.stderr.take().unwrap()).lines();
        Subject { process, out, err }
    }

    #[track_caller]
    fn prints(&mut self, line: impl ToString) {
        let line = line.to_string();
        assert!(self.out.any(|printed| printed.unwrap() == line), "it never printed {line}");
    }

    #[track_caller]
    fn says(&mut self, words: &str) {
        let line = self.err.next().unwrap().unwrap();
        assert!(line.contains(words), "{line}");
    }

    fn echo(&mut self, n: i64) {
        writeln!(self.process.0.stdin.as_mut().unwrap(), "{n}").unwrap();
        self.prints(n);
    }

    fn signal(&self, signal: i32) {
        self.process.signal(signal);
    }

    fn ended(&mut self) -> ExitStatus {
        self.process.ended()
    }

    fn close_stdin(&mut self) -> ExitStatus {
        drop(self.process.0.stdin.take());
        self.ended()
    }
}

fn delivered(records: &[Traced]) -> Vec<i64> {
    let count = |record: &Traced| match &record.kind {
        Kind::Delivered(delivery) => match &delivery.event {
            Event::Message(body) => Count::from_value(body),
            Event::Patch(_) => None,
        },
        _ => None,
    };
    records.iter().filter_map(count).map(|count| count.0).collect()
}

fn sent(records: &[Traced]) -> Vec<i64> {
    let count = |record: &Traced| match &record.kind {
        Kind::Interpreted(Payload::Message(body)) => Count::from_value(body),
        _ => None,
    };
    records.iter().filter_map(count).map(|count| count.0).collect()
}

/// Waits until the file has the delivery of `count`, and all that followed until the program was idle.
#[track_caller]
fn await_idle_on_disk(bench: &Bench, file: &str, count: i64) {
    eventually("it is on disk", || {
        let records = bench.read(file);
        let is_idle =
            records.last().is_some_and(|it| it.kind == Kind::TurnEnd && it.actor.is_ground());
        (is_idle && delivered(&records).contains(&count)).then_some(())
    });
}

/// The records of a trace that must be whole.
#[track_caller]
fn complete(bench: &Bench, name: &str) -> Vec<Traced> {
    let mut reader = Reader::open(bench.path(name)).unwrap();
    let records = reader.by_ref().collect();
    assert!(reader.is_complete(), "{name}: {:?}", reader.take_warnings());
    records
}

fn snapshots(bench: &Bench, name: &str) -> usize {
    bench.read(name).iter().filter(|record| matches!(record.kind, Kind::Snapshot(_))).count()
}

fn traces(bench: &Bench) -> Vec<String> {
    bench.names("").into_iter().filter(|name| name.starts_with("t.")).collect()
}
