//! A copy of the chunk that the ground is filling, which another thread can read at any time.
//!
//! Publishing takes no lock and no system call: the new bytes are copied, and then their end is
//! stored in one atomic word.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use syndicate_tracer_format::binary::Body;

pub(crate) struct Mirror {
    /// One for each part of a body.
    parts: [Box<[AtomicU64]>; 2],
    /// The length of each, in half a word.
    lengths: AtomicU64,
}

impl Mirror {
    pub(crate) fn new(most_bytes: usize) -> Mirror {
        let part = || (0..=most_bytes / 8).map(|_| AtomicU64::new(0)).collect();
        Mirror { parts: [part(), part()], lengths: AtomicU64::new(0) }
    }

    /// For the one thread that writes. Each part must have only grown since the mirror was empty.
    #[inline(always)]
    pub(crate) fn publish(&self, [bytes, numbers]: [&[u8]; 2]) {
        let before = self.lengths();
        copy_end(bytes, before[0], &self.parts[0]);
        if numbers.len() > before[1] {
            copy_end(numbers, before[1], &self.parts[1]);
        }
        self.lengths.store(bytes.len() as u64 | (numbers.len() as u64) << 32, Release);
    }

    #[inline(always)]
    pub(crate) fn lengths(&self) -> [usize; 2] {
        let both = self.lengths.load(Acquire);
        [both as u32 as usize, (both >> 32) as usize]
    }

    /// No [`Mirror::read`] may be under way.
    pub(crate) fn empty(&self) {
        self.lengths.store(0, Release);
    }

    /// Appends the published bytes that `body` lacks.
    pub(crate) fn read(&self, body: &mut Body) {
        let copies = [&mut body.bytes, &mut body.numbers].into_iter().zip(self.lengths());
        for ((copy, end), words) in copies.zip(&self.parts) {
            copy.truncate(copy.len() / 8 * 8);
            let new = &words[copy.len() / 8..end.div_ceil(8)];
            copy.extend(new.iter().flat_map(|word| word.load(Relaxed).to_le_bytes()));
            copy.truncate(end);
        }
    }
}

#[inline(always)]
fn copy_end(bytes: &[u8], from: usize, words: &[AtomicU64]) {
    let (whole, _) = bytes.as_chunks();
    let words = &words[..=whole.len()];
    for at in from / 8..whole.len() {
        words[at].store(u64::from_le_bytes(whole[at]), Relaxed);
    }
    let last = match bytes.last_chunk() {
        // Twice, since a shift by a whole word would overflow.
        Some(end) => u64::from_le_bytes(*end) >> 8 >> (56 - 8 * (bytes.len() % 8)),
        None => bytes.iter().rev().fold(0, |word, byte| word << 8 | u64::from(*byte)),
    };
    words[whole.len()].store(last, Relaxed);
}
