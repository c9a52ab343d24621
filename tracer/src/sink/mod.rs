//! Where the records of a running program go.
//!
//! The ground's thread encodes records into a [`ring`]. The [`pump`] thread drains it, and hands
//! each [`batch`] to the [`file`] and the [`live`] server. The [`stderr`] log is written at once,
//! so that it lines up with the program's own output.

mod batch;
mod claim;
mod env;
mod file;
mod live;
mod process;
mod pump;
mod ring;
mod stderr;

use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;

use syndicate_runtime::trace::{Record, SnapshotHandle, Tracer};

pub use env::from_env;
#[cfg(feature = "options")]
pub(crate) use process::ignoring_interrupts;
#[cfg(feature = "cli")]
pub(crate) use process::stdout_is_closed;
pub(crate) use process::user_id;

use crate::encoding::binary::CHUNK_BYTES;
use crate::{Encoding, Error, Header};
use file::FileOutput;
use live::LiveServer;
use pump::Pump;
use ring::{Producer, Ring, Sizes};
use stderr::StderrLog;

/// What to record, and where. [`from_env`] fills one in from the environment.
#[derive(Clone, Debug, Default)]
#[must_use = "nothing is recorded until `open` is called"]
pub struct Recording {
    file: Option<PathBuf>,
    paused: bool,
    keep_bytes: Option<u64>,
    log: Option<String>,
    /// The inner `None` is the socket that `syndicate-live` finds by itself.
    live: Option<Option<String>>,
    wait_for_viewer: bool,
    leave_signals: bool,
}

impl Recording {
    /// Records nothing so far.
    pub fn new() -> Recording {
        Recording::default()
    }

    /// Records to a file, as `SYNDICATE_MSD` does.
    pub fn file(self, path: impl Into<PathBuf>) -> Recording {
        Recording { file: Some(path.into()), ..self }
    }

    /// Writes to the file only after the first SIGUSR1.
    pub fn paused(self) -> Recording {
        Recording { paused: true, ..self }
    }

    /// Keeps only about the last `bytes` of the file.
    pub fn keep(self, bytes: u64) -> Recording {
        Recording { keep_bytes: Some(bytes), ..self }
    }

    /// Logs to stderr, as `SYNDICATE_TRACE` does with these letters.
    pub fn log(self, letters: &str) -> Recording {
        Recording { log: Some(letters.to_owned()), ..self }
    }

    /// Serves the live stream on `HOST:PORT`, or with `None` where `syndicate-live` looks for it.
    pub fn live(self, address: Option<&str>) -> Recording {
        Recording { live: Some(address.map(str::to_owned)), ..self }
    }

    /// Starts the program only once a viewer has attached.
    pub fn wait_for_viewer(self) -> Recording {
        Recording { wait_for_viewer: true, ..self }
    }

    /// Installs no signal handler. SIGINT and SIGTERM then cut the trace off as SIGKILL does.
    pub fn leave_signals(self) -> Recording {
        Recording { leave_signals: true, ..self }
    }

    /// Opens the file and the socket. Returns `None` if there is nothing to record to.
    pub fn open(self) -> Result<Option<Recorder>, Error> {
        let log = self.log.as_deref().map(StderrLog::new).transpose()?;
        if self.file.is_none() && self.live.is_none() {
            return Ok(log.map(|log| Recorder { ring: None, log: Some(log) }));
        }
        let (producer, ring) = Producer::new(self.sizes());
        // Dropping the producer waits for the ring to close, and there is no pump to close it.
        self.start_pump(&ring).inspect_err(|_| ring.update(|state| state.closed = true))?;
        process::watch(&ring, !self.leave_signals, self.file.is_some());
        Ok(Some(Recorder { ring: Some(producer), log }))
    }

    fn start_pump(&self, ring: &Arc<Ring>) -> Result<(), Error> {
        let header = Header::for_this_run();
        let live = self
            .live
            .as_ref()
            .map(|address| LiveServer::start(address.as_deref(), &header, ring.clone()))
            .transpose()?;
        let file = self
            .file
            .as_ref()
            .map(|path| FileOutput::create(path, &header, self.paused, self.keep_bytes))
            .transpose()?;
        if let Some(server) = live.as_ref().filter(|_| self.wait_for_viewer) {
            server.wait_for_viewer();
        }
        Pump::spawn(ring.clone(), file, live).map_err(syndicate_runtime::Error::from)?;
        Ok(())
    }

    /// A file with a size limit needs small chunks and frequent snapshots, since it can be cut
    /// only at a snapshot.
    fn sizes(&self) -> Sizes {
        const SNAPSHOT_EVERY: usize = 4 << 20;
        /// About how much larger JSON Lines is than the ring's encoding.
        const JSON_GROWTH: u64 = 40;
        let is_json = self.file.as_deref().map(Encoding::for_path) == Some(Encoding::Jsonl);
        let eighth = self.keep_bytes.map(|keep| keep / 8 / if is_json { JSON_GROWTH } else { 1 });
        let snapshot_every =
            eighth.map_or(SNAPSHOT_EVERY, |bytes| bytes.clamp(64, SNAPSHOT_EVERY as u64) as usize);
        Sizes { chunk: CHUNK_BYTES.min(snapshot_every), snapshot_every }
    }
}

/// The [`Tracer`] for a [`Recording`]. Dropping it completes the trace.
pub struct Recorder {
    ring: Option<Producer>,
    log: Option<StderrLog>,
}

impl Tracer for Recorder {
    fn start(&mut self, snapshots: SnapshotHandle) {
        if let Some(ring) = &self.ring {
            ring.start(snapshots);
        }
    }

    #[inline(always)]
    fn record(&mut self, record: &Record) {
        if let Some(log) = &mut self.log {
            log.record(record);
        }
        if let Some(ring) = &mut self.ring {
            ring.record(record);
        }
    }
}

/// Tells the user something on stderr. Unlike `eprintln!` it survives a closed pipe.
fn notice(text: std::fmt::Arguments<'_>) {
    let _ = std::io::stderr().write_all(format!("syndicate: {text}\n").as_bytes());
}
