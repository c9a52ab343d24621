//! What a client asserts, kept within its limits.
//!
//! Each wildcard that crosses others can double a trie, the dataspace's too. So a patch is taken a
//! term at a time, and the work for each is measured, before the dataspace sees any of it.

use std::cell::RefCell;
use std::rc::Rc;

use super::limits::{MAX_CROSSING_WORK, MAX_HELD_BYTES, MAX_HELD_NODES, MAX_PATCH_WORK};
use super::wrapper::Wrapper;
use crate::meter;
use crate::set::{AssertionSet, Patch, PatternMap, Term};
use crate::value::{Value, View};

/// What all of a server's clients assert with wildcards, and how many of them assert each part.
pub(super) type Wildcards = Rc<RefCell<PatternMap<usize>>>;

pub(super) struct Holdings {
    pub(super) wrapper: Wrapper,
    set: AssertionSet,
    /// The part of the set that is counted in `all_wildcards`.
    own_wildcards: AssertionSet,
    all_wildcards: Wildcards,
    /// Estimates of the set's size, which err on the high side. An exact count takes a walk.
    nodes: usize,
    bytes: usize,
}

fn bytes_in(value: &Value) -> usize {
    match value.view() {
        View::String(text) => text.len(),
        View::Bytes(bytes) => bytes.len(),
        _ => value.fields().iter().map(bytes_in).sum(),
    }
}

fn bytes_of(term: &Term) -> usize {
    bytes_in(&term.pattern) + term.except.iter().map(bytes_of).sum::<usize>()
}

fn steps_since(began: u64) -> u64 {
    meter::steps().wrapping_sub(began)
}

fn too_tangled() -> String {
    "its wildcards cross in more ways than the limit allows".into()
}

impl Holdings {
    pub(super) fn new(wrapper: Wrapper, all_wildcards: Wildcards) -> Holdings {
        let (set, own_wildcards) = Default::default();
        Holdings { wrapper, set, own_wildcards, all_wildcards, nodes: 0, bytes: 0 }
    }

    /// Returns what really changes.
    pub(super) fn change(&mut self, patch: &Patch) -> Result<Patch, String> {
        let began = meter::steps();
        let mut take_all = |set: &AssertionSet, is_added| {
            let mut changed = AssertionSet::new();
            for term in set.terms() {
                changed.insert(&self.take(term, is_added)?);
                if steps_since(began) > MAX_PATCH_WORK {
                    return Err(too_tangled());
                }
            }
            Ok(changed)
        };
        let removed = take_all(patch.removed(), false)?;
        let added = take_all(patch.added(), true)?;
        Ok(Patch::new(added, removed))
    }

    fn take(&mut self, term: Term, is_added: bool) -> Result<AssertionSet, String> {
        let (began, is_wild) = (meter::steps(), term.pattern.has_wildcard());
        self.nodes += term.pattern.size() as usize;
        self.bytes += if is_added { bytes_of(&term) } else { 0 };
        let piece = AssertionSet::from_iter([term]);
        let changed = if is_added { self.set.insert(&piece) } else { self.set.remove(&piece) };
        self.nodes += steps_since(began) as usize;
        if is_added && is_wild {
            self.count_wildcards(&piece);
        } else if !is_added {
            self.uncount_wildcards(&piece);
        }
        if steps_since(began) > MAX_CROSSING_WORK {
            return Err(too_tangled());
        }
        self.check_size().map(|()| changed)
    }

    fn count_wildcards(&mut self, piece: &AssertionSet) {
        let new = self.wrapper.wrap(&self.own_wildcards.insert(piece));
        self.all_wildcards.borrow_mut().count(&new);
    }

    fn uncount_wildcards(&mut self, piece: &AssertionSet) {
        let gone = self.wrapper.wrap(&self.own_wildcards.remove(piece));
        // Unlike `uncount`, this builds no set of what has gone, which would count as the client's work.
        self.all_wildcards.borrow_mut().update_with(&gone, |count| {
            *count = count.filter(|count| *count > 1).map(|count| count - 1);
            false
        });
    }

    /// Slack keeps a set that is just below a limit from being counted again and again.
    fn check_size(&mut self) -> Result<(), String> {
        if self.nodes > 2 * MAX_HELD_NODES {
            let mut left = MAX_HELD_NODES;
            if !self.set.to_trie().cursor().fits(&mut left) {
                return Err(format!(
                    "it asserts more than the limit of {MAX_HELD_NODES} trie nodes"
                ));
            }
            self.nodes = MAX_HELD_NODES - left;
        }
        if self.bytes > MAX_HELD_BYTES + MAX_HELD_BYTES / 8 {
            self.bytes = self.set.terms().iter().map(bytes_of).sum();
            if self.bytes > MAX_HELD_BYTES {
                return Err(format!("it asserts more than the limit of {MAX_HELD_BYTES} bytes"));
            }
        }
        Ok(())
    }

    pub(super) fn release(&mut self) {
        self.uncount_wildcards(&AssertionSet::everything());
        self.set = AssertionSet::new();
    }
}

impl Drop for Holdings {
    fn drop(&mut self) {
        self.release();
    }
}
