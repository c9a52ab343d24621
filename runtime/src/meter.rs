//! Counts the work that tries do on each thread, for tools that take their sets from files.
//!
//! A few crossing wildcards can describe an exponentially large set. A program that sets no
//! watcher is never interrupted.

use std::cell::Cell;
use std::sync::OnceLock;

/// How many steps pass between two calls of the watcher.
const STRIDE: u64 = 4096;

/// What one thread has used.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Usage {
    /// Trie nodes visited, and whatever was given to [`spend`].
    pub steps: u64,
    /// The stack that deep tries take at the moment, beyond the thread's own.
    pub stack_bytes: u64,
}

static WATCHER: OnceLock<fn(Usage)> = OnceLock::new();

thread_local! {
    static STEPS: Cell<u64> = const { Cell::new(0) };
    static STACK_BYTES: Cell<u64> = const { Cell::new(0) };
}

/// Has `watcher` called now and then on each thread that works. It may unwind.
pub fn watch(watcher: fn(Usage)) {
    let _ = WATCHER.set(watcher);
}

/// Counts this thread's steps from zero again.
pub fn renew() {
    STEPS.set(0);
}

/// The work on this thread so far.
#[cfg(feature = "broker")]
pub(crate) fn steps() -> u64 {
    STEPS.get()
}

/// Counts work on this thread.
#[inline(always)]
pub fn spend(steps: u64) {
    let before = STEPS.replace(STEPS.get().wrapping_add(steps));
    if before % STRIDE + steps >= STRIDE {
        report();
    }
}

#[cold]
fn report() {
    if let Some(watcher) = WATCHER.get().filter(|_| !std::thread::panicking()) {
        watcher(Usage { steps: STEPS.get(), stack_bytes: STACK_BYTES.get() });
    }
}

/// Runs one level of a recursion that may be deeper than any stack.
#[inline(always)]
pub(crate) fn with_stack<R>(level: impl FnOnce() -> R) -> R {
    const NEEDED: usize = 48 << 10;
    const SEGMENT: usize = 1 << 20;
    struct Segment;
    impl Drop for Segment {
        fn drop(&mut self) {
            STACK_BYTES.set(STACK_BYTES.get() - SEGMENT as u64);
        }
    }
    if stacker::remaining_stack().is_some_and(|left| left >= NEEDED) {
        return level();
    }
    STACK_BYTES.set(STACK_BYTES.get() + SEGMENT as u64);
    let _counted = Segment;
    stacker::grow(SEGMENT, level)
}
