//! What the macros expand to. Not for use by hand.

use std::any::type_name;
use std::marker::PhantomData;
use std::ops::Deref;
use std::rc::Rc;
use std::sync::Arc;

use crate::facet::Field;
use crate::pattern::{Extractor, Misfit, Pattern, Shape};
pub use crate::value::Layout;
use crate::value::{FromValue, Symbol, ToValue, Value};

pub trait HasLayouts {
    fn layouts() -> &'static [Layout];
}

/// A type whose cases a pattern can name in a place of type `F`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a record, or cannot stand in this place",
    note = "`Some` and `None` need a place that holds an `Option`, and `Ok` and `Err` a `Result`",
    note = "if the type is yours, add `#[derive(Record)]` to it; or compare with a whole value: `^(expression)`"
)]
pub trait Cases<F> {
    fn cases() -> &'static [Layout];
}

#[diagnostic::do_not_recommend]
impl<R: HasLayouts, F> Cases<F> for R {
    fn cases() -> &'static [Layout] {
        R::layouts()
    }
}

impl<T, F: Optional<Inner = T>> Cases<F> for Option<T> {
    fn cases() -> &'static [Layout] {
        static CASES: [Layout; 1] = [Layout::new("Some", "some", &["0"], 0, None)];
        &CASES
    }
}

impl<T, E, F: Fallible<Inner = (T, E)>> Cases<F> for Result<T, E> {
    fn cases() -> &'static [Layout] {
        static CASES: [Layout; 2] =
            [Layout::new("Ok", "ok", &["0"], 0, None), Layout::new("Err", "err", &["0"], 0, None)];
        &CASES
    }
}

pub trait Optional {
    type Inner;
}

pub trait Fallible {
    type Inner;
}

#[diagnostic::on_unimplemented(
    message = "the pattern is a tuple of {N}, and this place holds `{Self}`",
    note = "write one pattern for each item, and `_` for those that do not matter"
)]
pub trait Item<const I: usize, const N: usize> {
    type Inner;
}

macro_rules! inner {
    ($([$($generics:tt)*] $type:ty: $trait:path => $inner:ty;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<$($generics)*> $trait for $type {
            type Inner = $inner;
        }
    )*};
}

inner! {
    [T] Option<T>: Optional => T;
    [T, E] Result<T, E>: Fallible => (T, E);
    [] Value: Optional => Value;
    [] Value: Fallible => (Value, Value);
    [const I: usize, const N: usize] Value: Item<I, N> => Value;
}

macro_rules! through_pointers {
    ($($pointer:ident)*) => {$(
        inner! {
            [P: Optional] $pointer<P>: Optional => P::Inner;
            [P: Fallible] $pointer<P>: Fallible => P::Inner;
            [P: Item<I, N>, const I: usize, const N: usize] $pointer<P>: Item<I, N> => P::Inner;
        }
    )*};
}

through_pointers!(Box Rc Arc);

macro_rules! tuple_items {
    ($length:literal $all:tt $($index:literal $item:ident)+) => {
        $(tuple_items!(@one $length $all $index $item);)+
    };
    (@one $length:literal ($($all:ident)+) $index:literal $item:ident) => {
        inner! { [$($all),+] ($($all,)+): Item<$index, $length> => $item; }
    };
}

tuple_items!(1 (A) 0 A);
tuple_items!(2 (A B) 0 A 1 B);
tuple_items!(3 (A B C) 0 A 1 B 2 C);
tuple_items!(4 (A B C D) 0 A 1 B 2 C 3 D);
tuple_items!(5 (A B C D E) 0 A 1 B 2 C 3 D 4 E);
tuple_items!(6 (A B C D E F) 0 A 1 B 2 C 3 D 4 E 5 F);
tuple_items!(7 (A B C D E F G) 0 A 1 B 2 C 3 D 4 E 5 F 6 G);
tuple_items!(8 (A B C D E F G H) 0 A 1 B 2 C 3 D 4 E 5 F 6 G 7 H);

