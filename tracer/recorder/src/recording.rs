//! What to record, and the tracer that does it.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::SystemTime;

use syndicate_runtime::trace::{Entry, Record, RecordHead, SnapshotHandle, Tracer};
use syndicate_tracer_format::binary::CHUNK_BYTES;
use syndicate_tracer_format::error::Error;
use syndicate_tracer_format::header::Header;
use syndicate_tracer_format::writer::Encoding;

use crate::file::FileOutput;
use crate::live::LiveServer;
use crate::notice::notice;
use crate::process;
use crate::ring::{Producer, Ring, Sizes};
use crate::stderr::StderrLog;
use crate::writer_thread::WriterThread;

/// What to record, and where. [`Recording::from_env`] fills one in from the environment.
///
/// ```
/// use syndicate_runtime::Ground;
/// use syndicate_tracer::Recording;
///
/// let folder = tempfile::tempdir()?;
/// let file = folder.path().join("run.jsonl");
/// let recorder = Recording::new().file(&file).keep(64_000_000).open()?;
/// Ground::new().trace(recorder).run(|t| t.spawn("greeter", |t| t.send("hello")))?;
/// assert!(std::fs::read_to_string(file)?.contains("hello"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use = "nothing is recorded until `open` is called"]
pub struct Recording {
    pub(crate) file: Option<PathBuf>,
    pub(crate) paused: bool,
    pub(crate) keep_bytes: Option<u64>,
    pub(crate) log: Option<String>,
    /// The inner `None` is the socket that `syndicate-live` finds by itself.
    pub(crate) live: Option<Option<String>>,
    pub(crate) wait_for_viewer: bool,
    pub(crate) leave_signals: bool,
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

    /// Installs no signal handler. SIGINT, SIGTERM and SIGHUP then cut the trace off as SIGKILL does.
    pub fn leave_signals(self) -> Recording {
        Recording { leave_signals: true, ..self }
    }

    /// Opens the file and the socket. Returns `None` if there is nothing to record to.
    pub fn open(self) -> Result<Option<Recorder>, Error> {
        let log = self.log.as_deref().map(StderrLog::new).transpose()?;
        if self.file.is_none() && self.live.is_none() {
            return Ok(log.map(|log| Recorder {
                ring: None,
                log: Some(log),
                run: None,
                unstarted: None,
            }));
        }
        let (producer, ring) = Producer::new(self.sizes());
        let zero = time_zero();
        let header = Header::for_this_run(*zero);
        // Dropping the producer waits for the ring to close, and there is no writer to close it.
        self.start_writer(&ring, &header)
            .inspect_err(|_| ring.update(|state| state.closed = true))?;
        process::watch(&ring, !self.leave_signals, self.file.is_some());
        Ok(Some(Recorder {
            ring: Some(producer),
            log,
            run: header.run,
            unstarted: Some((self, zero)),
        }))
    }

    fn start_writer(&self, ring: &Arc<Ring>, header: &Header) -> Result<(), Error> {
        let live = self
            .live
            .as_ref()
            .map(|address| LiveServer::start(address.as_deref(), header, ring.clone()))
            .transpose()?;
        let file = self
            .file
            .as_ref()
            .map(|path| FileOutput::create(path, header, self.paused, self.keep_bytes))
            .transpose()?;
        if let Some(server) = live.as_ref().filter(|_| self.wait_for_viewer) {
            server.wait_for_viewer();
        }
        WriterThread::spawn(ring.clone(), file, live).map_err(syndicate_runtime::Error::from)?;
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

/// Now, unless another recorder still waits for its ground. That may be the same ground, whose
/// records can count from only one moment.
fn time_zero() -> Arc<SystemTime> {
    static UNSTARTED: Mutex<Weak<SystemTime>> = Mutex::new(Weak::new());
    let mut unstarted = UNSTARTED.lock().unwrap_or_else(PoisonError::into_inner);
    let zero = unstarted.upgrade().unwrap_or_else(|| Arc::new(SystemTime::now()));
    *unstarted = Arc::downgrade(&zero);
    zero
}

/// The [`Tracer`] for a [`Recording`]. Dropping it completes the trace.
pub struct Recorder {
    ring: Option<Producer>,
    log: Option<StderrLog>,
    run: Option<u128>,
    /// What was asked for, and the header's `started`, until the ground starts.
    unstarted: Option<(Recording, Arc<SystemTime>)>,
}

impl Tracer for Recorder {
    fn time_zero(&self) -> Option<SystemTime> {
        self.unstarted.as_ref().map(|(_, zero)| **zero)
    }

    fn run(&self) -> Option<u128> {
        self.run
    }

    fn start(&mut self, snapshots: SnapshotHandle) {
        // A child of `fork` has none of the threads that write, so it needs a recording of its own.
        if self.ring.as_ref().is_some_and(Producer::is_inherited)
            && let Some((recording, _zero)) = self.unstarted.take()
        {
            match recording.open() {
                Ok(own) => {
                    (self.ring, self.run) = own.map(|it| (it.ring, it.run)).unwrap_or_default()
                }
                Err(error) => notice(format_args!("{error}; the program runs on")),
            }
        }
        self.unstarted = None;
        if let Some(ring) = &mut self.ring {
            ring.start(snapshots);
        }
    }

    #[inline(always)]
    fn record_entry(&mut self, head: &RecordHead<'_>, entry: Entry<'_>) {
        match &mut self.ring {
            Some(ring) if self.log.is_none() => ring.entry(head, entry),
            _ => entry.expand(head, &mut |record| self.record(record)),
        }
    }

    fn record(&mut self, record: &Record) {
        if let Some(log) = &mut self.log {
            log.record(record);
        }
        if let Some(ring) = &mut self.ring {
            ring.record(record);
        }
    }
}
