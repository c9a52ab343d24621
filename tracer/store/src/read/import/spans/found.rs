//! The spans of a file, as they are found, with the names that they share.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::sync::{Arc, LazyLock};

use foldhash::HashMap;
use syndicate_runtime::trace::{Level, Role, Work};
use syndicate_runtime::{Symbol, ToValue, Value, View};
use syndicate_tracer_format::budget;
use syndicate_tracer_format::json::Parsed;

use super::fields::{field, id_number, is_key, span_id, text, trace_id};
use super::span::{Name, Service, Span, SpanEvent};
use crate::read::collector::Collector;
use crate::read::import::chronicle::counted;

/// How many unknown fields a warning names.
const MOST_UNKNOWN: usize = 8;

/// Gives each text a number.
#[derive(Default)]
pub(super) struct Texts {
    pub(super) all: Vec<Arc<str>>,
    numbers: HashMap<Arc<str>, u32>,
}

impl Texts {
    pub(super) fn number(&mut self, text: &str) -> u32 {
        self.numbers.get(text).copied().unwrap_or_else(|| {
            let (text, number) = (Arc::<str>::from(text), self.all.len() as u32);
            self.all.push(text.clone());
            self.numbers.insert(text, number);
            number
        })
    }
}

#[derive(Default)]
pub(super) struct Found {
    pub(super) spans: Vec<Span>,
    /// That of the first span.
    pub(super) format: Option<&'static str>,
    pub(super) services: Texts,
    traces: Texts,
    /// The last trace id as it was written, since the next span is likely to have the same.
    last_trace: (String, u32),
    /// The runtime's table of symbols takes a lock.
    symbols: HashMap<&'static str, Symbol>,
    unknown_fields: BTreeSet<String>,
    pub(super) without_ids: usize,
    /// The spans that end before they start.
    pub(super) backwards: usize,
    /// The objects that should have been spans.
    pub(super) strays: usize,
}

impl Found {
    pub(super) fn symbol(&mut self, text: &str) -> Symbol {
        self.symbols.get(text).copied().unwrap_or_else(|| {
            let symbol = Symbol::new(text);
            self.symbols.insert(symbol.as_str(), symbol);
            symbol
        })
    }

    pub(super) fn attribute(&mut self, key: &str, value: Value) -> Value {
        Value::record(self.symbol(key), [value])
    }

    /// The span that an object names by its trace id and `id_key`. Without the former, it is in `own`.
    pub(super) fn name(
        &mut self,
        json: &Parsed<'_>,
        id_key: &str,
        own: Option<u32>,
    ) -> Option<Name> {
        let id = span_id(field(json, id_key))?;
        let Some(written) = text(field(json, "traceid")) else { return Some((own?, id)) };
        if self.last_trace.0 != written {
            self.last_trace.1 = self.traces.number(&trace_id(written));
            written.clone_into(&mut self.last_trace.0);
        }
        Some((self.last_trace.1, id))
    }

    /// A span with its ids and its name, or `None` if it lacks the ids.
    pub(super) fn begin(
        &mut self,
        json: &Parsed<'_>,
        [id_key, name_key]: [&str; 2],
    ) -> Option<Span> {
        let name = self.name(json, id_key, None);
        self.without_ids += usize::from(name.is_none());
        let label = self.symbol(text(field(json, name_key)).unwrap_or("unnamed"));
        let mut work = Work::new(label.to_value(), Role::Internal);
        work.trace = Some(self.traces.all[name?.0 as usize].clone());
        work.id = text(field(json, id_key)).and_then(id_number).and_then(|id| id.try_into().ok());
        budget::earn_records(1);
        Some(Span {
            name: name?,
            parent: None,
            is_parent_a_guess: false,
            links: Vec::new(),
            is_shared: false,
            service: Service::Unknown,
            start: None,
            events: Vec::new(),
            work: Arc::new(work),
            turn: None,
        })
    }

    /// Takes note of the fields of `json` that are not among `known`.
    pub(super) fn expect(&mut self, json: &Parsed<'_>, known: &[&str]) {
        for (key, _) in json.entries() {
            if self.unknown_fields.len() < MOST_UNKNOWN && !known.iter().any(|it| is_key(key, it)) {
                self.unknown_fields.insert(key.chars().take(40).collect());
            }
        }
    }

    /// Numbers the traces in order of id, so that ties in time do not go by the order of the file.
    pub(super) fn renumber_traces(&mut self) {
        let ids = std::mem::take(&mut self.traces).all;
        let mut by_id = Vec::from_iter(0..ids.len());
        by_id.sort_unstable_by_key(|old| &ids[*old]);
        let mut numbers = vec![0; ids.len()];
        by_id.into_iter().zip(0..).for_each(|(old, new)| numbers[old] = new);
        for span in &mut self.spans {
            for (trace, _) in span.links.iter_mut().chain([&mut span.name]) {
                *trace = numbers[*trace as usize];
            }
        }
    }

    pub(super) fn report(&self, collector: &mut Collector) {
        if !self.unknown_fields.is_empty() {
            let names = Vec::from_iter(self.unknown_fields.iter().map(|it| format!("{it:?}")));
            collector.warn(format_args!("unknown fields are skipped: {}", names.join(", ")));
        }
        if let count @ 1.. = self.without_ids + self.strays {
            let objects = counted(count, "object is", "objects are");
            collector.warn(format_args!("{objects} skipped for lack of a trace id or a span id"));
        }
        if self.backwards > 0 {
            let spans = counted(self.backwards, "span has", "spans have");
            collector.warn(format_args!("{spans} an end before the start, and so no length"));
        }
        let is_unnamed = |span: &&Span| !matches!(span.service, Service::Named(_));
        if let count @ 1.. = self.spans.iter().filter(is_unnamed).count() {
            let spans = counted(count, "span", "spans");
            collector.warn(format_args!("the file does not name the service of {spans}"));
        }
    }
}

/// In order of their keys, which the formats do not agree on.
pub(super) fn sorted(mut attributes: Vec<Value>) -> Value {
    static NONE: LazyLock<Value> = LazyLock::new(|| Value::sequence([]));
    if attributes.is_empty() {
        return NONE.clone();
    }
    attributes.sort_by_key(Value::label);
    Value::sequence(attributes)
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
    for attribute in sorted(attributes).fields() {
        let _ = write!(text, "{}{attribute}", if text.is_empty() { "" } else { " " });
    }
    SpanEvent { nanos, level: stated.unwrap_or(usual), text: text.into() }
}
