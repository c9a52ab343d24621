//! Preserves values as ours.
//!
//! We have no sets or dictionaries, and our labels are symbols. So those become `set(…)`,
//! `dict([KEY, VALUE], …)` and `record(LABEL, …)`. A reference is sealed, and annotations are dropped.

use std::borrow::Cow;
use std::{fmt, io};

use foldhash::HashMap;
use num_bigint::BigInt;
use preserves::boundary::{self, Item};
use preserves::reader::NextToken;
use preserves::signed_integer::SignedIntegerRepr;
use preserves::{Atom, BinarySource, BytesBinarySource, CompoundClass, Reader, ReaderResult};
use preserves::{PackedReader, SignedInteger, SyntaxError, TextReader, ValueClass};
use syndicate_runtime::{Sealed, ToValue, Value, View};
use syndicate_tracer_format::limits::MAX_DEPTH;

pub(super) const SET: &str = "set";
pub(super) const DICTIONARY: &str = "dict";
/// The label of a record whose own is no symbol, and comes as its first field.
pub(super) const RECORD: &str = "record";

/// Printing or parsing a number takes time by the square of its length.
const MOST_DIGITS: usize = 4096;

pub(super) enum Fault {
    Unfinished,
    TooDeep,
    TooLarge,
    Syntax,
}

impl From<preserves::Error> for Fault {
    fn from(error: preserves::Error) -> Fault {
        if error.is_eof() { Fault::Unfinished } else { Fault::Syntax }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Fault::TooDeep => write!(f, "values nest deeper than the limit of {MAX_DEPTH}"),
            Fault::TooLarge => write!(f, "a number is over the limit of {MOST_DIGITS} digits"),
            Fault::Unfinished | Fault::Syntax => f.write_str("this is not a Preserves value"),
        }
    }
}

/// Refuses a text with a number that would take too long to parse.
pub(super) fn check_numbers(text: &str) -> Result<(), Fault> {
    let mut numbers = text.split(|c: char| !c.is_ascii_digit());
    let is_too_large = text.len() > MOST_DIGITS && numbers.any(|it| it.len() > MOST_DIGITS);
    if is_too_large { Err(Fault::TooLarge) } else { Ok(()) }
}

/// The library's own source overflows on a length near 2^64, which damage can give.
pub(super) struct Bytes<'a> {
    inner: BytesBinarySource<'a>,
    /// The last run of bytes that was read as one.
    last_run: Cow<'a, [u8]>,
}

/// A reader of either syntax.
pub(super) trait ReaderOfBytes<'a>: Reader<'a> {
    fn bytes(&mut self) -> &mut Bytes<'a>;
}

impl<'a> ReaderOfBytes<'a> for PackedReader<'a, Bytes<'a>> {
    fn bytes(&mut self) -> &mut Bytes<'a> {
        &mut self.source
    }
}

impl<'a> ReaderOfBytes<'a> for TextReader<'a, Bytes<'a>> {
    fn bytes(&mut self) -> &mut Bytes<'a> {
        &mut self.source
    }
}

impl<'a> Bytes<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Bytes<'a> {
        Bytes { inner: BytesBinarySource::new(bytes), last_run: Cow::default() }
    }

    pub(super) fn position(&self) -> usize {
        self.inner.index as usize
    }

    fn has(&mut self, count: u64) -> ReaderResult<()> {
        let fits = count <= self.inner.bytes.len() as u64;
        if fits { Ok(()) } else { Err(self.wrap_syntax_error(SyntaxError::eof())) }
    }
}

impl<'a> BinarySource<'a> for Bytes<'a> {
    fn mark(&mut self) -> io::Result<usize> {
        self.inner.mark()
    }

    fn restore(&mut self, mark: usize) -> io::Result<()> {
        self.inner.restore(mark)
    }

    fn input_position(&mut self) -> Option<usize> {
        self.inner.input_position()
    }

    fn skip(&mut self) -> io::Result<()> {
        self.inner.skip()
    }

    fn peek(&mut self) -> io::Result<Option<u8>> {
        self.inner.peek()
    }

    fn discard(&mut self, count: u64) -> ReaderResult<()> {
        self.has(count).and_then(|()| self.inner.discard(count))
    }

    fn readbytes(&mut self, count: u64) -> ReaderResult<Cow<'a, [u8]>> {
        self.has(count)?;
        self.last_run = self.inner.readbytes(count)?;
        Ok(self.last_run.clone())
    }

    fn readbytes_into(&mut self, bytes: &mut [u8]) -> ReaderResult<()> {
        self.inner.readbytes_into(bytes)
    }

    fn read_to_end(&mut self) -> ReaderResult<Cow<'a, [u8]>> {
        self.inner.read_to_end()
    }
}

/// An object within an actor, to which events are sent. They are numbered as they appear.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Entity(usize);

#[derive(Default)]
pub(super) struct Values {
    /// Each is named by its actor, its facet and its address.
    entities: HashMap<[Value; 3], Entity>,
    owners: Vec<Value>,
}

impl Values {
    pub(super) fn entity(&mut self, name: [Value; 3]) -> Entity {
        *self.entities.entry(name).or_insert_with_key(|[actor, ..]| {
            self.owners.push(actor.clone());
            Entity(self.owners.len() - 1)
        })
    }

    /// The id of its actor.
    pub(super) fn owner(&self, entity: Entity) -> &Value {
        &self.owners[entity.0]
    }

