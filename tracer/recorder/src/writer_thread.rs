//! The thread that drains the ring into the outputs.

use std::sync::Arc;
use std::time::{Duration, Instant};
use std::{io, mem};

use syndicate_runtime::trace::{ActorPath, Kind, Record, Step, Time};
use syndicate_tracer_format::binary::{Body, Chunk, Decoder, Encoder, Span};

use crate::batch::{Batch, each_record};
use crate::file::FileOutput;
use crate::live::LiveServer;
use crate::process;
use crate::ring::{Ring, State, attention};

/// After one of these, the ground is asked for its open chunk. After two, that is taken from the mirror.
const TICK: Duration = Duration::from_millis(25);

/// After this many ticks without a record, the writer sleeps until the ground wakes it.
const TICKS_BEFORE_SLEEP: u32 = 8;

pub(crate) struct WriterThread {
    ring: Arc<Ring>,
    file: Option<FileOutput>,
    live: Option<LiveServer>,
    /// How far the ground's open chunk has been written already.
    decoder: Decoder,
    /// The last chunk written, and when that was.
    last: Option<(Span, Instant)>,
}

impl WriterThread {
    pub(crate) fn spawn(
        ring: Arc<Ring>,
        file: Option<FileOutput>,
        live: Option<LiveServer>,
    ) -> io::Result<()> {
        let writer = WriterThread { ring, file, live, decoder: Decoder::default(), last: None };
        process::spawn_thread("syndicate-trace", move || writer.run())
    }

    fn run(mut self) {
        let (ring, mut open, mut idle_ticks) = (self.ring.clone(), Body::default(), 0);
        let (mut has_asked, mut chunks_before_toggle) = (false, None);
        loop {
            let wanted = self.file.as_ref().is_some_and(FileOutput::wants_records);
            match &self.live {
                Some(live) => live.note_demand(wanted),
                None => ring.set_attention(attention::UNWANTED, !wanted),
            }
            // The flag goes up a tick before the sleep, so that no record slips between the two.
            ring.set_attention(attention::ASLEEP, idle_ticks >= TICKS_BEFORE_SLEEP);
            let limit = (idle_ticks <= TICKS_BEFORE_SLEEP).then_some(TICK);
            let mut state = ring.wait_until(limit, |s| {
                !s.full.is_empty() || s.toggles > 0 || s.nudged || s.closing
            });
            let (full, nudged) = (state.full.pop_front(), mem::take(&mut state.nudged));
            if let Some(chunk) = full {
                let toggles = take_due_toggles(&mut state, &mut chunks_before_toggle);
                drop(state);
                ring.update(|_| {});
                let spare = self.write_full(chunk);
                ring.lock().spare.extend(spare);
                self.toggle(toggles);
                open.clear();
                (idle_ticks, has_asked) = (0, false);
                continue;
            }
            let has_news = ring.published() > open.size();
            if has_news && !has_asked && !state.closing && state.toggles == 0 {
                ring.set_attention(attention::DUE, true);
                (idle_ticks, has_asked) = (0, true);
                continue;
            }
            ring.read_mirror(&state, &mut open);
            ring.set_attention(attention::DUE, false);
            (has_asked, chunks_before_toggle) = (false, None);
            let (toggles, closing, end) =
                (mem::take(&mut state.toggles), state.closing, state.end.take());
            drop(state);
            let quiet = !self.decoder.has_more(&open) && !nudged && toggles == 0;
            idle_ticks = if quiet { idle_ticks + 1 } else { 0 };
            self.write_rest(&open);
            if closing {
                return self.finish(end);
            }
            self.toggle(toggles);
        }
    }

    fn toggle(&mut self, times: usize) {
        let Some(file) = self.file.as_mut().filter(|_| times > 0) else { return };
        (0..times).for_each(|_| file.toggle());
        if file.wants_records() {
            self.ring.set_attention(attention::UNWANTED, false);
            self.ring.request_snapshot();
        }
    }

    /// Returns the chunk's buffer, if it is of the usual size.
    fn write_full(&mut self, chunk: Chunk) -> Option<Body> {
        let body = if !self.decoder.has_begun() {
            self.write(chunk)
        } else {
            self.write_rest(&chunk.body);
            self.decoder = Decoder::default();
            chunk.body
        };
        Some(body).filter(|body| body.bytes.capacity() <= 1 << 20)
    }

    /// Writes the part of a chunk that is not yet written. It refers to the dictionary of the part
    /// before it, so it is encoded afresh.
    fn write_rest(&mut self, body: &Body) {
        let mut encoder = Encoder::default();
        each_record(&mut self.decoder, body, |record| encoder.record(record));
        if encoder.size() > 0 {
            self.write(encoder.finish(Body::default()));
        }
    }

    fn write(&mut self, chunk: Chunk) -> Body {
        self.last = Some((chunk.span, Instant::now()));
        let batch = Batch::new(chunk);
        self.live.iter().for_each(|live| live.write(&batch));
        if let Some(file) = &mut self.file {
            file.write(&batch);
            if file.take_snapshot_request() {
                self.ring.request_snapshot();
            }
        }
        batch.chunk.body
    }

    /// The end of a trace whose ground is idle or stuck. Its time tells for how long that has been so.
    fn own_end(&self) -> Record {
        let (step, nanos) = self.last.map_or((0, 0), |(span, written)| {
            (span.last_step + 1, span.last_time.saturating_add(written.elapsed().as_nanos() as u64))
        });
        let mut end = Record::new(Step::new(step), ActorPath::GROUND, Kind::End);
        end.time = Some(Time::from_nanos(nanos));
        end
    }

    fn finish(&mut self, end: Option<Record>) {
        let end = end.unwrap_or_else(|| self.own_end());
        self.file.take().into_iter().for_each(|file| file.finish(&end));
        self.live.take().into_iter().for_each(|live| live.finish(&end));
    }
}

/// A pause must lose nothing that came before its signal, and must not wait for a busy program to
/// let the queue run empty. So it waits for the chunks that were queued then, and the open one.
fn take_due_toggles(state: &mut State, chunks_left: &mut Option<usize>) -> usize {
    if state.toggles == 0 {
        return 0;
    }
    *chunks_left = chunks_left.unwrap_or(state.full.len() + 1).checked_sub(1);
    if chunks_left.is_none() { mem::take(&mut state.toggles) } else { 0 }
}

/// Also runs if the writer panics, so that the program is never left waiting for it.
impl Drop for WriterThread {
    fn drop(&mut self) {
        self.ring.set_attention(attention::UNWANTED, true);
        self.ring.update(|state| state.closed = true);
    }
}
