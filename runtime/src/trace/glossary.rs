//! Keeps track of the labels whose field names a trace has been given.
//!
//! Names are given when a label first appears, and not when its type is first used. That may be on
//! another thread, and would make the steps of equal runs differ.

use foldhash::HashSet;

use super::FieldNames;
use crate::set::AssertionSet;
use crate::value::{MOST_DEPTH, Symbol, Value, field_names, labels_with_field_names};

#[derive(Default)]
pub(super) struct Glossary {
    seen: HashSet<(Symbol, usize)>,
    /// In order of appearance.
    pub(super) entries: Vec<FieldNames>,
}

impl Glossary {
    /// Whether the process knows of no names that are not here. Most runs soon get this far.
    #[inline]
    pub(super) fn is_complete(&self) -> bool {
        self.entries.len() == labels_with_field_names()
    }

    fn add_label(&mut self, label: Symbol, arity: usize) {
        if self.seen.insert((label, arity))
            && let Some(names) = field_names(label, arity)
        {
            self.entries.push(FieldNames::new(label, names.iter().map(|&it| it.into()).collect()));
        }
    }

    pub(super) fn add_value(&mut self, value: &Value) {
        self.add_nested(value, 0);
    }

    fn add_nested(&mut self, value: &Value, depth: usize) {
        let Some((label, fields)) = value.parts().filter(|_| depth < MOST_DEPTH) else { return };
        label.into_iter().for_each(|label| self.add_label(label, fields.len()));
        fields.iter().for_each(|field| self.add_nested(field, depth + 1));
    }

    pub(super) fn add_set(&mut self, set: &AssertionSet) {
        if let Some(value) = set.only_member() {
            return self.add_value(value);
        }
        let known = self.entries.len();
        match set.listed() {
            Some(patterns) => patterns.iter().for_each(|pattern| self.add_value(pattern)),
            None => {
                set.to_trie().cursor().each_label(&mut |label, arity| self.add_label(label, arity))
            }
        }
        // A trie's edges come in no fixed order.
        self.entries[known..].sort_by_key(|entry| (entry.label, entry.names.len()));
    }
}
