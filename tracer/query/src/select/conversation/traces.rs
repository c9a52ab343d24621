//! In an imported trace of spans, a request has an id, and so nothing has to be guessed.

use std::sync::Arc;

use foldhash::HashSet;
use syndicate_runtime::Value;
use syndicate_runtime::trace::{Kind, Record, Work};
use syndicate_tracer_format::cast::name_text;
use syndicate_tracer_format::error::Error;
use syndicate_tracer_store::steps::{StepSet, likely_causes};
use syndicate_tracer_store::store::Store;

/// So many of its first digits can stand for an id.
const SHORTEST_ID: usize = 6;
/// The records that bring a message to a span: its delivery, its enqueueing and its sending.
const LEAD_IN: usize = 3;

fn works(store: &Store) -> impl Iterator<Item = Arc<Work>> {
    store
        .records(None)
        .filter_map(|it| if let Kind::Work(work) = it.kind { Some(work) } else { None })
}

pub(super) fn has_trace_ids(store: &Store) -> bool {
    store.header().has_spans() && works(store).next().is_some_and(|it| it.trace.is_some())
}

/// The traces that `pattern` is the id of, or else those with a span whose name or attribute it matches.
fn chosen(store: &Store, pattern: &Value) -> Result<HashSet<Arc<str>>, Error> {
    let text = name_text(pattern);
    let digits = text.to_lowercase();
    let [mut named, mut begun, mut matched] = <[HashSet<Arc<str>>; 3]>::default();
    let mut example = None;
    for work in works(store) {
        let Some(id) = &work.trace else { continue };
        let is_it = **id == text || id.trim_start_matches('0') == digits.trim_start_matches('0');
        named.extend(is_it.then(|| id.clone()));
        begun.extend((digits.len() >= SHORTEST_ID && id.starts_with(&digits)).then(|| id.clone()));
        matched.extend(work.values().any(|it| it.overlaps(pattern)).then(|| id.clone()));
        example.get_or_insert_with(|| id.clone());
    }
    if named.is_empty() && begun.len() > 1 {
        let count = begun.len();
        return Err(Error::Selection(format!(
            "{count} trace ids start with {text}; give more digits"
        )));
    }
    [named, begun, matched].into_iter().find(|ids| !ids.is_empty()).ok_or_else(|| {
        let example = syndicate_runtime::Escaped(example.as_deref().unwrap_or_default());
        Error::Selection(format!(
            "--conversation {pattern} matches nothing in this trace; give a trace id such as {example}, or a span's name or attribute"
        ))
    })
}

/// Calls `each` with the spans of the chosen traces, what they led to short of another trace's
/// span, and the messages that set them off.
pub(super) fn each_member(
    store: &Store,
    pattern: &Value,
    mut each: impl FnMut(&Record),
) -> Result<(), Error> {
    let (ids, mut members) = (chosen(store, pattern)?, StepSet::default());
    for record in store.records(None) {
        let belongs = match &record.kind {
            Kind::Work(work) | Kind::Failure(work) => {
                work.trace.as_ref().is_some_and(|id| ids.contains(id))
            }
            _ => likely_causes(&record).any(|cause| members.contains(cause)),
        };
        if !belongs {
            continue;
        }
        let from_outside = likely_causes(&record).filter(|cause| !members.contains(*cause));
        for cause in from_outside.filter(|_| matches!(record.kind, Kind::Work(_))) {
            let before = |it: &Record| store.record(likely_causes(it).next()?);
            let delivery = store.record(cause).filter(|it| matches!(it.kind, Kind::Delivered(_)));
            std::iter::successors(delivery, before).take(LEAD_IN).for_each(|it| each(&it));
        }
        members.extend([record.step]);
        each(&record);
    }
    Ok(())
}