/// A place in a pattern that holds an `F`. The closures that its methods take are never called:
/// they only tell the compiler the types.
pub struct Slot<F>(PhantomData<F>);

pub const UNTYPED: Slot<Value> = Slot::declared();

impl<F> Slot<F> {
    pub const fn declared() -> Slot<F> {
        Slot(PhantomData)
    }

    #[inline]
    pub fn field<R: Cases<F>, G>(self, _: fn(&R) -> Option<&G>) -> Slot<G> {
        Slot::declared()
    }

    #[inline]
    pub fn item<const I: usize, const N: usize>(self) -> Slot<F::Inner>
    where
        F: Item<I, N>,
    {
        Slot::declared()
    }

    /// The same capture in another alternative, where it must have the same type.
    #[inline]
    pub fn or(self, _: Slot<F>) -> Slot<F> {
        self
    }

    #[inline]
    pub fn read(self, captures: &[Value], index: usize) -> Result<F, Misfit>
    where
        F: FromValue,
    {
        let misfit = Misfit { capture: Some(index as u32), wanted: type_name::<F> };
        F::from_value(&captures[index]).ok_or(misfit)
    }

    pub fn unit<R: Cases<F> + ToValue>(self, case: &R) -> Shape {
        Shape::equal_to(case)
    }

    pub fn record<R: Cases<F>, const N: usize>(
        self,
        variant: &str,
        mut given: [(&str, Shape); N],
        _: fn(&R),
    ) -> Shape {
        let layout = match R::cases() {
            [only] => only,
            all => all
                .iter()
                .find(|layout| layout.name == variant)
                .expect("a pattern names a variant by its own name"),
        };
        let mut field = |name| {
            given.iter_mut().find(|(key, _)| *key == name).map(|(_, shape)| std::mem::take(shape))
        };
        let fields = layout.fields.iter().map(|name| field(*name).unwrap_or_default());
        Shape::record(layout.label(), fields)
    }
}

/// What a slot does with a sequence, unless it is an array's and has methods of its own.
pub struct AnySequence;

impl<F> Deref for Slot<F> {
    type Target = AnySequence;

    #[inline]
    fn deref(&self) -> &AnySequence {
        &AnySequence
    }
}

impl AnySequence {
    #[inline]
    pub fn element(&self) -> Slot<Value> {
        UNTYPED
    }

    #[inline]
    pub fn takes_sequence(&self, sequence: Shape) -> Shape {
        sequence
    }
}

impl<T, const N: usize> Slot<[T; N]> {
    #[inline]
    pub fn element(self) -> Slot<T> {
        Slot::declared()
    }
}

#[diagnostic::on_unimplemented(
    message = "an array of `u8` is bytes, and has no items to match",
    note = "capture it whole, or compare it with `b\"…\"` or `^variable`"
)]
pub trait HasItems {}

impl<const N: usize> Slot<[u8; N]> {
    pub fn takes_sequence(self, sequence: Shape) -> Shape
    where
        [u8; N]: HasItems,
    {
        sequence
    }
}

#[inline]
pub fn pattern<C>(shape: Shape, extract: fn(&[Value]) -> Result<C, Misfit>) -> Pattern<C> {
    Pattern::with(shape, Extractor::Typed(extract))
}

pub fn wrapped(wrapper: impl ToValue, content: Shape) -> Shape {
    Shape::record(wrapper.to_value().label().unwrap_or(Symbol::OBSERVE), [content])
}

#[diagnostic::on_unimplemented(message = "`^` takes a value or a field, and `{Self}` is neither")]
pub trait Pin {
    fn shape(&self) -> Shape;
}

impl<T: ToValue + ?Sized> Pin for T {
    fn shape(&self) -> Shape {
        Shape::equal_to(self)
    }
}

impl<T: ToValue + 'static> Pin for Field<T> {
    fn shape(&self) -> Shape {
        let field = *self;
        Shape::following(move || field.with(T::to_value))
    }
}
