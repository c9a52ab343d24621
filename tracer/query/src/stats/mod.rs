//! Counts and times over a whole trace, in memory that grows only with its imported trace ids.

mod traces;

use std::cmp::Reverse;
use std::sync::Arc;

use foldhash::HashMap;
use hdrhistogram::Histogram;
use serde::Serialize;
use syndicate_runtime::trace::{ActorPath, Kind, Payload, Record, Role, Step, Time, Work};
use syndicate_tracer_format::cast::Cast;
use syndicate_tracer_format::header::Header;

use crate::timing::{Measure, Timing};
use traces::{SlowTrace, Traces};

/// How many actors and turns the lists hold.
const TOP: usize = 5;

/// What `syndicate-trace stats` reports. Times are missing for a trace without a clock.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Stats {
    /// Actors spawned. The ground does not count.
    pub actors: u64,
    /// Events delivered.
    pub events: u64,
    /// Message actions interpreted.
    pub messages: u64,
    /// Actors that ended with an error.
    pub crashes: u64,
    /// For an imported trace: the system that wrote it, its spans or logged events, and how many failed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub imported_from: Option<String>,
    #[serde(skip_serializing_if = "is_zero")]
    pub spans: u64,
    #[serde(skip_serializing_if = "is_zero")]
    pub logged: u64,
    #[serde(skip_serializing_if = "is_zero")]
    pub errors: u64,
    /// How many trace ids its spans have, and those that took longest.
    #[serde(skip_serializing_if = "is_zero")]
    pub traces: u64,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub slowest_traces: Vec<SlowTrace>,
    /// Records of every kind, but for the end that `convert` adds to a Syndicate/rkt trace.
    pub records: u64,
    /// Places where records are missing.
    pub gaps: u64,
    /// `false` if the trace was cut off or damaged.
    pub complete: bool,
    /// From the first record to the last.
    pub duration_ns: Option<u64>,
    /// The actors that got the most events.
    pub busiest: Vec<BusyActor>,
    /// The turns that took longest.
    pub slowest_turns: Vec<SlowTurn>,
    /// From an action's being enqueued to its event's being delivered.
    pub queue_delay: Option<Percentiles>,
    /// A turn that began and never ended: the program hung or died in it.
    pub unfinished_turn: Option<SlowTurn>,
}

fn is_zero(count: &u64) -> bool {
    *count == 0
}

/// One of the busiest actors.
#[derive(Clone, Debug, Serialize)]
pub struct BusyActor {
    /// Its path.
    pub actor: String,
    /// Its name.
    pub name: String,
    /// Events delivered to it.
    pub events: u64,
    /// Time spent in its turns.
    pub busy_ns: Option<u64>,
}

/// One turn.
#[derive(Clone, Debug, Serialize)]
pub struct SlowTurn {
    /// The step at which it began.
    pub step: u64,
    /// Its actor's path.
    pub actor: String,
    /// Its actor's name.
    pub name: String,
    /// How long it took, if it ended.
    pub duration_ns: Option<u64>,
    /// The name of its span, if it is an imported one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub span: Option<String>,
}

/// A distribution of times, to three digits.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Percentiles {
    pub p50_ns: u64,
    pub p90_ns: u64,
    pub p99_ns: u64,
    pub max_ns: u64,
}

/// Builds [`Stats`] from records.
#[derive(Default)]
pub struct Counter {
    stats: Stats,
    timing: Timing,
    traces: Traces,
    /// Events and busy time of the actors not yet removed.
    loads: HashMap<ActorPath, (u64, u64)>,
    delays: Option<Histogram<u64>>,
    times: Option<(Time, Time)>,
    running: Option<ActorPath>,
    /// A turn must take longer than this to be listed.
    slow_ns: u64,
}

impl Counter {
    /// One for the trace with this header.
    pub fn new(header: &Header) -> Counter {
        let stats = Stats { imported_from: header.imported_from.clone(), ..Stats::default() };
        Counter { stats, timing: Timing::suited_to(header), ..Counter::default() }
    }

