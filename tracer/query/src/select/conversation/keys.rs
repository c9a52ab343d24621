//! Finds a pattern's key, such as 431 in `job(431, _)`, and learns where other values carry it.
//!
//! A string or an id means the same wherever it stands. A number does not: in
//! `assigned(1, 431, 1)`, only one field is a job. So a field counts only if, over the whole trace,
//! it holds the keys of requests that are under way, or of most requests once they have begun, and
//! more of them than its neighbours do.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use foldhash::{HashMap, HashSet};
use syndicate_runtime::trace::{DiscardReason, Kind, Payload, Record};
use syndicate_runtime::{Event, Value, View};

use crate::bookkeeping::is_bookkeeping;
use crate::topic::{Sort, Topic, core, each_change};

/// A key lies no deeper in a value than this.
const DEEPEST: usize = 4;
/// A message has no end. Its request counts as under way until this many others have begun.
const MESSAGE_REACH: u64 = 256;
/// Of the values of a field that holds keys, these shares are known keys, and keys under way.
const LEAST_KNOWN: f64 = 0.98;
const LEAST_TIMELY: f64 = 0.9;
/// How often a field that names only some requests may name each.
const MOST_FOR_EACH: u64 = 4;

/// What a value has to do with the request.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Relation {
    /// It has no key.
    Neutral,
    /// It carries only another request's key.
    Foreign,
    /// It carries the key.
    Keyed,
    /// It is, or asks for, what the pattern says.
    Mention,
}

/// Calls `each` with the values that a record carries. A name comes as a message.
pub(super) fn each_value(record: &Record, mut each: impl FnMut(Sort, &Value)) {
    let mut each = |sort, value: &Value| {
        if !is_bookkeeping(value) {
            each(sort, value);
        }
    };
    match &record.kind {
        Kind::Produced(action, _) | Kind::Interpreted(action) => match action {
            Payload::Message(value) | Payload::Spawn(Some(value)) => each(Sort::Message, value),
            Payload::Patch(patch) => each_change(patch, each),
            _ => {}
        },
        Kind::Delivered(delivery) => match &delivery.event {
            Event::Message(body) => each(Sort::Message, body),
            Event::Patch(patch) => each_change(patch, each),
        },
        // The turn that changed the field is no part of the request that read it.
        Kind::Discard(it) if matches!(it.reason, DiscardReason::ReadOnce { .. }) => {}
        Kind::Discard(discard) => discard.values().iter().for_each(|it| each(Sort::Message, it)),
        Kind::Spawn(identity, _) => identity.name.iter().for_each(|name| each(Sort::Message, name)),
        _ => {}
    }
}

/// Each value counts once: when it is interpreted, or given as a name.
fn is_counted(record: &Record) -> bool {
    !record.relay && matches!(record.kind, Kind::Interpreted(_) | Kind::Spawn(..))
}

/// One place in the values of one label.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Field {
    topic: Topic,
    path: u64,
}

/// Calls `each` with the atoms of a value, but for its wildcards.
fn each_atom(value: &Value, mut each: impl FnMut(Field, &Value)) {
    fn descend(value: &Value, field: Field, depth: usize, each: &mut impl FnMut(Field, &Value)) {
        match value.view() {
            View::Wildcard => {}
            View::Record(_, parts) | View::Sequence(parts) if depth < DEEPEST => {
                for (at, part) in parts.iter().enumerate() {
                    let path = FixedState::default().hash_one((field.path, value.label(), at));
                    descend(part, Field { path, ..field }, depth + 1, each);
                }
            }
            View::Record(..) | View::Sequence(_) => {}
            // The symbol at the front of a list is its label.
            View::Symbol(_) if Topic::of(value) == field.topic => {}
            _ => each(field, value),
        }
    }
    let (value, _) = core(value);
    descend(value, Field { topic: Topic::of(value), path: 0 }, 0, &mut each);
}

/// When a request was under way. Time is told by how many requests have begun.
#[derive(Clone, Copy)]
struct Life {
    began: u64,
    last_mentioned: u64,
    /// How many assertions that mention it stand.
    standing: u64,
    was_asserted: bool,
}

/// The requests that one field of the pattern tells apart.
#[derive(Default)]
struct Requests {
    lives: HashMap<Value, Life>,
    open: u64,
    most_open: u64,
}

impl Requests {
    fn mention(&mut self, key: &Value, sort: Sort) {
        let began = self.lives.len() as u64 + 1;
        let fresh = Life { began, last_mentioned: 0, standing: 0, was_asserted: false };
        let now = began - u64::from(self.lives.contains_key(key));
        let life = self.lives.entry(key.clone()).or_insert(fresh);
        self.open -= u64::from(life.standing > 0);
        match sort {
            Sort::Message => {}
            Sort::Retraction => life.standing = life.standing.saturating_sub(1),
            _ => (life.standing, life.was_asserted) = (life.standing + 1, true),
        }
        life.last_mentioned = now;
        self.open += u64::from(life.standing > 0);
        self.most_open = self.most_open.max(self.open);
    }

    fn is_under_way(&self, life: &Life, now: u64) -> bool {
        let lingers = if life.was_asserted { self.most_open.max(2) } else { MESSAGE_REACH };
        now >= life.began && (life.standing > 0 || now < life.last_mentioned + lingers)
    }
}

#[derive(Default)]
struct Evidence {
    all: u64,
    known: u64,
    timely: u64,
    /// How many of its values were keys of requests that had begun, however long ago.
    begun: u64,
    /// The requests that it has named.
    named: HashSet<u64>,
    /// Among equals, the field that was seen first wins.
    rank: usize,
}

