//! The two traits that make Rust types values, and the plain types that have them.

use std::borrow::Cow;
use std::rc::Rc;
use std::sync::Arc;

use super::{Id, Repr, Sealed, Symbol, Value, View, sortable};

/// A type that can be asserted or sent. `#[derive(Record)]` implements it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be a value in a dataspace",
    label = "this must be a value",
    note = "if the type is yours, add `#[derive(Record)]` to it",
    note = "to pass any other type along unopened, hold it as a `Sealed`: `Sealed::new(x)`"
)]
pub trait ToValue {
    /// The value that stands for `self`.
    fn to_value(&self) -> Value;

    /// Lets a run of `u8` be bytes, where any other is a sequence.
    #[doc(hidden)]
    fn slice_to_value(items: &[Self]) -> Value
    where
        Self: Sized,
    {
        sequence_of(items)
    }

    /// Whether the items of its sequence come and go, as those of a tuple do not.
    #[doc(hidden)]
    fn is_collection(&self) -> bool {
        false
    }

    /// For a pattern with alternatives, which no single value stands for: each of them.
    #[doc(hidden)]
    #[inline]
    fn alternative_values(&self) -> Option<Vec<Value>> {
        None
    }
}

/// A type that a pattern can capture. `#[derive(Record)]` implements it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be read back from a value",
    label = "this must be read from a value",
    note = "if the type is yours, add `#[derive(Record)]` to it",
    note = "a record owns its fields: write `String` for `&str`, and `Vec<T>` for `&[T]`"
)]
pub trait FromValue: Sized {
    /// What `value` stands for, or `None` if it is of another type.
    fn from_value(value: &Value) -> Option<Self>;

    /// The inverse of [`ToValue::slice_to_value`].
    #[doc(hidden)]
    fn vec_from_value(value: &Value) -> Option<Vec<Self>> {
        items_of(value)
    }
}

pub(super) fn sequence_of<T: ToValue>(items: impl IntoIterator<Item = T>) -> Value {
    Value::sequence(items.into_iter().map(|item| item.to_value()).collect::<Vec<_>>())
}

pub(super) fn items_of<T: FromValue, C: FromIterator<T>>(value: &Value) -> Option<C> {
    let View::Sequence(items) = value.view() else { return None };
    items.iter().map(T::from_value).collect()
}

macro_rules! like_their_targets {
    ($($pointer:ty $(where T: $bound:ident)?;)*) => {$(
        impl<T: ToValue $(+ $bound)? + ?Sized> ToValue for $pointer {
            #[inline]
            fn to_value(&self) -> Value {
                (**self).to_value()
            }

            fn is_collection(&self) -> bool {
                (**self).is_collection()
            }

            #[inline]
            fn alternative_values(&self) -> Option<Vec<Value>> {
                (**self).alternative_values()
            }
        }
    )*};
}

like_their_targets! { &T; Box<T>; Rc<T>; Arc<T>; Cow<'_, T> where T: ToOwned; }

macro_rules! owning_pointers {
    ($($pointer:ident)*) => {$(
        impl<T: FromValue> FromValue for $pointer<T> {
            fn from_value(value: &Value) -> Option<Self> {
                T::from_value(value).map($pointer::new)
            }
        }

        impl<T: FromValue> FromValue for $pointer<[T]> {
            fn from_value(value: &Value) -> Option<Self> {
                T::vec_from_value(value).map(Self::from)
            }
        }

        impl FromValue for $pointer<str> {
            fn from_value(value: &Value) -> Option<Self> {
                value.text().map(Self::from)
            }
        }
    )*};
}

owning_pointers!(Box Rc Arc);

impl<T: ToOwned<Owned: FromValue> + ?Sized> FromValue for Cow<'_, T> {
    fn from_value(value: &Value) -> Option<Self> {
        T::Owned::from_value(value).map(Cow::Owned)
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
    char: c => str::to_value(c.encode_utf8(&mut [0; 4]));
    f32: x => widened(*x).to_value();
    i128: n => Value::int(*n).unwrap_or_else(|| Value::wide_int(n));
    u128: n => i128::try_from(*n).map_or_else(|_| Value::wide_int(n), |n| n.to_value());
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
    char: View::String(text) => text.parse().ok();
    f32: View::Float(x) => narrowed(x);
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

/// The double that prints as `x` does, so that `0.1_f32` is `0.1`.
fn widened(x: f32) -> f64 {
    let decimal = x.to_string().parse::<f64>().ok();
    // Rounding twice can miss, and then the exact value has to do.
    decimal.filter(|decimal| *decimal as f32 == x).unwrap_or(x.into())
}

/// `None` if digits would be lost.
fn narrowed(x: f64) -> Option<f32> {
    let near = x as f32;
    (x.is_nan() || f64::from(near) == x || widened(near) == x).then_some(near)
}

macro_rules! integers {
    ($($type:ty)*) => {$(
        to_value! { $type: n => Value::int(*n as i128).unwrap_or_default(); }
        from_value! { $type: View::Int(n) => n.try_into().ok(); }
    )*};
}

integers!(i8 i16 i32 i64 isize u16 u32 u64 usize);

macro_rules! wide_integers {
    ($($type:ty)*) => {$(
        impl FromValue for $type {
            fn from_value(value: &Value) -> Option<$type> {
                match value.view() {
                    View::Int(n) => <$type>::try_from(n).ok(),
                    _ => value.wide_digits()?.parse().ok(),
                }
            }
        }
    )*};
}

wide_integers!(i128 u128);

impl ToValue for u8 {
    #[inline]
    fn to_value(&self) -> Value {
        Value(Repr::Int((*self).into()))
    }

    #[inline]
    fn slice_to_value(bytes: &[u8]) -> Value {
        Value(Repr::Bytes(bytes.into()))
    }
}

impl FromValue for u8 {
    #[inline]
    fn from_value(value: &Value) -> Option<u8> {
        u16::from_value(value)?.try_into().ok()
    }

    #[inline]
    fn vec_from_value(value: &Value) -> Option<Vec<u8>> {
        if let View::Bytes(bytes) = value.view() { Some(bytes.to_vec()) } else { None }
    }
}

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

tuples! {
    (A a) (A a, B b) (A a, B b, C c) (A a, B b, C c, D d) (A a, B b, C c, D d, E e)
    (A a, B b, C c, D d, E e, F f) (A a, B b, C c, D d, E e, F f, G g)
    (A a, B b, C c, D d, E e, F f, G g, H h)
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

/// `ok(x)`, or `err(e)`.
impl<T: ToValue, E: ToValue> ToValue for Result<T, E> {
    fn to_value(&self) -> Value {
        match self {
            Ok(inner) => Value::record("ok", [inner.to_value()]),
            Err(error) => Value::record("err", [error.to_value()]),
        }
    }
}

impl<T: FromValue, E: FromValue> FromValue for Result<T, E> {
    fn from_value(value: &Value) -> Option<Self> {
        match (value.label()?.as_str(), value.fields()) {
            ("ok", [inner]) => T::from_value(inner).map(Ok),
            ("err", [error]) => E::from_value(error).map(Err),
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

            #[inline]
            fn alternative_values(&self) -> Option<Vec<Value>> {
                let inner = self.0.alternative_values()?;
                Some(inner.into_iter().map(|value| Value::record($label, [value])).collect())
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
