//! Puts the records of several runs in one order: by time, but with no frame before its sending.
//!
//! An action stays together with its events and their turns, as in a single run.

use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use anyhow::{Context, Result, ensure};
use syndicate_runtime::trace::{Kind, Record, RemoteStep, Step, Time};
use syndicate_tracer_format::header::Header;
use syndicate_tracer_store::read::Reader;

/// The program in the header of a joint trace.
const JOINT: &str = "several programs";

/// The header of a joint trace, which is of no one process.
pub(super) fn as_joint(mut header: Header) -> Header {
    (header.program, header.pid, header.parent_pid) = (Some(JOINT.into()), None, None);
    header
}

pub(super) struct Run {
    pub(super) path: PathBuf,
    pub(super) name: String,
    pub(super) id: u128,
    /// In nanoseconds since the Unix epoch, by its own clock.
    pub(super) started: u64,
    /// What is added to its times.
    offset: u64,
    reader: Reader,
    /// Records are large, so they are lent out where they lie, from `next` on.
    batch: Vec<Record>,
    next: usize,
    /// The last that it has given, and the last spawn.
    step: Option<Step>,
    spawn: Option<Step>,
    now: u64,
    /// When the turns of its last stretch began. All before those lie in the past of every run.
    turns: Vec<(Step, u64)>,
    /// If it goes on with a frame: the index of the run that sent that, and the step there.
    next_frame: Option<(usize, Step)>,
}

pub(super) enum Entry<'a> {
    /// A record of the run with this index, with its time corrected.
    Record(usize, &'a mut Record),
    /// That run has no more.
    Finished(usize),
}

/// Whether another run may come before `record`. `spawn` is the last of its run.
pub(super) fn begins_a_stretch(record: &Record, spawn: Option<Step>) -> bool {
    match record.kind {
        // Initial assertions belong with their spawn.
        Kind::Interpreted(_) => record.cause.is_none() || record.cause != spawn,
        Kind::Stimulus(_) | Kind::End => true,
        Kind::TurnBegin => record.actor.is_ground(),
        _ => false,
    }
}

impl Run {
    pub(super) fn open(path: &Path) -> Result<Run> {
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let is_a_stream = path == Path::new("-") || path.metadata().is_ok_and(|it| !it.is_file());
        ensure!(!is_a_stream, "merge reads each trace twice, so {} must be a file", path.display());
        let reader = Reader::open(path)?;
        let header = reader.header();
        let (id, started) = header.run.zip(header.started_unix_nanos()).with_context(|| {
            format!("{name} names no run; only a trace from our own recorder can be merged")
        })?;
        let is_joint = header.pid.is_none() && header.program.as_deref() == Some(JOINT);
        ensure!(!is_joint, "{name} is a joint trace already; give the traces that it was made of");
        let (offset, batch, next, step, spawn, now, turns, next_frame) = Default::default();
        let path = path.to_owned();
        let mut run = Run {
            path,
            name,
            id,
            started,
            offset,
            reader,
            batch,
            next,
            step,
            spawn,
            now,
            turns,
            next_frame,
        };
        run.refill()?;
        Ok(run)
    }

    pub(super) fn header(&self) -> &Header {
        self.reader.header()
    }

    pub(super) fn take_warnings(&mut self) -> Vec<String> {
        self.reader.take_warnings()
    }

    fn refill(&mut self) -> Result<()> {
        self.batch.clear();
        self.next = 0;
        while self.batch.is_empty() && self.reader.next_batch(&mut self.batch) {}
        Ok(self.reader.check_readable()?)
    }

    fn peek(&self) -> Option<&Record> {
        self.batch.get(self.next)
    }

    fn next_time(&self) -> Option<u64> {
        let time = self.peek()?.time;
        Some(time.map_or(self.now, |it| it.nanos().saturating_add(self.offset)))
    }

    fn give_a_stretch(&mut self, mut each: impl FnMut(&mut Record) -> Result<()>) -> Result<()> {
        self.turns.clear();
        while let Some(now) = self.next_time() {
            let record = &mut self.batch[self.next];
            (self.now, self.step, record.time) =
                (now, Some(record.step), Some(Time::from_nanos(now)));
            match record.kind {
                Kind::TurnBegin => self.turns.push((record.step, now)),
                Kind::Spawn(..) => self.spawn = Some(record.step),
                _ => {}
            }
            each(record)?;
            self.next += 1;
            if self.next == self.batch.len() {
                self.refill()?;
            }
            if self.peek().is_none_or(|next| begins_a_stretch(next, self.spawn)) {
                break;
            }
        }
        Ok(())
    }
}

