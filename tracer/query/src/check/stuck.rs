//! Which unmet waits are overdue, and which of those a correct program would not have.

use std::cell::OnceCell;
use std::sync::Arc;

use foldhash::HashMap;
use syndicate_runtime::Value;
use syndicate_runtime::trace::{ActorPath, Form};

use crate::ledger::{
    Class, Ending, Fact, Grant, LONG_NANOS, Ledger, Likeness, Mark, Wait, fixed_fields,
};
use crate::topic::{Sort, core, share_a_key};

/// How many waits are looked at: the oldest, since the others probably hang on those.
const MOST_WAITS: usize = 2000;
/// A wait is overdue once it has lasted this many times as long as any like it took to be met,
pub(super) const PATIENCE: u64 = 4;
/// and at least this long, if the program then shut down, or if the trace just stops.
const BEFORE_SHUTDOWN_NANOS: u64 = 200_000_000;
const BEFORE_A_CUT_NANOS: u64 = 1_000_000_000;
/// What ends this near the end of the run, or in its last twentieth, ends with the shutdown.
const SHUTDOWN_NANOS: u64 = 25_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Lateness {
    /// It was called off in good time, or may yet be met.
    No,
    /// Its actor gave up on it.
    TimedOut,
    /// It lasted to the end.
    Stuck,
}

/// What an unmet wait looks like, beside its like.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Look {
    /// Its like are met once, nearly every time, and then end.
    Usual,
    /// It expects an answer, and none of its like has had one.
    NeverMet,
    /// It is for one fixed assertion, which none of its like has had.
    Gate,
    /// A server's interest, a subscription, an idle worker, or a wait for the outside.
    Standing,
}

pub(super) struct Unmet<'a> {
    pub(super) wait: &'a Wait,
    pub(super) class: &'a Class,
    pub(super) lateness: Lateness,
    pub(super) look: Look,
    pub(super) nanos: u64,
    /// Whether its like used to be answered, and no request that came after it has been.
    pub(super) has_run_dry: bool,
    /// The waits that it may hang on, once somebody has asked.
    pub(super) upstream: OnceCell<Vec<usize>>,
}

impl Unmet<'_> {
    pub(super) fn is_suspect(&self) -> bool {
        self.lateness != Lateness::No && self.look != Look::Standing
    }

    pub(super) fn is_request(&self) -> bool {
        self.wait.is_request()
    }

    /// Whether `met` is like the wait of `other`, and was kept for as long as this one lasted.
    fn keeps_the_like_of(&self, met: &Fact, other: &Unmet<'_>) -> bool {
        Likeness::of(met) == Likeness::of(&other.wait.interest)
            && met.until().is_none_or(|end| Some(end) == self.wait.interest.until())
    }

    /// What its actor has from the pool that `other` queues for, if it got that before this began.
    pub(super) fn grant_like(&self, other: &Unmet<'_>) -> Option<&Grant> {
        let mut grants = self.wait.holding.as_ref()?.and_earlier();
        grants.find(|it| self.keeps_the_like_of(&it.interest, other))
    }

    /// Whether its actor has something from that pool, from before or since.
    pub(super) fn holds_the_like_of(&self, other: &Unmet<'_>) -> bool {
        self.grant_like(other).is_some()
            || self.wait.met_sibling.as_ref().is_some_and(|it| self.keeps_the_like_of(it, other))
    }

    /// For one that has ended. A mere listener has set no time, and so gives nothing up.
    pub(super) fn way_of_ending(&self) -> &'static str {
        if self.wait.has_timed_out || self.is_request() {
            "gave up on"
        } else {
            "stopped waiting for"
        }
    }

    /// Whether its actor said `fact` to get what it waits for.
    pub(super) fn is_part_of_request(&self, fact: &Fact) -> bool {
        let interest = &self.wait.interest;
        let has_its_key =
            fact.at.step > interest.at.step && share_a_key(&fact.value, interest.wanted());
        self.is_request() && (fact.turn == interest.turn || has_its_key)
    }
}

/// The unmet waits of a run, oldest first.
pub(super) struct Stuck<'a> {
    pub(super) all: Vec<Unmet<'a>>,
    by_actor: HashMap<&'a ActorPath, Vec<usize>>,
}

