//! The words for a request that was not answered.

use std::sync::Arc;

use syndicate_runtime::trace::Time;

use super::course::{Course, Silence};
use crate::check::finding::{Report, listed, times};
use crate::check::rule::Rule;
use crate::check::stuck::{Lateness, Unmet};
use crate::ledger::{Fact, Ledger, Who};
use crate::topic::{Sort, Topic};

/// `doubt` ends the explanation.
pub(super) fn describe(
    ledger: &Ledger,
    unmet: &Unmet<'_>,
    course: &Course,
    rule: Rule,
    doubt: &str,
) -> Report {
    let interest = &unmet.wait.interest;
    let waited = match unmet.lateness {
        Lateness::TimedOut => {
            format!("{} {interest} after {}", unmet.way_of_ending(), Time::from_nanos(unmet.nanos))
        }
        _ => format!("still waits for {interest}"),
    };
    let explanation = format!(
        "{} {waited}: {}.{}{doubt}",
        interest.who,
        silence(ledger, unmet, course),
        reach(course)
    );
    let report = Report::new(rule, culprit(unmet, course), interest.is_chosen, explanation)
        .said(interest)
        .said_if_any(request(unmet, course));
    let mut report = with_the_fault(report, ledger, unmet, course);
    if let Some(gone) = answer_at_another_time(ledger, interest) {
        report = report.span(gone);
    }
    report = course.trail.iter().fold(report, |report, fact| report.said(fact));
    if let Some(last) = course.trail.last() {
        report = report.line(ledger.samples.line_of(last), "the last that was said for it");
        for who in last.hearers().iter().take(1) {
            let line = ledger.handler_of(who, last);
            report = report.line(line, format_args!("{who} is told of that here"));
        }
    }
    report
        .line(ledger.samples.line_of(interest), format_args!("{} waits here", interest.who))
        .fix(fix(ledger, unmet, course))
}

/// A late answer shows what the request was, even where no other has come in time.
fn request<'a>(unmet: &Unmet<'a>, course: &Course) -> Option<&'a Fact> {
    let Silence::TooLate(answer) = &course.silence else { return unmet.wait.request.as_deref() };
    unmet
        .wait
        .said()
        .find(|it| answer.answers == Some(it.at.step) && !it.is_unheard())
        .map(|it| &**it)
}

fn culprit<'a>(unmet: &Unmet<'a>, course: &'a Course) -> &'a Who {
    match &course.silence {
        Silence::StrayAnswer(answer) => &answer.who,
        // Where no answer has ever been in time, the timeout is likelier to be wrong.
        Silence::TooLate(_) if unmet.class.met == 0 => &unmet.wait.interest.who,
        Silence::TooLate(answer) => &answer.who,
        Silence::Ended(who, _)
        | Silence::HelperEnded(who, _)
        | Silence::StoppedAt(who)
        | Silence::Asked(who) => who,
        // One that was spawned for another request has no part in this one.
        Silence::NeverTold(who) if who.reason.is_none() => who,
        Silence::NeverTold(_) | Silence::NoAnswerer => &unmet.wait.interest.who,
    }
}

/// Adds the line at fault, and the step if there is one.
fn with_the_fault(report: Report, ledger: &Ledger, unmet: &Unmet<'_>, course: &Course) -> Report {
    let takes = |report: Report, who: &Who, request: &Fact| {
        report.line(ledger.handler_of(who, request), format_args!("{who} takes such requests here"))
    };
    match &course.silence {
        Silence::HelperEnded(who, step) => report
            .line(who.location, format_args!("{who} is spawned here"))
            .step(*step, who, "ended"),
        Silence::Ended(who, step) => {
            takes(report, who, unmet.wait.asking()).step(*step, who, "ended")
        }
        Silence::StrayAnswer(answer) => {
            report.line(ledger.samples.line_of(answer), "this answer does not match").said(answer)
        }
        Silence::TooLate(answer) if unmet.class.met == 0 => report.said(answer),
        Silence::TooLate(answer) => takes(report, &answer.who, unmet.wait.asking()).said(answer),
        Silence::StoppedAt(who) => takes(report, who, &course.last),
        Silence::Asked(who) | Silence::NeverTold(who) => takes(report, who, unmet.wait.asking()),
        Silence::NoAnswerer => report,
    }
}

