//! Rust types as values, and back.

use std::collections::{BTreeMap, BTreeSet};

use super::{Id, Repr, Sealed, Symbol, Value, View, sortable};

/// A type that can be asserted or sent. `#[derive(Record)]` implements it.
pub trait ToValue {
    /// The value that stands for `self`.
    fn to_value(&self) -> Value;
}

/// A type that a pattern can capture. `#[derive(Record)]` implements it.
pub trait FromValue: Sized {
    /// What `value` stands for, or `None` if it is of another type.
    fn from_value(value: &Value) -> Option<Self>;
}

impl<T: ToValue + ?Sized> ToValue for &T {
    #[inline]
    fn to_value(&self) -> Value {
        (**self).to_value()
    }
}

macro_rules! to_value {
    ($($type:ty: $this:ident => $value:expr;)*) => {$(
        impl ToValue for $type {
            #[inline]
            fn to_value(&self) -> Value {
                let $this = self;
                $value
            }
        }
    )*};
}

to_value! {
    Value: value => value.clone();
    bool: b => Value(Repr::Bool((*b).into()));
    f64: x => Value(Repr::Float(sortable(if x.is_nan() { f64::NAN } else { *x }.to_bits() as i64)));
    str: text => Value(Repr::String(text.into()));
    String: text => text.as_str().to_value();
    [u8]: bytes => Value(Repr::Bytes(bytes.into()));
    Vec<u8>: bytes => bytes.as_slice().to_value();
    Symbol: symbol => Value(Repr::Symbol(*symbol));
    Id: id => Value(Repr::Id(*id));
    Sealed: sealed => Value(Repr::Sealed(sealed.clone()));
    (): _unit => Value::sequence([]);
}

macro_rules! from_value {
    ($($type:ty: $view:pat => $result:expr;)*) => {$(
        impl FromValue for $type {
            #[inline]
            fn from_value(value: &Value) -> Option<$type> {
                if let $view = value.view() { $result } else { None }
            }
        }
    )*};
}

from_value! {
    bool: View::Bool(b) => Some(b);
    f64: View::Float(x) => Some(x);
    String: View::String(text) => Some(text.to_owned());
    Vec<u8>: View::Bytes(bytes) => Some(bytes.to_vec());
    Symbol: View::Symbol(symbol) => Some(symbol);
    Id: View::Id(id) => Some(id);
    Sealed: View::Sealed(sealed) => Some(sealed.clone());
    (): View::Sequence([]) => Some(());
}

impl FromValue for Value {
    #[inline]
    fn from_value(value: &Value) -> Option<Value> {
        Some(value.clone())
    }
}

// `u8` is left out so that `Vec<u8>` can mean bytes.
macro_rules! integers {
    ($($type:ty)*) => {$(
        to_value! { $type: n => Value::int(*n as i128).unwrap_or_default(); }
        from_value! { $type: View::Int(n) => n.try_into().ok(); }
    )*};
}

integers!(i8 i16 i32 i64 isize u16 u32 u64 usize);

macro_rules! tuples {
    ($(($($type:ident $item:ident),+))*) => {$(
        impl<$($type: ToValue),+> ToValue for ($($type,)+) {
            fn to_value(&self) -> Value {
                let ($($item,)+) = self;
                Value::sequence([$($item.to_value()),+])
            }
        }

        impl<$($type: FromValue),+> FromValue for ($($type,)+) {
            fn from_value(value: &Value) -> Option<Self> {
                let View::Sequence([$($item),+]) = value.view() else { return None };
                Some(($($type::from_value($item)?,)+))
            }
        }
    )*};
}

tuples! { (A a) (A a, B b) (A a, B b, C c) (A a, B b, C c, D d) (A a, B b, C c, D d, E e) }

fn sequence_of<T: ToValue>(items: impl IntoIterator<Item = T>) -> Value {
    Value::sequence(items.into_iter().map(|item| item.to_value()).collect::<Vec<_>>())
}

fn items_of<T: FromValue, C: FromIterator<T>>(value: &Value) -> Option<C> {
    let View::Sequence(items) = value.view() else { return None };
    items.iter().map(T::from_value).collect()
}

macro_rules! collections {
    ($($name:ident<$($param:ident),+> of $item:ty $(where $key:ident: Ord)?;)*) => {$(
        impl<$($param: ToValue),+> ToValue for $name<$($param),+> {
            fn to_value(&self) -> Value {
                sequence_of(self)
            }
        }

        impl<$($param: FromValue),+> FromValue for $name<$($param),+> $(where $key: Ord)? {
            fn from_value(value: &Value) -> Option<Self> {
                items_of::<$item, Self>(value)
            }
        }
    )*};
}

collections! {
    Vec<T> of T;
    BTreeSet<T> of T where T: Ord;
    BTreeMap<K, V> of (K, V) where K: Ord;
}

/// `none`, or `some(x)`.
impl<T: ToValue> ToValue for Option<T> {
    fn to_value(&self) -> Value {
        match self {
            Some(inner) => Value::record("some", [inner.to_value()]),
            None => Value::symbol("none"),
        }
    }
}

impl<T: FromValue> FromValue for Option<T> {
    fn from_value(value: &Value) -> Option<Self> {
        match value.view() {
            View::Symbol(name) if name.as_str() == "none" => Some(None),
            View::Record(label, [inner]) if label.as_str() == "some" => {
                T::from_value(inner).map(Some)
            }
            _ => None,
        }
    }
}

macro_rules! wrappers {
    ($($(#[$doc:meta])* $name:ident = $label:expr;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name<T>(pub T);

        impl<T: ToValue> ToValue for $name<T> {
            fn to_value(&self) -> Value {
                Value::record($label, [self.0.to_value()])
            }
        }

        impl<T: FromValue> FromValue for $name<T> {
            fn from_value(value: &Value) -> Option<Self> {
                T::from_value(value.inside($label)?).map($name)
            }
        }
    )*};
}

wrappers! {
    /// An interest in assertions and messages. It prints as `?x`.
    Observe = Symbol::OBSERVE;
    /// An assertion or message that comes from the dataspace outside this one.
    Inbound = Symbol::INBOUND;
    /// An assertion or message for the dataspace outside this one.
    Outbound = Symbol::OUTBOUND;
}
