//! How long each kind of request took to be answered.

use std::collections::hash_map::Entry;
use std::sync::Arc;

use foldhash::HashMap;
use hdrhistogram::Histogram;
use serde::Serialize;
use syndicate_runtime::trace::{Kind, Record, Step};
use syndicate_tracer_format::cast::Cast;

use crate::ledger::{Fact, Ledger, Likeness, Wait};
use crate::topic::{Sort, Topic, share_a_key};

pub(super) const SIGNIFICANT_DIGITS: u8 = 2;
pub(super) const MOST_KINDS: usize = 1000;

#[derive(Debug, Serialize)]
pub struct RequestKind {
    /// The kind of actor that asks, and the labels of the request and of its answer.
    pub asker: String,
    pub request: String,
    pub answer: String,
    pub count: u64,
    /// How many more were still open when the trace ended. They are not in the times.
    pub open: usize,
    /// Nor are those that a timer of the asker's ended.
    pub timed_out: usize,
    pub median_nanos: u64,
    pub p99_nanos: u64,
    pub max_nanos: u64,
    /// The slowest request, with the steps at which it was made and answered.
    pub slowest: String,
    pub from: u64,
    pub to: u64,
}

/// The family of the actor that asks, and the topics of the request and of its answer.
type Key = (usize, Topic, Topic);

struct Times {
    histogram: Histogram<u64>,
    slowest: (u64, Arc<Fact>, Step),
    /// One of its waits, by which to find how they have all fared.
    wait: Option<Wait>,
    first: Step,
    has_several_kinds: bool,
}

/// A request is what an actor says in the turn in which it begins to wait for an answer with the
/// same key, or a message that is answered straight back.
#[derive(Default)]
pub struct Requests {
    ledger: Ledger,
    kinds: HashMap<Key, Times>,
}

impl Requests {
    /// Takes the next record. An answer counts if it is `chosen`.
    pub fn observe(&mut self, record: &Record, chosen: bool, cast: &Cast) {
        self.ledger.observe(record, chosen, cast);
        let (Kind::Delivered(_), [answer, ..], true) =
            (&record.kind, &self.ledger.fresh[..], chosen)
        else {
            return;
        };
        if answer.who.is_driver || answer.sort == Sort::Interest {
            return;
        }
        let is_a_request = |wait: &&Wait| {
            (wait.request.is_some() || !wait.interest.is_unheard())
                && wait.interest.at.step < answer.at.step
        };
        let waited = self.ledger.just_met().find(is_a_request);
        let is_answered = |it: &&Arc<Fact>| {
            let is_own_message =
                it.sort == Sort::Message && it.who.path == record.actor && !it.who.is(&answer.who);
            is_own_message && it.topic != answer.topic && share_a_key(&it.value, &answer.value)
        };
        let sent = self.ledger.acting.prompt.as_ref().filter(is_answered);
        let Some(request) = waited.map(Wait::asking).or(sent).filter(|it| !it.who.is_driver) else {
            return;
        };
        let (key, nanos) = (
            (request.who.family, request.topic, answer.topic),
            self.ledger.now.nanos_since(request.at),
        );
        if self.kinds.len() >= MOST_KINDS && !self.kinds.contains_key(&key) {
            return;
        }
        let slowest = (nanos, request.clone(), record.step);
        let times = match self.kinds.entry(key) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(room) => {
                let Ok(histogram) = Histogram::new(SIGNIFICANT_DIGITS) else { return };
                room.insert(Times {
                    histogram,
                    slowest: slowest.clone(),
                    wait: waited.cloned(),
                    first: record.step,
                    has_several_kinds: false,
                })
            }
        };
        times.has_several_kinds |= request.who.kind != request.who.family;
        // It grows as it must, and fails only for a time of centuries.
        let _ = times.histogram.record(nanos);
        if nanos > times.slowest.0 {
            times.slowest = slowest;
        }
    }

    pub fn has_times(&self) -> bool {
        !self.ledger.is_timeless
    }

    /// The slowest kind first.
    pub fn kinds(&self) -> Vec<RequestKind> {
        let is_for_one_answer = |times: &Times| {
            times.wait.as_ref().is_none_or(|it| !self.ledger.waits.class_of(it).is_subscription())
        };
        // Where two labels answer each other, the one that came first is the request.
        let is_a_reply = |&(_, request, answer): &Key, times: &Times| {
            self.kinds
                .iter()
                .any(|(key, it)| (key.1, key.2) == (answer, request) && it.first < times.first)
        };
        let requests =
            self.kinds.iter().filter(|(key, it)| is_for_one_answer(it) && !is_a_reply(key, it));
        let mut kinds = Vec::from_iter(requests.map(|(key, times)| self.describe(*key, times)));
        kinds.sort_by_key(|kind| (std::cmp::Reverse(kind.p99_nanos), kind.from));
        kinds
    }

    fn describe(&self, (asker, request, answer): Key, times: &Times) -> RequestKind {
        let (max_nanos, slowest, answered) = &times.slowest;
        let quantile = |share| times.histogram.value_at_quantile(share).min(*max_nanos);
        let likeness = times.wait.as_ref().map(|wait| Likeness::of(&wait.interest));
        let is_open = |it: &&Wait| it.met == 0 && likeness == Some(Likeness::of(&it.interest));
        let others = if times.has_several_kinds { " and its like" } else { "" };
        RequestKind {
            asker: self.ledger.kinds.get(asker).label.clone() + others,
            request: request.text(),
            answer: answer.text(),
            count: times.histogram.len(),
            open: self.ledger.waits.standing().filter(is_open).count(),
            timed_out: times
                .wait
                .as_ref()
                .map_or(0, |it| self.ledger.waits.class_of(it).timed_out as usize),
            median_nanos: quantile(0.5),
            p99_nanos: quantile(0.99),
            max_nanos: *max_nanos,
            slowest: slowest.value.to_string(),
            from: slowest.at.step.get(),
            to: answered.get(),
        }
    }
}