/// Whether what ended at `end` ended with the program.
pub(super) fn is_at_shutdown(ledger: &Ledger, end: Mark) -> bool {
    ledger.now.nanos_since(end) <= SHUTDOWN_NANOS.max(ledger.now.nanos / 20)
}

/// For how long something must have been due, for the end of the trace not to excuse it.
pub(super) fn grace(ledger: &Ledger) -> u64 {
    match ledger.ending {
        Ending::Idle => 0,
        Ending::Quit => BEFORE_SHUTDOWN_NANOS,
        Ending::Cut => BEFORE_A_CUT_NANOS,
    }
}

impl<'a> Stuck<'a> {
    pub(super) fn of(ledger: &'a Ledger) -> Stuck<'a> {
        ledger.waits.pool_hearers();
        let waits = ledger.waits.unmet().filter(|wait| !wait.interest.who.is_driver);
        let mut all = Vec::from_iter(waits.map(|wait| Unmet::new(ledger, wait)));
        all.sort_by_key(|it| (!it.is_suspect(), it.class.met > 0, it.wait.interest.at.step));
        all.truncate(MOST_WAITS);
        all.sort_by_cached_key(|it| (it.wait.interest.at.step, it.wait.interest.value.clone()));
        let mut by_actor = HashMap::<_, Vec<usize>>::default();
        for (at, unmet) in all.iter().enumerate() {
            by_actor.entry(&unmet.wait.interest.who.path).or_default().push(at);
        }
        Stuck { all, by_actor }
    }

    pub(super) fn of_actor(&self, actor: &ActorPath) -> impl Iterator<Item = (usize, &Unmet<'a>)> {
        self.by_actor.get(actor).into_iter().flatten().map(|at| (*at, &self.all[*at]))
    }

    pub(super) fn suspects(&self) -> impl Iterator<Item = (usize, &Unmet<'a>)> {
        self.all.iter().enumerate().filter(|(_, it)| it.is_suspect())
    }
}

impl<'a> Unmet<'a> {
    fn new(ledger: &'a Ledger, wait: &'a Wait) -> Unmet<'a> {
        let (class, end) =
            (ledger.waits.class_of(wait), wait.interest.fate.retracted.get().copied());
        let end = end.filter(|end| end.step <= ledger.now.step);
        let nanos = end.unwrap_or(ledger.now).nanos_since(wait.interest.at);
        let lasted = |least: u64| nanos >= least.max(class.longest_nanos.saturating_mul(PATIENCE));
        let always_fails = || {
            // To withdraw a request can call its answer off. A message that was heard may need none.
            let mut request = wait.request.iter();
            let is_in_vain = request.any(|it| it.sort == Sort::Assertion || it.is_unheard());
            class.always_times_out() && (is_in_vain || late_answer(ledger, wait).is_some())
        };
        let lateness = match end {
            _ if !ledger.is_whole_enough() => Lateness::No,
            None if ledger.ending == Ending::Idle || lasted(grace(ledger)) => Lateness::Stuck,
            Some(_) if wait.has_timed_out && (lasted(LONG_NANOS) || always_fails()) => {
                Lateness::TimedOut
            }
            Some(end) if is_at_shutdown(ledger, end) && lasted(BEFORE_SHUTDOWN_NANOS) => {
                Lateness::Stuck
            }
            Some(_) if lasted(BEFORE_SHUTDOWN_NANOS) => Lateness::TimedOut,
            _ => Lateness::No,
        };
        Unmet {
            wait,
            class,
            lateness,
            look: look(ledger, wait, class),
            nanos,
            has_run_dry: has_run_dry(ledger, wait, class),
            upstream: OnceCell::new(),
        }
    }
}

fn has_run_dry(ledger: &Ledger, wait: &Wait, class: &Class) -> bool {
    // A later answer may have gone to another family.
    let answers = class.met_with.as_ref().zip(ledger.samples.last_like(wait.interest.wanted()));
    answers.is_some_and(|(ours, last)| Arc::ptr_eq(ours, last))
        && class.youngest_met < wait.interest.at.step
}

