//! Reads the fields that the three formats have in common, in any of the ways that they are spelt.

use std::borrow::Cow;
use std::hash::BuildHasher;
use std::sync::LazyLock;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use foldhash::quality::FixedState;
use syndicate_runtime::trace::Role;
use syndicate_runtime::{ToValue, Value};
use syndicate_tracer_format::json::Parsed;

/// In nanoseconds. It is the unit of Jaeger and Zipkin.
pub(super) const MICROSECOND: u64 = 1000;

/// Whether a key is `known`, which is in lower case. `spanId`, `spanID` and `span_id` are one.
#[inline]
pub(super) fn is_key(key: &str, known: &str) -> bool {
    let (key, known) = (key.as_bytes(), known.as_bytes());
    if key.len() < known.len() || key[0].to_ascii_lowercase() != known[0] {
        return false;
    }
    let letters = key.iter().filter(|byte| **byte != b'_').map(u8::to_ascii_lowercase);
    letters.eq(known.iter().copied())
}

/// What is not there is `Null`.
pub(super) fn field<'a, 'b>(object: &'b Parsed<'a>, known: &str) -> &'b Parsed<'a> {
    object.entries().find(|(key, _)| is_key(key, known)).map_or(&Parsed::Null, |(_, value)| value)
}

pub(super) fn list<'a, 'b>(json: &'b Parsed<'a>) -> &'b [Parsed<'a>] {
    json.as_list().unwrap_or_default()
}

/// One that is empty counts as absent.
pub(super) fn text<'b>(json: &'b Parsed<'_>) -> Option<&'b str> {
    json.as_str().filter(|text| !text.is_empty())
}

/// A number, or a string that holds one, times `unit`.
pub(super) fn amount(json: &Parsed<'_>, unit: u64) -> Option<u64> {
    match json {
        Parsed::Natural(number) => number.checked_mul(unit),
        Parsed::Float(number) => Some(number * unit as f64)
            .filter(|it| (0.0..u64::MAX as f64).contains(it))
            .map(|it| it as u64),
        Parsed::Text(digits) => digits.parse::<u64>().ok()?.checked_mul(unit),
        _ => None,
    }
}

/// A time since the Unix epoch. Writers put 0 for none.
pub(super) fn moment(json: &Parsed<'_>, unit: u64) -> Option<u64> {
    amount(json, unit).filter(|nanos| *nanos > 0)
}

/// The digits of an id are random, so a branch for each would be mispredicted half the time.
fn from_hex(text: &str) -> Option<u128> {
    const NO_DIGIT: u8 = 16;
    static DIGITS: LazyLock<[u8; 256]> = LazyLock::new(|| {
        std::array::from_fn(|byte| {
            (byte as u8 as char).to_digit(16).map_or(NO_DIGIT, |it| it as u8)
        })
    });
    let (digits, mut number, mut seen) = (&*DIGITS, 0, 0);
    for digit in text.bytes().map(|byte| digits[usize::from(byte)]) {
        (number, seen) = (number << 4 | u128::from(digit), seen | digit);
    }
    (seen < NO_DIGIT && (1..=32).contains(&text.len())).then_some(number)
}

/// An id in hex, or in base64 as protobuf writes it.
pub(super) fn id_number(text: &str) -> Option<u128> {
    if let Some(number) = from_hex(text) {
        return Some(number);
    }
    let mut bytes = [0; 18];
    let length = STANDARD.decode_slice(text, &mut bytes).ok().filter(|it| [8, 16].contains(it))?;
    Some(bytes[..length].iter().fold(0, |number, byte| number << 8 | u128::from(*byte)))
}

/// An id of zeros is none. One that is not a number, as in a file written by hand, still names a span.
pub(super) fn span_id(json: &Parsed<'_>) -> Option<u64> {
    let text = text(json)?;
    let number = id_number(text).and_then(|number| u64::try_from(number).ok());
    Some(number.unwrap_or_else(|| FixedState::default().hash_one(text))).filter(|id| *id != 0)
}

/// As Jaeger shows it: 16 digits if those are enough, and otherwise 32.
pub(super) fn trace_id(text: &str) -> Cow<'_, str> {
    match id_number(text) {
        Some(number) if number >> 64 == 0 => format!("{number:016x}").into(),
        Some(number) => format!("{number:032x}").into(),
        None => text.into(),
    }
}

/// The trace id that a user has copied, from a file or from a viewer. `None` if it is not a whole one.
pub fn trace_id_in(text: &str) -> Option<String> {
    let is_whole = [16, 32].contains(&text.len()) || text.ends_with('=');
    (is_whole && id_number(text).is_some()).then(|| trace_id(text).into_owned())
}

/// From `server`, `SERVER`, `SPAN_KIND_SERVER` or OTLP's number.
pub(super) fn role(json: &Parsed<'_>) -> Role {
    let name = json.as_str().unwrap_or_default();
    let name = name.strip_prefix("SPAN_KIND_").unwrap_or(name);
    let code = amount(json, 1);
    let is_it =
        |role: &Role| code == Some(*role as u64 + 1) || name.eq_ignore_ascii_case(role.name());
    Role::ALL.into_iter().filter(|role| *role != Role::Event).find(is_it).unwrap_or(Role::Internal)
}

/// A whole number that may be in a string, since JavaScript could not hold it.
pub(super) fn integer(json: &Parsed<'_>) -> Value {
    let number = json.as_str().and_then(|digits| digits.parse::<i128>().ok());
    number.map_or_else(|| plain(json), |number| number.to_value())
}

pub(super) fn float(json: &Parsed<'_>) -> Value {
    match json {
        Parsed::Natural(number) => (*number as f64).to_value(),
        Parsed::Negative(number) => (*number as f64).to_value(),
        _ => plain(json),
    }
}

pub(super) fn bytes(json: &Parsed<'_>) -> Value {
    let bytes = json.as_str().and_then(|text| STANDARD.decode(text).ok());
    bytes.map_or_else(|| plain(json), |bytes| bytes.to_value())
}

/// JSON that says nothing of its type.
pub(super) fn plain(json: &Parsed<'_>) -> Value {
    match json {
        Parsed::Null => Value::symbol("null"),
        Parsed::Bool(flag) => flag.to_value(),
        Parsed::Natural(number) => number.to_value(),
        Parsed::Negative(number) => number.to_value(),
        Parsed::Float(number) => number.to_value(),
        Parsed::Text(text) => (**text).to_value(),
        Parsed::List(items) => Value::sequence(Vec::from_iter(items.iter().map(plain))),
        Parsed::Object(entries) => {
            let pair = |(key, value): &(_, _)| Value::sequence([plain(key), plain(value)]);
            Value::sequence(Vec::from_iter(entries.iter().map(pair)))
        }
    }
}
