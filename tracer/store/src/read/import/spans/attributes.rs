//! The attributes of a span or an event. Each is a record with its key for a label.

use std::fmt::Write;

use syndicate_runtime::trace::{Level, Work};
use syndicate_runtime::{Value, View};

use super::span::SpanEvent;

/// In order of their keys, which the formats do not agree on.
pub(super) fn sorted(mut attributes: Vec<Value>) -> Value {
    attributes.sort_by_key(Value::label);
    Value::sequence(attributes)
}

/// Work without any keeps the empty sequence that all such work shares.
pub(super) fn attach(attributes: Vec<Value>, work: &mut Work) {
    if !attributes.is_empty() {
        work.attributes = sorted(attributes);
    }
}

/// Takes the attribute with this key out, and gives its value.
pub(super) fn take(attributes: &mut Vec<Value>, key: &str) -> Option<Value> {
    take_as(attributes, key, |value| Some(value.clone()))
}

/// The same, but one that `read` makes nothing of stays.
pub(super) fn take_as<T>(
    attributes: &mut Vec<Value>,
    key: &str,
    read: impl FnOnce(&Value) -> Option<T>,
) -> Option<T> {
    let at =
        attributes.iter().position(|it| it.label().is_some_and(|label| label.as_str() == key))?;
    read(attributes[at].fields().first()?).inspect(|_| _ = attributes.swap_remove(at))
}

fn level_named(name: &str) -> Option<Level> {
    match name.to_lowercase().as_str() {
        "critical" | "fatal" => Some(Level::Error),
        "warning" => Some(Level::Warn),
        name => Level::ALL.into_iter().find(|level| level.name() == name),
    }
}

/// A string without its quotes, and anything else as it prints.
pub(super) fn words(value: &Value) -> String {
    if let View::String(text) = value.view() { text.to_owned() } else { value.to_string() }
}

/// An exception's type and message lead its line.
pub(super) fn event(nanos: Option<u64>, name: &str, mut attributes: Vec<Value>) -> SpanEvent {
    let stated = take_as(&mut attributes, "level", |it| level_named(&words(it)));
    let usual = if matches!(name, "exception" | "error") { Level::Error } else { Level::Info };
    let mut text = name.to_owned();
    for key in ["exception.type", "exception.message", "message"] {
        let Some(part) = take(&mut attributes, key) else { continue };
        let _ = write!(text, "{}{}", if text.is_empty() { "" } else { ": " }, words(&part));
    }
    attributes.sort_by_key(Value::label);
    for attribute in attributes {
        let _ = write!(text, "{}{attribute}", if text.is_empty() { "" } else { " " });
    }
    SpanEvent { nanos, level: stated.unwrap_or(usual), text: text.into() }
}
