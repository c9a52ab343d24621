//! The crate's patterns: what they match and capture, and how they read as our interests.

use std::collections::BTreeMap;

use foldhash::HashMap;
use syndicate_runtime::{AssertionSet, Symbol, Value, View};

use super::values::{DICTIONARY, Entity, RECORD, Values, parts};

/// How many outlines are kept of the values with one head.
const MOST_OUTLINES: usize = 8;
/// No pattern is spelt out beyond this many fields.
const MOST_FIELDS: usize = 1000;

/// The label of a record or a dictionary, or `None` for a sequence.
pub(super) type Head = Option<Symbol>;

pub(super) enum Pattern {
    Any,
    Bind(Box<Pattern>),
    Literal(Value),
    /// It ignores the fields that it does not name.
    Fields(Head, Vec<(usize, Pattern)>),
    Keys(Vec<(Value, Pattern)>),
}

/// The pattern and the observer of `<Observe PATTERN #:OBSERVER>`.
pub(super) fn interest(value: &Value) -> Option<(Pattern, Entity)> {
    let ("Observe", [pattern, observer]) = parts(value) else { return None };
    Some((Pattern::of(pattern)?, Values::referred_to(observer)?))
}

pub(super) fn head_of(value: &Value) -> Option<Head> {
    matches!(value.view(), View::Record(..) | View::Sequence(_)).then(|| value.label())
}

fn pairs(dictionary: &Value) -> impl Iterator<Item = (&Value, &Value)> {
    let is_a_dictionary = parts(dictionary).0 == DICTIONARY;
    let items = dictionary.fields().iter().filter(move |_| is_a_dictionary);
    items
        .filter_map(|pair| if let [key, value] = pair.fields() { Some((key, value)) } else { None })
}

impl Pattern {
    fn of(value: &Value) -> Option<Pattern> {
        match parts(value) {
            ("_", []) => Some(Pattern::Any),
            ("bind", [inner]) => Some(Pattern::Bind(Box::new(Pattern::of(inner)?))),
            ("lit", [atom]) => Some(Pattern::Literal(atom.clone())),
            ("group", [sort, entries]) => Pattern::group(sort, entries),
            _ => None,
        }
    }

    fn group(sort: &Value, entries: &Value) -> Option<Pattern> {
        let entries = pairs(entries).map(|(key, inner)| Some((key.clone(), Pattern::of(inner)?)));
        let (head, mut fields) = match parts(sort) {
            ("dict", []) => return entries.collect::<Option<_>>().map(Pattern::Keys),
            ("arr", []) => (None, Vec::new()),
            ("rec", [label]) if let View::Symbol(label) = label.view() => (Some(label), Vec::new()),
            ("rec", [label]) => {
                (Some(Symbol::new(RECORD)), vec![(0, Pattern::Literal(label.clone()))])
            }
            _ => return None,
        };
        let first = fields.len();
        for entry in entries {
            let (key, inner) = entry?;
            let View::Int(index) = key.view() else { return None };
            fields
                .push((first + usize::try_from(index).ok().filter(|it| *it < MOST_FIELDS)?, inner));
        }
        Some(Pattern::Fields(head, fields))
    }

    /// `None` if it can match atoms.
    pub(super) fn head(&self) -> Option<Head> {
        match self {
            Pattern::Bind(inner) => inner.head(),
            Pattern::Fields(head, _) => Some(*head),
            Pattern::Keys(_) => Some(Some(Symbol::new(DICTIONARY))),
            Pattern::Any | Pattern::Literal(_) => None,
        }
    }

    /// The fields that it fixes, each with its place.
    pub(super) fn literals(&self) -> Vec<(usize, &Value)> {
        match self {
            Pattern::Bind(inner) => inner.literals(),
            Pattern::Fields(_, fields) => fields
                .iter()
                .filter_map(|(at, it)| {
                    if let Pattern::Literal(value) = it { Some((*at, value)) } else { None }
                })
                .collect(),
            _ => Vec::new(),
        }
    }

    /// What its observer is told of `value`, if that matches.
    pub(super) fn captures(&self, value: &Value) -> Option<Value> {
        let mut captures = Vec::new();
        self.capture(value, &mut captures).map(|()| Value::sequence(captures))
    }

