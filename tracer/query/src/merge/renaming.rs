//! What one run's steps and actors are called in the joint trace.

use std::io;
use std::num::NonZeroU64;

use foldhash::HashMap;
use syndicate_runtime::trace::{ActorPath, Step};

use super::origins::Note;
use super::spill::Spill;

const ENTRY_BYTES: usize = 16;
/// So many missing steps are given empty entries. After more, a new stretch begins.
const LONGEST_HOLE: u64 = 1024;
const MOST_PATHS: usize = 1 << 14;

/// What has become of one record.
#[derive(Clone, Copy)]
pub(super) struct Fate {
    pub(super) step: Step,
    /// Whether it is a broker's, and only passes something on.
    pub(super) is_passed_on: bool,
    pub(super) note: Option<Note>,
}

pub(super) struct Renaming {
    /// The dataspace that stands for the run.
    pub(super) home: ActorPath,
    paths: HashMap<ActorPath, ActorPath>,
    /// A cause may lie any distance back, so every step keeps its entry.
    entries: Spill,
    /// The first step of each stretch, and the number of its entry.
    stretches: Vec<(u64, u64)>,
    next_step: u64,
}

impl Renaming {
    pub(super) fn new(home: ActorPath) -> Renaming {
        let (paths, entries, stretches) = Default::default();
        Renaming { home, paths, entries, stretches, next_step: 0 }
    }

    pub(super) fn path(&mut self, own: &ActorPath) -> ActorPath {
        if let Some(known) = self.paths.get(own) {
            return known.clone();
        }
        if self.paths.len() == MOST_PATHS {
            self.paths.clear();
        }
        let path = ActorPath::from_iter(self.home.ids().into_iter().chain(own.ids()));
        self.paths.entry(own.clone()).or_insert(path).clone()
    }

    fn count(&self) -> u64 {
        self.entries.len() / ENTRY_BYTES as u64
    }

    pub(super) fn add(&mut self, own: Step, fate: Fate) -> io::Result<()> {
        // A gap has the step of its neighbour.
        let Some(hole) = own.get().checked_sub(self.next_step) else { return Ok(()) };
        if hole > LONGEST_HOLE || self.stretches.is_empty() {
            self.stretches.push((own.get(), self.count()));
        } else {
            (0..hole).try_for_each(|_| self.entries.push(&[0; ENTRY_BYTES]))?;
        }
        self.next_step = own.get().saturating_add(1);
        let head = (fate.step.get() + 1) << 1 | u64::from(fate.is_passed_on);
        let note = fate.note.map_or(0, |note| note.0.get());
        self.entries.push(&(u128::from(head) << 64 | u128::from(note)).to_le_bytes())
    }

    /// `None` if the trace does not have that step.
    pub(super) fn fate(&self, own: Step) -> io::Result<Option<Fate>> {
        let after = self.stretches.partition_point(|(first, _)| *first <= own.get());
        let Some((first, start)) = self.stretches[..after].last() else { return Ok(None) };
        let end = self.stretches.get(after).map_or(self.count(), |(_, next)| *next);
        let mut bytes = [0; ENTRY_BYTES];
        if own.get() - first < end - start {
            self.entries.read((start + own.get() - first) * ENTRY_BYTES as u64, &mut bytes)?;
        }
        let entry = u128::from_le_bytes(bytes);
        let (head, note) = ((entry >> 64) as u64, NonZeroU64::new(entry as u64).map(Note));
        let step = (head >> 1).checked_sub(1).map(Step::new);
        Ok(step.map(|step| Fate { step, is_passed_on: head & 1 == 1, note }))
    }

    pub(super) fn step(&self, own: Option<Step>) -> io::Result<Option<Step>> {
        Ok(own.map(|own| self.fate(own)).transpose()?.flatten().map(|fate| fate.step))
    }
}
