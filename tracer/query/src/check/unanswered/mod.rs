//! Requests that nobody answered, where no other rule says why.

mod course;
mod keys;
mod report;

use foldhash::HashMap;

use super::blame::{Blame, hangs_on, upstream};
use super::finding::Report;
use super::rule::Rule;
use super::stuck::{Lateness, Look, PATIENCE, Stuck, Unmet};
use crate::ledger::{Ending, Ledger, Likeness, fixed_fields};
use crate::topic::Sort;
use course::{Course, Silence, lost_answerer};

/// Starts with the waits that hang on no other, since the rest follow from those.
pub(super) fn find(ledger: &Ledger, stuck: &Stuck<'_>, blame: &mut Blame) {
    find_common_causes(ledger, stuck, blame);
    for only_deepest in [true, false] {
        blame.spread(stuck);
        blame.spread_to_followers(stuck);
        let mut open = Vec::from_iter(stuck.suspects().filter(|(at, _)| !blame.explains(*at)));
        open.retain(|(_, it)| it.is_request() || it.look == Look::Gate);
        // Of the alternatives that one turn waits for, the one that is met most often stands for all.
        open.sort_by_key(|(_, it)| (it.wait.interest.turn, std::cmp::Reverse(it.class.met)));
        for alternatives in open.chunk_by(|a, b| a.1.wait.interest.turn == b.1.wait.interest.turn) {
            if only_deepest && alternatives.iter().any(|(_, it)| !hangs_on(stuck, it).is_empty()) {
                continue;
            }
            let (at, unmet) = alternatives[0];
            let holds_others_up = || {
                stuck.suspects().any(|(_, it)| it.is_request() && upstream(stuck, it).contains(&at))
            };
            if unmet.look != Look::Gate || holds_others_up() {
                let report = judge(ledger, stuck, unmet, &Course::of(ledger, unmet));
                blame.add(report, alternatives.iter().map(|(at, _)| *at));
            }
        }
    }
    blame.spread(stuck);
    blame.spread_to_followers(stuck);
    // A question that nobody watches for has no request to go by.
    let is_a_question = |it: &Unmet<'_>| {
        it.look != Look::Usual
            && it.lateness == Lateness::Stuck
            && ledger.is_never_said(it.wait.interest.wanted())
            && (it.look == Look::NeverMet || fixed_fields(it.wait.interest.wanted()) != 0)
    };
    for (at, unmet) in Vec::from_iter(
        stuck.suspects().filter(|(at, it)| !blame.explains(*at) && is_a_question(it)),
    ) {
        let course = Course::of(ledger, unmet);
        blame.add(report::describe(ledger, unmet, &course, Rule::LongWait, ""), [at]);
    }
}

/// If a class has never been met, a stray answer to its first request explains them all, and so
/// does a timeout that always comes first.
fn find_common_causes(ledger: &Ledger, stuck: &Stuck<'_>, blame: &mut Blame) {
    let mut classes = HashMap::<Likeness, Vec<usize>>::default();
    for (at, it) in stuck.suspects().filter(|(at, _)| !blame.explains(*at)) {
        if it.class.met == 0 && it.is_request() {
            classes.entry(Likeness::of(&it.wait.interest)).or_default().push(at);
        }
    }
    for waits in classes.into_values() {
        let first = &stuck.all[waits[0]];
        let course = Course::of(ledger, first);
        let count = match course.silence {
            Silence::StrayAnswer(_) => waits.len() as u64,
            // Few of the short ones are kept.
            _ if first.class.always_times_out() && first.wait.has_timed_out => {
                first.class.timed_out.max(waits.len() as u64)
            }
            _ => continue,
        };
        blame.add(judge(ledger, stuck, first, &course).times(count), waits);
    }
}

fn judge(ledger: &Ledger, stuck: &Stuck<'_>, unmet: &Unmet<'_>, course: &Course) -> Report {
    let (rule, doubt) = match is_certain(ledger, stuck, unmet, course) {
        true if may_be_under_way(ledger, unmet) => (
            Rule::Unanswered,
            " The program then stood still, unless a timer or a task was yet to finish.",
        ),
        true => (Rule::Unanswered, ""),
        false => (Rule::LongWait, ""),
    };
    report::describe(ledger, unmet, course, rule, doubt)
}

/// Whether an answerer that takes its time may have been at this request when the trace was cut.
fn may_be_under_way(ledger: &Ledger, unmet: &Unmet<'_>) -> bool {
    let (class, asked) = (unmet.class, unmet.wait.asked());
    let takes_its_time = !asked.is_empty() && (class.met == 0 || class.delayed > 0);
    // One that has only looked on so far may be a standby, and about to take over.
    let is_nobody_left = lost_answerer(ledger, unmet).is_some()
        && asked.iter().all(|who| who.exited.get().is_some());
    ledger.ending == Ending::Cut && (takes_its_time || class.met == 1) && !is_nobody_left
}

/// Whether all had long stood still. With no answer to go by, that must have been most of the run.
fn has_stalled(ledger: &Ledger, unmet: &Unmet<'_>) -> bool {
    let least = match unmet.class.met {
        0 => ledger.now.nanos / 2,
        _ => PATIENCE.saturating_mul(unmet.class.longest_nanos),
    };
    ledger.standstill().is_some_and(|(_, quiet)| quiet.nanos() >= least)
}

/// Whether the first of its like were each granted at once, by an assertion, and no later one.
fn has_emptied_a_pool(unmet: &Unmet<'_>) -> bool {
    let class = unmet.class;
    let is_a_grant = class.met_with.as_ref().is_some_and(|it| it.sort == Sort::Assertion);
    unmet.has_run_dry && is_a_grant && class.met >= 2 && class.at_once == class.met
}

/// Whether a correct program could not have this wait.
fn is_certain(ledger: &Ledger, stuck: &Stuck<'_>, unmet: &Unmet<'_>, course: &Course) -> bool {
    let (wait, class, asked) = (unmet.wait, unmet.class, unmet.wait.asked());
    if unmet.lateness != Lateness::Stuck {
        return false;
    }
    let is_in_time = may_be_under_way(ledger, unmet) && !has_stalled(ledger, unmet);
    // A task that says it is there, and listens under its name, has asked for nothing.
    if is_in_time || (wait.is_request_apart && class.met == 0) {
        return false;
    }
    // A wait for a word that ends something, such as `close(3)`, has no room for an answer.
    let expects_an_answer = wait.interest.wanted().has_wildcard()
        || !wait.interest.is_unheard()
        || wait.request.as_ref().is_some_and(|it| it.sort == Sort::Message);
    let has_lost_its_answerer = lost_answerer(ledger, unmet).is_some();
    match unmet.look {
        Look::Usual if has_lost_its_answerer && class.earned > 0 && unmet.is_request() => true,
        Look::Usual => {
            let open =
                stuck.suspects().filter(|(_, it)| std::ptr::eq(it.class, class)).count() as u64;
            let is_the_rule = class.met >= 3.max(2 * open);
            match class.earned * 2 >= class.met {
                true => expects_an_answer || is_the_rule || has_emptied_a_pool(unmet),
                false => expects_an_answer && is_the_rule && !asked.is_empty(),
            }
        }
        _ if ledger.is_partial => false,
        Look::Gate => true,
        // An idle worker's first wait looks just like a client's.
        _ => {
            let is_a_client = !wait.is_from_start
                || asked.is_empty()
                || matches!(course.silence, Silence::Ended(..) | Silence::HelperEnded(..));
            expects_an_answer && unmet.is_request() && is_a_client
        }
    }
}
