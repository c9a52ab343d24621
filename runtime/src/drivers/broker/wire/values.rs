//! Reads a value, or the token that opens one.

use std::borrow::Cow;
use std::fmt;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use serde::Deserialize;
use serde::de::{DeserializeSeed, Deserializer, Error, MapAccess, SeqAccess, Visitor};

use super::place::too_deep;
use crate::drivers::broker::limits::{
    FEW_NEW_NAMES, MAX_CROSSINGS, MAX_NESTING, MAX_NEW_NAME_BYTES, MAX_NEW_NAMES,
    MAX_NEW_NAMES_IN_ALL,
};
use crate::value::{Id, Symbol, ToValue, Value};

/// What a connection may still bring. A client trusts its server, which has limited the others.
pub(crate) struct Allowance {
    new_names: Option<usize>,
    /// The process's table of symbols takes a lock, and a connection uses few.
    recent: [Symbol; 8],
}

impl Allowance {
    pub(crate) fn for_a_peer() -> Allowance {
        Allowance { new_names: Some(MAX_NEW_NAMES), ..Allowance::unlimited() }
    }

    pub(crate) fn unlimited() -> Allowance {
        Allowance { new_names: None, recent: [Symbol::OBSERVE; 8] }
    }

    pub(super) fn crossings(&self) -> usize {
        if self.new_names.is_some() { MAX_CROSSINGS } else { usize::MAX }
    }

    fn symbol(&mut self, name: &str) -> Result<Symbol, String> {
        let slot = name.bytes().take(2).fold(name.len(), |sum, it| sum + usize::from(it)) % 8;
        if self.recent[slot].as_str() != name {
            self.recent[slot] = self.intern(name)?;
        }
        Ok(self.recent[slot])
    }

    fn intern(&mut self, name: &str) -> Result<Symbol, String> {
        static IN_ALL: AtomicUsize = AtomicUsize::new(0);
        let Some(left) = &mut self.new_names else { return Ok(Symbol::new(name)) };
        if let Some(known) = Symbol::known(name) {
            return Ok(known);
        }
        if name.len() > MAX_NEW_NAME_BYTES {
            return Err(format!(
                "a new name is longer than the limit of {MAX_NEW_NAME_BYTES} bytes"
            ));
        }
        *left = left.checked_sub(1).ok_or_else(|| {
            format!("it brings more new labels and symbols than the limit of {MAX_NEW_NAMES}")
        })?;
        if IN_ALL.fetch_add(1, Relaxed) >= MAX_NEW_NAMES_IN_ALL
            && MAX_NEW_NAMES - *left > FEW_NEW_NAMES
        {
            return Err("the server has no room for another label or symbol".into());
        }
        Ok(Symbol::new(name))
    }
}

pub(super) enum Item {
    Whole(Value),
    /// The start of a record or a sequence with this many fields.
    Open(Option<Symbol>, usize),
}

impl Item {
    pub(super) fn whole<E: Error>(self) -> Result<Value, E> {
        match self {
            Item::Whole(value) => Ok(value),
            Item::Open(..) => Err(E::custom("a value has `arity` in place of `fields`")),
        }
    }
}

/// A string that is borrowed unless it has escapes.
pub(super) struct Text<'a>(pub(super) Cow<'a, str>);

impl<'a> Deserialize<'a> for Text<'a> {
    fn deserialize<D: Deserializer<'a>>(parser: D) -> Result<Text<'a>, D::Error> {
        struct Either;
        impl<'a> Visitor<'a> for Either {
            type Value = Cow<'a, str>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a string")
            }

            fn visit_borrowed_str<E>(self, text: &'a str) -> Result<Self::Value, E> {
                Ok(text.into())
            }

            fn visit_str<E>(self, text: &str) -> Result<Self::Value, E> {
                Ok(text.to_owned().into())
            }
        }
        parser.deserialize_str(Either).map(Text)
    }
}

pub(super) struct ItemReader<'r> {
    pub(super) allowance: &'r mut Allowance,
    /// How many records and sequences lie around it.
    pub(super) depth: usize,
}

impl<'a> DeserializeSeed<'a> for ItemReader<'_> {
    type Value = Item;

    fn deserialize<D: Deserializer<'a>>(self, parser: D) -> Result<Item, D::Error> {
        if self.depth > MAX_NESTING {
            return Err(D::Error::custom(too_deep()));
        }
        parser.deserialize_any(self)
    }
}