    /// Takes note of the next record. `cast` must have seen it.
    #[inline(always)]
    pub fn observe(&mut self, record: &Record, cast: &Cast) {
        self.stats.records += u64::from(record.time.is_some() || !matches!(record.kind, Kind::End));
        if let Some(time) = record.time {
            self.times.get_or_insert((time, time)).1 = time;
        }
        match self.timing.observe(record) {
            Some(Measure::QueueDelay(delay)) => {
                if self.delays.is_none() {
                    self.delays = Histogram::new(3).ok();
                }
                self.delays
                    .iter_mut()
                    .for_each(|delays| _ = delays.record(delay.nanos().min(1 << 60)));
            }
            Some(Measure::Turn(begin, length)) => {
                let busy = &mut self.load(&record.actor).1;
                *busy = busy.saturating_add(length.nanos());
                if length.nanos() > self.slow_ns {
                    self.rank_turn(turn(begin, &record.actor, Some(length), cast));
                }
            }
            Some(Measure::Work { busy, .. }) => {
                let sum = &mut self.load(&record.actor).1;
                *sum = sum.saturating_add(busy.nanos());
            }
            None => {}
        }
        match &record.kind {
            Kind::Work(work) => self.count_work(record, work, cast),
            Kind::Failure(_) => self.stats.errors += 1,
            Kind::Delivered(_) => {
                self.stats.events += 1;
                self.load(&record.actor).0 += 1;
            }
            Kind::Interpreted(Payload::Message(_)) => self.stats.messages += 1,
            Kind::TurnBegin => self.running = Some(record.actor.clone()),
            Kind::Spawn(..) => self.stats.actors += 1,
            Kind::Exit(Some(_)) => self.stats.crashes += 1,
            Kind::Gap(_) => self.stats.gaps += 1,
            Kind::Removed => {
                let load = self.loads.remove(&record.actor);
                load.into_iter().for_each(|load| self.rank_actor(&record.actor, load, cast));
            }
            _ => {}
        }
    }

    fn count_work(&mut self, record: &Record, work: &Arc<Work>, cast: &Cast) {
        self.traces.add(record, work);
        let count =
            if work.role == Role::Event { &mut self.stats.logged } else { &mut self.stats.spans };
        *count += 1;
        if work.length.is_some_and(|length| length.nanos() > self.slow_ns) {
            let span = Some(work.title().to_string());
            self.rank_turn(SlowTurn {
                span,
                ..turn(record.step, &record.actor, work.length, cast)
            });
        }
    }

    /// Takes a record that is not to be counted. Later ones may be timed against it.
    pub fn pass_over(&mut self, record: &Record) {
        self.timing.observe(record);
        if record.kind == Kind::TurnBegin {
            self.running = None;
        }
    }

    #[inline]
    fn load(&mut self, actor: &ActorPath) -> &mut (u64, u64) {
        self.loads.entry(actor.shown().clone()).or_default()
    }

    fn rank_turn(&mut self, turn: SlowTurn) {
        let turns = &mut self.stats.slowest_turns;
        turns.push(turn);
        turns.sort_by_key(|turn| Reverse(turn.duration_ns));
        turns.truncate(TOP);
        self.slow_ns = turns.get(TOP - 1).and_then(|last| last.duration_ns).unwrap_or(0);
    }

    fn rank_actor(&mut self, path: &ActorPath, (events, busy): (u64, u64), cast: &Cast) {
        let busiest = &mut self.stats.busiest;
        // A service can be busy without ever being called.
        let is_at_work = self.stats.spans > 0 && busiest.len() < TOP;
        if is_at_work || events > busiest.get(TOP - 1).map_or(0, |last| last.events) {
            busiest.push(BusyActor {
                actor: path.to_string(),
                name: cast.label(path),
                events,
                busy_ns: self.times.filter(|_| self.timing.measures_turns()).map(|_| busy),
            });
            busiest.sort_by_key(|actor| Reverse(actor.events));
            busiest.truncate(TOP);
        }
    }

    /// The result. `complete` is what the reader says.
    pub fn finish(mut self, cast: &Cast, complete: bool) -> Stats {
        let mut alive: Vec<_> = self.loads.drain().collect();
        alive.sort();
        alive.into_iter().for_each(|(path, load)| self.rank_actor(&path, load, cast));
        let percentiles = |delays: &Histogram<u64>| {
            let [p50_ns, p90_ns, p99_ns] =
                [0.5, 0.9, 0.99].map(|quantile| delays.value_at_quantile(quantile));
            Percentiles { p50_ns, p90_ns, p99_ns, max_ns: delays.max() }
        };
        Stats {
            complete,
            traces: self.traces.count(),
            slowest_traces: self.traces.slowest(TOP, cast),
            duration_ns: self.times.map(|(first, last)| last.nanos().saturating_sub(first.nanos())),
            queue_delay: self.delays.as_ref().map(percentiles),
            unfinished_turn: self
                .timing
                .open_turn()
                .zip(self.running)
                .map(|(step, actor)| turn(step, &actor, None, cast)),
            ..self.stats
        }
    }
}

fn turn(begin: Step, actor: &ActorPath, length: Option<Time>, cast: &Cast) -> SlowTurn {
    SlowTurn {
        step: begin.get(),
        actor: actor.to_string(),
        name: cast.label(actor),
        duration_ns: length.map(Time::nanos),
        span: None,
    }
}
