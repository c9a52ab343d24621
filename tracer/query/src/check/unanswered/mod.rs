//! Requests that nobody answered, where no other rule says why.

use std::sync::Arc;

use syndicate_runtime::trace::{Step, Time};

use super::blame::{Blame, upstream};
use super::finding::{Report, listed, times};
use super::rule::Rule;
use super::stuck::{Lateness, Look, PATIENCE, Stuck, Unmet};
use crate::ledger::{Ending, Fact, Ledger, Who, fixed_fields};
use crate::topic::{Sort, Topic, share_a_key};

/// Starts with the waits that hang on no other, since the rest follow from those.
pub(super) fn find(ledger: &Ledger, stuck: &Stuck<'_>, blame: &mut Blame) {
    for only_deepest in [true, false] {
        blame.spread(stuck);
        blame.spread_to_followers(stuck);
        let mut open = Vec::from_iter(stuck.suspects().filter(|(at, _)| !blame.explains(*at)));
        open.retain(|(_, it)| {
            (it.is_request() || it.look == Look::Gate)
                && (!only_deepest || upstream(stuck, it).is_empty())
        });
        // Of the alternatives that one turn waits for, the one that is met most often stands for all.
        open.sort_by_key(|(_, it)| (it.wait.interest.turn, std::cmp::Reverse(it.class.met)));
        for alternatives in open.chunk_by(|a, b| a.1.wait.interest.turn == b.1.wait.interest.turn) {
            let (at, unmet) = alternatives[0];
            let holds_others_up = || {
                stuck.suspects().any(|(_, it)| it.is_request() && upstream(stuck, it).contains(&at))
            };
            if unmet.look != Look::Gate || holds_others_up() {
                blame.add(
                    describe(ledger, unmet, is_certain(ledger, stuck, unmet)),
                    alternatives.iter().map(|(at, _)| *at),
                );
            }
        }
    }
    blame.spread(stuck);
    blame.spread_to_followers(stuck);
    // A question that nobody watches for has no request to go by.
    let is_a_question = |it: &Unmet<'_>| {
        it.look != Look::Usual
            && it.lateness == Lateness::Stuck
            && is_never_said(ledger, it)
            && (it.look == Look::NeverMet || fixed_fields(it.wait.interest.wanted()) != 0)
    };
    for (at, unmet) in Vec::from_iter(
        stuck.suspects().filter(|(at, it)| !blame.explains(*at) && is_a_question(it)),
    ) {
        blame.add(describe(ledger, unmet, false), [at]);
    }
}

fn is_never_said(ledger: &Ledger, unmet: &Unmet<'_>) -> bool {
    !ledger.is_partial && ledger.samples.like(unmet.wait.interest.wanted()).next().is_none()
}

/// Whether an answerer that takes its time may have been at this request when the trace was cut.
fn may_be_under_way(ledger: &Ledger, unmet: &Unmet<'_>) -> bool {
    let class = unmet.class;
    let takes_its_time = !unmet.wait.asked().is_empty() && (class.met == 0 || class.delayed > 0);
    ledger.ending == Ending::Cut
        && (takes_its_time || class.met == 1)
        && class.met_by.as_deref().is_none_or(|who| exit_before(ledger, who, unmet).is_none())
}

/// Whether all had long stood still. With no answer to go by, that must have been most of the run.
fn has_stalled(ledger: &Ledger, unmet: &Unmet<'_>) -> bool {
    let least = match unmet.class.met {
        0 => ledger.now.nanos / 2,
        _ => PATIENCE.saturating_mul(unmet.class.longest_nanos),
    };
    ledger.standstill().is_some_and(|(_, quiet)| quiet.nanos() >= least)
}

/// The step at which the usual answerer ended, if that was before the wait, and none took its place.
fn exit_before(ledger: &Ledger, who: &Who, unmet: &Unmet<'_>) -> Option<Step> {
    let step = *who.exited.get().filter(|step| **step < unmet.wait.interest.at.step)?;
    let is_replaced = || ledger.members.values().any(|it| it.who.kind == who.kind);
    (who.reason.is_none() && !is_replaced()).then_some(step)
}