/// A match that was said for this very request, after the wait had ended.
pub(super) fn late_answer(ledger: &Ledger, wait: &Wait) -> Option<Arc<Fact>> {
    let (interest, end) = (&wait.interest, wait.interest.until()?);
    let said = || wait.said().map(|it| it.at.step);
    let is_for_it = |it: &Fact| it.answers.is_some_and(|step| said().any(|own| own == step));
    let matches = |it: &Fact| it.place == interest.place && it.value.overlaps(interest.wanted());
    let mut answers = ledger.samples.like(interest.wanted());
    answers.find(|it| it.at.step > end && matches(it) && is_for_it(it)).cloned()
}

fn look(ledger: &Ledger, wait: &Wait, class: &Class) -> Look {
    let forms =
        Vec::from_iter(ledger.samples.sites_for(&wait.interest).iter().map(|site| site.form));
    let only_watches_it_go = !forms.is_empty() && forms.iter().all(|it| *it == Form::OnRetracted);
    let is_for_the_outside =
        wait.interest.hearers().iter().chain(class.met_by()).any(|who| who.is_driver);
    if only_watches_it_go || is_for_the_outside {
        Look::Standing
    } else if class.met > 0 {
        look_beside_met_ones(wait, class)
    } else {
        look_by_itself(wait, &forms)
    }
}

/// Whether another wait of its turn was met, and nothing came for this one, not even in the wrong form.
fn has_had_another_outcome(wait: &Wait) -> bool {
    wait.met_sibling.is_some() && wait.passed_over.is_none()
}

fn look_beside_met_ones(wait: &Wait, class: &Class) -> Look {
    let ends_when_met = class.closed > 0 && class.is_for_answers();
    let is_mostly_met = class.met >= class.called_off;
    // Of `accepted` and `declined` only one comes. Of `accepted` and `done`, both always do.
    let is_an_alternative = has_had_another_outcome(wait) && (class.excused > 0 || class.met < 2);
    if ends_when_met && is_mostly_met && !is_an_alternative { Look::Usual } else { Look::Standing }
}

fn look_by_itself(wait: &Wait, forms: &[Form]) -> Look {
    let pattern = wait.interest.wanted();
    // A handle's observation has both forms, and so does not say which it wants.
    let wants_an_assertion = forms.iter().any(|it| matches!(it, Form::OnAsserted | Form::During))
        && !forms.contains(&Form::OnMessage);
    let asks = wait.is_request();
    if !pattern.has_wildcard() && wants_an_assertion && !asks {
        return Look::Gate;
    }
    // A server sets up several interests at its start, and fixes none of their fields.
    let is_a_servers = has_had_another_outcome(wait)
        || wait.company > 2
        || (wait.is_from_start && fixed_fields(pattern) == 0);
    let is_a_question =
        asks || wants_an_assertion || (pattern.has_wildcard() && !wait.is_from_start);
    if is_a_question && !is_a_servers { Look::NeverMet } else { Look::Standing }
}

/// How many fields two values fix alike.
fn agreement(a: &Value, b: &Value) -> usize {
    let pairs = core(a).0.fields().iter().zip(core(b).0.fields());
    pairs.filter(|(a, b)| a == b && !a.has_wildcard()).count()
}

/// What `other` has been granted of the thing that `unmet` wants, and how well that fits.
pub(super) fn holds<'a>(other: &'a Unmet<'a>, unmet: &Unmet<'_>) -> Option<(usize, &'a Grant)> {
    let wait = unmet.wait;
    let is_own = |grant: &Grant| {
        wait.holding.iter().flat_map(|it| it.and_earlier()).any(|own| std::ptr::eq(own, grant))
    };
    let grants = other.wait.holding.as_ref()?.and_earlier();
    let like = grants.filter(|it| it.interest.topic == wait.interest.topic && !is_own(it));
    let scored = like.map(|grant| {
        let requests =
            grant.request.as_ref().zip(wait.request.as_ref()).filter(|(a, b)| a.topic == b.topic);
        let by_request = requests.map_or(0, |(a, b)| agreement(&a.value, &b.value));
        (agreement(&grant.interest.value, &wait.interest.value).max(by_request), grant)
    });
    scored.filter(|(score, _)| *score > 0).max_by_key(|(score, _)| *score)
}
