//! OTLP, Jaeger and Zipkin. A service is an actor, and a span is a piece of its work.

// Each uses only those above it.
mod span;

mod surrogates;

mod fields;

mod attributes;

mod found;

mod jaeger;

mod otlp;

mod zipkin;

mod walk;

mod family;

mod services;

mod replay;

use crate::read::collector::Collector;
pub use fields::trace_id_in;
use replay::Replay;

pub(super) fn read(text: String, collector: &mut Collector) -> Replay {
    let text = surrogates::mend(text);
    let mut found = walk::documents(&text, collector);
    drop(text);
    found.report(collector);
    found.renumber_traces();
    let family = family::relate(&mut found.spans, collector);
    Replay::new(found, family)
}
