//! What a trace has been told of a named field, and how its reads and writes are recorded.

use std::collections::VecDeque;

use foldhash::{HashMap, HashSet};

use crate::trace::{Edit, FieldState, FieldWrite, Journal, Kind, Location, NamedField, Step, Tie};
use crate::value::{MOST_DEPTH, Sealed, ToValue, Value, View};

/// Each write turns the whole field into a value. Above this size, which counts values and every 16
/// bytes of text, most writes skip that, so that a growing collection does not cost its square.
const LARGEST: usize = 20_000;
/// What a skipped write is allowed to cost, on average, by the same count.
const ALLOWANCE: usize = 64;

/// A field's content, as a value.
pub(super) struct Content {
    value: Value,
    is_collection: bool,
}

impl Content {
    pub(super) fn of(content: impl ToValue) -> Content {
        let value = content.to_value();
        let is_collection = content.is_collection() && matches!(value.view(), View::Sequence(_));
        Content { value, is_collection }
    }
}

/// How the program changed a field.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Access {
    Set,
    /// By a closure that captures nothing and returns nothing, so the turn learns nothing from it.
    BlindUpdate,
    /// By a closure that returns nothing.
    SilentUpdate,
    Update,
}

impl Access {
    /// Whether the turn can learn what the field held.
    fn is_a_read(self) -> bool {
        matches!(self, Access::Update | Access::SilentUpdate)
    }
}

pub(super) struct History {
    field: NamedField,
    is_secret: bool,
    /// As the trace has it.
    value: Value,
    last_write: Option<Step>,
    /// For each item of a collection, the write that added it.
    adders: Option<Vec<Step>>,
    /// The last turn that has read the last write.
    reader: Option<Step>,
    writes_to_skip: usize,
}

/// What nests deeper than a trace can hold counts as too large.
fn size(value: &Value, depth: usize) -> usize {
    1 + match value.view() {
        _ if depth > MOST_DEPTH => LARGEST,
        View::String(text) => text.len() / 16,
        View::Bytes(bytes) => bytes.len() / 16,
        _ => value.fields().iter().map(|field| size(field, depth + 1)).sum(),
    }
}

/// How many items at the start and at the end are as they were. Where equal items leave that open,
/// the oldest are taken to have gone and the newest to have come, as in a queue.
fn unchanged_ends(old: &[Value], new: &[Value]) -> (usize, usize) {
    let start = |most| old.iter().zip(new).take(most).take_while(|(a, b)| a == b).count();
    let end = |most| {
        old.iter().rev().zip(new.iter().rev()).take(most).take_while(|(a, b)| a == b).count()
    };
    let shorter = old.len().min(new.len());
    if new.len() < old.len() {
        let end = end(shorter);
        (start(shorter - end), end)
    } else {
        let start = start(shorter);
        (start, end(shorter - start))
    }
}

/// The writes that added the items which have gone. If an equal item is `left`, it is a guess which went.
fn ties_to_taken(gone: HashMap<&Value, VecDeque<Step>>, left: &[Value]) -> Vec<(Step, Tie)> {
    let doubtful: HashSet<&Value> = left.iter().filter(|item| gone.contains_key(item)).collect();
    let tie = |item| if doubtful.contains(item) { Tie::Guess } else { Tie::Took };
    let ties =
        gone.iter().flat_map(|(item, writes)| writes.iter().map(|write| (*write, tie(*item))));
    let mut ties = Vec::from_iter(ties);
    ties.sort_unstable();
    ties.dedup_by_key(|(write, _)| *write);
    ties
}

impl History {
    pub(super) fn new(field: NamedField, is_secret: bool) -> History {
        let (value, last_write, adders, reader) = Default::default();
        History { field, is_secret, value, last_write, adders, reader, writes_to_skip: 0 }
    }

    pub(super) fn state(&self) -> Option<FieldState> {
        Some(FieldState::new(self.field.clone(), self.value.clone(), self.last_write?))
    }

