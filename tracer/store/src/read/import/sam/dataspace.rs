//! What a dataspace holds. It tells an observer only the captures, so the values are looked up here.

use std::collections::BTreeMap;

use foldhash::HashMap;
use syndicate_runtime::trace::{Contributor, Step};
use syndicate_runtime::{AssertionSet, Value};

use super::pattern::{Head, Pattern, head_of};

/// An assertion, as the crate has it and as we do.
#[derive(Clone)]
pub(super) struct Fact {
    pub(super) value: Value,
    pub(super) set: AssertionSet,
    /// With the step at which it took effect.
    pub(super) author: Contributor,
}

/// What values are filed under: nothing, their head, or that and one of their fields.
type Key = Option<(Head, Option<(usize, Value)>)>;

fn keys(value: &Value) -> impl Iterator<Item = Key> {
    /// A request's key is among its first fields.
    const FILED_FIELDS: usize = 4;
    let fields = value.fields().iter().take(FILED_FIELDS).cloned().enumerate();
    let head = head_of(value);
    let by_head = head.map(|head| Some((head, None)));
    let by_field = fields.filter_map(move |field| head.map(|head| Some((head, Some(field)))));
    by_head.into_iter().chain(by_field).chain([None])
}

#[derive(Default)]
pub(super) struct Dataspace {
    /// By the step that asserted each.
    filed: HashMap<Key, BTreeMap<Step, Value>>,
    /// By handle.
    facts: HashMap<Value, (Step, Fact)>,
}

impl Dataspace {
    pub(super) fn assert(&mut self, handle: &Value, step: Step, fact: Fact) {
        self.retract(handle);
        for key in keys(&fact.value) {
            self.filed.entry(key).or_default().insert(step, handle.clone());
        }
        self.facts.insert(handle.clone(), (step, fact));
    }

    pub(super) fn retract(&mut self, handle: &Value) {
        let Some((step, fact)) = self.facts.remove(handle) else { return };
        for key in keys(&fact.value) {
            self.filed.entry(key.clone()).or_default().remove(&step);
            if self.filed[&key].is_empty() {
                self.filed.remove(&key);
            }
        }
    }

    /// The facts that a new pattern matches, under what it captures of each.
    pub(super) fn matches(&self, pattern: &Pattern) -> HashMap<Value, Vec<Fact>> {
        let head = pattern.head();
        let with_field = |(at, field): (usize, &Value)| {
            self.filed.get(&Some((head?, Some((at, field.clone())))))
        };
        let by_field = pattern.literals().into_iter().filter_map(with_field);
        let by_head = self.filed.get(&head.map(|head| (head, None)));
        let fewest = by_field.chain(by_head).min_by_key(|handles| handles.len());
        let mut matches = HashMap::<Value, Vec<Fact>>::default();
        for handle in fewest.into_iter().flat_map(BTreeMap::values) {
            let (_, fact) = &self.facts[handle];
            syndicate_runtime::meter::spend(1);
            if let Some(captures) = pattern.captures(&fact.value) {
                matches.entry(captures).or_default().push(fact.clone());
            }
        }
        matches
    }
}
