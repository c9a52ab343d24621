//! Requests that nobody answered, where no other rule says why.

use std::sync::Arc;

use syndicate_runtime::trace::Time;

use super::blame::{Blame, upstream};
use super::finding::{Report, listed, times};
use super::rule::Rule;
use super::stuck::{Lateness, Look, Stuck, Unmet};
use crate::ledger::{Ending, Fact, Ledger, Who, fixed_fields};
use crate::topic::{Sort, Topic};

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

/// Whether a correct program could not have this wait.
fn is_certain(ledger: &Ledger, stuck: &Stuck<'_>, unmet: &Unmet<'_>) -> bool {
    let (wait, class, asked) = (unmet.wait, unmet.class, unmet.wait.asked());
    if unmet.lateness != Lateness::Stuck {
        return false;
    }
    // One that takes its time may have been at this request when the trace was cut.
    let may_be_under_way = !asked.is_empty() && (class.met == 0 || class.delayed > 0);
    if ledger.ending == Ending::Cut && (may_be_under_way || class.met == 1) {
        return false;
    }
    // A wait for a word that ends something, such as `close(3)`, has no room for an answer.
    let expects_an_answer = wait.interest.wanted().has_wildcard()
        || !wait.interest.is_unheard()
        || wait.request.as_ref().is_some_and(|it| it.sort == Sort::Message);
    match unmet.look {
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
    let (wait, class, interest) = (unmet.wait, unmet.class, &unmet.wait.interest);
    let asked = wait.asked();
    let answerer: Option<&Arc<Who>> = match &class.met_by {
        Some(usual) => asked.iter().find(|who| who.kind == usual.kind).or(Some(usual)),
        // One that has never answered anything is known only by being the one who was asked.
        None => asked.first().filter(|_| asked.len() == 1 && !is_bystander(ledger, unmet)),
    };
    let waited = match unmet.lateness {
        Lateness::TimedOut => {
            format!("gave up on {interest} after {}", Time::from_nanos(unmet.nanos))
        }
        _ => format!("still waits for {interest}"),
    };
    let others = match (answerer, &class.met_by) {
        (Some(who), Some(usual)) => {
            let heard = if asked.iter().any(|it| it.is(who)) {
                "was asked and never answered"
            } else {
                "was never told of the request"
            };
            let by = if usual.is(who) { "it".to_owned() } else { usual.to_string() };
            format!("{who} {heard}, though {by} answered its like {}", times(class.met))
        }
        (Some(who), None) => format!("{who} was asked, and has never answered such a request"),
        (None, _) if !is_never_said(ledger, unmet) => {
            "nobody has ever answered its like".to_owned()
        }
        (None, _) if asked.is_empty() => format!(
            "nobody ever says {}, or watches for that question",
            Topic::of(interest.wanted()).text()
        ),
        (None, _) => format!(
            "nobody ever says {}, and only {} heard of it",
            Topic::of(interest.wanted()).text(),
            listed(&asked)
        ),
    };
    let rule = if is_certain { Rule::Unanswered } else { Rule::LongWait };
    // One that was spawned for another request has no part in this one.
    let has_a_part = |who: &&Arc<Who>| who.reason.is_none() || asked.iter().any(|it| it.is(who));
    let culprit = answerer.filter(has_a_part).unwrap_or(&interest.who);
    let mut report = Report::new(
        rule,
        culprit,
        interest.is_chosen,
        format!("{} {waited}: {others}.", interest.who),
    )
    .said(interest);
    if let Some(who) = answerer {
        report = report.line(
            ledger.handler_of(who, wait.asking()),
            format_args!("{who} takes such requests here"),
        );
    }
    report = report.said_if_any(wait.request.as_deref());
    let is_gone = |it: &&Arc<Fact>| {
        it.sort == Sort::Assertion
            && it.place == interest.place
            && it.value.overlaps(interest.wanted())
            && !it.stood_with(interest)
    };
    if let Some(gone) = ledger.samples.like(interest.wanted()).find(is_gone) {
        report = report.span(gone);
    }
    report.line(ledger.samples.line_of(interest), format_args!("{} waits here", interest.who)).fix(
        match answerer {
            Some(_) => "Answer on every path through that handler, with a failure if need be.",
            None => {
                "Start the actor that should answer, and check that it observes this very label."
            }
        },
    )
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
