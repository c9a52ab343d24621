//! The critical path to a step: its chain of triggers, with each stretch of time put down to something.

use std::cmp::Reverse;
use std::sync::Arc;

use foldhash::HashMap;
use serde::Serialize;
use syndicate_runtime::Event;
use syndicate_runtime::trace::{
    ActorPath, Delivery, Kind, Location, Record, Role, Step, Tie, Time, Work,
};
use syndicate_tracer_format::cast::Cast;
use syndicate_tracer_format::error::Error;
use syndicate_tracer_format::line::Line;
use syndicate_tracer_store::point::Point;
use syndicate_tracer_store::steps::{causes, likely_causes};
use syndicate_tracer_store::store::Store;

use crate::ledger::{Short, is_a_timer};
use crate::select::no_such_step;
use crate::timing::{Measure, Timing};

/// How many of the longest stretches are told one by one.
const LONGEST: usize = 8;
/// How many records are searched for the turn that a stretch stood behind.
const SEARCHED: usize = 200_000;
/// That turn is named only if it took this long.
const NOTABLE_NANOS: u64 = 1_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Spent {
    /// An action or an event waited for its turn.
    Queueing,
    Handlers,
    Timers,
    /// A thread, a task or a peer was at work.
    Outside,
}

impl Spent {
    pub const ALL: [Spent; 4] = [Spent::Queueing, Spent::Handlers, Spent::Timers, Spent::Outside];

    pub fn name(self) -> &'static str {
        ["queueing", "handlers", "timers", "outside"][self as usize]
    }

    /// Spans have no handlers, and do not tell a queue from a network or from a user who thinks.
    pub fn name_among_spans(self) -> &'static str {
        ["waiting", "own work", "timers", "untraced"][self as usize]
    }
}

/// Some of the path's time: one stretch, or all those of one sort, actor and line.
#[derive(Debug, Serialize)]
pub struct Part {
    pub spent: Spent,
    pub nanos: u64,
    pub actor: String,
    pub name: String,
    pub location: Option<String>,
    /// In an imported trace, the span that the time was spent in.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub span: Option<String>,
    /// The step at which the longest of its stretches ends.
    pub step: u64,
    /// For one stretch: what ended it, and another actor's turn that took most of it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub text: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub behind: Option<String>,
}

#[derive(Debug, Serialize)]
pub struct CriticalPath {
    pub from: u64,
    pub to: u64,
    pub total_nanos: u64,
    /// Whether it runs through a cause that is only guessed.
    pub guess: bool,
    /// By sort, actor and line, the largest first. They add up to the whole.
    pub parts: Vec<Part>,
    /// The longest stretches, in order.
    pub longest: Vec<Part>,
}

#[derive(Clone)]
struct Stretch {
    spent: Spent,
    nanos: u64,
    actor: ActorPath,
    location: Option<Location>,
    span: Option<String>,
    steps: [Step; 2],
}

type Heading = (Spent, ActorPath, Option<Location>, Option<String>);

#[derive(Default)]
struct Totals {
    /// The sum of each sort, actor and line, and the longest stretch in it.
    sums: HashMap<Heading, (u64, Stretch)>,
    longest: Vec<Stretch>,
}

impl Totals {
    fn add(&mut self, stretch: Stretch) {
        if stretch.nanos == 0 {
            return;
        }
        let key = (stretch.spent, stretch.actor.clone(), stretch.location, stretch.span.clone());
        let (sum, longest) = self.sums.entry(key).or_insert((0, stretch.clone()));
        *sum += stretch.nanos;
        if stretch.nanos > longest.nanos {
            *longest = stretch.clone();
        }
        self.longest.insert(self.longest.partition_point(|it| it.nanos >= stretch.nanos), stretch);
        self.longest.truncate(LONGEST);
    }
}

/// What the time between a record and its cause went on.
fn spent_before(record: &Record) -> Spent {
    match &record.kind {
        Kind::Stimulus(source) if is_a_timer(source) => Spent::Timers,
        Kind::Stimulus(_) => Spent::Outside,
        _ if record.relay => Spent::Queueing,
        Kind::Interpreted(_) | Kind::EventEnqueued | Kind::Delivered(_) => Spent::Queueing,
        Kind::Spawn(..) | Kind::TurnBegin | Kind::Removed => Spent::Queueing,
        _ => Spent::Handlers,
    }
}

