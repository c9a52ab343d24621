//! Racket data as values. What has no counterpart becomes a sealed value that shows its text.

use syndicate_runtime::{Sealed, ToValue, Value};

use super::datum::{Datum, Form};

/// The body of a message, which Racket prints as an expression.
pub(super) fn message(text: &str) -> Value {
    Datum::whole(text).map_or_else(|_| opaque(text), |datum| expression(&datum))
}

/// An actor's name. Names are displayed, so a string has lost its quotes.
pub(super) fn name(text: &str) -> Option<Value> {
    (text != "#f").then(|| Datum::whole(text).map_or_else(|_| text.to_value(), |name| data(&name)))
}

/// A datum that stands for itself.
pub(super) fn data(datum: &Datum<'_>) -> Value {
    let value = match &datum.form {
        Form::Word => word(datum.text),
        Form::String(text) => Some(text.to_value()),
        Form::Bytes(bytes) => Some(bytes.to_value()),
        Form::List(items) if items.iter().any(|item| item.text == ".") => None,
        Form::List(items) | Form::Vector(items) => Some(Value::sequence(each(items, data))),
        Form::Prefab(items) => items.split_first().and_then(|(key, fields)| {
            // The key of a subtype is a list that starts with its name.
            let label = key.list().map_or(Some(key), <[_]>::first)?;
            record(label, each(fields, data))
        }),
        Form::Quoted(inner) => Some(data(inner)),
        Form::Unquoted(inner) => Some(expression(inner)),
        Form::Opaque => None,
    };
    value.unwrap_or_else(|| opaque(datum.text))
}

/// A datum in which a list is a call of a constructor.
fn expression(datum: &Datum<'_>) -> Value {
    let Some((constructor, arguments)) = datum.list().and_then(<[_]>::split_first) else {
        return data(datum);
    };
    let value = match constructor.text {
        "list" | "vector" => Some(Value::sequence(each(arguments, expression))),
        "cons" | "list*" | "mcons" | "box" | "hash" | "hasheq" | "hasheqv" | "hashalw" | "set"
        | "seteq" | "seteqv" => None,
        _ => record(constructor, each(arguments, expression)),
    };
    value.unwrap_or_else(|| opaque(datum.text))
}

fn each(items: &[Datum<'_>], convert: fn(&Datum<'_>) -> Value) -> Vec<Value> {
    items.iter().map(convert).collect()
}

fn record(label: &Datum<'_>, fields: Vec<Value>) -> Option<Value> {
    matches!(label.form, Form::Word).then(|| Value::record(symbol(label.text).as_str(), fields))
}

fn opaque(text: &str) -> Value {
    Sealed::empty(text, 0).to_value()
}

fn word(text: &str) -> Option<Value> {
    match text {
        "#t" | "#true" => Some(true.to_value()),
        "#f" | "#false" => Some(false.to_value()),
        "+inf.0" => Some(f64::INFINITY.to_value()),
        "-inf.0" => Some(f64::NEG_INFINITY.to_value()),
        "+nan.0" => Some(f64::NAN.to_value()),
        _ if text.starts_with("#\\") => character(&text[2..]).map(|c| c.to_string().to_value()),
        _ if text.starts_with('#') && !text.starts_with("#%") => None,
        _ if is_integer(text) => Value::int(text.parse().ok()?),
        _ if text.split_once('/').is_some_and(|(n, d)| is_integer(n) && is_integer(d)) => None,
        _ => {
            // Rust would also take `inf` and `nan`, which are symbols here.
            let float = text.parse::<f64>().ok().filter(|_| text.contains(char::is_numeric));
            Some(float.map_or_else(|| Value::symbol(&symbol(text)), |float| float.to_value()))
        }
    }
}

fn is_integer(text: &str) -> bool {
    let digits = text.strip_prefix(['+', '-']).unwrap_or(text);
    !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())
}

fn character(name: &str) -> Option<char> {
    Some(match name {
        "nul" | "null" => '\0',
        "backspace" => '\x08',
        "tab" => '\t',
        "newline" | "linefeed" => '\n',
        "vtab" => '\x0b',
        "page" => '\x0c',
        "return" => '\r',
        "space" => ' ',
        "rubout" | "delete" => '\x7f',
        _ => name.parse().ok().or_else(|| {
            char::from_u32(u32::from_str_radix(name.strip_prefix(['u', 'U'])?, 16).ok()?)
        })?,
    })
}

/// A symbol's name, without the bars and backslashes that protect it.
fn symbol(text: &str) -> String {
    let (mut name, mut chars, mut in_bars) = (String::new(), text.chars(), false);
    while let Some(c) = chars.next() {
        match c {
            '|' => in_bars = !in_bars,
            '\\' if !in_bars => name.extend(chars.next()),
            _ => name.push(c),
        }
    }
    name
}
