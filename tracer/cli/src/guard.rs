//! Enforces the [budget](syndicate_tracer_format::budget), whichever part of a tool spends it.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, AtomicI64, Ordering::Relaxed};

use syndicate_runtime::meter::{self, Usage};
use syndicate_tracer_format::budget;
use syndicate_tracer_format::error::Error;

use crate::leftovers;

const VARIABLE: &str = "SYNDICATE_BUDGET";

/// A thread adds to the shared count only once it is this far out, which keeps allocation cheap.
const UNREPORTED_BYTES: i64 = 1 << 20;
/// About what the system's allocator adds to each block.
const OVERHEAD_BYTES: i64 = 16;

static ENFORCED: AtomicBool = AtomicBool::new(false);
static HEAP_BYTES: AtomicI64 = AtomicI64::new(0);

thread_local!(static UNREPORTED: Cell<i64> = const { Cell::new(0) });

/// A trace has cost more than one of its size may.
#[derive(Clone, Copy, Debug, thiserror::Error)]
#[error(
    "this trace needs far more {0} than one of its size should, as huge values or many crossing \
     wildcards do; set {VARIABLE}=off to go on regardless"
)]
pub struct OverBudget(&'static str);

pub(crate) fn enforce() -> Result<(), Error> {
    match std::env::var_os(VARIABLE).unwrap_or_default() {
        value if value == "off" => {}
        value if value.is_empty() || value == "on" => {
            ENFORCED.store(true, Relaxed);
            meter::watch(check);
        }
        value => {
            let (value, expected) = (value.to_string_lossy().into(), "expected on or off".into());
            return Err(Error::Variable { name: VARIABLE, value, expected });
        }
    }
    Ok(())
}

fn check(usage: Usage) {
    let refuse = |what| panic::resume_unwind(Box::new(OverBudget(what)));
    if usage.steps > budget::steps() {
        refuse("work");
    }
    if is_over_memory(usage.stack_bytes) {
        refuse("memory");
    }
}

fn is_over_memory(beyond_heap: u64) -> bool {
    HEAP_BYTES.load(Relaxed).max(0).cast_unsigned() + beyond_heap > budget::memory_bytes()
}

/// Runs `work`, unless it goes over the budget.
pub fn within_budget<R>(work: impl FnOnce() -> R) -> Result<R, OverBudget> {
    panic::catch_unwind(AssertUnwindSafe(work)).map_err(|payload| {
        payload.downcast().map_or_else(|other| panic::resume_unwind(other), |over| *over)
    })
}

/// The system's allocator, which ends the tool with a message where memory runs out.
pub struct Allocator;

#[inline]
fn count(bytes: i64) {
    let unreported = UNREPORTED.get().saturating_add(bytes);
    if unreported.abs() < UNREPORTED_BYTES {
        return UNREPORTED.set(unreported);
    }
    UNREPORTED.set(0);
    HEAP_BYTES.fetch_add(unreported, Relaxed);
    if unreported > 0 && is_over_memory(0) && ENFORCED.swap(false, Relaxed) {
        give_up(&OverBudget("memory"));
    }
}

#[inline]
fn granted(block: *mut u8) -> *mut u8 {
    static GIVING_UP: AtomicBool = AtomicBool::new(false);
    if block.is_null() && !GIVING_UP.swap(true, Relaxed) {
        give_up(&"the system has no more memory; select less of the trace, with --from and --to");
    }
    block
}

/// An allocator may not unwind.
#[cold]
fn give_up(reason: &dyn std::fmt::Display) -> ! {
    crate::report::note(format_args!(
        "{}: {reason}",
        crate::report::NAME.get().map_or("", String::as_str)
    ));
    if !leftovers::is_held_by_this_thread() {
        crate::ending::clean_up();
    }
    std::process::exit(2)
}

// SAFETY: every call goes to `System` unchanged, and nothing here unwinds.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size() as i64 + OVERHEAD_BYTES);
        granted(unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        count(layout.size() as i64 + OVERHEAD_BYTES);
        granted(unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        count(size as i64 - layout.size() as i64);
        granted(unsafe { System.realloc(block, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        count(-(layout.size() as i64) - OVERHEAD_BYTES);
        unsafe { System.dealloc(block, layout) }
    }
}