/// Whether a correct program could not have this wait.
fn is_certain(ledger: &Ledger, stuck: &Stuck<'_>, unmet: &Unmet<'_>) -> bool {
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
    let has_lost_its_answerer =
        class.met_by.as_deref().is_some_and(|who| exit_before(ledger, who, unmet).is_some());
    match unmet.look {
        Look::Usual if has_lost_its_answerer && class.earned > 0 && unmet.is_request() => true,
        Look::Usual => {
            let open =
                stuck.suspects().filter(|(_, it)| std::ptr::eq(it.class, class)).count() as u64;
            let is_the_rule = class.met >= 3.max(2 * open);
            match class.earned * 2 >= class.met {
                true => expects_an_answer || is_the_rule,
                false => expects_an_answer && is_the_rule && !asked.is_empty(),
            }
        }
        _ if ledger.is_partial => false,
        Look::Gate => true,
        // An idle worker's first wait looks just like a client's.
        _ => expects_an_answer && unmet.is_request() && (!wait.is_from_start || asked.is_empty()),
    }
}

fn describe(ledger: &Ledger, unmet: &Unmet<'_>, is_certain: bool) -> Report {
    let (wait, interest) = (unmet.wait, &unmet.wait.interest);
    let (answerer, trail) = (answerer(ledger, unmet), trail(ledger, unmet));
    let waited = match unmet.lateness {
        Lateness::TimedOut => {
            format!("gave up on {interest} after {}", Time::from_nanos(unmet.nanos))
        }
        _ => format!("still waits for {interest}"),
    };
    let silence = silence(ledger, unmet, answerer.as_deref());
    let reach = trail.last().map(|last| format!(" {}", reach(last))).unwrap_or_default();
    let doubt = match is_certain && may_be_under_way(ledger, unmet) {
        true => " The program then stood still, unless a timer or a task was yet to finish.",
        false => "",
    };
    let explanation = format!("{} {waited}: {silence}.{reach}{doubt}", interest.who);
    let exit = answerer.as_ref().and_then(|who| Some((who, exit_before(ledger, who, unmet)?)));

    let rule = if is_certain { Rule::Unanswered } else { Rule::LongWait };
    // One that was spawned for another request has no part in this one.
    let has_a_part =
        |who: &&Arc<Who>| who.reason.is_none() || wait.asked().iter().any(|it| it.is(who));
    let culprit = answerer.as_ref().filter(has_a_part).unwrap_or(&interest.who);
    let mut report = Report::new(rule, culprit, interest.is_chosen, explanation).said(interest);
    if let Some(who) = &answerer {
        let line = ledger.handler_of(who, wait.asking());
        report = report.line(line, format_args!("{who} takes such requests here"));
    }
    report = report.said_if_any(wait.request.as_deref());
    if let Some((who, step)) = exit {
        report = report.step(step, who, "ended");
    }
    if let Some(gone) = answer_at_another_time(ledger, interest) {
        report = report.span(gone);
    }
    report = trail.iter().fold(report, |report, fact| report.said(fact));
    if let Some(last) = trail.last() {
        report = report.line(ledger.samples.line_of(last), "the work ends with this");
        for who in last.hearers().iter().take(1) {
            report =
                report.line(ledger.handler_of(who, last), format_args!("{who} is told of it here"));
        }
    }
    let fix = match exit {
        Some((who, _)) => fix_for_exit(ledger, who).to_owned(),
        None => fix(
            ledger,
            answerer.as_deref(),
            trail.last().unwrap_or(&wait.asking()),
            trail.is_empty(),
        ),
    };
    report
        .line(ledger.samples.line_of(interest), format_args!("{} waits here", interest.who))
        .fix(fix)
}

fn fix_for_exit(ledger: &Ledger, answerer: &Who) -> &'static str {
    match ledger.is_handle(answerer) {
        true => {
            "Keep that task running. A loop such as `while let Change::Asserted(x) = …` ends at the first retraction or message."
        }
        false => {
            "Keep that actor listening. `stop_when_…` ends its facet at the first match, and an actor ends with its last facet."
        }
    }
}

fn answerer(ledger: &Ledger, unmet: &Unmet<'_>) -> Option<Arc<Who>> {
    let asked = unmet.wait.asked();
    let answerer = match &unmet.class.met_by {
        Some(usual) => asked.iter().find(|who| who.kind == usual.kind).or(Some(usual)),
        // One that has never answered anything is known only by being the one who was asked.
        None => asked.first().filter(|_| asked.len() == 1 && !is_bystander(ledger, unmet)),
    };
    answerer.cloned()
}