    pub(super) fn read(&mut self, journal: &mut Journal) {
        let turn = journal.turn_begin();
        if std::mem::replace(&mut self.reader, turn) != turn {
            self.last_write.into_iter().for_each(|write| journal.tie(write, Tie::Read));
        }
    }

    pub(super) fn wants_content(&self) -> bool {
        self.writes_to_skip == 0
    }

    /// Records what has changed. There is a `content` if one was wanted.
    pub(super) fn write(
        &mut self,
        journal: &mut Journal,
        content: Option<Content>,
        access: Access,
        location: Location,
    ) {
        let shown = content.and_then(|content| self.shown(journal, content));
        let Some(Content { value, is_collection }) = shown else {
            self.writes_to_skip = self.writes_to_skip.saturating_sub(1);
            self.adders = None;
            return self.replace(
                journal,
                Sealed::empty("too large", 0).to_value(),
                access,
                location,
            );
        };
        if self.last_write.is_some() && value == self.value {
            if access.is_a_read() {
                self.read(journal);
            }
        } else if let Some(adders) = self.adders.take().filter(|_| is_collection) {
            self.splice(journal, value, adders, access, location);
        } else {
            self.replace(journal, value, access, location);
            let write = self.last_write.filter(|_| is_collection);
            self.adders = write.map(|write| vec![write; self.value.fields().len()]);
        }
    }

    /// The content as the trace may have it. `None` if it is too large.
    fn shown(&mut self, journal: &mut Journal, content: Content) -> Option<Content> {
        match size(&content.value, 0) {
            size @ LARGEST.. => {
                self.writes_to_skip = size / ALLOWANCE;
                None
            }
            _ if self.is_secret => Some(Content::of(journal.redactor.digest(&content.value))),
            _ => Some(Content { value: journal.shown(&content.value), ..content }),
        }
    }

    fn replace(&mut self, journal: &mut Journal, value: Value, access: Access, location: Location) {
        if access.is_a_read() {
            self.read(journal);
        }
        let basis = self.last_write.filter(|_| access != Access::Set);
        self.record(journal, Edit::Set(value.clone()), basis, location);
        self.value = value;
    }

    fn splice(
        &mut self,
        journal: &mut Journal,
        value: Value,
        mut adders: Vec<Step>,
        access: Access,
        location: Location,
    ) {
        let (old, new) = (self.value.fields(), value.fields());
        let (at, same_end) = unchanged_ends(old, new);
        let (removed, added) = (&old[at..old.len() - same_end], &new[at..new.len() - same_end]);

        // An item that only moved keeps its write.
        let mut writes = HashMap::<&Value, VecDeque<Step>>::default();
        for (item, write) in removed.iter().zip(&adders[at..]) {
            writes.entry(item).or_default().push_back(*write);
        }
        let kept: Vec<_> =
            added.iter().rev().map(|item| writes.get_mut(item)?.pop_back()).collect();
        writes.retain(|_, writes| !writes.is_empty());
        let taken = ties_to_taken(writes, new);

        let run = at..at + removed.len();
        let edit = Edit::Splice { at: at as u64, removed: removed.to_vec(), added: added.to_vec() };
        match access {
            Access::Update if taken.is_empty() => self.read(journal),
            Access::Update | Access::SilentUpdate => {
                taken.into_iter().for_each(|(write, tie)| journal.tie(write, tie))
            }
            Access::Set | Access::BlindUpdate => {}
        }
        self.record(journal, edit, None, location);
        let write = self.last_write.unwrap_or_default();
        adders.splice(run, kept.into_iter().rev().map(|kept| kept.unwrap_or(write)));
        (self.value, self.adders) = (value, Some(adders));
    }

    fn record(
        &mut self,
        journal: &mut Journal,
        edit: Edit,
        basis: Option<Step>,
        location: Location,
    ) {
        let write = FieldWrite::new(self.field.clone(), edit, self.last_write, Some(location));
        self.last_write = journal.field_write(Kind::FieldWrite(Box::new(write)), basis);
        self.reader = None;
    }
}
