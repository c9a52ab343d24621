//! Values and sets as JSON that survives tools which hold every number in a double.

use serde_json::{Value as Json, json};
use syndicate_runtime::{AssertionSet, Id, Sealed, Symbol, Term, ToValue, Value, View};

use super::Parsed;
use crate::limits::MAX_DEPTH;
use crate::sets::{Malformed, build_set, too_deep};

/// Doubles hold every integer up to this.
const EXACT: u64 = (1 << 53) - 1;

pub(super) fn number_to_json(n: u64) -> Json {
    if n <= EXACT { n.into() } else { n.to_string().into() }
}

/// Also takes `1e+15`, which is how `jq` prints some integers.
fn exact_integer(json: &Parsed<'_>) -> Option<i128> {
    match *json {
        Parsed::Natural(n) => Some(n.into()),
        Parsed::Negative(n) => Some(n.into()),
        Parsed::Float(x) if x.fract() == 0.0 && x.abs() <= EXACT as f64 => Some(x as i128),
        _ => None,
    }
}

pub fn read_number(json: &Parsed<'_>) -> Result<u64, Malformed> {
    let number = json
        .as_str()
        .map_or_else(|| exact_integer(json)?.try_into().ok(), |text| text.parse().ok());
    number.ok_or("a whole number is missing".into())
}

pub(super) fn read_text<'a>(json: &'a Parsed<'_>) -> Result<&'a str, Malformed> {
    json.as_str().ok_or("a string is missing".into())
}

pub(super) fn read_list<T, C: FromIterator<T>>(
    json: &Parsed<'_>,
    read: impl FnMut(&Parsed<'_>) -> Result<T, Malformed>,
) -> Result<C, Malformed> {
    json.as_list().ok_or("a list is missing")?.iter().map(read).collect()
}

pub(super) fn value_to_json(value: &Value) -> Json {
    nested_to_json(value, 0)
}

fn nested_to_json(value: &Value, depth: usize) -> Json {
    let all = |items: &[Value]| {
        items.iter().map(|item| nested_to_json(item, depth + 1)).collect::<Json>()
    };
    match value.view() {
        View::Wildcard => Json::Null,
        View::Bool(b) => b.into(),
        View::Int(n) if n.unsigned_abs() <= EXACT.into() => (n as i64).into(),
        View::Int(n) => json!({ "int": n.to_string() }),
        View::Float(x) => json!({ "float": format!("{x:?}") }),
        View::String(text) => text.into(),
        View::Bytes(bytes) => {
            json!({ "bytes": bytes.iter().map(|byte| format!("{byte:02x}")).collect::<String>() })
        }
        View::Symbol(symbol) => json!({ "symbol": symbol.as_str() }),
        View::Id(id) => json!({ "id": number_to_json(id.get()) }),
        View::Sealed(sealed) => {
            json!({ "sealed": sealed.kind(), "serial": number_to_json(sealed.id()) })
        }
        View::Record(..) | View::Sequence(_) if depth >= MAX_DEPTH => {
            nested_to_json(&too_deep(), depth)
        }
        View::Record(label, fields) => [("record", label.as_str().into()), ("fields", all(fields))]
            .into_iter()
            .collect::<Json>(),
        View::Sequence(items) => all(items),
    }
}

pub(super) fn read_value(json: &Parsed<'_>) -> Result<Value, Malformed> {
    read_nested(json, 0)
}

fn read_nested(json: &Parsed<'_>, depth: usize) -> Result<Value, Malformed> {
    let all = |items: &Parsed<'_>| match depth < MAX_DEPTH {
        true => read_list::<_, Vec<_>>(items, |item| read_nested(item, depth + 1)),
        false => Err("values nest deeper than the limit".into()),
    };
    let value = match json {
        Parsed::Null => Some(Value::WILDCARD),
        Parsed::Bool(b) => Some(b.to_value()),
        Parsed::Natural(_) | Parsed::Negative(_) | Parsed::Float(_) => {
            exact_integer(json).and_then(Value::int)
        }
        Parsed::Text(text) => Some(str::to_value(text)),
        Parsed::List(_) => Some(Value::sequence(all(json)?)),
        Parsed::Object(_) if json["record"].as_str().is_some() => {
            Some(Value::record(read_text(&json["record"])?, all(&json["fields"])?))
        }
        Parsed::Object(_) => json.entries().find_map(|(key, inner)| match key {
            "int" => Value::int(inner.as_str()?.parse().ok()?),
            "float" => Some(inner.as_str()?.parse::<f64>().ok()?.to_value()),
            "bytes" => read_hex(inner.as_str()?).map(|bytes| bytes.to_value()),
            "symbol" => Some(Symbol::new(inner.as_str()?).to_value()),
            "id" => Some(Id::new(read_number(inner).ok()?).to_value()),
            "sealed" => {
                Some(Sealed::empty(inner.as_str()?, read_number(&json["serial"]).ok()?).to_value())
            }
            _ => None,
        }),
    };
    value.ok_or("a value is malformed".into())
}

fn read_hex(text: &str) -> Option<Vec<u8>> {
    let digit = |byte: Option<&u8>| char::from(*byte?).to_digit(16);
    text.as_bytes()
        .chunks(2)
        .map(|pair| Some((digit(pair.first())? * 16 + digit(pair.get(1))?) as u8))
        .collect()
}

pub(super) fn set_to_json(set: &AssertionSet) -> Json {
    terms_to_json(&set.terms())
}

fn terms_to_json(terms: &[Term]) -> Json {
    let term = |term: &Term| match term.except.is_empty() {
        true => value_to_json(&term.pattern),
        false => {
            json!({ "all": value_to_json(&term.pattern), "except": terms_to_json(&term.except) })
        }
    };
    terms.iter().map(term).collect()
}

/// `line_bytes` is the size of the record that the set is part of.
pub(super) fn read_set(json: &Parsed<'_>, line_bytes: usize) -> Result<AssertionSet, Malformed> {
    build_set(&read_terms(json)?, line_bytes)
}

fn read_terms(json: &Parsed<'_>) -> Result<Vec<Term>, Malformed> {
    read_list(json, |term| match term.get("except").zip(term.get("all")) {
        Some((except, pattern)) => {
            Ok(Term { pattern: read_value(pattern)?, except: read_terms(except)? })
        }
        None => read_value(term).map(Term::from),
    })
}