    /// The entity that a reference is to.
    pub(super) fn referred_to(value: &Value) -> Option<Entity> {
        let View::Sealed(sealed) = value.view() else { return None };
        Some(Entity(sealed.id().checked_sub(1)? as usize))
    }

    /// From `ACTOR/FACET:ADDRESS`, which a name and caveats may follow.
    fn reference(&mut self, text: &str) -> Option<Value> {
        let ((actor, rest), number) = (text.split_once('/')?, u64::from_str_radix);
        let (facet, rest) = rest.split_once(':')?;
        let address = rest.split(|c: char| !c.is_ascii_hexdigit()).next()?;
        let name = [number(actor, 10).ok()?, number(facet, 10).ok()?, number(address, 16).ok()?];
        let Entity(index) = self.entity(name.map(|number| number.to_value()));
        Some(Sealed::empty("entity", index as u64 + 1).to_value())
    }

    pub(super) fn read<'a>(&mut self, reader: &mut impl ReaderOfBytes<'a>) -> Result<Value, Fault> {
        self.nested(reader, 0)
    }

    /// The library's own way through a value has no limit to its depth.
    fn nested<'a>(
        &mut self,
        reader: &mut impl ReaderOfBytes<'a>,
        depth: usize,
    ) -> Result<Value, Fault> {
        if depth >= MAX_DEPTH {
            return Err(Fault::TooDeep);
        }
        loop {
            match reader.peek_class()?.ok_or(Fault::Unfinished)? {
                NextToken::End => return Err(Fault::Syntax),
                NextToken::Annotation => {
                    reader.open_annotation()?;
                    self.nested(reader, depth + 1)?;
                    reader.close_annotation()?;
                }
                NextToken::Value(ValueClass::Atomic(_)) => return atom(reader),
                NextToken::Value(ValueClass::Compound(class)) => {
                    return self.compound(reader, class, depth + 1);
                }
                NextToken::Value(ValueClass::Embedded) => {
                    reader.open_embedded()?;
                    let inner = self.nested(reader, depth + 1)?;
                    reader.close_embedded()?;
                    let text = if let View::String(text) = inner.view() { text } else { "" };
                    return Ok(self
                        .reference(text)
                        .unwrap_or_else(|| Value::record("embedded", [inner])));
                }
            }
        }
    }

    fn compound<'a>(
        &mut self,
        reader: &mut impl ReaderOfBytes<'a>,
        class: CompoundClass,
        depth: usize,
    ) -> Result<Value, Fault> {
        let item = match class {
            CompoundClass::Record => reader.open_record().map(|()| Item::RecordField),
            CompoundClass::Sequence => reader.open_sequence().map(|()| Item::SequenceValue),
            CompoundClass::Set => reader.open_set().map(|()| Item::SetValue),
            CompoundClass::Dictionary => reader.open_dictionary().map(|()| Item::DictionaryKey),
        }?;
        let (mut items, mut between) = (Vec::new(), boundary::Type::default());
        while !reader.close_compound(&mut between, &item)? {
            items.push(if class == CompoundClass::Dictionary {
                let key = self.nested(reader, depth + 1)?;
                between.shift(Some(Item::DictionaryValue));
                reader.boundary(&between)?;
                Value::sequence([key, self.nested(reader, depth + 1)?])
            } else {
                self.nested(reader, depth)?
            });
        }
        // The text and the binary have these in different orders.
        if matches!(class, CompoundClass::Set | CompoundClass::Dictionary) {
            items.sort();
        }
        Ok(match class {
            CompoundClass::Sequence => Value::sequence(items),
            CompoundClass::Set => Value::record(SET, items),
            CompoundClass::Dictionary => Value::record(DICTIONARY, items),
            CompoundClass::Record => match items.first().ok_or(Fault::Syntax)?.view() {
                View::Symbol(label) => Value::record(label, items.split_off(1)),
                _ => Value::record(RECORD, items),
            },
        })
    }
}

fn atom<'a>(reader: &mut impl ReaderOfBytes<'a>) -> Result<Value, Fault> {
    reader.bytes().last_run = Cow::default();
    Ok(match reader.next_atom()? {
        Atom::Boolean(flag) => flag.to_value(),
        Atom::Double(number) => number.to_value(),
        Atom::String(text) => (*text).to_value(),
        Atom::ByteString(bytes) => bytes.into_owned().to_value(),
        Atom::Symbol(name) => Value::symbol(&name),
        // The library drops the sign of some binary integers of 17 bytes.
        Atom::SignedInteger(_) if !reader.bytes().last_run.is_empty() => {
            integer(&BigInt::from_signed_bytes_be(&reader.bytes().last_run).into())?
        }
        Atom::SignedInteger(number) => integer(&number)?,
    })
}

fn integer(number: &SignedInteger) -> Result<Value, Fault> {
    match number.repr() {
        SignedIntegerRepr::I128(number) => Ok(number.to_value()),
        SignedIntegerRepr::U128(number) => Ok(number.to_value()),
        SignedIntegerRepr::Big(number) if number.bits() / 4 > MOST_DIGITS as u64 => {
            Err(Fault::TooLarge)
        }
        SignedIntegerRepr::Big(number) => {
            Ok(Value::record("int128", [number.to_string().to_value()]))
        }
    }
}

/// The label and the fields of a record. A symbol counts as one without fields.
pub(super) fn parts(value: &Value) -> (&'static str, &[Value]) {
    match value.view() {
        View::Record(label, fields) => (label.as_str(), fields),
        View::Symbol(name) => (name.as_str(), &[]),
        _ => ("", &[]),
    }
}
