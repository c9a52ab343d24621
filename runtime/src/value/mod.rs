//! The values that actors assert and send.

mod collections;
mod convert;
mod layout;
mod opaque;
mod print;
mod secret;
mod symbol;
mod system;

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use triomphe::ThinArc;

pub use convert::{FromValue, Inbound, Observe, Outbound, ToValue};
pub use layout::Layout;
pub(crate) use layout::{field_names, labels_with_field_names};
pub use opaque::{Id, Sealed};
pub use print::Escaped;
pub(crate) use secret::any_secret_is_declared;
pub use symbol::Symbol;

/// An immutable value. Cloning one copies a pointer.
///
/// A value may contain the wildcard `_`, and then stands for every value that fills it in.
/// Integers never equal floats, and floats compare by their bits, with a single NaN.
///
/// ```
/// use syndicate_runtime::{ToValue, Value};
///
/// let any_price = Value::record("price", ["tea".to_value(), Value::WILDCARD]);
/// assert_eq!(any_price.to_string(), r#"price("tea", _)"#);
/// assert!(any_price.overlaps(&Value::record("price", ["tea".to_value(), 3.to_value()])));
/// ```
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Value(Repr);

#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(u64)] // Whole-word tags make moves of a value cheap.
enum Repr {
    #[default]
    Wildcard,
    Bool(u64),
    Int(i64),
    /// Only for what `Int` cannot hold.
    LargeInt(u64),
    /// The bits, arranged so that they sort as the numbers do.
    Float(i64),
    Symbol(Symbol),
    Id(Id),
    String(Arc<str>),
    Bytes(Arc<[u8]>),
    Sealed(Sealed),
    Compound(Compound),
}

/// A record or a sequence, in one allocation.
#[derive(Clone)]
struct Compound(ThinArc<Head, Value>);

struct Head {
    /// `None` for a sequence.
    label: Option<Symbol>,
    has_wildcard: bool,
    has_secret: bool,
    has_sealed: bool,
    /// How many values this is, with all that are inside it.
    size: u32,
}

