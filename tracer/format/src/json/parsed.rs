//! JSON as it is read: a third of the size of `serde_json::Value`, and borrowing its strings.

use std::borrow::Cow;
use std::fmt;
use std::ops::Index;

use serde::de::{Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};

#[derive(Debug, PartialEq)]
pub enum Parsed<'a> {
    Null,
    Bool(bool),
    Natural(u64),
    Negative(i64),
    Float(f64),
    Text(Cow<'a, str>),
    List(Box<[Parsed<'a>]>),
    /// Its keys are all `Text`.
    Object(Box<[(Parsed<'a>, Parsed<'a>)]>),
}

impl<'a> Parsed<'a> {
    /// The caller must have checked that `text` does not nest too deeply.
    pub fn parse_deep(text: &'a str) -> serde_json::Result<Parsed<'a>> {
        let mut parser = serde_json::Deserializer::from_str(text);
        parser.disable_recursion_limit();
        Parsed::deserialize(&mut parser).and_then(|parsed| parser.end().map(|()| parsed))
    }

    pub fn entries(&self) -> impl DoubleEndedIterator<Item = (&str, &Parsed<'a>)> {
        let entries = if let Parsed::Object(entries) = self { &entries[..] } else { &[] };
        entries.iter().filter_map(|(key, value)| Some((key.as_str()?, value)))
    }

    pub fn get(&self, key: &str) -> Option<&Parsed<'a>> {
        self.entries().rfind(|(other, _)| *other == key).map(|(_, value)| value)
    }

    pub fn as_str(&self) -> Option<&str> {
        if let Parsed::Text(text) = self { Some(text) } else { None }
    }

    pub fn as_bool(&self) -> Option<bool> {
        if let Parsed::Bool(flag) = self { Some(*flag) } else { None }
    }

    pub fn as_list(&self) -> Option<&[Parsed<'a>]> {
        if let Parsed::List(items) = self { Some(items) } else { None }
    }

    pub fn is_null(&self) -> bool {
        matches!(self, Parsed::Null)
    }
}

/// What is not there is `Null`.
impl<'a> Index<&str> for Parsed<'a> {
    type Output = Parsed<'a>;

    fn index(&self, key: &str) -> &Parsed<'a> {
        self.get(key).unwrap_or(&Parsed::Null)
    }
}

impl<'a> Deserialize<'a> for Parsed<'a> {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Parsed<'a>, D::Error> {
        deserializer.deserialize_any(Builder)
    }
}

struct Builder;

impl<'a> Visitor<'a> for Builder {
    type Value = Parsed<'a>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("JSON")
    }

    fn visit_unit<E>(self) -> Result<Parsed<'a>, E> {
        Ok(Parsed::Null)
    }

    fn visit_bool<E>(self, flag: bool) -> Result<Parsed<'a>, E> {
        Ok(Parsed::Bool(flag))
    }

    fn visit_u64<E>(self, number: u64) -> Result<Parsed<'a>, E> {
        Ok(Parsed::Natural(number))
    }

    fn visit_i64<E>(self, number: i64) -> Result<Parsed<'a>, E> {
        Ok(Parsed::Negative(number))
    }

    fn visit_f64<E>(self, number: f64) -> Result<Parsed<'a>, E> {
        Ok(Parsed::Float(number))
    }

    fn visit_borrowed_str<E>(self, text: &'a str) -> Result<Parsed<'a>, E> {
        Ok(Parsed::Text(text.into()))
    }

    fn visit_str<E>(self, text: &str) -> Result<Parsed<'a>, E> {
        Ok(Parsed::Text(text.to_owned().into()))
    }

    fn visit_seq<A: SeqAccess<'a>>(self, mut list: A) -> Result<Parsed<'a>, A::Error> {
        let items = std::iter::from_fn(|| list.next_element().transpose());
        items.collect::<Result<_, _>>().map(Parsed::List)
    }

    fn visit_map<A: MapAccess<'a>>(self, mut object: A) -> Result<Parsed<'a>, A::Error> {
        let entries = std::iter::from_fn(|| object.next_entry().transpose());
        entries.collect::<Result<_, _>>().map(Parsed::Object)
    }
}
