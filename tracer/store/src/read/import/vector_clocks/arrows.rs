//! Works out from the clocks which event heard from which, and an order for them all.

use std::cmp::Reverse;

use foldhash::HashMap;
use smallvec::SmallVec;
use syndicate_runtime::trace::Shift;

use super::events::{Event, Log};
use crate::read::collector::Collector;
use crate::read::import::causal_order::causes_first;
use crate::read::import::warnings::warn_of;

type Events = SmallVec<[usize; 2]>;

/// Each list has an entry for each event.
pub(super) struct Arrows {
    /// The event before it on its host.
    pub(super) previous: Vec<Option<usize>>,
    pub(super) receivers: Vec<Events>,
    senders: Vec<Events>,
    /// Whether what it knows may have come by way of an event that is missing.
    pub(super) is_in_doubt: Vec<bool>,
    /// How many events it knows of. That is more than any of them knew of.
    knowledge: Vec<u64>,
}

impl Arrows {
    pub(super) fn of(log: &Log, collector: &mut Collector) -> Arrows {
        let (events, count) = (&log.events, log.events.len());
        let sum = |it: &Event| it.clock.iter().fold(0_u64, |sum, it| sum.saturating_add(it.1));
        let mut arrows = Arrows {
            previous: vec![None; count],
            receivers: vec![Events::new(); count],
            senders: Vec::with_capacity(count),
            is_in_doubt: Vec::with_capacity(count),
            knowledge: events.iter().map(sum).collect(),
        };
        let mut by_host = Vec::from_iter(0..count);
        by_host.sort_by_key(|at| (events[*at].host, events[*at].number));
        for pair in by_host.windows(2).filter(|it| events[it[0]].host == events[it[1]].host) {
            arrows.previous[pair[1]] = Some(pair[0]);
        }
        let named = |at: &usize| ((events[*at].host, events[*at].number), *at);
        let by_name = HashMap::from_iter(by_host.iter().rev().map(named));
        let (mut orphans, mut gaps) = (0, 0);
        for at in 0..count {
            let (senders, lacks_one) = arrows.senders_of(at, events, &by_name);
            senders.iter().for_each(|sender| arrows.receivers[*sender].push(at));
            arrows.senders.push(senders);
            let before = arrows.previous[at].map_or(0, |previous| events[previous].number);
            let follows_a_gap = events[at].number - before > 1;
            arrows.is_in_doubt.push(lacks_one || follows_a_gap);
            orphans += usize::from(lacks_one);
            gaps += usize::from(follows_a_gap);
        }
        let faults = [
            (count - by_name.len(), "the host and the number of an earlier one"),
            (orphans, "heard from an event that is not in the file"),
            (gaps, "a predecessor that is not in the file"),
        ];
        warn_of(collector, ["event has", "events have"], &faults);
        arrows
    }

    /// Of the events that this one is the first of its host to know of, those that none of the
    /// others knew of. Also says whether one of those is missing.
    fn senders_of(
        &self,
        at: usize,
        events: &[Event],
        by_name: &HashMap<(usize, u64), usize>,
    ) -> (Events, bool) {
        let (event, before) = (&events[at], self.previous[at].map(|it| &events[it]));
        let is_news = |(host, number): &&(usize, u64)| {
            *host != event.host && *number > before.map_or(0, |it| it.knows_of(*host))
        };
        let news = event.clock.iter().filter(is_news).map(|name| (*name, by_name.get(name)));
        let mut news = Vec::from_iter(news);
        news.sort_by_key(|(_, found)| Reverse(found.map(|it| self.knowledge[*it])));
        let (mut senders, mut lacks_one) = (Events::new(), false);
        for ((host, number), found) in news {
            syndicate_runtime::meter::spend(senders.len() as u64 / 16);
            if senders.iter().all(|sender| events[*sender].knows_of(host) < number) {
                senders.extend(found.copied());
                lacks_one |= found.is_none();
            }
        }
        (senders, lacks_one)
    }

    /// Also moves each event that has a time to no earlier than its causes.
    pub(super) fn order(&self, log: &mut Log, collector: &mut Collector) -> Vec<usize> {
        let events = &mut log.events;
        let causes = |at: usize| self.previous[at].into_iter().chain(self.senders[at].clone());
        let mut wanted = Vec::from_iter(0..events.len());
        // A sender waits until it is needed, which keeps its arrow short.
        wanted.sort_by_key(|at| (!self.receivers[*at].is_empty(), self.knowledge[*at]));
        let mut found = causes_first(events.len(), wanted.into_iter(), causes);
        if found.circles > 0 {
            collector.warn("some clocks contradict each other, and their arrows are left out");
        }
        for &at in &found.order {
            let earliest = causes(at).filter_map(|cause| events[cause].nanos).max();
            let event = &mut events[at];
            let placed = event.nanos.max(earliest);
            event.work.shift =
                event.nanos.zip(placed).and_then(|(own, it)| Shift::between(own, it));
            event.nanos = placed;
        }
        found.order.sort_by_key(|at| events[*at].nanos);
        found.order
    }
}
