//! The blocks that were decoded last.

use std::collections::VecDeque;
use std::sync::Arc;

use syndicate_runtime::trace::Record;

/// About 12 MB of plain records. The newest block stays, whatever its size.
const MAX_RECORDS: usize = 100_000;
/// A limit of its own, for records that hold large values.
const MAX_STORED_BYTES: u64 = 2 << 20;

pub(crate) type Decoded = Arc<Vec<Record>>;

/// Each block's number, records and stored size. The one used last is first.
#[derive(Default)]
pub(super) struct Cache(VecDeque<(usize, Decoded, u64)>);

impl Cache {
    pub(super) fn get(&mut self, number: usize) -> Option<Decoded> {
        let at = self.0.iter().position(|(cached, ..)| *cached == number)?;
        let entry = self.0.remove(at)?;
        Some(self.0.push_front_mut(entry).1.clone())
    }

    pub(super) fn insert(&mut self, number: usize, records: Decoded, stored_bytes: u64) {
        let (mut count, mut bytes) = (records.len(), stored_bytes);
        let fitting = self.0.iter().take_while(|(_, records, size)| {
            (count, bytes) = (count + records.len(), bytes + size);
            count <= MAX_RECORDS && bytes <= MAX_STORED_BYTES
        });
        self.0.truncate(fitting.count());
        self.0.push_front((number, records, stored_bytes));
    }
}
