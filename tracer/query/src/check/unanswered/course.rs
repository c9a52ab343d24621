//! How far the work on a request got, and who had it last.

use std::sync::Arc;

use syndicate_runtime::trace::Step;

use super::keys::Keys;
use crate::check::stuck::{Unmet, late_answer};
use crate::ledger::{Fact, Ledger, Who};
use crate::topic::{Sort, share_a_key};

/// How many steps of the work are followed.
const MOST_HOPS: usize = 6;

/// Why no answer came.
pub(super) enum Silence {
    /// The usual answerer has ended, at this step.
    Ended(Arc<Who>, Step),
    /// The same for the one that was spawned for this request.
    HelperEnded(Arc<Who>, Step),
    /// The answer came when the wait had ended.
    TooLate(Arc<Fact>),
    /// The work led to an answer that nobody heard, and that the wait does not match.
    StrayAnswer(Arc<Fact>),
    /// Such requests pass through several actors, and this one had it last.
    StoppedAt(Arc<Who>),
    /// The one who answers such requests was told of it.
    Asked(Arc<Who>),
    NeverTold(Arc<Who>),
    NoAnswerer,
}

pub(super) struct Course {
    /// What was said for the request, in order.
    pub(super) trail: Vec<Arc<Fact>>,
    /// The last of those, or else the request.
    pub(super) last: Arc<Fact>,
    pub(super) silence: Silence,
}

impl Course {
    pub(super) fn of(ledger: &Ledger, unmet: &Unmet<'_>) -> Course {
        let keys = Keys::of(unmet);
        let trail = trail(ledger, unmet, &keys);
        let last = trail.last().unwrap_or(unmet.wait.asking()).clone();
        let silence = lost_answerer(ledger, unmet)
            .map(|(who, step)| Silence::Ended(who.clone(), step))
            .or_else(|| late_answer(ledger, unmet.wait).map(Silence::TooLate))
            .or_else(|| stray_answer(ledger, unmet, &keys, &trail).map(Silence::StrayAnswer))
            .or_else(|| lost_helper(ledger, unmet).filter(|_| trail.is_empty()))
            .unwrap_or_else(|| silence_of_the_living(ledger, unmet, &last));
        Course { trail, last, silence }
    }
}

/// The usual answerer with the step of its exit, if nobody has taken its place or heard the request.
pub(super) fn lost_answerer<'a>(
    ledger: &Ledger,
    unmet: &Unmet<'a>,
) -> Option<(&'a Arc<Who>, Step)> {
    let who = unmet.class.met_by().filter(|who| who.reason.is_none())?;
    let step = early_exit(ledger, unmet, who)?;
    // Another who was told may be at work on it, unless that one was there all along and never answered.
    let has_looked_on = |other: &Who| {
        let mut requests = ledger.samples.like(&unmet.wait.asking().value);
        let first = requests.next().filter(|it| it.at.step < unmet.wait.interest.turn);
        let was_there = first.is_some_and(|it| it.was_heard_by(|hearer| hearer.is(other)));
        was_there && !unmet.class.was_ever_met_by(other)
    };
    let asked = unmet.wait.asked();
    let is_alone = asked.iter().all(|other| other.is(who) || has_looked_on(other));
    let was_its_turn = step < unmet.wait.interest.at.step || asked.iter().any(|it| it.is(who));
    let is_replaced = || ledger.members.values().any(|it| it.who.kind == who.kind);
    (was_its_turn && is_alone && !is_replaced()).then_some((who, step))
}

/// The step at which `who` exited, if the wait outlasted that.
fn early_exit(ledger: &Ledger, unmet: &Unmet<'_>, who: &Who) -> Option<Step> {
    // When the ground is ended, everybody exits at once.
    let mut ends = ledger.quit.into_iter().chain(unmet.wait.interest.until());
    who.exited.get().copied().filter(|step| ends.all(|end| *step < end))
}

/// All who were spawned for the request have ended.
fn lost_helper(ledger: &Ledger, unmet: &Unmet<'_>) -> Option<Silence> {
    let (helpers, others): (Vec<_>, Vec<_>) =
        unmet.wait.asked().into_iter().partition(|who| unmet.wait.has_spawned(who));
    let exits = helpers.into_iter().map(|who| Some((early_exit(ledger, unmet, &who)?, who)));
    let (step, who) = exits.collect::<Option<Vec<_>>>()?.into_iter().max_by_key(|it| it.0)?;
    // With no answer to go by, nobody else may have been told, but for its spawner.
    let is_an_answerer = match unmet.class.met {
        0 => others.len() <= 1,
        _ => unmet.class.was_ever_met_by(&who),
    };
    is_an_answerer.then_some(Silence::HelperEnded(who, step))
}