/// A [`Value`] taken apart, for matching.
#[derive(Clone, Copy, Debug)]
pub enum View<'a> {
    /// `_`
    Wildcard,
    /// `true`
    Bool(bool),
    /// Anything from `i64::MIN` to `u64::MAX`. A wider one is the record `int128("DIGITS")`.
    Int(i128),
    /// `1.5`
    Float(f64),
    /// `"text"`
    String(&'a str),
    /// `b"bytes"`
    Bytes(&'a [u8]),
    /// `name`
    Symbol(Symbol),
    /// `#7`
    Id(Id),
    /// `<File#1>`
    Sealed(&'a Sealed),
    /// `label(1, 2)`
    Record(Symbol, &'a [Value]),
    /// `[1, 2]`
    Sequence(&'a [Value]),
}

const WIDE_INT: &str = "int128";

/// Turns the bits of a float into an integer that sorts like it, and back.
fn sortable(bits: i64) -> i64 {
    bits ^ ((bits >> 63) as u64 >> 1) as i64
}

impl Value {
    /// `_`, which stands for every value.
    pub const WILDCARD: Value = Value(Repr::Wildcard);

    /// The integer, if it lies between `i64::MIN` and `u64::MAX`.
    #[inline]
    pub fn int(n: i128) -> Option<Value> {
        let small = i64::try_from(n).map(Repr::Int);
        small.or_else(|_| u64::try_from(n).map(Repr::LargeInt)).ok().map(Value)
    }

    fn wide_int(digits: impl ToString) -> Value {
        Value::record(WIDE_INT, [digits.to_string().to_value()])
    }

    /// The digits, if this stands for an integer that [`Value::int`] cannot hold.
    fn wide_digits(&self) -> Option<&str> {
        let (Some(label), [digits]) = self.parts()? else { return None };
        let digits = digits.text().filter(|_| label.as_str() == WIDE_INT)?;
        let is_wide = match digits.parse() {
            Ok(n) => Value::int(n).is_none(),
            Err(_) => digits.parse::<u128>().is_ok(),
        };
        let is_plain = !digits.trim_start_matches('-').starts_with(['0', '+']);
        (is_wide && is_plain).then_some(digits)
    }

    fn text(&self) -> Option<&str> {
        if let Repr::String(text) = &self.0 { Some(text) } else { None }
    }

    /// A symbol.
    pub fn symbol(name: &str) -> Value {
        Value(Repr::Symbol(Symbol::new(name)))
    }

    /// A record, such as `one-plus(3, 4)`.
    #[inline]
    pub fn record<I>(label: impl Into<Symbol>, fields: I) -> Value
    where
        I: IntoIterator<Item = Value, IntoIter: ExactSizeIterator> + AsRef<[Value]>,
    {
        Value::compound(Some(label.into()), fields)
    }

    /// A sequence, such as `[3, 4]`.
    pub fn sequence<I>(items: I) -> Value
    where
        I: IntoIterator<Item = Value, IntoIter: ExactSizeIterator> + AsRef<[Value]>,
    {
        Value::compound(None, items)
    }

    #[inline(always)]
    pub(crate) fn compound<I>(label: Option<Symbol>, fields: I) -> Value
    where
        I: IntoIterator<Item = Value, IntoIter: ExactSizeIterator> + AsRef<[Value]>,
    {
        let mut head = Head {
            label,
            has_wildcard: false,
            has_secret: label.is_some_and(|label| label.secret_fields() != 0),
            has_sealed: false,
            size: 1,
        };
        for field in fields.as_ref() {
            head.has_wildcard |= field.has_wildcard();
            head.has_secret |= field.has_secret();
            head.has_sealed |= field.has_sealed();
            head.size = head.size.saturating_add(field.size());
        }
        Value(Repr::Compound(Compound(ThinArc::from_header_and_iter(head, fields.into_iter()))))
    }

    /// The value taken apart.
    #[inline]
    pub fn view(&self) -> View<'_> {
        match &self.0 {
            Repr::Wildcard => View::Wildcard,
            Repr::Bool(b) => View::Bool(*b != 0),
            Repr::Int(n) => View::Int((*n).into()),
            Repr::LargeInt(n) => View::Int((*n).into()),
            Repr::Float(bits) => View::Float(f64::from_bits(sortable(*bits) as u64)),
            Repr::Symbol(symbol) => View::Symbol(*symbol),
            Repr::Id(id) => View::Id(*id),
            Repr::String(text) => View::String(text),
            Repr::Bytes(bytes) => View::Bytes(bytes),
            Repr::Sealed(sealed) => View::Sealed(sealed),
            Repr::Compound(compound) => match compound.parts() {
                (Some(label), fields) => View::Record(label, fields),
                (None, items) => View::Sequence(items),
            },
        }
    }

    /// The label, if this is a record.
    #[inline]
    pub fn label(&self) -> Option<Symbol> {
        self.parts()?.0
    }

    /// The fields of a record or the items of a sequence. Other values have none.
    #[inline]
    pub fn fields(&self) -> &[Value] {
        self.parts().map_or(&[], |(_, fields)| fields)
    }

    #[inline]
    pub(crate) fn parts(&self) -> Option<(Option<Symbol>, &[Value])> {
        match &self.0 {
            Repr::Compound(compound) => Some(compound.parts()),
            _ => None,
        }
    }

    /// `x`, if this is `label(x)`. Inside a wildcard there is a wildcard.
    #[inline]
    pub fn inside(&self, label: Symbol) -> Option<&Value> {
        match self.parts() {
            Some((Some(own), [inner])) if own == label => Some(inner),
            _ => self.is_wildcard().then_some(self),
        }
    }

    /// The same record or sequence with each field replaced. Other values stay as they are.
    pub fn map_fields(&self, mut replace: impl FnMut(usize, &Value) -> Value) -> Value {
        let Some((label, fields)) = self.parts() else { return self.clone() };
        let fields = fields.iter().enumerate().map(|(i, field)| replace(i, field));
        Value::compound(label, fields.collect::<smallvec::SmallVec<[Value; 4]>>())
    }

    /// Whether the two share their memory. That is far cheaper than `==`, and implies it.
    #[inline]
    pub fn is_clone_of(&self, other: &Value) -> bool {
        match (&self.0, &other.0) {
            (Repr::Compound(a), Repr::Compound(b)) => a.0.ptr() == b.0.ptr(),
            (Repr::String(a), Repr::String(b)) => Arc::ptr_eq(a, b),
            (Repr::Bytes(a), Repr::Bytes(b)) => Arc::ptr_eq(a, b),
            _ => false,
        }
    }

    /// `==`, with the commonest atoms compared in line.
    #[inline(always)]
    pub(crate) fn is_atom(&self, other: &Value) -> bool {
        match (&self.0, &other.0) {
            (Repr::Int(a), Repr::Int(b)) => a == b,
            (Repr::Id(a), Repr::Id(b)) => a == b,
            _ => self == other,
        }
    }

    /// The bits of a value that is no more than a word.
    #[inline(always)]
    pub(crate) fn word(&self) -> Option<u64> {
        match self.0 {
            Repr::Int(n) => Some(n as u64),
            Repr::Id(id) => Some(id.get()),
            Repr::Symbol(symbol) => Some(symbol.address() as u64),
            _ => None,
        }
    }

    /// Whether this is `_` itself.
    #[inline]
    pub fn is_wildcard(&self) -> bool {
        matches!(self.0, Repr::Wildcard)
    }

    /// Whether `_` occurs anywhere in the value.
    #[inline]
    pub fn has_wildcard(&self) -> bool {
        match &self.0 {
            Repr::Compound(compound) => compound.0.header.header.has_wildcard,
            other => matches!(other, Repr::Wildcard),
        }
    }

    #[inline]
    pub(crate) fn has_secret(&self) -> bool {
        matches!(&self.0, Repr::Compound(compound) if compound.0.header.header.has_secret)
    }

    /// Whether a [`Sealed`] occurs anywhere in the value. To keep such a value is to put off a destructor.
    #[inline]
    pub(crate) fn has_sealed(&self) -> bool {
        match &self.0 {
            Repr::Compound(compound) => compound.0.header.header.has_sealed,
            other => matches!(other, Repr::Sealed(_)),
        }
    }

    /// How many values this is, with all that are inside it, up to `u32::MAX`.
    #[inline]
    pub(crate) fn size(&self) -> u32 {
        if let Repr::Compound(compound) = &self.0 { compound.0.header.header.size } else { 1 }
    }

    /// Whether some value fills in the wildcards of both.
    #[inline]
    pub fn overlaps(&self, other: &Value) -> bool {
        match (&self.0, &other.0) {
            (Repr::Compound(ours), Repr::Compound(theirs)) => ours.agrees(theirs, Value::overlaps),
            _ => self.is_wildcard() || other.is_wildcard() || self.is_atom(other),
        }
    }

    /// Whether this stands for every value that `other` does.
    #[doc(hidden)]
    #[inline]
    pub fn covers(&self, other: &Value) -> bool {
        match (&self.0, &other.0) {
            (Repr::Compound(ours), Repr::Compound(theirs)) => ours.agrees(theirs, Value::covers),
            _ => self.is_wildcard() || self.is_atom(other),
        }
    }

    /// Whether this belongs to the runtime's own protocols (`during_spawn`, `flush`,
    /// supervision): a record whose label starts with `$`, or an interest in one.
    pub fn is_bookkeeping(&self) -> bool {
        match self.view() {
            View::Record(label, [inner]) if label == Symbol::OBSERVE => inner.is_bookkeeping(),
            View::Record(label, _) => label.as_str().starts_with('$'),
            _ => false,
        }
    }
}

impl Compound {
    #[inline]
    fn parts(&self) -> (Option<Symbol>, &[Value]) {
        (self.0.header.header.label, &self.0.slice)
    }

    /// Whether the two are of one kind, and each pair of fields passes a test that equal values pass.
    fn agrees(&self, other: &Compound, test: impl Fn(&Value, &Value) -> bool) -> bool {
        let ((label, ours), (other_label, theirs)) = (self.parts(), other.parts());
        self.0.ptr() == other.0.ptr()
            || (label == other_label
                && ours.len() == theirs.len()
                && ours.iter().zip(theirs).all(|(a, b)| test(a, b)))
    }
}

impl PartialEq for Compound {
    #[inline]
    fn eq(&self, other: &Compound) -> bool {
        self.0.ptr() == other.0.ptr() || self.parts() == other.parts()
    }
}

impl Eq for Compound {}

impl Hash for Compound {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.parts().hash(state);
    }
}

impl Ord for Compound {
    fn cmp(&self, other: &Compound) -> Ordering {
        self.parts().cmp(&other.parts())
    }
}

impl PartialOrd for Compound {
    fn partial_cmp(&self, other: &Compound) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// A trace holds nothing that nests deeper than this, so what is done only for a trace stops here.
pub(crate) const MOST_DEPTH: usize = 256;
