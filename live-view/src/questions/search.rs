//! What the search box asks for.

use std::ops::ControlFlow::{Break, Continue};

use syndicate_runtime::trace::{ActorPath, Kind, Step};
use syndicate_runtime::{Value, View};
use syndicate_tracer::bookkeeping::is_seen_through;
use syndicate_tracer::topic::{Topic, any_key, layers};
use syndicate_tracer::{Cast, Error, Line, Store, parse_value};

use super::replay::each_record;
use super::step::each_value;
use crate::graph::parts::Node;
use crate::model::clock::{Span, has_a_place, nanos, point_at};
use crate::words::shorten;

/// The search stops at this many actions.
pub(crate) const MOST_HITS: usize = 200;

/// A part of a name, a path, a record's label, one of its fields, or a pattern.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Query {
    /// In lower case.
    words: String,
    path: Option<ActorPath>,
    /// The words as a number or an id.
    atom: Option<Value>,
    pub(crate) pattern: Option<Value>,
    /// Why it is no pattern, though it looks like one.
    pub(crate) flaw: Option<String>,
}

impl Query {
    pub(crate) fn new(text: &str) -> Option<Query> {
        let text = Some(text.trim()).filter(|text| !text.is_empty())?;
        let looks_like_a_pattern = text.contains(['(', '[', '"']) || text.starts_with('?');
        let parsed = looks_like_a_pattern.then(|| parse_value(text));
        let flaw = parsed.as_ref().and_then(|it| it.as_ref().err()).map(ToString::to_string);
        let pattern = parsed.and_then(Result::ok);
        Some(Query {
            words: text.to_lowercase(),
            path: text.parse().ok(),
            atom: parse_value(text).ok(),
            pattern,
            flaw,
        })
    }

    pub(crate) fn names(&self, node: &Node) -> bool {
        self.names_actor(&node.name, node.sole.as_ref())
    }

    pub(crate) fn names_actor(&self, name: &str, path: Option<&ActorPath>) -> bool {
        let is_within = |(own, wanted): (&ActorPath, &ActorPath)| own.is_within(wanted);
        name.to_lowercase().contains(&self.words)
            || path.zip(self.path.as_ref()).is_some_and(is_within)
    }

    /// Whether values of this topic may be among those asked for.
    pub(crate) fn is_about(&self, topic: Topic) -> bool {
        let label = |topic: Topic| topic.text().trim_start_matches('?').to_lowercase();
        label(topic)
            == self.pattern.as_ref().map_or_else(|| self.words.clone(), |it| label(Topic::of(it)))
    }

    fn is_word(&self, text: &str) -> bool {
        text.chars().flat_map(char::to_lowercase).eq(self.words.chars())
    }

    /// A string counts if it has the words anywhere in it.
    fn is_key(&self, key: &Value) -> bool {
        match key.view() {
            View::String(text) => text.to_lowercase().contains(&self.words),
            View::Symbol(symbol) => self.is_word(symbol.as_str()),
            _ => self.atom.as_ref() == Some(key),
        }
    }

    fn matches(&self, value: &Value) -> bool {
        layers(value).any(|layer| match &self.pattern {
            Some(pattern) => !layer.is_wildcard() && layer.overlaps(pattern),
            None => {
                layer.label().is_some_and(|it| self.is_word(it.as_str()))
                    || any_key(layer, &mut |key| self.is_key(key))
            }
        })
    }
}

#[derive(Clone)]
pub(crate) struct Hit {
    pub(crate) step: Step,
    pub(crate) text: String,
}

/// The first actions that mention what is asked for.
pub(crate) fn hits(
    store: Store,
    query: &Query,
    (range, is_timeless): (Option<Span>, bool),
    show: &dyn Fn(Vec<Hit>),
) -> Result<Vec<Hit>, Error> {
    let (mut cast, mut hits) = (Cast::default(), Vec::new());
    let Span { from, to } = range.unwrap_or(Span { from: 0, to: u64::MAX });
    each_record(store, range.map(|it| point_at(it.from, is_timeless)), |record| {
        cast.observe(record);
        if has_a_place(record) && nanos(record) > to {
            return Break(());
        }
        let mut is_hit = false;
        if matches!(record.kind, Kind::Interpreted(_) | Kind::Work(_))
            && !is_seen_through(record)
            && nanos(record) >= from
        {
            each_value(record, |_, value| is_hit |= query.matches(value));
        }
        if is_hit {
            let text = shorten(
                &format!("{} {:#}", cast.label(&record.actor), Line::new(record, &cast)),
                300,
            );
            hits.push(Hit { step: record.step, text });
            show(hits.clone());
        }
        if hits.len() < MOST_HITS { Continue(()) } else { Break(()) }
    })?;
    Ok(hits)
}