fn atom<E>(value: impl ToValue) -> Result<Item, E> {
    Ok(Item::Whole(value.to_value()))
}

fn from_hex(digits: &str) -> Option<Vec<u8>> {
    let digit = |byte: &u8| char::from(*byte).to_digit(16).map(|it| it as u8);
    let byte = |pair: &[u8]| Some(digit(pair.first()?)? << 4 | digit(pair.get(1)?)?);
    digits.as_bytes().chunks(2).map(byte).collect()
}

impl ItemReader<'_> {
    /// An atom that JSON lacks, from the one key of its object.
    fn spelt_out(&mut self, key: &str, text: &str) -> Result<Value, String> {
        let value = match key {
            "@symbol" => Some(self.allowance.symbol(text)?.to_value()),
            "@bytes" => from_hex(text).map(|bytes| bytes.to_value()),
            "@int" => text.parse().ok().and_then(Value::int),
            "@float" => text.parse::<f64>().ok().map(|number| number.to_value()),
            _ => text.parse().ok().map(|number| Id::new(number).to_value()),
        };
        value.ok_or_else(|| format!("the text of a `{key}` is not one"))
    }
}

impl<'a> Visitor<'a> for ItemReader<'_> {
    type Value = Item;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value")
    }

    fn visit_unit<E>(self) -> Result<Item, E> {
        atom(Value::WILDCARD)
    }

    fn visit_bool<E>(self, flag: bool) -> Result<Item, E> {
        atom(flag)
    }

    fn visit_u64<E>(self, number: u64) -> Result<Item, E> {
        atom(number)
    }

    fn visit_i64<E>(self, number: i64) -> Result<Item, E> {
        atom(number)
    }

    fn visit_f64<E>(self, number: f64) -> Result<Item, E> {
        atom(number)
    }

    fn visit_str<E>(self, text: &str) -> Result<Item, E> {
        atom(text)
    }

    fn visit_seq<A: SeqAccess<'a>>(self, list: A) -> Result<Item, A::Error> {
        Fields(self).visit_seq(list).map(|items| Item::Whole(Value::sequence(items)))
    }

    fn visit_map<A: MapAccess<'a>>(mut self, mut object: A) -> Result<Item, A::Error> {
        let (mut label, mut fields, mut arity, mut other) = (None, None, None, None);
        while let Some(Text(key)) = object.next_key()? {
            match &*key {
                "@type" => {
                    let Text(name) = object.next_value()?;
                    label = Some(self.allowance.symbol(&name).map_err(A::Error::custom)?);
                }
                "fields" => {
                    let reader = ItemReader { allowance: self.allowance, depth: self.depth };
                    fields = Some(object.next_value_seed(Fields(reader))?);
                }
                "arity" => arity = Some(object.next_value()?),
                "@symbol" | "@bytes" | "@int" | "@float" | "@id" => {
                    let Text(text) = object.next_value()?;
                    other = Some(self.spelt_out(&key, &text).map_err(A::Error::custom)?);
                }
                _ => return Err(A::Error::custom("an object has a key that no value has")),
            }
        }
        match (label, fields, arity, other) {
            (Some(label), Some(fields), None, None) => {
                Ok(Item::Whole(Value::record(label, fields)))
            }
            (label, None, Some(arity), None) => Ok(Item::Open(label, arity)),
            (None, None, None, Some(value)) => Ok(Item::Whole(value)),
            _ => Err(A::Error::custom("an object is neither a record nor an atom")),
        }
    }
}

/// Reads the values within the one that its reader is for.
struct Fields<'r>(ItemReader<'r>);

impl<'a> DeserializeSeed<'a> for Fields<'_> {
    type Value = smallvec::SmallVec<[Value; 4]>;

    fn deserialize<D: Deserializer<'a>>(self, parser: D) -> Result<Self::Value, D::Error> {
        parser.deserialize_seq(self)
    }
}

impl<'a> Visitor<'a> for Fields<'_> {
    type Value = smallvec::SmallVec<[Value; 4]>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list of fields")
    }

    fn visit_seq<A: SeqAccess<'a>>(self, mut list: A) -> Result<Self::Value, A::Error> {
        let (ItemReader { allowance, depth }, mut fields) = (self.0, Self::Value::new());
        while let Some(item) = list.next_element_seed(ItemReader { allowance, depth: depth + 1 })? {
            fields.push(item.whole()?);
        }
        Ok(fields)
    }
}
