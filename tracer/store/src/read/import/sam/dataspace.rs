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
    let fields = value.fields().iter().take(FILED_FIELDS).cloned().enumerate().map(Some);
    let head = head_of(value);
    [None]
        .into_iter()
        .chain(fields)
        .filter_map(move |field| Some(Some((head?, field))))
        .chain([None])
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
        let narrow = pattern
            .literals()
            .into_iter()
            .filter_map(|(at, it)| self.filed.get(&Some((head?, Some((at, it.clone()))))));
        let candidates =
            narrow.chain(self.filed.get(&head.map(|head| (head, None)))).min_by_key(|it| it.len());
        let mut matches = HashMap::<Value, Vec<Fact>>::default();
        for (_, fact) in candidates.into_iter().flat_map(|it| it.values()).map(|it| &self.facts[it])
        {
            syndicate_runtime::meter::spend(1);
            if let Some(captures) = pattern.captures(&fact.value) {
                matches.entry(captures).or_default().push(fact.clone());
            }
        }
        matches
    }
}
