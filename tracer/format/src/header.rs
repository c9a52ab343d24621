//! What a trace says about its run.

use std::hash::{BuildHasher, RandomState};
use std::time::{Duration, SystemTime};

use serde_json::{Value as Json, json};

use crate::json::{Parsed, read_number};

/// The version of both encodings that this release writes. It reads this one and all before it.
pub const FORMAT_VERSION: u64 = 2;

/// Raised by a release that adds what older readers skip, so that they do not warn of it.
const REVISION: u64 = 2;

/// The opening of a trace. A Syndicate/rkt trace has an empty one.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Header {
    /// A random number that tells this run from others.
    pub run: Option<u128>,
    /// When the recording was opened. Records count their time from here.
    pub started: Option<SystemTime>,
    /// The name of the program.
    pub program: Option<String>,
    /// Its process id.
    pub pid: Option<u32>,
    /// Its parent's process id.
    pub parent_pid: Option<u32>,
    /// Whether every step has a record, so that a missing one means damage.
    pub dense: bool,
    /// The system that wrote it, if that is another: `OTLP`, for example.
    pub imported_from: Option<String>,
    /// What that system does not record.
    pub lacks: Vec<Lack>,
}

/// Something that our recorder tells, and an imported trace does not.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Lack {
    /// Assertions, interests and the lives of actors. It has only work and messages.
    Dataspaces,
    /// What was thrown away.
    Discards,
    /// What an actor asserts from its very start.
    InitialAssertions,
    /// Which dataspace lies in which.
    Nesting,
    /// When a turn began, and so how long it took or waited.
    TurnLengths,
}

impl Lack {
    const ALL: [Lack; 5] = [
        Lack::Dataspaces,
        Lack::Discards,
        Lack::InitialAssertions,
        Lack::Nesting,
        Lack::TurnLengths,
    ];

    /// Its name in a header.
    pub fn name(self) -> &'static str {
        ["dataspaces", "discards", "initial-assertions", "nesting", "turn-lengths"][self as usize]
    }

    /// How "the trace does not tell" goes on.
    #[doc(hidden)]
    pub fn words(self) -> &'static str {
        match self {
            Lack::Dataspaces => "of assertions, interests or the lives of actors",
            Lack::Discards => "what was thrown away",
            Lack::InitialAssertions => "what an actor asserts from its start",
            Lack::Nesting => "which dataspace lies in which",
            Lack::TurnLengths => "when a turn began",
        }
    }
}

fn time_at(unix_nanos: u64) -> Option<SystemTime> {
    SystemTime::UNIX_EPOCH.checked_add(Duration::from_nanos(unix_nanos))
}

impl Header {
    #[doc(hidden)]
    pub const FORMAT: &str = "syndicate-trace";

    #[doc(hidden)]
    pub fn for_this_run(started: SystemTime) -> Header {
        let random = RandomState::new();
        let program = std::env::args_os().next().map(std::path::PathBuf::from);
        Header {
            run: Some(u128::from(random.hash_one(0)) << 64 | u128::from(random.hash_one(1) | 1)),
            started: Some(started),
            program: program
                .and_then(|path| Some(path.file_name()?.to_string_lossy().into_owned())),
            pid: Some(std::process::id()),
            #[cfg(unix)]
            parent_pid: Some(std::os::unix::process::parent_id()),
            #[cfg(not(unix))]
            parent_pid: None,
            dense: true,
            ..Header::default()
        }
    }

    #[doc(hidden)]
    pub fn imported(from: &str, lacks: &[Lack], unix_nanos: Option<u64>) -> Header {
        let started = unix_nanos.and_then(time_at);
        let (imported_from, lacks) = (Some(from.to_owned()), lacks.to_vec());
        Header { imported_from, lacks, started, dense: true, ..Header::default() }
    }

    /// Whether it has spans or logged events in place of turns.
    #[doc(hidden)]
    pub fn has_spans(&self) -> bool {
        self.lacks.contains(&Lack::Dataspaces)
    }

    /// The start of the run, in nanoseconds since the Unix epoch.
    pub fn started_unix_nanos(&self) -> Option<u64> {
        self.started?.duration_since(SystemTime::UNIX_EPOCH).ok()?.as_nanos().try_into().ok()
    }

    #[doc(hidden)]
    pub fn to_json(&self) -> Json {
        let mut json = json!({
            "format": Header::FORMAT,
            "version": FORMAT_VERSION,
            "revision": REVISION,
            "run": self.run.map(|run| format!("{run:032x}")),
            "started": self.started_unix_nanos().map(|nanos| nanos.to_string()),
            "program": self.program,
            "pid": self.pid,
            "parent_pid": self.parent_pid,
            "dense": self.dense,
        });
        if let Some(from) = &self.imported_from {
            json["imported_from"] = from.as_str().into();
            json["lacks"] = self.lacks.iter().map(|lack| lack.name()).collect();
        }
        json
    }

    /// Whether a header has a key or a revision that this release does not write.
    #[doc(hidden)]
    pub fn is_of_later_release(json: &Parsed<'_>) -> bool {
        let own = Header::imported("", &[], None).to_json();
        json.entries().any(|(key, _)| own.get(key).is_none())
            || read_number(&json["revision"]).is_ok_and(|revision| revision > REVISION)
    }

    #[doc(hidden)]
    pub fn from_json(json: &Parsed<'_>) -> Header {
        let pid = |key: &str| read_number(&json[key]).ok()?.try_into().ok();
        let lacks = json["lacks"].as_list().unwrap_or_default();
        let is_listed = |lack: &Lack| lacks.iter().any(|it| it.as_str() == Some(lack.name()));
        Header {
            run: json["run"].as_str().and_then(|hex| u128::from_str_radix(hex, 16).ok()),
            started: read_number(&json["started"]).ok().and_then(time_at),
            program: json["program"].as_str().map(str::to_owned),
            pid: pid("pid"),
            parent_pid: pid("parent_pid"),
            dense: json["dense"].as_bool() == Some(true),
            imported_from: json["imported_from"].as_str().map(str::to_owned),
            lacks: Lack::ALL.into_iter().filter(is_listed).collect(),
        }
    }
}
