//! The reason that the facts point to.

use std::iter::successors;

use syndicate_runtime::trace::{ActorPath, DiscardReason, Step};
use syndicate_runtime::{Symbol, Value};

use super::facts::{Facts, Heard, Listener, Loss, Span};
use crate::difference::Difference;
use crate::topic::{bare, form_words, suits};

pub(super) struct Verdict {
    pub(super) reason: &'static str,
    pub(super) steps: Vec<Step>,
    pub(super) explanation: String,
}

/// What was said, and an interest of the listener.
type Pair<'a> = (&'a Span, &'a Span);

pub(super) fn verdict(facts: &Facts, listener: &Listener) -> Verdict {
    if let Some(verdict) = wrong_form(facts, listener).or_else(|| heard(listener)) {
        return verdict;
    }
    let all = Vec::from_iter(facts.occurrences.iter().map(|(_, span)| span));
    let is_local = |said: &&Span| Some(&said.dataspace) == listener.path.parent();
    let local = Vec::from_iter(all.iter().copied().filter(is_local));
    let found = listener.refused.as_ref().map(lost);
    // What a firewall refused does not matter if its like got through.
    let matters = |loss: &&Loss| local.is_empty() || loss.reason == DiscardReason::NoListener;
    let found = found.or_else(|| mistimed(&local, listener));
    let found = found.or_else(|| facts.lost.as_ref().filter(matters).map(lost));
    let found = found.or_else(|| mistimed(&all, listener));
    found.unwrap_or_else(|| match local.first().or(all.first()) {
        None => never_said(facts),
        Some(first) => misplaced(first, &local, listener)
            .or_else(|| misspelt(&local, listener))
            .unwrap_or_else(|| no_interest(first, listener)),
    })
}

fn pairs<'a>(said: &'a [&Span], listener: &'a Listener) -> impl Iterator<Item = Pair<'a>> {
    said.iter().flat_map(|said| listener.interests.iter().map(move |interest| (*said, interest)))
}

/// It was told, but has no handler for what it was told.
fn wrong_form(facts: &Facts, listener: &Listener) -> Option<Verdict> {
    let own = facts.handlers.iter().filter(|(_, spawned_at)| *spawned_at == listener.spawned_at);
    let is_handled =
        |heard: &Heard| own.clone().any(|(site, _)| suits(site.form, heard.is_message));
    let heard = listener.heard.iter().find(|heard| !is_handled(heard))?;
    let (site, _) = own.clone().next()?;
    let [form, wanted] = form_words(heard.is_message);
    let explanation = format!(
        "{} was told of {} at step {}, as {form}, but its handler at {} is only for {wanted}.",
        listener.name, heard.value, heard.step, site.location
    );
    Some(Verdict { reason: "wrong-form", steps: vec![heard.step], explanation })
}

fn heard(listener: &Listener) -> Option<Verdict> {
    let (name, step) = (&listener.name, listener.heard.first().map(|it| it.step));
    let Some(mut rejected) = listener.rejected.as_ref().map(lost) else {
        let [form, _] = form_words(listener.heard.first()?.is_message);
        let explanation = format!("{name} did hear of it, at step {}. It came as {form}.", step?);
        return Some(Verdict { reason: "heard", steps: vec![step?], explanation });
    };
    rejected.explanation.extend(step.map(|step| format!(" Another match fitted, at step {step}.")));
    Some(rejected)
}

fn lost(Loss { step, reason, by, told, location }: &Loss) -> Verdict {
    let (reason, advice) = match reason {
        DiscardReason::WrongType { .. } => {
            ("rejected", "So that handler did not run, whatever any other did.")
        }
        DiscardReason::Firewall => ("refused", "So it never reached the dataspace."),
        _ => ("dropped", "A driver keeps no input for a reader that comes later."),
    };
    let place = location.map(|at| format!(" ({at})")).unwrap_or_default();
    let explanation = format!("At step {step}{place}, {by} {told}. {advice}");
    Verdict { reason, steps: vec![*step], explanation }
}

fn never_said(facts: &Facts) -> Verdict {
    let near = facts.near.as_ref().map(|near| format!(" The nearest: {}.", near.told()));
    Verdict {
        reason: "never-said",
        steps: facts.near.iter().map(|near| near.from).collect(),
        explanation: format!(
            "Nobody asserted or sent {}.{}",
            facts.pattern,
            near.unwrap_or_default()
        ),
    }
}