/// The imported span that `record` lies in or stems from, and when that span ends.
fn work_around(store: &Store, record: &Record) -> Option<(Arc<Work>, u64)> {
    let turn = match &record.kind {
        Kind::Failure(work) => return Some((work.clone(), u64::MAX)),
        _ => store.record(likely_causes(record).next()?).filter(|it| it.kind == Kind::TurnBegin)?,
    };
    let Kind::Work(work) = store.record(turn.cause?)?.kind else { return None };
    let end = turn.time?.nanos().saturating_add(work.length?.nanos());
    Some((work, end))
}

/// Its trigger. But a span goes on from the last thing that it waited for.
fn last_cause(record: &Record) -> Option<Step> {
    let waited = record.further.iter().filter(|it| matches!(it.tie, Tie::Follows | Tie::Awaited));
    let waited = waited.map(|it| it.step).filter(|step| *step < record.step);
    waited.chain(likely_causes(record).next()).max()
}

/// The steps of a conversation, in order, each with its actor.
pub type Members = [(Step, ActorPath)];

/// The record before `record` on the path, and what the time between them went on.
///
/// Where the trigger is no part of the conversation, the request has waited in its actor for
/// something else, or for the outside. The path then goes on from where the request was last seen.
fn previous(store: &Store, record: &Record, members: Option<&Members>) -> (Option<Record>, Spent) {
    let cause = last_cause(record);
    let is_a_member = |all: &Members| {
        cause.is_some_and(|step| all.binary_search_by_key(&step, |it| it.0).is_ok())
    };
    let Some(members) = members.filter(|all| !is_a_member(all)) else {
        // Where nothing in the trace leads here, something outside did.
        let found = cause.and_then(|cause| store.record(cause));
        let spent = if found.is_some() { spent_before(record) } else { Spent::Outside };
        return (found, spent);
    };
    let earlier = &members[..members.partition_point(|(step, _)| *step < record.step)];
    let is_a_stimulus = matches!(record.kind, Kind::Stimulus(_));
    let own = earlier.iter().rfind(|(_, actor)| *actor == record.actor).filter(|_| !is_a_stimulus);
    let last_seen = own.or(earlier.last()).and_then(|(step, _)| store.record(*step));
    (last_seen, if is_a_stimulus { spent_before(record) } else { Spent::Queueing })
}

/// The first record from `from` on, which must not come after `step`.
fn start_of_path(store: &Store, from: Point, step: Step) -> Result<Record, Error> {
    let start = store.records(Some(from)).find(|it| from.compare(it).is_some_and(|it| it.is_ge()));
    start
        .filter(|it| it.step <= step)
        .ok_or_else(|| Error::Selection(format!("step {step} lies before --from")))
}

