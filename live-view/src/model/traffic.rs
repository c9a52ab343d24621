//! What is counted for an actor or a kind, and for an edge between two.

use smallvec::SmallVec;
use syndicate_runtime::trace::Step;
use syndicate_tracer::Sort;
use syndicate_tracer::topic::Topic;

use super::meter::{Gauge, Meter};

/// An edge tells this many sorts and labels apart. Further ones count only as events.
const MOST_FLOWS: usize = 48;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Load {
    pub(crate) events: Meter,
    pub(crate) busy_nanos: Meter,
    delay_nanos: Meter,
    delays: Meter,
    /// The length of the longest turn, and the step that set it off.
    pub(crate) longest_turn: Option<(u64, Step)>,
    /// Assertions without a wildcard. Only those can be counted as they come and go.
    pub(crate) held: u64,
}

impl Load {
    #[inline]
    pub(super) fn add_event(&mut self, now: u64, delay_nanos: Option<u64>) {
        self.events.add(now, 1);
        if let Some(delay) = delay_nanos {
            self.delay_nanos.add(now, delay);
            self.delays.add(now, 1);
        }
    }

    #[inline]
    pub(super) fn add_turn(&mut self, now: u64, nanos: u64, turn: (u64, Step)) {
        self.busy_nanos.add(now, nanos);
        self.longest_turn = self.longest_turn.max(Some(turn));
    }

    pub(crate) fn merge(&mut self, other: &Load) {
        self.events.merge(other.events);
        self.busy_nanos.merge(other.busy_nanos);
        self.delay_nanos.merge(other.delay_nanos);
        self.delays.merge(other.delays);
        self.longest_turn = self.longest_turn.max(other.longest_turn);
        self.held += other.held;
    }

    /// How long its events waited in the queue, on average.
    pub(crate) fn delay_nanos(&self, gauge: Gauge) -> Option<f64> {
        let count = Some(gauge.read(self.delays)).filter(|count| *count > 0.0)?;
        Some(gauge.read(self.delay_nanos) / count)
    }
}

/// The values of one sort and label that went along an edge.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Flow {
    pub(crate) sort: Sort,
    pub(crate) topic: Topic,
    pub(crate) count: Meter,
    /// The last event that had one.
    pub(crate) last: Option<Step>,
}

impl Flow {
    /// Its label, with the sign of its sort.
    pub(crate) fn title(&self) -> String {
        format!("{}{}", self.sort.sign(), self.topic.text())
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Traffic {
    pub(crate) events: Meter,
    pub(crate) flows: SmallVec<[Flow; 2]>,
}

impl Traffic {
    #[inline]
    pub(super) fn add_flows(&mut self, now: u64, step: Step, flows: &[(Sort, Topic)]) {
        for (sort, topic) in flows {
            if let Some(flow) = self.flow(*sort, *topic) {
                flow.count.add(now, 1);
                flow.last = Some(step);
            }
        }
    }

    #[inline]
    fn flow(&mut self, sort: Sort, topic: Topic) -> Option<&mut Flow> {
        let known = self.flows.iter().position(|it| it.sort == sort && it.topic == topic);
        let at = known.unwrap_or(self.flows.len());
        if known.is_none() && at < MOST_FLOWS {
            self.flows.push(Flow { sort, topic, count: Meter::default(), last: None });
        }
        self.flows.get_mut(at)
    }

    pub(crate) fn merge(&mut self, other: &Traffic) {
        self.events.merge(other.events);
        for theirs in &other.flows {
            if let Some(flow) = self.flow(theirs.sort, theirs.topic) {
                flow.count.merge(theirs.count);
                flow.last = flow.last.max(theirs.last);
            }
        }
    }

    pub(super) fn clear(&mut self) {
        self.events = Meter::default();
        self.flows.iter_mut().for_each(|it| (it.count, it.last) = (Meter::default(), None));
    }

    /// All that it has carried, the most first.
    pub(crate) fn ranked(&self, gauge: Gauge) -> Vec<&Flow> {
        let mut flows = Vec::from_iter(self.flows.iter().filter(|flow| flow.count.total > 0));
        flows.sort_by_key(|flow| {
            std::cmp::Reverse((gauge.read(flow.count) as u64, flow.count.total))
        });
        flows
    }

    /// What it mostly carries. A retraction only ends what came before, so it is the last resort.
    pub(crate) fn main_flow(&self, gauge: Gauge) -> Option<&Flow> {
        self.flows.iter().rev().max_by_key(|flow| {
            let amount = gauge.read(flow.count);
            // In coarse steps, so that two flows of about one rate do not take turns.
            let lately = if gauge.is_rates() { (amount + 1.0).log10() as u64 } else { 0 };
            let is_news = flow.sort != Sort::Retraction;
            (amount > 0.0, is_news, lately, flow.count.total, flow.sort != Sort::Interest)
        })
    }
}