/// The value in its own dataspace, and then in each outer one that `wrapper` takes it to.
fn outward(span: &Span, wrapper: Symbol) -> impl Iterator<Item = (&ActorPath, &Value)> {
    successors(Some((&span.dataspace, &span.value)), move |(dataspace, value)| {
        Some((dataspace.parent()?, value.inside(wrapper).filter(|_| !value.is_wildcard())?))
    })
}

/// Whether the two would have met in some dataspace, had they stood at the same time.
fn could_meet((said, interest): &Pair<'_>) -> bool {
    outward(said, Symbol::OUTBOUND).any(|(here, value)| {
        outward(interest, Symbol::INBOUND)
            .any(|(there, wish)| here == there && wish.overlaps(value))
    })
}

fn mistimed(said: &[&Span], listener: &Listener) -> Option<Verdict> {
    let slips = pairs(said, listener).filter(could_meet).map(|pair| (pair, slip(pair, listener)));
    let ((said, interest), (slip, step)) =
        slips.min_by_key(|((said, _), (_, step))| said.from.get().abs_diff(step.get()))?;
    let (name, wish) = (&listener.name, &interest.value);
    let reason = match slip {
        Slip::Exited | Slip::Dropped => "left-too-early",
        Slip::Late | Slip::Crossing => "came-too-late",
    };
    let what = match slip {
        Slip::Exited => format!("{name} had exited at step {step}"),
        Slip::Dropped => format!("{name} had dropped its interest in {wish} at step {step}"),
        Slip::Late => format!("{name} declared its interest in {wish} only at step {step}"),
        Slip::Crossing => format!(
            "the interest of {name} in {wish}, declared at step {step}, had not yet crossed the boundary"
        ),
    };
    let explanation = format!("{}, but {what}.", said.told());
    Some(Verdict { reason, steps: vec![said.from, step], explanation })
}

/// How an interest missed what was said.
enum Slip {
    Exited,
    Dropped,
    Late,
    Crossing,
}

/// Also gives the step at which the listener left or came.
fn slip((said, interest): Pair<'_>, listener: &Listener) -> (Slip, Step) {
    let is_relayed = said.dataspace != interest.dataspace;
    // What is still on its way through a relay can miss a listener that leaves after it was said.
    let is_too_early =
        |left: &Step| *left < said.from.max(interest.from) || (is_relayed && said.until.is_none());
    let left = interest.until.into_iter().chain(listener.exited).min().filter(is_too_early);
    let is_late = !is_relayed || said.until.is_some_and(|until| until < interest.from);
    match left {
        Some(left) if Some(left) == listener.exited => (Slip::Exited, left),
        Some(left) => (Slip::Dropped, left),
        None if is_late => (Slip::Late, interest.from),
        None => (Slip::Crossing, interest.from),
    }
}

/// It was said in another dataspace, or in this one under other wrappers than the interest has.
fn misplaced(first: &Span, local: &[&Span], listener: &Listener) -> Option<Verdict> {
    let is_alike = |said: &Span, interest: &Span| bare(&interest.value).overlaps(bare(&said.value));
    let unwrapped = pairs(local, listener).find(|(said, interest)| is_alike(said, interest));
    let said = unwrapped.map(|(said, _)| said).or(local.is_empty().then_some(first))?;
    let wish = listener.interests.iter().find(|interest| is_alike(said, interest));
    let wish = wish.map(|it| format!(" and observes {}", it.value)).unwrap_or_default();
    let explanation = format!(
        "{} in dataspace {}, but {} is in {}{wish}. Only outbound(x) leaves a dataspace, and only an \
         interest in inbound(x) brings x in.",
        said.told(),
        said.dataspace,
        listener.name,
        listener.path.parent().cloned().unwrap_or_default(),
    );
    Some(Verdict { reason: "other-dataspace", steps: vec![said.from], explanation })
}

fn misspelt(local: &[&Span], listener: &Listener) -> Option<Verdict> {
    let compared = pairs(local, listener).filter_map(|(said, interest)| {
        Some((said, interest, Difference::all(&interest.value, &said.value)?))
    });
    let (said, interest, differences) = compared.min_by_key(|(.., all)| all.len())?;
    let explanation = format!(
        "{}, but the nearest interest of {} is in {}: {}.",
        said.told(),
        listener.name,
        interest.value,
        Vec::from_iter(differences.iter().map(ToString::to_string)).join("; ")
    );
    Some(Verdict { reason: "interest-differs", steps: vec![said.from, interest.from], explanation })
}

fn no_interest(said: &Span, listener: &Listener) -> Verdict {
    let (told, name) = (said.told(), &listener.name);
    let explanation = format!("{told}, but {name} never declared an interest in anything like it.");
    Verdict { reason: "no-interest", steps: vec![said.from], explanation }
}
