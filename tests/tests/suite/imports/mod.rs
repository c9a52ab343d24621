//! Other systems' traces.

mod calls;
mod every_tool;
mod faults;
mod producers;
mod sam;
mod spans;
mod vector_clocks;

use std::fs;
use std::io::Cursor;
use std::path::PathBuf;

use serde_json::Value as Json;
use syndicate_runtime::trace::{Kind, Record};
use syndicate_tracer::{Cast, Line, ReadOptions, Reader};

use crate::tools::{repository, shared};

const FIXTURES: [&str; 4] = ["checkout.zipkin.json", "commit.log", "bank.pr", "bank.prb"];

fn fixture(name: &str) -> PathBuf {
    repository().join("tests/fixtures/imports").join(name)
}

/// Each file of a folder of the reference data, with what was counted in it without our code.
fn with_facts(folder: &str) -> Vec<(PathBuf, Json)> {
    let facts = fs::read(shared(folder).join("facts.json")).unwrap();
    let facts: serde_json::Map<_, _> = serde_json::from_slice(&facts).unwrap();
    facts.into_iter().map(|(name, facts)| (shared(folder).join(name), facts)).collect()
}

struct Imported {
    records: Vec<Record>,
    cast: Cast,
    warnings: String,
}

#[track_caller]
fn import(bytes: impl AsRef<[u8]>) -> Imported {
    import_with(bytes, None)
}

/// Also checks what holds of every import: causes come first, and time does not run backwards.
#[track_caller]
fn import_with(bytes: impl AsRef<[u8]>, log_format: Option<&str>) -> Imported {
    let mut options = ReadOptions::default();
    options.log_format = log_format.map(Into::into);
    let mut reader = Reader::with(Cursor::new(bytes.as_ref().to_vec()), "t", &options).unwrap();
    let (records, mut cast) = (Vec::from_iter(reader.by_ref()), Cast::default());
    for (record, step) in records.iter().zip(0..) {
        let mut causes = record.cause.into_iter().chain(record.further.iter().map(|it| it.step));
        assert!(record.step.get() == step && causes.all(|it| it < record.step), "{record:?}");
        cast.observe(record);
    }
    assert!(records.iter().filter_map(|record| record.time).is_sorted());
    Imported { records, cast, warnings: reader.take_warnings().join("\n") }
}

impl Imported {
    fn name(&self, record: &Record) -> String {
        self.cast.label(&record.actor)
    }

    fn count(&self, is_counted: impl Fn(&Kind) -> bool) -> usize {
        self.records.iter().filter(|record| is_counted(&record.kind)).count()
    }

    /// The records of some kinds, as `log` words them.
    fn told(&self, is_told: impl Fn(&Kind) -> bool) -> Vec<String> {
        let chosen = self.records.iter().filter(|record| is_told(&record.kind));
        chosen.map(|it| format!("{} {:#}", self.name(it), Line::new(it, &self.cast))).collect()
    }

    fn arrows(&self) -> Vec<String> {
        self.told(|kind| matches!(kind, Kind::Delivered(_)))
    }

    #[track_caller]
    fn assert_warned(&self, what: &str) {
        assert!(self.warnings.contains(what), "{:?} lacks {what:?}", self.warnings);
    }
}
