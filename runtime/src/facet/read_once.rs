//! Tells a trace when `t.assert(X(field.get()))` has read a field that then changes.
//!
//! A read counts as an argument of `assert` if it ran just before the call, and stands just after
//! it in the source. None of this runs without a tracer.

use std::cell::{Cell, RefCell};
use std::panic;
use std::rc::{Rc, Weak};

use super::Turn;
use crate::actor::Action;
use crate::fault::is_in_a_library;
use crate::set::{AssertionSet, Patch};
use crate::trace::{DiscardReason, Location, Step, in_turn};

/// How many lines the arguments of one call may take, and how many fields they may read.
const MOST_LINES: u32 = 8;
const MOST_READS: usize = 8;

type Place = &'static panic::Location<'static>;

/// An assertion that was made from a field. Its endpoint owns this.
pub(super) struct Frozen {
    asserted: AssertionSet,
    location: Location,
    turn: Option<Step>,
    /// Whether the read stands on the line of the call. One below it may be another statement's.
    is_certain: bool,
    is_reported: Cell<bool>,
}

/// The assertions that were made from one field since its last change.
pub(super) struct Copies {
    declared_in: Option<Step>,
    frozen: RefCell<Vec<Weak<Frozen>>>,
}

#[derive(Default)]
struct Recent {
    /// What the running handler has read since its last `assert` or write, and where it has asserted.
    reads: Vec<(Rc<Copies>, Place)>,
    asserts: Vec<Place>,
    /// The assertions whose fields have changed in this turn.
    outdated: Vec<(Weak<Frozen>, DiscardReason)>,
}

thread_local!(static RECENT: RefCell<Recent> = RefCell::default());

impl Copies {
    pub(super) fn new(declared_in: Option<Step>) -> Rc<Copies> {
        Rc::new(Copies { declared_in, frozen: RefCell::default() })
    }

    pub(super) fn note_read(self: &Rc<Copies>, place: Place) {
        RECENT.with_borrow_mut(|recent| {
            if recent.reads.len() == MOST_READS {
                recent.reads.remove(0);
            }
            recent.reads.push((self.clone(), place));
        });
    }

    pub(super) fn note_write(&self, write: Location) {
        RECENT.with_borrow_mut(|recent| recent.reads.clear());
        for weak in self.frozen.take() {
            let Some(frozen) = weak.upgrade() else { continue };
            let is_same_turn = frozen.turn == in_turn(|journal| journal.turn_begin()).flatten();
            let is_with_field = frozen.turn == self.declared_in;
            // To assert a number and then count it up is how tickets are handed out.
            if is_with_field || !is_same_turn {
                let is_initial = is_with_field && !is_same_turn && frozen.is_certain;
                let reason = DiscardReason::ReadOnce { write: Some(write), is_initial };
                RECENT.with_borrow_mut(|recent| recent.outdated.push((weak, reason)));
            }
        }
    }

    fn add(&self, frozen: &Rc<Frozen>) {
        let mut all = self.frozen.borrow_mut();
        // A field that never changes would otherwise collect ended assertions for ever.
        if all.len() == all.capacity() {
            all.retain(|other| other.strong_count() > 0);
            let count = all.len();
            all.reserve(count);
        }
        all.push(Rc::downgrade(frozen));
    }
}

/// Another handler or facet begins, so no earlier read is an argument of what it asserts.
pub(super) fn forget_reads() {
    RECENT.with_borrow_mut(|recent| {
        recent.reads.clear();
        recent.asserts.clear();
    });
}

/// An argument stands to the right of the method's name, on its line or indented below it.
fn is_argument(read: Place, call: Place) -> bool {
    (call.line()..=call.line() + MOST_LINES).contains(&read.line())
        && read.column() > call.column()
        && read.file() == call.file()
}

/// The reads that the arguments of the `assert` at `call` have made.
fn take_arguments(call: Place) -> Vec<(Rc<Copies>, Place)> {
    RECENT.with_borrow_mut(|recent| {
        // In a loop, what stands after the call has run before it too.
        let is_repeat = recent.asserts.contains(&call);
        recent.asserts.extend((!is_repeat).then_some(call));
        let reads = recent.reads.drain(..).rev();
        reads.take_while(|(_, read)| !is_repeat && is_argument(read, call)).collect()
    })
}

impl Turn<'_> {
    /// What the endpoint must keep, if the `assert` at `call` has read a field.
    pub(super) fn freeze(
        &self,
        asserted: &AssertionSet,
        call: Place,
        location: Location,
    ) -> Option<Rc<Frozen>> {
        let turn = self.cx.traced(|journal| journal.turn_begin())?;
        let fields = take_arguments(call);
        if fields.is_empty() || is_in_a_library(call.file()) {
            return None;
        }
        let asserted = asserted.clone();
        let is_certain = fields.iter().any(|(_, read)| read.line() == call.line());
        let is_reported = Cell::new(false);
        let frozen = Rc::new(Frozen { asserted, location, turn, is_certain, is_reported });
        fields.iter().for_each(|(field, _)| field.add(&frozen));
        Some(frozen)
    }

    /// Records the assertions that still stand at the end of a turn that changed their fields.
    pub(super) fn report_outdated(&self) {
        let outdated = RECENT.with_borrow_mut(|recent| std::mem::take(&mut recent.outdated));
        for (frozen, reason) in outdated {
            if let Some(frozen) = frozen.upgrade().filter(|it| !it.is_reported.replace(true)) {
                let patch = Patch::disjoint(frozen.asserted.clone(), AssertionSet::new());
                self.note_discard(reason, Some(Action::Patch(patch)), Some(frozen.location));
            }
        }
    }
}
