//! The spans of a file, as they are found, with the names that they share.

use std::collections::BTreeSet;
use std::sync::Arc;

use foldhash::HashMap;
use syndicate_runtime::trace::{Role, Work};
use syndicate_runtime::{Symbol, ToValue, Value};
use syndicate_tracer_format::budget;
use syndicate_tracer_format::json::Parsed;

use super::fields::{field, id_number, is_key, span_id, text, trace_id};
use super::span::{Name, Service, Span};
use crate::read::collector::{Collector, excerpt};
use crate::read::import::texts::Texts;
use crate::read::import::warnings::{counted, warn_of};

/// How many unknown fields a warning names.
const MOST_UNKNOWN: usize = 8;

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
    /// The objects that should have been spans.
    pub(super) without_ids: usize,
    /// The spans that end before they start.
    pub(super) backwards: usize,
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
                self.unknown_fields.insert(excerpt(key));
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
        let skipped = (self.without_ids, "skipped for lack of a trace id or a span id");
        warn_of(collector, ["object is", "objects are"], &[skipped]);
        let backwards = (self.backwards, "an end before the start, and so no length");
        warn_of(collector, ["span has", "spans have"], &[backwards]);
        let is_unnamed = |span: &&Span| !matches!(span.service, Service::Named(_));
        if let count @ 1.. = self.spans.iter().filter(is_unnamed).count() {
            let spans = counted(count, ["span", "spans"]);
            collector.warn(format_args!("the file does not name the service of {spans}"));
        }
    }
}