/// Who should have answered, and how the like of this wait have fared.
fn silence(ledger: &Ledger, unmet: &Unmet<'_>, answerer: Option<&Who>) -> String {
    let (asked, label) = (unmet.wait.asked(), Topic::of(unmet.wait.interest.wanted()).text());
    match (answerer, &unmet.class.met_by) {
        (Some(who), Some(usual)) => {
            let heard = match asked.iter().any(|it| it.is(who)) {
                true => "was asked and never answered",
                false if exit_before(ledger, who, unmet).is_some() => {
                    "had ended before the request came"
                }
                false => "was never told of the request",
            };
            let by = if usual.is(who) { "it".to_owned() } else { usual.to_string() };
            format!("{who} {heard}, though {by} answered its like {}", times(unmet.class.met))
        }
        (Some(who), None) => format!("{who} was asked, and has never answered such a request"),
        (None, _) if !is_never_said(ledger, unmet) => {
            "nobody has ever answered its like".to_owned()
        }
        (None, _) if asked.is_empty() => {
            format!("nobody ever says {label}, or watches for that question")
        }
        (None, _) => format!("nobody ever says {label}, and only {} heard of it", listed(&asked)),
    }
}

/// What was said because of the request, and carries its key, each in answer to the one before.
fn trail<'a>(ledger: &'a Ledger, unmet: &Unmet<'_>) -> Vec<&'a Arc<Fact>> {
    const MOST_HOPS: usize = 6;
    let (interest, request) = (&unmet.wait.interest, unmet.wait.asking());
    let next = |step: Step| {
        let answers = ledger.samples.facts().filter(|it| it.answers == Some(step));
        let carry_on = answers
            .filter(|it| it.sort != Sort::Interest && share_a_key(&it.value, interest.wanted()));
        carry_on.max_by_key(|it| (!it.is_unheard(), it.at.step, &it.value))
    };
    std::iter::successors(next(request.at.step), |it| next(it.at.step)).take(MOST_HOPS).collect()
}

fn reach(last: &Fact) -> String {
    let told = match last.is_unheard() {
        true => "nobody".to_owned(),
        false => listed(last.hearers()),
    };
    format!(
        "The work got as far as {last}, which {} {} and {told} was told of.",
        last.who,
        last.verb()
    )
}

/// An assertion that would have met the interest, had the two stood together.
fn answer_at_another_time<'a>(ledger: &'a Ledger, interest: &Fact) -> Option<&'a Arc<Fact>> {
    ledger.samples.like(interest.wanted()).find(|it| {
        it.sort == Sort::Assertion
            && it.place == interest.place
            && it.value.overlaps(interest.wanted())
            && !it.stood_with(interest)
    })
}

/// `last` is the last thing that was said for the request.
fn fix(ledger: &Ledger, answerer: Option<&Who>, last: &Fact, is_the_request: bool) -> String {
    let has_come_back = |who: &Who| !is_the_request && last.hearers().iter().any(|it| it.is(who));
    let task = last.hearers().into_iter().find(|who| ledger.is_handle(who) && !who.is(&last.who));
    match (task, answerer) {
        (Some(task), _) => {
            let change = if last.sort == Sort::Message { "Message" } else { "Asserted" };
            format!(
                "Check that the task behind {task} takes this as a Change::{change}, and answers on every path."
            )
        }
        (_, Some(who)) if is_the_request && !last.hearers().iter().any(|it| it.is(who)) => {
            format!("Check that {who} still listens, and that its pattern matches this request.")
        }
        (_, Some(who)) if has_come_back(who) => {
            format!(
                "Check that {last} is what {who} expects, and that it then answers on every path."
            )
        }
        (_, Some(_)) => {
            "Answer on every path through that handler, with a failure if need be.".into()
        }
        _ => {
            "Start the actor that should answer, and check that it observes this very label.".into()
        }
    }
}

/// Whether the only one who heard the request has no part in answers: it never says their label,
/// and the request is something that the asker would have said anyway, such as that it is there.
fn is_bystander(ledger: &Ledger, unmet: &Unmet<'_>) -> bool {
    let is_demand = !unmet.wait.interest.is_unheard();
    let is_a_message = unmet.wait.request.as_ref().is_some_and(|it| it.sort == Sort::Message);
    let is_kept_busy = |who: &Arc<Who>| {
        ledger
            .samples
            .topics
            .values()
            .flat_map(|it| it.all.facts().take(4))
            .any(|it| it.who.is(who) && it.sort != Sort::Interest)
    };
    !is_demand && !is_a_message && unmet.wait.asked().iter().all(is_kept_busy)
}
