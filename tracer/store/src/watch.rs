//! Lets one thread see how far another's question has got, and call it off.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use syndicate_runtime::trace::{Record, Step};

/// Clones are one watch.
#[derive(Clone, Default)]
pub struct Watch(Arc<Shared>);

#[derive(Default)]
struct Shared {
    is_called_off: AtomicBool,
    step: AtomicU64,
}

impl Watch {
    /// From now on the records seem to have run out, so the question's answer is worth nothing.
    pub fn call_off(&self) {
        self.0.is_called_off.store(true, Relaxed);
    }

    #[inline]
    pub fn is_called_off(&self) -> bool {
        self.0.is_called_off.load(Relaxed)
    }

    /// About the last step that was read.
    pub fn step(&self) -> Step {
        Step::new(self.0.step.load(Relaxed))
    }

    #[inline]
    pub(crate) fn note(&self, read: &[Record]) {
        read.last().into_iter().for_each(|last| self.0.step.store(last.step.get(), Relaxed));
    }
}
