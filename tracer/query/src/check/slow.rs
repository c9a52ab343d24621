//! Handlers that hold up the ground.

use std::sync::Arc;

use foldhash::HashMap;
use syndicate_runtime::trace::{ActorPath, Kind, Location, Record, Time};

use super::blame::Blame;
use super::finding::{Report, listed};
use super::rule::Rule;
use crate::ledger::{Ledger, Short, Turn, Who};
use crate::topic::Topic;

/// A turn is slow from this long on. It blocks the ground if it takes that long, or is slow that often.
const SLOW_NANOS: u64 = 40_000_000;
const BLOCKING_NANOS: u64 = 150_000_000;
const OFTEN: u64 = 3;
/// A turn may take this long for each action, and not be slow.
const NANOS_PER_ACTION: u64 = 100_000;
/// A turn that is still running when the trace ends has hung, if it has taken this long.
const HUNG_NANOS: u64 = 1_000_000_000;

#[derive(Clone)]
struct Case {
    who: Arc<Who>,
    turn: Turn,
    nanos: u64,
    actions: u64,
    /// The line of its first action, and who had actions in the queue.
    location: Option<Location>,
    waiting: Vec<Arc<Who>>,
    is_chosen: bool,
}

#[derive(Clone, Default)]
pub(super) struct SlowTurns {
    /// The slow turn that has just ended, whose actions or crash come next.
    latest: Option<Case>,
    /// The actor whose turn is running.
    running: Option<ActorPath>,
    /// The slowest of each kind and topic, and how many were slow.
    slowest: HashMap<(usize, Option<Topic>), (Case, u64)>,
}

impl SlowTurns {
    #[inline]
    pub(super) fn observe(&mut self, record: &Record, is_chosen: bool, ledger: &Ledger) {
        if self.latest.is_some() {
            self.follow_latest(record);
        }
        match record.kind {
            Kind::TurnBegin if !record.relay && !record.actor.is_ground() => {
                self.running = Some(record.actor.clone())
            }
            Kind::TurnEnd => {
                let actor =
                    self.running.take().filter(|it| *it == record.actor && record.time.is_some());
                if actor.is_some() && ledger.now.nanos_since(ledger.turn().begin) >= SLOW_NANOS {
                    self.latest = case(&record.actor, is_chosen, ledger);
                }
            }
            Kind::Gap(_) => self.running = None,
            _ => {}
        }
    }

    fn follow_latest(&mut self, record: &Record) {
        match (&record.kind, &mut self.latest) {
            (Kind::Produced(_, location), Some(case)) => {
                (case.actions, case.location) = (case.actions + 1, case.location.or(*location))
            }
            (Kind::Enqueued | Kind::FieldNames(_) | Kind::Exit(None), _) => {}
            // Printing a backtrace takes long, and the crash is reported anyway.
            (Kind::Exit(Some(_)), _) => self.latest = None,
            _ => self.settle(),
        }
    }

    fn settle(&mut self) {
        let Some(case) = self.latest.take().filter(|it| it.nanos > it.actions * NANOS_PER_ACTION)
        else {
            return;
        };
        let (slowest, count) =
            self.slowest.entry((case.who.kind, case.turn.topic)).or_insert((case.clone(), 0));
        *count += 1;
        if case.nanos > slowest.nanos {
            *slowest = case;
        }
    }

    pub(super) fn report(&self, ledger: &Ledger, blame: &mut Blame) {
        let running = self.running.as_ref().and_then(|actor| case(actor, true, ledger));
        if let Some(hung) = running.filter(|it| it.nanos >= HUNG_NANOS) {
            let outcome = ", and had not returned when the trace ended";
            blame.add(describe(Rule::BlockingHandler, ledger, &hung, outcome), None);
        }
        for (case, count) in self.slowest.values() {
            // Nobody can be kept waiting while the program is still being set up.
            let is_set_up = case.who.path.shown().is_ground();
            let blocks = (case.nanos >= BLOCKING_NANOS || *count >= OFTEN) && !is_set_up;
            let rule = if blocks { Rule::BlockingHandler } else { Rule::SlowTurn };
            blame.add(describe(rule, ledger, case, "").times(*count), None);
        }
    }
}

fn case(actor: &ActorPath, is_chosen: bool, ledger: &Ledger) -> Option<Case> {
    let (who, turn) = (ledger.living(actor)?.clone(), ledger.turn().clone());
    let asker = turn.prompt.iter().map(|it| it.who.clone());
    let waiting = asker.chain(ledger.queued().take(64)).filter(|it| !it.is(&who)).collect();
    let nanos = ledger.now.nanos_since(turn.begin);
    Some(Case { who, turn, nanos, actions: 0, location: None, waiting, is_chosen })
}

fn describe(rule: Rule, ledger: &Ledger, case: &Case, outcome: &str) -> Report {
    let Case { who, turn, waiting, .. } = case;
    let (time, task) = (
        Time::from_nanos(case.nanos),
        turn.prompt.as_ref().map(|it| format!(" over {}", Short(&it.written))),
    );
    let explanation = format!(
        "{who} held up the whole ground for {time} in one turn{}{outcome}.",
        task.unwrap_or_default()
    );
    let report =
        Report::new(rule, who, case.is_chosen, explanation).said_if_any(turn.prompt.as_deref());
    let prompt = turn.prompt.as_ref().filter(|_| turn.is_direct);
    let handler =
        prompt.and_then(|it| ledger.handler_of(who, it)).or(case.location).or(who.location);
    let delayed = (!waiting.is_empty())
        .then(|| format!("{} waited meanwhile, as did every timer and socket", listed(waiting)));
    report
        .step(turn.begin.step, who, format_args!("began a turn of {time}"))
        .line(handler, format_args!("this handler took {time}"))
        .consequence(delayed)
        .fix("Move the slow work to a thread or a task behind a handle, or wait with `t.after`.")
}
