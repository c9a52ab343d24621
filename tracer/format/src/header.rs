//! What a trace says about its run.

use std::hash::{BuildHasher, RandomState};
use std::time::{Duration, SystemTime};

use serde_json::{Value as Json, json};

use crate::json::{Parsed, read_number};

/// The version of both encodings that this release writes. It reads this one and all before it.
pub const FORMAT_VERSION: u64 = 2;

/// Raised by a release that adds what older readers skip, so that they do not warn of it.
const REVISION: u64 = 1;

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
        }
    }

    /// The start of the run, in nanoseconds since the Unix epoch.
    pub fn started_unix_nanos(&self) -> Option<u64> {
        self.started?.duration_since(SystemTime::UNIX_EPOCH).ok()?.as_nanos().try_into().ok()
    }

    #[doc(hidden)]
    pub fn to_json(&self) -> Json {
        json!({
            "format": Header::FORMAT,
            "version": FORMAT_VERSION,
            "revision": REVISION,
            "run": self.run.map(|run| format!("{run:032x}")),
            "started": self.started_unix_nanos().map(|nanos| nanos.to_string()),
            "program": self.program,
            "pid": self.pid,
            "parent_pid": self.parent_pid,
            "dense": self.dense,
        })
    }

    /// Whether a header has a key or a revision that this release does not write.
    #[doc(hidden)]
    pub fn is_of_later_release(json: &Parsed<'_>) -> bool {
        let own = Header::default().to_json();
        json.entries().any(|(key, _)| own.get(key).is_none())
            || read_number(&json["revision"]).is_ok_and(|revision| revision > REVISION)
    }

    #[doc(hidden)]
    pub fn from_json(json: &Parsed<'_>) -> Header {
        let pid = |key: &str| read_number(&json[key]).ok()?.try_into().ok();
        let started = read_number(&json["started"]).ok().map(Duration::from_nanos);
        Header {
            run: json["run"].as_str().and_then(|hex| u128::from_str_radix(hex, 16).ok()),
            started: started.and_then(|since| SystemTime::UNIX_EPOCH.checked_add(since)),
            program: json["program"].as_str().map(str::to_owned),
            pid: pid("pid"),
            parent_pid: pid("parent_pid"),
            dense: json["dense"].as_bool() == Some(true),
        }
    }
}