/// Who should have answered, and how the like of this wait have fared.
fn silence(ledger: &Ledger, unmet: &Unmet<'_>, course: &Course) -> String {
    let (asked, class, wanted) = (unmet.wait.asked(), unmet.class, unmet.wait.interest.wanted());
    let though = |who: &Who| match class.met_by() {
        Some(usual) if usual.is(who) && class.passed_on == 0 => {
            format!("though it answered its like {}", times(class.met))
        }
        _ => format!("though its like were answered {}", times(class.met)),
    };
    match &course.silence {
        Silence::HelperEnded(who, _) => {
            format!("{who} was spawned for the request, and ended without answering")
        }
        Silence::TooLate(answer) => {
            let took = Time::from_nanos(answer.at.nanos_since(unmet.wait.interest.at));
            format!("{} answered too late, after {took}", answer.who)
        }
        Silence::Ended(who, _) if !asked.iter().any(|it| it.is(who)) => {
            format!("{who} had ended before the request came, {}", though(who))
        }
        Silence::Ended(who, _) => format!("{who} ended without answering, {}", though(who)),
        Silence::StrayAnswer(answer) => {
            format!("{} answered with {answer}, which does not match", answer.who)
        }
        Silence::StoppedAt(who) => {
            format!(
                "{who} was told of {}, and is the last known to have had it, {}",
                course.last,
                though(who)
            )
        }
        Silence::Asked(who) if class.met == 0 => {
            format!("{who} was asked, and has never answered such a request")
        }
        Silence::Asked(who) => format!("{who} was asked and never answered, {}", though(who)),
        Silence::NeverTold(who) => format!("{who} was never told of the request, {}", though(who)),
        Silence::NoAnswerer if !ledger.is_never_said(wanted) => {
            "no wait of this sort has ever been answered".to_owned()
        }
        Silence::NoAnswerer if asked.is_empty() => {
            format!("nobody ever says {}, or watches for that question", Topic::of(wanted).text())
        }
        Silence::NoAnswerer => {
            let label = Topic::of(wanted).text();
            format!("nobody ever says {label}, and only {} heard of it", listed(&asked))
        }
    }
}

/// A sentence on how far the work got, unless the silence has said that.
fn reach(course: &Course) -> String {
    let is_told = matches!(
        course.silence,
        Silence::StrayAnswer(_) | Silence::StoppedAt(_) | Silence::TooLate(_)
    );
    let Some(last) = course.trail.last().filter(|_| !is_told) else { return String::new() };
    let told = if last.is_unheard() { "nobody".to_owned() } else { listed(last.hearers()) };
    let (author, verb) = (&last.who, last.verb());
    format!(" The work got as far as {last}, which {author} {verb} and {told} was told of.")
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

fn fix(ledger: &Ledger, unmet: &Unmet<'_>, Course { trail, last, silence }: &Course) -> String {
    let hearers = last.hearers();
    let task = hearers.iter().find(|who| ledger.is_handle(who) && !who.is(&last.who));
    let has_come_back = |who: &Who| !trail.is_empty() && hearers.iter().any(|it| it.is(who));
    match (silence, task) {
        (Silence::TooLate(_), _) => "Check the length of the timeout, and its unit. `syndicate-trace why --slow` shows where an answer's time went.".into(),
        (Silence::HelperEnded(..), _) => "Have it answer on every path, and live until the request is withdrawn. Nobody is told of what a facet asserts in the turn that stops it.".into(),
        (Silence::Ended(who, _), _) if ledger.is_handle(who) => "Keep that task running. A loop such as `while let Change::Asserted(x) = …` ends at the first retraction or message.".into(),
        (Silence::Ended(..), _) => "Keep that actor listening. `stop_when_…` ends its facet at the first match, and an actor ends with its last facet.".into(),
        _ if unmet.class.always_times_out() && unmet.wait.has_timed_out => "No answer has ever come in time. Check the length of the timeout and its unit, and then the answerer.".into(),
        (Silence::StrayAnswer(_), _) => "Put the request's own key into the answer, in the field where the pattern has it.".into(),
        (_, Some(task)) => {
            let change = if last.sort == Sort::Message { "Message" } else { "Asserted" };
            format!("Check that the task behind {task} takes this as a Change::{change}, and answers on every path.")
        }
        (Silence::StoppedAt(who), _) => format!("Have {who} answer or pass it on, on every path. If it keeps work for later, `syndicate-trace state` shows its named fields."),
        (Silence::Asked(who), _) if has_come_back(who) => {
            format!("Check that {last} is what {who} expects, and that it then answers on every path.")
        }
        (Silence::Asked(who), _) if unmet.has_run_dry && who.reason.is_none() => format!(
            "Answer on every path through that handler. {who} has answered no later one: if it holds requests until something is free, find who has not given that back."
        ),
        (Silence::Asked(_), _) => "Answer on every path through that handler, with a failure if need be.".into(),
        (Silence::NeverTold(who), _) if !trail.is_empty() && hearers.is_empty() => {
            format!("Compare {last} with the pattern of {who}, field by field, and check that it still listens.")
        }
        (Silence::NeverTold(who), _) => {
            format!("Check that {who} still listens, and that its pattern matches this request.")
        }
        (Silence::NoAnswerer, _) if !trail.is_empty() => {
            format!("Compare {last} with what was asked for, field by field, and check who should take it up.")
        }
        (Silence::NoAnswerer, _) if !hearers.is_empty() => {
            format!("If the answer is up to {}, have it come on every path. If not, start the actor that should answer.", listed(&hearers))
        }
        (Silence::NoAnswerer, _) => "Start the actor that should answer, and check that it observes this very label.".into(),
    }
}