impl Evidence {
    /// A field that names few requests, each again and again, holds a status or a worker's number.
    fn shows_keys(&self, requests: usize) -> bool {
        let has_share = |part: u64, least: f64| part as f64 >= least * self.all as f64;
        let names_most = 5 * self.named.len() >= 4 * requests;
        let seldom_repeats = self.all <= MOST_FOR_EACH * self.named.len() as u64;
        has_share(self.known, LEAST_KNOWN)
            && ((names_most && has_share(self.begun, LEAST_TIMELY))
                || (seldom_repeats && has_share(self.timely, LEAST_TIMELY)))
    }
}

/// A pattern's key, and the fields that carry it.
pub(super) struct Keys {
    pattern: Value,
    /// `None` if the pattern has only wildcards.
    key: Option<(Field, Value)>,
    requests: Requests,
    /// `None` if the key means the same in any field.
    fields: Option<HashSet<Field>>,
}

impl Keys {
    /// `records` gives the whole trace, each time that it is called.
    pub(super) fn learn<I: Iterator<Item = Record>>(
        pattern: &Value,
        records: impl Fn() -> I,
    ) -> Keys {
        let mut candidates = Vec::new();
        each_atom(pattern, |field, atom| {
            candidates.push((field, atom.clone(), Requests::default()))
        });
        for record in records().filter(is_counted) {
            each_value(&record, |sort, value| {
                each_atom(value, |field, atom| {
                    let candidate = candidates.iter_mut().find(|(own, ..)| *own == field);
                    candidate.into_iter().for_each(|(.., requests)| requests.mention(atom, sort));
                });
            });
        }
        // The key is the field that tells the most requests apart.
        let best = candidates.into_iter().rev().max_by_key(|(.., requests)| requests.lives.len());
        let (key, requests) = best.map(|(field, atom, requests)| ((field, atom), requests)).unzip();
        let requests = requests.unwrap_or_default();
        let mut keys = Keys { pattern: pattern.clone(), key, requests, fields: None };
        match keys.key.as_ref().map(|(_, key)| key.view()) {
            Some(View::Int(_)) => keys.fields = Some(keys.fields_with_keys(records())),
            Some(View::Bool(_) | View::Float(_)) => keys.fields = Some(HashSet::default()),
            _ => {}
        }
        keys
    }

    fn fields_with_keys(&self, records: impl Iterator<Item = Record>) -> HashSet<Field> {
        let (mut evidence, mut now) = (HashMap::<Field, Evidence>::default(), 0);
        for record in records.filter(is_counted) {
            now = now.max(self.latest_request(&record));
            // A retraction says nothing new, and can come at any time.
            each_value(&record, |sort, value| {
                each_atom(value, |field, atom| {
                    if sort != Sort::Retraction {
                        let rank = evidence.len();
                        let seen = evidence
                            .entry(field)
                            .or_insert_with(|| Evidence { rank, ..Evidence::default() });
                        self.weigh(atom, matches!(record.kind, Kind::Spawn(..)), now, seen);
                    }
                });
            });
        }

        let mut best = HashMap::<Topic, (Field, &Evidence)>::default();
        for (field, seen) in &evidence {
            let merit = |seen: &Evidence| (seen.named.len(), std::cmp::Reverse(seen.rank));
            if seen.shows_keys(self.requests.lives.len())
                && best.get(&field.topic).is_none_or(|(_, other)| merit(seen) > merit(other))
            {
                best.insert(field.topic, (*field, seen));
            }
        }
        best.into_values().map(|(field, _)| field).collect()
    }

    /// An actor can be named after a request just before it makes it, and a message can come late
    /// in its request.
    fn weigh(&self, atom: &Value, is_name: bool, now: u64, seen: &mut Evidence) {
        seen.all += 1;
        let Some(life) = self.requests.lives.get(atom) else { return };
        let is_timely = self.requests.is_under_way(life, now);
        let lead = if life.was_asserted { u64::from(is_name) } else { MESSAGE_REACH };
        let has_begun = now + lead >= life.began;
        seen.known += 1;
        seen.timely += u64::from(is_timely);
        seen.begun += u64::from(has_begun);
        seen.named.extend((is_timely || has_begun).then_some(life.began));
    }

    /// When the latest of the requests that a record mentions began, or else 0.
    fn latest_request(&self, record: &Record) -> u64 {
        let Some((own, _)) = self.key else { return 0 };
        let mut latest = 0;
        each_value(record, |_, value| {
            each_atom(value, |field, atom| {
                let life = self.requests.lives.get(atom).filter(|_| field == own);
                latest = latest.max(life.map_or(0, |life| life.began));
            });
        });
        latest
    }

    pub(super) fn relation(&self, value: &Value) -> Relation {
        let ((asked, interests), (wanted, least_interests)) = (core(value), core(&self.pattern));
        let fits = interests >= least_interests && !asked.is_wildcard() && asked.overlaps(wanted);
        let Some((own, key)) = &self.key else {
            return if fits && interests == least_interests {
                Relation::Mention
            } else {
                Relation::Neutral
            };
        };
        let mut relation = Relation::Neutral;
        each_atom(value, |field, atom| {
            let holds_keys =
                field == *own || self.fields.as_ref().is_none_or(|all| all.contains(&field));
            relation = relation.max(match holds_keys {
                true if atom == key && field == *own && fits => Relation::Mention,
                true if atom == key => Relation::Keyed,
                true if self.requests.lives.contains_key(atom) => Relation::Foreign,
                _ => Relation::Neutral,
            });
        });
        relation
    }
}