/// The path to `step`. It starts at `from`, or else at the stimulus or the start that has no cause.
pub fn critical_path(
    store: &Store,
    from: Option<Point>,
    step: Step,
    members: Option<&Members>,
) -> Result<CriticalPath, Error> {
    let mut record = store.record(step).ok_or_else(|| no_such_step(step))?;
    let timeless =
        || Error::Selection("this trace has no times, so it cannot tell where they went".into());
    let end = record.time.ok_or_else(timeless)?.nanos();
    let start = from.map(|from| start_of_path(store, from, step)).transpose()?;
    let first = start.as_ref().map(|it| it.step);
    let earliest = start.and_then(|it| it.time).map_or(0, Time::nanos).min(end);
    let (mut totals, mut location, mut guess, mut now) = (Totals::default(), None, false, end);
    let has_spans = store.header().has_spans();
    while first.is_none_or(|first| record.step > first) {
        // An action's line also names the turn that made it, and the wait that came before that.
        match &record.kind {
            Kind::Produced(_, line) => location = *line,
            Kind::Interpreted(_) => location = None,
            _ => {}
        }
        let (before, spent) = previous(store, &record, members);
        let work = has_spans.then(|| work_around(store, &record)).flatten();
        // What a client does not spend on a server in the trace, it spends on one that is not.
        let spent = match work.as_ref().map(|(it, _)| it.role) {
            Some(Role::Client) => Spent::Outside,
            Some(_) => Spent::Handlers,
            None if has_spans && spent == Spent::Handlers => Spent::Queueing,
            None => spent,
        };
        let began = match (&before, first) {
            (Some(before), _) => before.time.map_or(now, Time::nanos).clamp(earliest, now),
            (None, Some(_)) => earliest,
            (None, None) => break,
        };
        let steps = [before.as_ref().map(|it| it.step).max(first).unwrap_or_default(), record.step];
        let location = location.filter(|_| spent != Spent::Queueing);
        let (actor, nanos) = (record.actor.shown().clone(), now - began);
        let stretch = Stretch { spent, nanos, actor, location, span: None, steps };
        match work {
            // A child can begin long after its parent has ended.
            Some((work, end)) => {
                let within = end.clamp(began, now) - began;
                let span = Some(work.title().to_string());
                totals.add(Stretch { nanos: within, span, ..stretch.clone() });
                totals.add(Stretch { nanos: nanos - within, spent: Spent::Queueing, ..stretch });
            }
            None => totals.add(stretch),
        }
        guess |= before.as_ref().is_some_and(|it| causes(&record).all(|cause| cause != it.step));
        now = began;
        let Some(before) = before else { break };
        record = before;
    }
    let mut parts = Vec::from_iter(
        totals.sums.into_values().map(|(nanos, it)| part(store, &Stretch { nanos, ..it })),
    );
    parts.sort_by_key(|part| (Reverse(part.nanos), part.step));
    totals.longest.sort_by_key(|stretch| stretch.steps);
    let longest = totals.longest.iter().map(|stretch| told(store, stretch)).collect();
    let from = first.unwrap_or(record.step).get();
    Ok(CriticalPath { from, to: step.get(), total_nanos: end - now, guess, parts, longest })
}

fn name(store: &Store, actor: &ActorPath, step: Step) -> String {
    let mut cast = Cast::default();
    store.identity(actor, step).into_iter().for_each(|identity| cast.introduce(actor, identity));
    cast.label(actor)
}

fn part(
    store: &Store,
    Stretch { spent, nanos, actor, location, span, steps: [_, step] }: &Stretch,
) -> Part {
    Part {
        spent: *spent,
        nanos: *nanos,
        actor: actor.to_string(),
        name: name(store, actor, *step),
        location: location.map(|at| at.to_string()),
        span: span.clone(),
        step: step.get(),
        text: None,
        behind: None,
    }
}

fn told(store: &Store, stretch: &Stretch) -> Part {
    let ([first, last], has_spans) = (stretch.steps, store.header().has_spans());
    let text = store.record(last).map(|record| match record.kind {
        Kind::Produced(..) => "takes it up".to_owned(),
        Kind::TurnEnd | Kind::Failure(_) if has_spans => "until the span ends".to_owned(),
        Kind::Work(work) if has_spans => format!("until it begins {}", Short(work.title())),
        Kind::Delivered(Delivery { event: Event::Message(body), .. }) if has_spans => {
            format!("until it gets {}", Short(body))
        }
        Kind::TurnEnd => "runs a handler".to_owned(),
        Kind::Delivered(_) => "is handed an event".to_owned(),
        _ => Short(format_args!("{:#}", Line::new(&record, &Cast::default()))).to_string(),
    });
    let mut timing = Timing::suited_to(store.header());
    let meanwhile = store.records_after(first).take_while(|it| it.step < last).take(SEARCHED);
    let mut turns = meanwhile.filter_map(|record| match (timing.observe(&record), &record.kind) {
        (Some(Measure::Turn(begin, time)), _) => Some((record.actor, begin, time)),
        (_, Kind::Work(work)) => Some((record.actor.clone(), record.step, work.length?)),
        _ => None,
    });
    let hog = turns.find(|(.., time)| time.nanos() > (stretch.nanos / 2).max(NOTABLE_NANOS));
    let behind = hog.map(|(actor, begin, time)| {
        let what = if has_spans { "span" } else { "turn" };
        format!("a {what} of {} that took {time}, at step {begin}", name(store, &actor, begin))
    });
    Part { text, behind, ..part(store, stretch) }
}
