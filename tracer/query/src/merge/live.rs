//! Joins the streams of running programs, as they come.
//!
//! Nothing is known ahead, so each stream's clock is set by when its first record arrives.

use std::collections::VecDeque;
use std::io::Write;
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::time::{Duration, Instant, SystemTime};
use std::{mem, thread};

use anyhow::Result;
use syndicate_runtime::trace::{Kind, Record, Step, Time};
use syndicate_tracer_format::header::Header;
use syndicate_tracer_format::limits::STACK_BYTES;
use syndicate_tracer_format::writer::Encoding;
use syndicate_tracer_store::read::Reader;

use super::joiner::Joiner;
use super::order::{Entry, as_joint, begins_a_stretch};

/// How long a frame waits for its sending, and an action for the rest of its turns.
const PATIENCE: Duration = Duration::from_millis(400);
/// A stream with more records than this waiting goes on regardless.
const MOST_WAITING: usize = 200_000;

enum Arrival {
    Stream(u128, String),
    Records(u128, Vec<Record>),
    End(u128),
}

/// Adds programs to a joint stream. That ends when this is dropped, and they all have ended.
#[derive(Clone)]
pub struct Gathering(SyncSender<Arrival>);

impl Gathering {
    /// Starts a thread that writes the joint stream to `out`, for as long as that takes it.
    pub fn start(out: impl Write + Send + 'static) -> std::io::Result<Gathering> {
        let (sender, arrivals) = sync_channel(16);
        let builder = thread::Builder::new().name("merge".into()).stack_size(STACK_BYTES);
        let work = move || match gather(&arrivals, out) {
            Err(error) if !is_the_viewer_gone(&error) => {
                eprintln!("cannot join the programs: {error}")
            }
            _ => {}
        };
        builder.spawn(work).map(|_| Gathering(sender))
    }

    /// Passes a program's stream on, and returns at its end.
    pub fn add(&self, name: String, mut reader: Reader) {
        let (Some(run), mut batch) = (reader.header().run, Vec::new()) else { return };
        let mut is_wanted = self.0.send(Arrival::Stream(run, name)).is_ok();
        while is_wanted && reader.next_batch(&mut batch) {
            is_wanted = self.0.send(Arrival::Records(run, mem::take(&mut batch))).is_ok();
        }
        let _ = self.0.send(Arrival::End(run));
    }
}

fn is_the_viewer_gone(error: &anyhow::Error) -> bool {
    error
        .downcast_ref::<std::io::Error>()
        .is_some_and(|it| it.kind() == std::io::ErrorKind::BrokenPipe)
}

#[derive(Default)]
struct Stream {
    run: u128,
    waiting: VecDeque<Record>,
    /// Its time at the first record, and ours.
    clocks: Option<(u64, u64)>,
    /// The last step that it has given.
    given: Option<Step>,
    /// The last step of each batch that still waits, and when that came.
    batches: VecDeque<(Step, Instant)>,
    has_ended: bool,
    is_finished: bool,
}

impl Stream {
    fn take(&mut self, records: Vec<Record>, now: u64) {
        self.batches.extend(records.last().map(|last| (last.step, Instant::now())));
        for mut record in records {
            record.time = record.time.map(|time| {
                let (own, ours) = *self.clocks.get_or_insert((time.nanos(), now));
                Time::from_nanos(time.nanos().saturating_sub(own).saturating_add(ours))
            });
            self.waiting.push_back(record);
        }
    }

    /// Hands over its next `count` records.
    fn give(&mut self, count: usize) -> impl Iterator<Item = Record> {
        let given = self.waiting[count - 1].step;
        self.given = Some(given);
        while self.batches.pop_front_if(|(last, _)| *last <= given).is_some() {}
        self.waiting.drain(..count)
    }

    fn is_overdue(&self) -> bool {
        self.batches.front().is_some_and(|(_, came)| came.elapsed() > PATIENCE)
            || self.waiting.len() > MOST_WAITING
    }

    /// How many records its next stretch has, once that is known.
    fn next_stretch(&self) -> Option<usize> {
        let mut spawn = None;
        for (at, record) in self.waiting.iter().enumerate() {
            if at > 0 && begins_a_stretch(record, spawn) {
                return Some(at);
            }
            match record.kind {
                Kind::Spawn(..) => spawn = Some(record.step),
                Kind::TurnEnd | Kind::Snapshot(_) if record.actor.is_ground() => {
                    return Some(at + 1);
                }
                _ => {}
            }
        }
        Some(self.waiting.len()).filter(|count| *count > 0 && (self.has_ended || self.is_overdue()))
    }

    fn waits_for_a_sender(&self, all: &[Stream]) -> bool {
        let Some(frame) = self.waiting.front().and_then(Record::sending) else { return false };
        let sender = all.iter().rfind(|stream| stream.run == frame.run);
        sender.is_some_and(|it| !it.is_finished && it.given < Some(frame.step))
            && !self.is_overdue()
    }
}

fn gather(arrivals: &Receiver<Arrival>, mut out: impl Write) -> Result<()> {
    let (began, header) = (Instant::now(), as_joint(Header::for_this_run(SystemTime::now())));
    out.write_all(&Encoding::Binary.opening(&header))?;
    let joined = std::cell::RefCell::new(Vec::new());
    let keep = |record: &Record| {
        joined.borrow_mut().push(record.clone());
        Ok(())
    };
    let mut joiner = Joiner::new(keep, true);
    let (mut streams, mut is_open) = (Vec::<Stream>::new(), true);
    while is_open {
        match arrivals.recv_timeout(PATIENCE / 4) {
            Ok(Arrival::Stream(run, name)) => {
                joiner.add_process(run, name);
                streams.push(Stream { run, ..Stream::default() });
            }
            Ok(Arrival::Records(run, records)) => {
                if let Some(stream) = streams.iter_mut().rfind(|it| it.run == run) {
                    stream.take(records, began.elapsed().as_nanos() as u64);
                }
            }
            Ok(Arrival::End(run)) => {
                if let Some(stream) = streams.iter_mut().rfind(|it| it.run == run) {
                    stream.has_ended = true;
                }
            }
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => is_open = false,
        }
        while let Some((at, count)) = earliest(&streams) {
            streams[at]
                .give(count)
                .try_for_each(|mut it| joiner.take(Entry::Record(at, &mut it)))?;
        }
        for (at, stream) in streams.iter_mut().enumerate() {
            if stream.has_ended
                && stream.waiting.is_empty()
                && !mem::replace(&mut stream.is_finished, true)
            {
                joiner.take(Entry::Finished(at))?;
            }
        }
        let records = joined.take();
        if !records.is_empty() {
            out.write_all(&Encoding::Binary.encode(&records))?;
        }
    }
    joiner.finish()?;
    Ok(out.write_all(&Encoding::Binary.encode(&joined.take()))?)
}

/// The stream that can go on with the earliest record, and the length of its stretch.
fn earliest(streams: &[Stream]) -> Option<(usize, usize)> {
    let ready = streams.iter().enumerate().filter(|(_, it)| !it.waits_for_a_sender(streams));
    let stretches =
        ready.filter_map(|(at, it)| Some((it.waiting.front()?.time, at, it.next_stretch()?)));
    stretches.min().map(|(_, at, count)| (at, count))
}
