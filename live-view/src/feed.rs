//! The thread that finds a program or opens a file, and reads its records into the session.

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::Child;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;

use syndicate_tracer::cli::{self, Listed};
use syndicate_tracer::programs::{self, Program};
use syndicate_tracer::{Error, Pass, Reader};

use crate::opener::Opener;
use crate::session::{Session, Status};
use crate::several::{RETRY, joint_stream};

/// Running the program again writes over its file, so the session keeps a copy. A binary file that
/// is larger than this is used as it is, so that all of it can be reached before it has been read.
const COPIED_BYTES: u64 = 8 << 20;

/// Where records come from.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Source {
    /// This user's running program, if there is just one.
    Discover,
    /// One of several such programs, and whatever restarts under its name.
    Program(Program),
    /// `HOST:PORT`, or the path of a socket.
    Address(String),
    /// Several of those as one graph. With none, all of this user's programs, as they come.
    Several(Vec<String>),
    /// A command to start. It is ended when the feed is dropped.
    Launch(Vec<OsString>),
    /// A trace file.
    File(PathBuf),
}

/// A session that a thread keeps up to date.
pub struct Feed(Arc<Shared>);

struct Shared {
    session: Mutex<Session>,
    /// Set while the window waits for the session. The lock alone would let the thread keep it.
    wanted: AtomicBool,
    stopped: Arc<AtomicBool>,
    closer: Mutex<Option<Box<dyn FnOnce() + Send>>>,
    child: Mutex<Option<Listed<Child>>>,
    changed: Box<dyn Fn() + Send + Sync>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Feed {
    /// Starts the thread. It calls `changed` when there is something new to show.
    pub fn start(
        source: Source,
        opener: Opener,
        changed: impl Fn() + Send + Sync + 'static,
    ) -> Feed {
        let (session, wanted, stopped, closer, child) = Default::default();
        let shared = Arc::new(Shared {
            session,
            wanted,
            stopped,
            closer,
            child,
            changed: Box::new(changed),
        });
        let feed = Feed(shared.clone());
        let spawned = thread::Builder::new()
            .name("feed".into())
            .stack_size(syndicate_tracer::STACK_BYTES)
            .spawn(move || shared.run(source, opener));
        if let Err(error) = spawned {
            feed.0.set_status(Status::Failed(format!("cannot start a thread: {error}")));
        }
        feed
    }

    /// The session. No records are taken in while it is held.
    pub fn session(&self) -> MutexGuard<'_, Session> {
        self.0.wanted.store(true, SeqCst);
        let session = lock(&self.0.session);
        self.0.wanted.store(false, SeqCst);
        session
    }
}

impl Drop for Feed {
    fn drop(&mut self) {
        self.0.stopped.store(true, SeqCst);
        lock(&self.0.closer).take().into_iter().for_each(|close| close());
        if let Some(mut child) = lock(&self.0.child).take() {
            let _ = (child.kill(), child.wait());
        }
    }
}

impl Shared {
    fn set_status(&self, status: Status) {
        let mut session = lock(&self.session);
        if session.status != status {
            session.status = status;
            (self.changed)();
        }
    }

    fn run(&self, source: Source, opener: Opener) {
        match cli::within_budget(|| self.follow(source, opener)) {
            Ok(Ok(())) => {}
            Ok(Err(error)) => self.set_status(Status::Failed(error)),
            Err(over_budget) => self.fail(over_budget.to_string()),
        }
    }

    /// Gives up what has been read.
    fn fail(&self, error: String) {
        *lock(&self.session) = Session::default();
        self.set_status(Status::Failed(error));
    }

    fn follow(&self, source: Source, opener: Opener) -> Result<(), String> {
        match source {
            Source::File(path) => self.read_file(path, opener).map_err(|error| error.to_string()),
            Source::Launch(command) => self.launch(&command),
            Source::Several(addresses) => self.gather(addresses),
            Source::Discover => self.discover(None),
            Source::Program(program) => {
                self.attach(&program.address);
                self.discover(Some(program.name))
            }
            Source::Address(address) => self.repeat(|| {
                if !self.attach(&address) {
                    self.set_status(Status::Waiting(address.clone()));
                }
                Ok(())
            }),
        }
    }

    fn repeat(&self, mut attempt: impl FnMut() -> Result<(), String>) -> Result<(), String> {
        while !self.stopped.load(SeqCst) {
            attempt()?;
            thread::sleep(RETRY);
        }
        Ok(())
    }

    /// Once it has seen a program, it waits for one of the same name.
    fn discover(&self, mut name: Option<String>) -> Result<(), String> {
        self.repeat(|| {
            let all = list()?;
            let mut candidates =
                all.iter().filter(|program| name.as_ref().is_none_or(|name| *name == program.name));
            match (candidates.next(), candidates.next()) {
                (Some(only), None) if self.attach(&only.address) => name = Some(only.name.clone()),
                _ => self.set_status(Status::Choosing(all)),
            }
            Ok(())
        })
    }

