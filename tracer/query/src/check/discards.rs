//! What the runtime threw away: values of the wrong type, a `Held` dropped at once, and a panicking task's handle.

use std::sync::Arc;

use foldhash::HashMap;
use syndicate_runtime::trace::{
    ActorPath, Crash, Discard, DiscardReason, Form, Kind, Location, Payload, Record,
};
use syndicate_runtime::{Escaped, Value, View};

use super::blame::Blame;
use super::finding::Report;
use super::rule::Rule;
use super::stuck::{Lateness, Stuck};
use crate::ledger::{Fact, Ledger, Mark, Short, Who, is_a_handle};
use crate::topic::{Sort, Topic, share_a_key, suits, unrelayed};

/// A `Held` that goes sooner than this, with nothing done or heard in between, went at once.
const AT_ONCE_NANOS: u64 = 20_000_000;
/// How many cases of one line are kept.
const KEPT: usize = 16;
const INSTANT_NANOS: u64 = 1_000_000;

#[derive(Clone)]
struct Case {
    at: Mark,
    who: Arc<Who>,
    discard: Discard,
    prompt: Option<Arc<Fact>>,
    is_chosen: bool,
    /// Whether a `Held` lasted too short a time for any work to have been done under it.
    is_instant: bool,
}

/// The kind of the actor, the reason and the line.
type Likeness = (usize, &'static str, Option<Location>);

#[derive(Clone, Default)]
pub(super) struct Discards {
    /// The first of each, and how many there were.
    cases: HashMap<Likeness, (Vec<Case>, u64)>,
    /// For each actor of a handle, what it has just asserted, if it has done and heard nothing since.
    just_asserted: HashMap<ActorPath, (Mark, Value)>,
    /// How many `Held`s from each line have been dropped, at once or not.
    drops: HashMap<(usize, Option<Location>), u64>,
    is_handle_turn: bool,
    /// Whether the last stimulus goes back to something that its task was told.
    has_a_cause: bool,
}

impl Discards {
    #[inline]
    pub(super) fn observe(&mut self, record: &Record, is_chosen: bool, ledger: &Ledger) {
        match &record.kind {
            Kind::Stimulus(source) => {
                self.is_handle_turn = is_a_handle(source);
                self.has_a_cause = record.cause.is_some() || !record.further.is_empty();
            }
            Kind::Produced(action, _) if self.is_handle_turn => {
                self.handle_acts(record, action, ledger)
            }
            Kind::Interpreted(_) => self.is_handle_turn = false,
            Kind::Delivered(_) | Kind::Removed if !self.just_asserted.is_empty() => {
                let is_its_own_echo = ledger.fresh.iter().any(|it| it.who.path == record.actor);
                if !is_its_own_echo {
                    self.just_asserted.remove(&record.actor);
                }
            }
            Kind::Discard(discard) => self.discarded(record, discard, is_chosen, ledger),
            _ => {}
        }
    }

    fn handle_acts(&mut self, record: &Record, action: &Payload, ledger: &Ledger) {
        let asserted =
            if let Payload::Patch(patch) = action { patch.added().only_member() } else { None };
        match asserted {
            Some(value) => {
                self.just_asserted.insert(record.actor.clone(), (ledger.now, value.clone()))
            }
            None => self.just_asserted.remove(&record.actor),
        };
    }

    fn discarded(&mut self, record: &Record, discard: &Discard, is_chosen: bool, ledger: &Ledger) {
        let reason = match &discard.reason {
            DiscardReason::WrongType { .. } => "rejected",
            DiscardReason::Dropped(Some(_)) => "panic",
            DiscardReason::Dropped(None) => {
                let is_at_once = |(at, value): &(Mark, Value)| {
                    ledger.now.nanos_since(*at) < AT_ONCE_NANOS
                        && discard.values().first() == Some(value)
                };
                let kind = ledger.living(&record.actor).map_or(0, |who| who.kind);
                *self.drops.entry((kind, discard.location)).or_default() += 1;
                if self.has_a_cause
                    || !self.just_asserted.get(&record.actor).is_some_and(is_at_once)
                {
                    return;
                }
                "at once"
            }
            _ => return,
        };
        let Some(member) = ledger.members.get(&record.actor) else { return };
        let key = (member.who.kind, reason, discard.likeliest_location());
        let (cases, count) = self.cases.entry(key).or_default();
        // One panic drops a task's handle and each of its `Held`s.
        *count += u64::from(reason != "panic" || discard.what.is_none());
        let (who, prompt) = (member.who.clone(), ledger.turn().prompt.clone());
        let asserted = self.just_asserted.get(&record.actor);
        let is_instant =
            asserted.is_some_and(|(at, _)| ledger.now.nanos_since(*at) < INSTANT_NANOS);
        let case = || Case {
            at: ledger.now,
            who,
            discard: discard.clone(),
            prompt,
            is_chosen,
            is_instant,
        };
        cases.extend((cases.len() < KEPT).then(case));
    }

    pub(super) fn report(&self, ledger: &Ledger, stuck: &Stuck<'_>, blame: &mut Blame) {
        for (cases, count) in self.cases.values() {
            let first = &cases[0];
            let values = Vec::from_iter(
                cases.iter().flat_map(|it| it.discard.values()).map(|it| unrelayed(&it)),
            );
            let wants_one = |pattern: &Value| values.iter().any(|it| pattern.overlaps(it));
            let (report, victims) = match &first.discard.reason {
                DiscardReason::WrongType { part, wanted } => {
                    let hangs = stuck.suspects().filter(|(_, it)| {
                        let is_its_own = it.wait.interest.who.kind == first.who.kind
                            && wants_one(it.wait.interest.wanted());
                        is_its_own || wants_one(&it.wait.asking().value)
                    });
                    let victims = Vec::from_iter(hangs.map(|(at, _)| at));
                    (rejected(ledger, first, part.as_ref(), wanted, !victims.is_empty()), victims)
                }
                DiscardReason::Dropped(Some(panic)) => {
                    (Some(task_panic(first, panic)), blame.waiting_on(stuck, &first.who))
                }
                // A task can find its request withdrawn just as it answers. A mistake repeats itself.
                _ if count * 2 < self.drops[&(first.who.kind, first.discard.location)] => continue,
                _ => {
                    let hangs = stuck.all.iter().enumerate().filter(|(_, it)| {
                        let is_its_request =
                            it.wait.request.as_ref().is_some_and(|it| wants_one(&it.value));
                        it.lateness != Lateness::No
                            && (is_its_request || wants_one(it.wait.interest.wanted()))
                    });
                    let victims = Vec::from_iter(hangs.map(|(at, _)| at));
                    (dropped_held(ledger, stuck, first, &victims), victims)
                }
            };
            if let Some(report) = report {
                blame.add(report.times((*count).max(1)), victims);
            }
        }
    }
}

fn rejected(
    ledger: &Ledger,
    case: &Case,
    part: Option<&Value>,
    wanted: &str,
    has_victims: bool,
) -> Option<Report> {
    let value = case.discard.values().into_iter().next()?;
    let sites = ledger.samples.sites_of(Topic::of(&value).observed());
    let has_another_handler = sites.iter().any(|(family, site)| {
        let is_the_same_sort =
            suits(site.form, matches!(case.discard.what, Some(Payload::Message(_))));
        *family == case.who.family
            && Some(site.location) != case.discard.location
            && is_the_same_sort
            && site.form != Form::OnRetracted
    });
    let is_a_number = |name: &str| {
        name.starts_with(['i', 'u', 'f'])
            && (name[1..].parse::<u8>().is_ok() || name.ends_with("size"))
    };
    let is_out_of_range = is_a_number(wanted)
        && part.is_some_and(|it| matches!(it.view(), View::Int(_) | View::Float(_)));
    let takes_none = ledger.samples.like(&unrelayed(&value)).count() as u64 <= 1
        || ledger.waits.unmet().any(|it| {
            it.interest.who.is(&case.who) && it.interest.topic == Topic::of(&value).observed()
        });
    let is_a_bug = has_victims || (!has_another_handler && (is_out_of_range || takes_none));
    let misfit = part.map_or("its captures do".to_owned(), |part| format!("{} does", Short(part)));
    let explanation = format!(
        "{} was told of {}, but its handler did not run, because {misfit} not fit the capture's type {}.",
        case.who,
        Short(&value),
        Escaped(wanted)
    );
    let rule = if is_a_bug { Rule::RejectedValue } else { Rule::FilteredValue };
    let report = Report::new(rule, &case.who, case.is_chosen, explanation).about(&value);
    let report = report.said_if_any(case.prompt.as_deref());
    let report = report.step(case.at.step, &case.who, Short(&case.discard));
    let report =
        report.line(case.discard.location, format_args!("this captures {}", Escaped(wanted)));
    Some(report.fix("Give the capture a type that holds every value that is sent. Without `as`, it has its field's type."))
}

fn task_panic(case: &Case, panic: &Crash) -> Report {
    let task = case
        .prompt
        .as_ref()
        .map(|it| format!(", probably while it worked on {it}"))
        .unwrap_or_default();
    let error = Short(Escaped(panic.error.trim_start_matches("panic: ")));
    let explanation = format!("a task behind the handle {} panicked{task}: {error}.", case.who);
    let report = Report::new(Rule::TaskPanic, &case.who, case.is_chosen, explanation);
    let report = report.said_if_any(case.prompt.as_deref());
    let report = report
        .step(case.at.step, &case.who, Short(&case.discard))
        .line(panic.location, "the panic");
    let fix = "Fix the panic, or catch it and answer with a failure. No actor crashes with a task, so nobody else is told.";
    report.line(case.discard.location, "what it dropped was made here").fix(fix)
}

fn dropped_held(
    ledger: &Ledger,
    stuck: &Stuck<'_>,
    case: &Case,
    victims: &[usize],
) -> Option<Report> {
    let value = case.discard.values().into_iter().next()?;
    let fact = ledger
        .samples
        .like(&unrelayed(&value))
        .find(|it| it.sort == Sort::Assertion && it.who.is(&case.who) && it.written == value);
    // Those who saw it come and go need it too, if their work then hangs.
    let is_missed = |who: &Arc<Who>| {
        stuck.suspects().any(|(_, it)| {
            it.wait.asked().iter().any(|asked| asked.is(who))
                || (it.wait.interest.who.is(who) && share_a_key(it.wait.interest.wanted(), &value))
        })
    };
    let sites = ledger.samples.sites_of(Topic::of(&value).observed());
    let is_followed = sites.iter().any(|(_, site)| site.form == Form::During);
    let is_needed = |fact: &Arc<Fact>| {
        let is_still_asked_for = |it: &Arc<Fact>| {
            it.sort != Sort::Message && it.until().is_none_or(|until| Some(until) > fact.until())
        };
        let its_request = ledger.samples.facts().find(|it| Some(it.at.step) == fact.answers);
        fact.was_heard_by(is_missed)
            || (is_followed
                && !fact.is_unheard()
                && case.is_instant
                && its_request.is_some_and(is_still_asked_for))
    };
    let has_victims = !victims.is_empty() || fact.is_some_and(is_needed);
    let waiting = victims.first().map(|at| &*stuck.all[*at].wait.interest);
    let who_waits = waiting.map(|it| match it.wanted().overlaps(&unrelayed(&value)) {
        true => format!(", and {} waits for it", it.who),
        false => format!(", and {} still waits for {it}", it.who),
    });
    let explanation = format!(
        "{} asserted {} and dropped its Held at once, which retracted it{}.",
        case.who,
        Short(&value),
        who_waits.unwrap_or_default()
    );
    let rule = if has_victims { Rule::DroppedHeld } else { Rule::BriefHeld };
    let report = Report::new(rule, &case.who, case.is_chosen, explanation).about(&value);
    let report = fact.iter().fold(report, |report, fact| report.span(fact));
    let report = report.said_if_any(waiting).step(case.at.step, &case.who, Short(&case.discard));
    let fix = "Keep the Held in a variable with a name. `let _ = …`, and a statement by itself, drop it on the spot.";
    Some(report.line(case.discard.location, "the Held from here does not last").fix(fix))
}
