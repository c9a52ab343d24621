//! Fields that follow the dataspace. They are up to date before ordinary handlers run.

use std::collections::{BTreeMap, BTreeSet};

use crate::agenda::Edge;
use crate::facet::{Field, Hears, Turn};
use crate::pattern::{Pattern, Shape};
use crate::trace::Location;
use crate::value::ToValue;

/// A capture takes a secret out of the record that marks it as one.
fn captures_a_secret(shape: &Shape) -> bool {
    shape.alternatives().iter().any(|alternative| {
        let instance =
            alternative.instance(&vec![true.to_value(); alternative.positions().count()]);
        instance.without_secrets() != instance
    })
}

impl Turn<'_> {
    /// `change` gets each match as it begins (`true`) and as it ends.
    #[track_caller]
    fn query<C: 'static, T: Default + 'static>(
        &mut self,
        pattern: Pattern<C>,
        mut change: impl FnMut(&mut T, C, bool) + 'static,
    ) -> Field<T> {
        let (field, Pattern { interest, extract }) = (self.field(T::default()), pattern);
        if self.is_traced() {
            field.keep_secret_if(|| captures_a_secret(&interest.shape));
        }
        self.add_listener(interest, Hears::Query, Location::caller(), move |_, edge, captures| {
            let captures = extract.read(captures)?;
            field.maintain(|value| change(value, captures, edge == Edge::Asserted));
            Ok(())
        });
        field
    }

    /// The captures of the match, if there is one. Of several, the latest counts.
    #[track_caller]
    pub fn query_value<C: Clone + PartialEq + 'static>(
        &mut self,
        pattern: Pattern<C>,
    ) -> Field<Option<C>> {
        let mut all = Vec::new();
        self.query(pattern, move |value, captures, present| {
            *value = latest(&mut all, captures, present)
        })
    }

    /// The captures of every match.
    #[track_caller]
    pub fn query_set<C: Ord + 'static>(&mut self, pattern: Pattern<C>) -> Field<BTreeSet<C>> {
        self.query(pattern, toggle)
    }

    /// The second capture under the first. Of several for one key, the latest counts.
    #[track_caller]
    pub fn query_map<K: Ord + Clone + 'static, V: Clone + PartialEq + 'static>(
        &mut self,
        pattern: Pattern<(K, V)>,
    ) -> Field<BTreeMap<K, V>> {
        let mut all: BTreeMap<K, Vec<V>> = BTreeMap::new();
        self.query(pattern, move |map: &mut BTreeMap<K, V>, (key, value), present| {
            match latest(all.entry(key.clone()).or_default(), value, present) {
                Some(value) => _ = map.insert(key, value),
                None => _ = (map.remove(&key), all.remove(&key)),
            }
        })
    }

    /// All the second captures, under the first.
    #[track_caller]
    pub fn query_map_of_sets<K: Ord + Clone + 'static, V: Ord + 'static>(
        &mut self,
        pattern: Pattern<(K, V)>,
    ) -> Field<BTreeMap<K, BTreeSet<V>>> {
        self.query(pattern, |map: &mut BTreeMap<K, BTreeSet<V>>, (key, value), present| {
            let set = map.entry(key.clone()).or_default();
            toggle(set, value, present);
            if set.is_empty() {
                map.remove(&key);
            }
        })
    }

    /// How many distinct sets of captures match.
    #[track_caller]
    pub fn query_count<C: 'static>(&mut self, pattern: Pattern<C>) -> Field<usize> {
        self.query(pattern, |count: &mut usize, _, present| {
            *count = if present { *count + 1 } else { count.saturating_sub(1) }
        })
    }
}

fn toggle<C: Ord>(set: &mut BTreeSet<C>, item: C, present: bool) {
    let _ = if present { set.insert(item) } else { set.remove(&item) };
}

fn latest<C: Clone + PartialEq>(all: &mut Vec<C>, item: C, present: bool) -> Option<C> {
    #[allow(clippy::eq_op, reason = "a NaN equals nothing, but must still be removable")]
    let is_it = |other: &C| *other == item || (other != other && item != item);
    match present {
        true => all.push(item),
        false => _ = all.iter().position(is_it).map(|at| all.remove(at)),
    }
    all.last().cloned()
}
