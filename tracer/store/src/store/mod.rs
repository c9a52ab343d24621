//! The way into a trace, wherever it comes from.

mod lookup;
mod pass;
mod records;

use std::io::{self, Write};
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use syndicate_runtime::trace::{ActorPath, Kind, Record, Step, Time};
use syndicate_tracer_format::error::Error;
use syndicate_tracer_format::header::Header;
use syndicate_tracer_format::writer::{Encoding, Writer};

pub use pass::Pass;
pub use records::Records;

use crate::index::{Index, Renumbered, SharedFile, TraceFile};
use crate::read::{ReadOptions, Reader, open_file};
use crate::watch::Watch;

/// A trace that can be entered anywhere. Clones share one index and one bounded cache.
///
/// A binary file is used as it is, and only the chunks that a question needs are decoded. Any other
/// source is packed into a private temporary file, as far as questions reach. Either way the answers
/// are those of a plain pass from the start, in which damage is a gap.
///
/// ```
/// use syndicate_runtime::Ground;
/// use syndicate_runtime::trace::Kind;
/// use syndicate_tracer::{Recording, Store};
///
/// let folder = tempfile::tempdir()?;
/// let file = folder.path().join("run.msd");
/// Ground::new().trace(Recording::new().file(&file).open()?).run(|t| t.spawn("idler", |t| t.assert(1)))?;
///
/// let store = Store::open(&file)?;
/// let spawn = store.records(None).find(|record| matches!(record.kind, Kind::Spawn(..))).unwrap();
/// assert_eq!(store.record(spawn.step).as_ref(), Some(&spawn));
/// assert!(store.state_at(spawn.step).actor(&spawn.actor).is_some());
///
/// let effect = store.effects(spawn.step).next().unwrap();
/// assert_eq!(store.causes(effect.step), [spawn]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Store {
    shared: Arc<Shared>,
    watch: Watch,
}

struct Shared {
    header: Header,
    index: Mutex<Index>,
}

impl Store {
    fn with(header: Header, index: Index) -> Store {
        let shared = Arc::new(Shared { header, index: Mutex::new(index) });
        Store { shared, watch: Watch::default() }
    }

    /// A clone whose walks and passes `watch` follows.
    #[doc(hidden)]
    pub fn watched_by(&self, watch: &Watch) -> Store {
        Store { shared: self.shared.clone(), watch: watch.clone() }
    }

    /// Whether it is a binary file that is used as it is, so that no question waits for a pass.
    #[doc(hidden)]
    pub fn is_in_place(&self) -> bool {
        self.index().is_in_place()
    }

    /// Opens a file, or stdin if `path` is `-`. It reads only the header, but all of another
    /// system's trace.
    pub fn open(path: impl AsRef<Path>) -> Result<Store, Error> {
        Store::open_with(path, &ReadOptions::default())
    }

    /// The same, with options.
    pub fn open_with(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Store, Error> {
        let path = path.as_ref();
        if path == Path::new("-") || !path.is_file() {
            return Reader::open_with(path, options).map(Store::new);
        }
        let (file, name) = (SharedFile::new(open_file(path)?), path.to_string_lossy().into_owned());
        let options = ReadOptions { length: Some(file.length()), ..options.clone() };
        let reader = Reader::with(file.at(0), &name, &options)?;
        if reader.is_an_import() {
            return Ok(Store::new(reader));
        }
        let header = reader.header().clone();
        Ok(Store::with(header.clone(), Index::of_file(TraceFile { file, header, name }, reader)))
    }

    /// Takes its records from `reader`. A question waits until that has read far enough.
    pub fn new(reader: Reader) -> Store {
        Store::with(reader.header().clone(), Index::of_stream(reader))
    }

    /// A store to [`append`](Store::append) a live stream to. A question is answered at once, from
    /// what is there. With `keep_bytes` it stays in memory, and drops its oldest part, up to a
    /// snapshot, when it is larger than that.
    #[doc(hidden)]
    pub fn empty(header: Header, keep_bytes: Option<u64>) -> Store {
        Store::with(header, Index::empty(keep_bytes))
    }

    fn index(&self) -> MutexGuard<'_, Index> {
        self.shared.index.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Blocks are numbered anew at most once in a question, when a file turns out to be damaged.
    fn ask<R>(&self, mut question: impl FnMut(&mut Index) -> Result<R, Renumbered>) -> R {
        let mut index = self.index();
        loop {
            if let Ok(answer) = question(&mut index) {
                return answer;
            }
        }
    }

    /// Takes the records out of `batch`. Only a store made by [`Store::empty`] keeps them.
    #[doc(hidden)]
    pub fn append(&self, batch: &mut Vec<Record>) {
        let mut index = self.index();
        if index.takes_records() {
            index.append(batch);
        }
        batch.clear();
    }

    /// Takes in what the file has gained since it was opened.
    pub fn refresh(&self) {
        self.index().refresh();
    }

    /// Has `report` called now and then during a long question, with the number of bytes gone through.
    #[doc(hidden)]
    pub fn on_progress(&self, report: impl FnMut(u64) + Send + 'static) {
        self.index().progress = Some(Box::new(report));
    }

    /// What the trace says about its run.
    pub fn header(&self) -> &Header {
        &self.shared.header
    }

    /// What is wrong with the parts of the trace that questions have come across.
    pub fn warnings(&self) -> Vec<String> {
        self.index().warnings.clone()
    }

    /// Fails if the trace is damaged, and not one of its records can be read.
    pub fn check_readable(&self) -> Result<(), Error> {
        let has_content = |record: Record| !matches!(record.kind, Kind::Gap(_) | Kind::End);
        if self.records(None).any(has_content) { Ok(()) } else { self.index().check_readable() }
    }

    /// The first and the last step that are known so far, with their times. It waits for no input.
    #[doc(hidden)]
    pub fn ends(&self) -> Option<[(Step, Option<Time>); 2]> {
        self.ask(Index::ends)
    }

    /// Whether the start has been dropped to save memory.
    #[doc(hidden)]
    pub fn is_trimmed(&self) -> bool {
        self.index().numbers().start > 0
    }

    /// Writes all that it has as a complete trace, in the encoding that suits a file called `name`.
    #[doc(hidden)]
    pub fn save(&self, out: impl Write, name: &Path) -> io::Result<()> {
        let (mut writer, mut last) =
            (Writer::new(out, Encoding::for_path(name), self.header())?, None);
        for record in self.records(None) {
            writer.write(&record)?;
            last = Some(record);
        }
        if last.as_ref().is_none_or(|last| last.kind != Kind::End) {
            let step = last.as_ref().map_or(0, |last| last.step.get().saturating_add(1));
            let mut end = Record::new(Step::new(step), ActorPath::GROUND, Kind::End);
            end.time = last.and_then(|last| last.time);
            writer.write(&end)?;
        }
        writer.finish().map(drop)
    }
}