    fn capture(&self, value: &Value, captures: &mut Vec<Value>) -> Option<()> {
        match self {
            Pattern::Any => Some(()),
            Pattern::Literal(own) => (own == value).then_some(()),
            Pattern::Bind(inner) => {
                captures.push(value.clone());
                inner.capture(value, captures)
            }
            _ if self.head() != head_of(value) => None,
            Pattern::Fields(_, fields) => fields
                .iter()
                .try_for_each(|(at, inner)| inner.capture(value.fields().get(*at)?, captures)),
            Pattern::Keys(keys) => keys.iter().try_for_each(|(key, inner)| {
                inner.capture(pairs(value).find(|(other, _)| *other == key)?.1, captures)
            }),
        }
    }

    /// Whether `value` has the fields or keys that the pattern names.
    fn has_room_in(&self, value: &Value) -> bool {
        match self {
            Pattern::Bind(inner) => inner.has_room_in(value),
            _ if self.head() != head_of(value) => false,
            Pattern::Fields(_, fields) => fields.iter().all(|(at, _)| *at < value.fields().len()),
            Pattern::Keys(keys) => keys.iter().all(|(key, _)| pairs(value).any(|it| it.0 == key)),
            _ => false,
        }
    }

    /// As a value with wildcards, and with the fields or keys of `like` if that has room for it.
    fn spelt(&self, like: Option<&Value>) -> Value {
        match (self, like.filter(|like| self.has_room_in(like))) {
            (Pattern::Any, _) => Value::WILDCARD,
            (Pattern::Literal(value), _) => value.clone(),
            (Pattern::Bind(inner), _) => inner.spelt(like),
            (Pattern::Fields(head, fields), like) => {
                let least = fields.iter().map(|(at, _)| at + 1).max().unwrap_or(0);
                let mut all = vec![Value::WILDCARD; like.map_or(least, |it| it.fields().len())];
                for (at, inner) in fields {
                    all[*at] = inner.spelt(like.map(|it| &it.fields()[*at]));
                }
                match head {
                    Some(label) => Value::record(*label, all),
                    None => Value::sequence(all),
                }
            }
            (Pattern::Keys(keys), like) => {
                let unnamed = |(key, value)| (key, (Some(value), &Pattern::Any));
                let mut all = BTreeMap::from_iter(like.into_iter().flat_map(pairs).map(unnamed));
                for (key, inner) in keys {
                    all.entry(key).or_insert((None, inner)).1 = inner;
                }
                let pair = |(key, (like, it)): (&Value, (_, &Pattern))| {
                    Value::sequence([key.clone(), it.spelt(like)])
                };
                Value::record(DICTIONARY, Vec::from_iter(all.into_iter().map(pair)))
            }
        }
    }
}

/// A value of each length, or of each set of keys, that a trace has with each head. A pattern does
/// not tell how many fields a record has, and an interest of ours must.
#[derive(Default)]
pub(super) struct Outlines(HashMap<Head, Vec<Value>>);

impl Outlines {
    pub(super) fn add(&mut self, value: &Value) {
        let Some(known) = head_of(value).map(|head| self.0.entry(head).or_default()) else {
            return;
        };
        let is_like = |other: &Value| {
            other.fields().len() == value.fields().len()
                && pairs(other).map(|it| it.0).eq(pairs(value).map(|it| it.0))
        };
        if known.len() < MOST_OUTLINES
            && value.fields().len() <= MOST_FIELDS
            && !known.iter().any(is_like)
        {
            known.push(value.clone());
        }
    }

    /// What `value` says, as a set of ours.
    pub(super) fn assertions(&self, value: &Value) -> AssertionSet {
        let Some((pattern, _)) = interest(value) else { return AssertionSet::of(value) };
        let known = pattern.head().and_then(|head| self.0.get(&head)).into_iter().flatten();
        let mut likes = Vec::from_iter(known.filter(|like| pattern.has_room_in(like)).map(Some));
        if likes.is_empty() {
            likes.push(None);
        }
        likes
            .into_iter()
            .map(|like| Value::record(Symbol::OBSERVE, [pattern.spelt(like)]))
            .collect()
    }
}