fn stray_answer(
    ledger: &Ledger,
    unmet: &Unmet<'_>,
    keys: &Keys<'_>,
    trail: &[Arc<Fact>],
) -> Option<Arc<Fact>> {
    let wanted = unmet.wait.interest.wanted();
    let is_for_it = |answer: &Fact| {
        let mut work = trail.iter().chain([unmet.wait.asking()]);
        work.any(|it| answer.answers == Some(it.at.step))
    };
    // One that has the request's keys in place may only tell of progress.
    let is_stray = |it: &Fact| !it.value.overlaps(wanted) && !keys.are_in_place(&it.value);
    ledger.samples.like(wanted).find(|it| it.is_unheard() && is_for_it(it) && is_stray(it)).cloned()
}

fn silence_of_the_living(ledger: &Ledger, unmet: &Unmet<'_>, last: &Fact) -> Silence {
    let (asked, class) = (unmet.wait.asked(), unmet.class);
    let Some(usual) = class.met_by() else {
        // One that has never answered anything is known only by being the one who was asked.
        return match &asked[..] {
            [only] if !is_bystander(ledger, unmet) => Silence::Asked(only.clone()),
            _ => Silence::NoAnswerer,
        };
    };
    let like_the_usual =
        asked.iter().find(|who| who.kind == usual.kind && who.exited.get().is_none());
    if let Some(who) =
        like_the_usual.or_else(|| asked.iter().find(|who| class.was_ever_met_by(who)))
    {
        return Silence::Asked(who.clone());
    }
    let mut hearers = last.hearers();
    hearers.retain(|who| !who.is(&unmet.wait.interest.who) && !who.is(&last.who));
    // The one that counts has a part in the answers, and does not just look on.
    if let Some(answer) = &class.met_with {
        hearers.retain(|who| answer.stems_from(who.kind) || passes_on_its_like(ledger, who, last));
    }
    match &hearers[..] {
        [only] if class.passed_on > 0 => Silence::StoppedAt(only.clone()),
        _ => Silence::NeverTold(usual.clone()),
    }
}

/// Whether actors of this kind have taken up other facts like this one, and been heard.
fn passes_on_its_like(ledger: &Ledger, who: &Who, fact: &Fact) -> bool {
    let others = ledger.samples.like(&fact.value).map(|it| it.at.step);
    let others = Vec::from_iter(others.filter(|step| *step != fact.at.step));
    let is_theirs = |it: &&Arc<Fact>| it.who.kind == who.kind && it.sort != Sort::Interest;
    let mut said = ledger.samples.facts().filter(is_theirs);
    said.any(|it| it.answers.is_some_and(|step| others.contains(&step)) && !it.is_unheard())
}

/// What carries the request's key, each in answer to the one before. Where an actor has kept the
/// request for later, the trail goes on only with what identifies that very request.
fn trail(ledger: &Ledger, unmet: &Unmet<'_>, keys: &Keys<'_>) -> Vec<Arc<Fact>> {
    let wanted = unmet.wait.interest.wanted();
    // An actor that was spawned for one thing says and hears nothing else, so there a number is enough.
    let waiter = Some(&unmet.wait.interest.who).filter(|who| who.reason.is_some());
    let is_the_waiters = |it: &Fact| {
        waiter.is_some_and(|waiter| it.who.is(waiter) || it.was_heard_by(|who| who.is(waiter)))
    };
    let is_about_it =
        |it: &Fact| keys.identify(&it.value) || (keys.are_all_in(&it.value) && is_the_waiters(it));
    // Each step of the trail has one of its keys, so the facts are searched only once.
    let has_a_key = |it: &&Arc<Fact>| it.sort != Sort::Interest && share_a_key(&it.value, wanted);
    let is_later = |it: &&Arc<Fact>| it.at.step > unmet.wait.asking().at.step;
    let facts = Vec::from_iter(ledger.samples.facts().filter(is_later).filter(has_a_key));
    let next = |before: &Arc<Fact>| {
        let later = || facts.iter().copied().filter(|it| it.at.step > before.at.step);
        let answers = later().filter(|it| it.answers == Some(before.at.step));
        let resumed = || {
            let hearers = before.hearers();
            let by_a_hearer = later().filter(|it| hearers.iter().any(|who| who.is(&it.who)));
            by_a_hearer.filter(|it| is_about_it(it)).min_by_key(|it| (it.at.step, &it.value))
        };
        answers.max_by_key(|it| (!it.is_unheard(), it.at.step, &it.value)).or_else(resumed).cloned()
    };
    std::iter::successors(next(unmet.wait.asking()), next).take(MOST_HOPS).collect()
}

/// Whether the only one who heard the request has no part in answers: it never says their label,
/// and the request is something that the asker would have said anyway, such as that it is there.
fn is_bystander(ledger: &Ledger, unmet: &Unmet<'_>) -> bool {
    let is_demand = !unmet.wait.interest.is_unheard();
    let is_a_message = unmet.wait.request.as_ref().is_some_and(|it| it.sort == Sort::Message);
    let is_kept_busy = |who: &Arc<Who>| {
        let mut firsts = ledger.samples.topics.values().flat_map(|it| it.all.facts().take(4));
        firsts.any(|it| it.who.is(who) && it.sort != Sort::Interest)
    };
    !is_demand && !is_a_message && unmet.wait.asked().iter().all(is_kept_busy)
}
