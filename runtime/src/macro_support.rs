//! What the macros expand to. Not for use by hand.

use std::sync::OnceLock;

use crate::facet::Field;
use crate::pattern::Shape;
use crate::value::{FromValue, Symbol, ToValue, Value};

/// The label and the fields of a struct, or of one variant of an enum.
pub struct Layout {
    name: &'static str,
    label: &'static str,
    fields: &'static [&'static str],
    secret_fields: u64,
    symbol: OnceLock<Symbol>,
}

impl Layout {
    pub const fn new(
        name: &'static str,
        label: &'static str,
        fields: &'static [&'static str],
        secret_fields: u64,
    ) -> Layout {
        Layout { name, label, fields, secret_fields, symbol: OnceLock::new() }
    }

    #[inline]
    pub fn label(&self) -> Symbol {
        *self.symbol.get_or_init(|| {
            let label = Symbol::new(self.label);
            label.declare_secret(self.secret_fields);
            label
        })
    }
}

#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a record",
    note = "add `#[derive(Record)]` to it"
)]
pub trait HasLayouts {
    fn layouts() -> &'static [Layout];
}

/// The last argument only tells the compiler which type `R` is.
pub fn record<R: HasLayouts, const N: usize>(
    variant: &str,
    mut given: [(&str, Shape); N],
    _: fn(&R),
) -> Shape {
    let layout = match R::layouts() {
        [only] => only,
        all => all
            .iter()
            .find(|layout| layout.name == variant)
            .expect("a pattern names a variant by its own name"),
    };
    let mut field = |name| {
        given.iter_mut().find(|(key, _)| *key == name).map(|(_, shape)| std::mem::take(shape))
    };
    Shape::record(layout.label(), layout.fields.iter().map(|name| field(*name).unwrap_or_default()))
}

pub fn wrapped(wrapper: impl ToValue, content: Shape) -> Shape {
    Shape::record(wrapper.to_value().label().unwrap_or(Symbol::OBSERVE), [content])
}

/// The last argument only tells the compiler which type `F` is.
#[inline]
pub fn read<R, F: FromValue>(value: &Value, _: fn(&R) -> Option<&F>) -> Option<F> {
    F::from_value(value)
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
