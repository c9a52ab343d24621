//! Collections as values. Each is a sequence, and a map's items are pairs.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet, VecDeque};
use std::hash::{BuildHasher, Hash};

use super::Value;
use super::convert::{FromValue, ToValue, items_of, sequence_of};

/// A hashed collection has no order of its own, so it takes that of its values.
fn sorted<T: ToValue>(items: impl IntoIterator<Item = T>) -> Value {
    let mut items: Vec<Value> = items.into_iter().map(|item| item.to_value()).collect();
    items.sort_unstable();
    Value::sequence(items)
}

macro_rules! to_sequence {
    ($([$($generics:tt)*] $type:ty => $convert:expr;)*) => {$(
        impl<$($generics)*> ToValue for $type {
            #[inline]
            fn to_value(&self) -> Value {
                $convert(self)
            }

            fn is_collection(&self) -> bool {
                true
            }
        }
    )*};
}

to_sequence! {
    [T: ToValue] [T] => T::slice_to_value;
    [T: ToValue, const N: usize] [T; N] => T::slice_to_value;
    [T: ToValue] Vec<T> => T::slice_to_value;
    [T: ToValue] VecDeque<T> => sequence_of;
    [T: ToValue] BTreeSet<T> => sequence_of;
    [K: ToValue, V: ToValue] BTreeMap<K, V> => sequence_of;
    [T: ToValue, S] HashSet<T, S> => sorted;
    [K: ToValue, V: ToValue, S] HashMap<K, V, S> => sorted;
}

macro_rules! from_sequence {
    ($([$($generics:tt)*] $type:ty => $convert:expr;)*) => {$(
        impl<$($generics)*> FromValue for $type {
            #[inline]
            fn from_value(value: &Value) -> Option<Self> {
                $convert(value)
            }
        }
    )*};
}

fn array_of<T: FromValue, const N: usize>(value: &Value) -> Option<[T; N]> {
    T::vec_from_value(value)?.try_into().ok()
}

from_sequence! {
    [T: FromValue, const N: usize] [T; N] => array_of;
    [T: FromValue] Vec<T> => T::vec_from_value;
    [T: FromValue] VecDeque<T> => items_of::<T, _>;
    [T: FromValue + Ord] BTreeSet<T> => items_of::<T, _>;
    [K: FromValue + Ord, V: FromValue] BTreeMap<K, V> => items_of::<(K, V), _>;
    [T: FromValue + Eq + Hash, S: BuildHasher + Default] HashSet<T, S> => items_of::<T, _>;
    [K: FromValue + Eq + Hash, V: FromValue, S: BuildHasher + Default] HashMap<K, V, S> => items_of::<(K, V), _>;
}
