//! The named fields of one actor, rebuilt from their writes.

use std::collections::{BTreeMap, VecDeque};

use syndicate_runtime::trace::{Edit, FieldState, FieldWrite, NamedField, Step};
use syndicate_runtime::{Sealed, ToValue, Value, View, meter};

/// Keyed by facet and then by id, so that a facet's fields lie together.
#[derive(Clone, Debug, Default)]
pub(crate) struct Fields(BTreeMap<(Option<u64>, u64), Entry>);

#[derive(Clone, Debug)]
struct Entry {
    field: NamedField,
    content: Content,
    step: Step,
}

#[derive(Clone, Debug)]
enum Content {
    Whole(Value),
    /// A collection that has been spliced. A change at either end costs no copy.
    Items(VecDeque<Value>),
    /// A write is missing, and the ones since were only splices.
    Unknown,
}

impl Content {
    fn spliced(self, at: u64, removed: &[Value], added: &[Value]) -> Option<Content> {
        let mut items = match self {
            Content::Items(items) => items,
            Content::Whole(value) if matches!(value.view(), View::Sequence(_)) => {
                value.fields().iter().cloned().collect()
            }
            _ => return None,
        };
        let at = usize::try_from(at).ok()?;
        let after = items.len().checked_sub(at)?.checked_sub(removed.len())?;
        meter::spend(at.min(after) as u64 / 64);
        items.rotate_left(at);
        if !items.drain(..removed.len()).eq(removed.iter().cloned()) {
            return None;
        }
        added.iter().rev().for_each(|item| items.push_front(item.clone()));
        items.rotate_right(at);
        Some(Content::Items(items))
    }

    fn value(&self) -> Value {
        match self {
            Content::Whole(value) => value.clone(),
            Content::Items(items) => Value::sequence(Vec::from(items.clone())),
            Content::Unknown => Sealed::empty("unknown", 0).to_value(),
        }
    }
}

impl Fields {
    pub(crate) fn write(&mut self, step: Step, write: &FieldWrite) {
        let key = (write.field.facet, write.field.id);
        let before = self.0.remove(&key).filter(|entry| Some(entry.step) == write.previous);
        let content = match (&write.edit, before) {
            (Edit::Set(value), _) => Some(Content::Whole(value.clone())),
            (Edit::Splice { at, removed, added }, Some(before)) => {
                before.content.spliced(*at, removed, added)
            }
            _ => None,
        };
        let content = content.unwrap_or(Content::Unknown);
        self.0.insert(key, Entry { field: write.field.clone(), content, step });
    }

    pub(crate) fn end_facet(&mut self, facet: u64) {
        self.0.extract_if((Some(facet), 0)..=(Some(facet), u64::MAX), |_, _| true).for_each(drop);
    }

    pub(crate) fn states(&self) -> Vec<FieldState> {
        let state = |it: &Entry| FieldState::new(it.field.clone(), it.content.value(), it.step);
        let mut all: Vec<FieldState> = self.0.values().map(state).collect();
        all.sort_by_key(|state| state.field.id);
        all
    }
}

impl FromIterator<FieldState> for Fields {
    fn from_iter<I: IntoIterator<Item = FieldState>>(states: I) -> Fields {
        let entry = |FieldState { field, value, step, .. }| {
            ((field.facet, field.id), Entry { field, content: Content::Whole(value), step })
        };
        Fields(states.into_iter().map(entry).collect())
    }
}