pub(super) struct Order {
    pub(super) runs: Vec<Run>,
    /// What the times count from, in nanoseconds since the Unix epoch.
    zero: u64,
}

impl Order {
    /// `runs` are in order of start. Also says in words which clocks were corrected.
    ///
    /// A run's clock is put forward whenever it hears of a turn too early. A trial finds how far
    /// that takes each, and each then starts with that much, so that its times do not jump.
    pub(super) fn with_clocks_corrected(mut runs: Vec<Run>) -> Result<(Order, Vec<String>)> {
        let zero = runs[0].started;
        runs.iter_mut().for_each(|run| run.offset = run.started - zero);
        let mut trial = Order { runs, zero };
        trial.for_each(|_| Ok(()))?;
        let least = trial.runs.iter().map(|run| run.offset).min().unwrap_or(0);
        let (mut runs, mut corrections) = (Vec::new(), Vec::new());
        for Run { path, name, offset, started, .. } in trial.runs {
            /// Less than this is within the precision of the start of a recording.
            const NOTABLE_NANOS: u64 = 1_000_000;
            if let nanos @ NOTABLE_NANOS.. = offset - (started - zero) {
                let (by, why) =
                    (Time::from_nanos(nanos), "so that nothing arrives before it was sent");
                corrections.push(format!("{name}: its clock is put forward by {by}, {why}"));
            }
            runs.push(Run { offset: offset - least, name, ..Run::open(&path)? });
        }
        Ok((Order { runs, zero: zero.saturating_add(least) }, corrections))
    }

    pub(super) fn started(&self) -> SystemTime {
        SystemTime::UNIX_EPOCH + Duration::from_nanos(self.zero)
    }

    /// Looks up the frame with which a run goes on, if it does.
    fn look_ahead(&mut self, at: usize) {
        let frame = self.runs[at].peek().and_then(Record::sending);
        let sender = |frame: RemoteStep| {
            Some((self.runs.iter().position(|it| it.id == frame.run)?, frame.step))
        };
        self.runs[at].next_frame = frame.and_then(sender);
    }

    fn sender(&self, run: &Run) -> Option<(&Run, Step)> {
        run.next_frame.map(|(at, step)| (&self.runs[at], step))
    }

    fn is_waiting(&self, run: &Run) -> bool {
        self.sender(run).is_some_and(|(it, step)| !it.batch.is_empty() && it.step < Some(step))
    }

    /// Only traces that contradict each other can all be waiting. The earliest then goes on.
    fn earliest(&self) -> Option<usize> {
        let rank = |(at, run): (usize, &Run)| Some((self.is_waiting(run), run.next_time()?, at));
        self.runs.iter().enumerate().filter_map(rank).min().map(|(.., at)| at)
    }

    /// How much too early `run` would hear of its next frame.
    fn earliness(&self, run: &Run) -> Option<u64> {
        let (sender, step) = self.sender(run)?;
        let at = sender.turns.binary_search_by_key(&step, |(step, _)| *step).ok()?;
        sender.turns[at].1.checked_sub(run.next_time()?)
    }

    pub(super) fn for_each(&mut self, mut each: impl FnMut(Entry<'_>) -> Result<()>) -> Result<()> {
        (0..self.runs.len()).for_each(|at| self.look_ahead(at));
        let mut empty = (0..self.runs.len()).filter(|at| self.runs[*at].batch.is_empty());
        empty.try_for_each(|at| each(Entry::Finished(at)))?;
        while let Some(at) = self.earliest() {
            let earliness = self.earliness(&self.runs[at]).unwrap_or(0);
            let run = &mut self.runs[at];
            run.offset = run.offset.saturating_add(earliness);
            run.give_a_stretch(|record| each(Entry::Record(at, record)))?;
            if run.batch.is_empty() {
                each(Entry::Finished(at))?;
            }
            self.look_ahead(at);
        }
        Ok(())
    }
}
