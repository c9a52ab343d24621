//! Messages, and a driver's input, that came before their listener.

use std::sync::Arc;

use syndicate_runtime::trace::Time;

use super::blame::Blame;
use super::finding::{Report, listed};
use super::rule::Rule;
use super::stuck::{Stuck, grace};
use crate::ledger::{Fact, Ledger, Said, fixed_fields};
use crate::topic::Sort;

/// A listener that starts this soon after a message was probably meant to get it.
const SOON_NANOS: u64 = 1_000_000_000;

pub(super) fn find(ledger: &Ledger, stuck: &Stuck<'_>, blame: &mut Blame) {
    for said in ledger.samples.topics.values() {
        for message in said.unheard.facts() {
            let Some(interest) = message.fate.late_interest.get() else { continue };
            let hangs = stuck.suspects().filter(|(_, it)| {
                let is_its_request =
                    it.wait.request.as_ref().is_some_and(|it| Arc::ptr_eq(it, message));
                is_its_request || Arc::ptr_eq(&it.wait.interest, interest)
            });
            let victims = Vec::from_iter(hangs.map(|(at, _)| at));
            if message.who.is_driver {
                blame.add(lost_input(ledger, said, message, interest), victims);
            } else if !victims.is_empty() || is_a_lost_race(ledger, stuck, said, message, interest)
            {
                blame.add(early_message(ledger, message, interest), victims);
            }
        }
    }
    // Others may have heard a reply that came too early for the one who waits for it.
    let open = stuck.suspects().filter(|(at, it)| it.is_request() && !blame.explains(*at));
    for (at, unmet) in Vec::from_iter(open) {
        let interest = &unmet.wait.interest;
        let is_missed = |it: &&Arc<Fact>| {
            let is_just_before =
                it.at.step < interest.at.step && interest.at.nanos_since(it.at) < SOON_NANOS;
            let is_news_to_it = it.hearers().iter().all(|who| !who.is(&interest.who));
            it.sort == Sort::Message
                && is_just_before
                && is_news_to_it
                && it.place == interest.place
                && interest.wanted().overlaps(&it.value)
        };
        if let Some(message) =
            ledger.samples.like(interest.wanted()).filter(is_missed).max_by_key(|it| it.at.step)
        {
            blame.add(early_message(ledger, message, interest), [at]);
        }
    }
}

/// A listener that comes late has often missed nothing that was meant for it. But here it got
/// nothing afterwards either, and the two were racing, or it keeps happening.
fn is_a_lost_race(
    ledger: &Ledger,
    stuck: &Stuck<'_>,
    said: &Said,
    message: &Fact,
    interest: &Arc<Fact>,
) -> bool {
    let gets_nothing =
        stuck.of_actor(&interest.who.path).any(|(_, it)| Arc::ptr_eq(&it.wait.interest, interest));
    let has_had_time = ledger.now.nanos_since(interest.at) >= grace(ledger);
    let is_soon = interest.at.nanos_since(message.at) < SOON_NANOS;
    let is_at_start_up = message.at.idles == 0 && interest.who.is_from_start_up;
    let were_racing = is_at_start_up || !interest.at.has_settled_since(message.at);
    let is_another_miss = |other: &Arc<Fact>| {
        other.fate.late_interest.get().is_some_and(|it| it.value != interest.value)
    };
    let keeps_happening = said.unheard.facts().filter(|it| is_another_miss(it)).count() >= 2;
    let is_news_for_all =
        said.unheard.count == said.all.count || fixed_fields(interest.wanted()) != 0;
    gets_nothing
        && has_had_time
        && is_soon
        && (were_racing || keeps_happening)
        && is_news_for_all
        && !ledger.is_partial
}

fn delay(message: &Fact, interest: &Fact) -> Time {
    Time::from_nanos(interest.at.nanos_since(message.at))
}

fn early_message(ledger: &Ledger, message: &Fact, interest: &Fact) -> Report {
    let explanation = format!(
        "{} sent {message} at step {}, but {} declared its interest only at step {}, {} later, and so never got it.",
        message.who,
        message.at.step,
        interest.who,
        interest.at.step,
        delay(message, interest)
    );
    Report::of(Rule::EarlyMessage, message, explanation)
        .said(message)
        .said(interest)
        .line(message.location, "sent here")
        .line(ledger.samples.line_of(interest), "the listener comes later")
        .fix("An assertion would have waited: assert it instead. Or send it once Observe(…) says that somebody listens.")
}

fn lost_input(ledger: &Ledger, said: &Said, input: &Fact, interest: &Arc<Fact>) -> Report {
    let is_same_reader =
        |it: &&Arc<Fact>| it.fate.late_interest.get().is_some_and(|it| Arc::ptr_eq(it, interest));
    let explanation = format!(
        "{} threw away {}, because {} declared its interest in {interest} only {} later.",
        input.who,
        listed(said.unheard.facts().filter(is_same_reader)),
        interest.who,
        delay(input, interest)
    );
    Report::of(Rule::LostInput, interest, explanation)
        .step(input.at.step, &input.who, format_args!("read {input}, and nobody was listening"))
        .about(&input.value)
        .said(interest)
        .line(ledger.samples.line_of(interest), "the reader comes too late")
        .fix("Declare the interest in the turn that accepts or opens the source, and keep it. A driver holds no input back.")
}