    fn launch(&self, command: &[OsString]) -> Result<(), String> {
        let (before, name) =
            (list()?, format!("{:?}", command.first().cloned().unwrap_or_default()));
        let pid = {
            let mut slot = lock(&self.child);
            if self.stopped.load(SeqCst) {
                return Ok(());
            }
            let mut command = cli::traced_command(command);
            let child =
                cli::spawn(command.env("SYNDICATE_LIVE", "1").env("SYNDICATE_LIVE_WAIT", "1"));
            slot.insert(child.map_err(|error| format!("cannot start {name}: {error}"))?).id()
        };
        self.set_status(Status::Waiting(name.clone()));
        let (mut attached, mut tries) = (false, 0);
        while !self.stopped.load(SeqCst) {
            // The command may be a script that starts the real program, under another process id.
            tries += 1;
            let ours = list()?
                .into_iter()
                .filter(|program| program.pid == pid || (tries > 10 && !before.contains(program)));
            attached |= ours
                .min_by_key(|program| program.pid != pid)
                .is_some_and(|program| self.attach(&program.address));
            if let Some(status) =
                lock(&self.child).as_mut().and_then(|child| child.try_wait().ok()?)
            {
                let silent = format!(
                    "{name} ended ({status}) without serving a trace; it must call syndicate_tracer::run"
                );
                return if attached { Ok(()) } else { Err(silent) };
            }
            thread::sleep(if attached { RETRY } else { RETRY / 4 });
        }
        Ok(())
    }

    fn gather(&self, addresses: Vec<String>) -> Result<(), String> {
        let stopped = self.stopped.clone();
        let stream = joint_stream(addresses, move || stopped.load(SeqCst));
        let stream = stream.map_err(|error| format!("cannot start a thread: {error}"))?;
        let reader = Reader::new(stream, "the joint stream").map_err(|error| error.to_string())?;
        self.take_in(Session::new(reader.header().clone(), None), reader.into());
        Ok(())
    }

    /// Reads a stream to its end. Says `false` if there was none.
    fn attach(&self, address: &str) -> bool {
        let Ok(connection) = programs::connect(address) else { return false };
        *lock(&self.closer) = connection.closer().ok();
        let Ok(reader) = Reader::new(connection, address) else { return false };
        self.take_in(Session::new(reader.header().clone(), None), reader.into());
        true
    }

    fn read_file(&self, path: PathBuf, opener: Opener) -> Result<(), Error> {
        let store = opener.open(&path)?;
        if path.is_file() && path.as_os_str() != "-" {
            store.check_readable()?;
        }
        let is_large = path.metadata().is_ok_and(|found| found.len() > COPIED_BYTES);
        let session = match is_large && store.is_in_place() {
            true => Session::of(store.clone(), Some(path)),
            false => Session::new(store.header().clone(), Some(path)),
        };
        let pass = self.take_in(session, store.into_pass(None)?);
        pass.check_readable().inspect_err(|error| self.fail(error.to_string()))
    }

    fn take_in(&self, session: Session, mut pass: Pass) -> Pass {
        *lock(&self.session) = session;
        (self.changed)();
        let mut batch = Vec::new();
        while !self.stopped.load(SeqCst) && pass.next_batch(&mut batch) {
            while self.wanted.load(SeqCst) {
                thread::yield_now();
            }
            if lock(&self.session).take_in(&mut batch) {
                (self.changed)();
            }
        }
        lock(&self.session).finish(pass.take_warnings());
        (self.changed)();
        pass
    }
}

fn list() -> Result<Vec<Program>, String> {
    programs::list().map_err(|error| format!("cannot look for programs: {error}"))
}

#[cfg(test)]
mod tests {
    use super::{Feed, Source, Status, thread};

    #[test]
    fn all_of_a_text_file_is_kept_even_once_the_file_is_written_over() {
        let file = tempfile::NamedTempFile::new().expect("a file");
        let spawn = |n| format!("(#f #s(spacetime ({n}) {n}) spawn \"clerk\")\n");
        std::fs::write(&file, (1..=5000).map(spawn).collect::<String>()).expect("room");
        let feed = Feed::start(Source::File(file.path().into()), Default::default(), || {});
        while !matches!(feed.session().status, Status::Finished | Status::Failed(_)) {
            thread::yield_now();
        }
        std::fs::write(&file, spawn(1)).expect("room");
        let store = feed.session().store.clone();
        assert_eq!(store.ends().map(|[_, (last, _)]| last.get()), Some(5000));
        assert_eq!(store.records(None).count(), 5000);
    }
}
