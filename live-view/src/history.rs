//! The recent past, kept in the binary encoding so that a few megabytes hold millions of records.

use std::collections::VecDeque;
use std::io::{self, Cursor, Write};
use std::ops::RangeInclusive;
use std::sync::Arc;

use syndicate_runtime::trace::{ActorPath, Kind, Record, Step};
use syndicate_tracer::{Encoding, Header, Reader, State, Writer};

use crate::model::seconds;

/// How much is kept of a running program, and of a file.
const BUDGET_BYTES: [usize; 2] = [48 << 20, 512 << 20];
const BLOCK_RECORDS: usize = 1024;
/// The least number of records between keyframes, which is what a jump has to replay.
const KEYFRAME_RECORDS: usize = 32 << 10;

/// Records as a trace of their own.
#[derive(Clone)]
struct Packed(Arc<[u8]>);

impl Packed {
    fn new(records: &[Record]) -> Packed {
        let write = || {
            let mut writer = Writer::new(Vec::new(), Encoding::Binary, &Header::default())?;
            records.iter().try_for_each(|record| writer.write(record))?;
            writer.finish()
        };
        Packed(write().unwrap_or_default().into())
    }

    fn records(self) -> impl Iterator<Item = Record> {
        Reader::new(Cursor::new(self.0), "history").into_iter().flatten()
    }
}

struct Block {
    /// A snapshot of the state just before the block.
    keyframe: Option<Packed>,
    records: Packed,
    first: (Step, f64),
}

impl Block {
    fn bytes(&self) -> usize {
        self.records.0.len() + self.keyframe.as_ref().map_or(0, |keyframe| keyframe.0.len())
    }
}

/// It always starts at the start of the stream, or at a keyframe.
#[derive(Default)]
pub(crate) struct History {
    blocks: VecDeque<Block>,
    open: Vec<Record>,
    open_keyframe: Option<Packed>,
    until_keyframe: usize,
    bytes: usize,
    budget: usize,
    latest: f64,
}

impl History {
    pub(crate) fn new(of_file: bool) -> History {
        History {
            budget: BUDGET_BYTES[usize::from(of_file)],
            until_keyframe: KEYFRAME_RECORDS,
            ..History::default()
        }
    }

    /// `state` must have seen the record.
    #[inline]
    pub(crate) fn push(&mut self, record: Record, state: &State) {
        self.latest = self.latest.max(seconds(&record));
        self.open.push(record);
        if self.open.len() == BLOCK_RECORDS {
            self.seal(state);
        }
    }

    fn seal(&mut self, state: &State) {
        let first = (self.open[0].step, seconds(&self.open[0]));
        let block =
            Block { keyframe: self.open_keyframe.take(), records: Packed::new(&self.open), first };
        self.until_keyframe =
            self.until_keyframe.saturating_sub(BLOCK_RECORDS.max(block.records.0.len() / 16));
        if self.until_keyframe == 0 {
            let keyframe = Packed::new(&[state.opening_after(&self.open[BLOCK_RECORDS - 1])]);
            self.until_keyframe = KEYFRAME_RECORDS.max(keyframe.0.len() * 8);
            self.open_keyframe = Some(keyframe);
        }
        self.open.clear();
        self.bytes += block.bytes();
        self.blocks.push_back(block);
        while self.bytes > self.budget {
            let Some(next) = self.blocks.iter().skip(1).position(|block| block.keyframe.is_some())
            else {
                break;
            };
            self.bytes -= self.blocks.drain(..=next).map(|block| block.bytes()).sum::<usize>();
        }
    }

    /// The seconds that it covers.
    pub(crate) fn span(&self) -> RangeInclusive<f64> {
        let first =
            self.blocks.front().map(|block| block.first.1).or(self.open.first().map(seconds));
        first.unwrap_or(0.0).min(self.latest)..=self.latest
    }

    /// Whether the start has been dropped.
    pub(crate) fn is_trimmed(&self) -> bool {
        self.blocks.front().is_some_and(|block| block.keyframe.is_some())
    }

    fn starting_at(&self, block: usize) -> impl Iterator<Item = Record> + use<> {
        let blocks: Vec<Packed> =
            self.blocks.iter().skip(block).map(|block| block.records.clone()).collect();
        blocks.into_iter().flat_map(Packed::records).chain(self.open.clone())
    }

    /// Records that build the state from nothing, starting no later than `at` seconds.
    pub(crate) fn replay_from(&self, at: f64) -> impl Iterator<Item = Record> + use<> {
        let start = self
            .blocks
            .iter()
            .rposition(|block| block.keyframe.is_some() && block.first.1 <= at)
            .unwrap_or(0);
        let keyframe = self.blocks.get(start).and_then(|block| block.keyframe.clone());
        keyframe.into_iter().flat_map(Packed::records).chain(self.starting_at(start))
    }

    fn block_of(&self, step: Step) -> usize {
        self.blocks.partition_point(|block| block.first.0 <= step).saturating_sub(1)
    }

    /// The records behind `step`.
    pub(crate) fn after(&self, step: Option<Step>) -> impl Iterator<Item = Record> + use<> {
        self.starting_at(step.map_or(0, |step| self.block_of(step)))
            .skip_while(move |record| Some(record.step) <= step)
    }

    /// About `count` records, up to `last`.
    pub(crate) fn window(&self, last: Step, count: usize) -> Vec<Record> {
        self.starting_at(self.block_of(last).saturating_sub(count / BLOCK_RECORDS))
            .take_while(|record| record.step <= last)
            .collect()
    }

    /// Writes it all as a trace.
    pub(crate) fn save(
        &self,
        out: impl Write,
        encoding: Encoding,
        header: &Header,
    ) -> io::Result<()> {
        let (mut writer, mut last) = (Writer::new(out, encoding, header)?, None);
        for record in self.replay_from(f64::NEG_INFINITY) {
            writer.write(&record)?;
            last = Some(record);
        }
        if last.as_ref().is_none_or(|last| last.kind != Kind::End) {
            let mut end = Record::new(
                Step::new(last.as_ref().map_or(0, |last| last.step.get() + 1)),
                ActorPath::GROUND,
                Kind::End,
            );
            end.time = last.and_then(|last| last.time);
            writer.write(&end)?;
        }
        writer.finish().map(drop)
    }
}

#[cfg(test)]
mod tests {
    use syndicate_runtime::trace::Time;

    use super::*;

    #[test]
    fn keeps_to_its_budget_and_still_knows_who_is_alive() {
        let (mut history, mut state) =
            (History { budget: 200_000, ..History::new(false) }, State::default());
        for step in 0..300_000 {
            let kind = if step == 0 {
                Kind::Spawn(Box::default(), Default::default())
            } else {
                Kind::TurnBegin
            };
            let mut record = Record::new(Step::new(step), ActorPath::GROUND.child(0), kind);
            record.time = Some(Time::from_nanos(step * step));
            state.observe(&record);
            history.push(record, &state);
        }
        assert!(history.bytes <= 200_000 && history.is_trimmed());
        let mut saved = Vec::new();
        history.save(&mut saved, Encoding::Binary, &Header::default()).unwrap();
        let records: Vec<Record> = Reader::new(Cursor::new(saved), "saved").unwrap().collect();
        assert!(matches!(&records[0].kind, Kind::Snapshot(snapshot) if snapshot.actors.len() == 1));
        assert!(records.windows(2).all(|pair| pair[1].step.get() == pair[0].step.get() + 1));
        assert_eq!(records.last().map(|end| end.step), Some(Step::new(300_000)));
    }
}
