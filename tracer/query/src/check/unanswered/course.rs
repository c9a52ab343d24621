//! How far the work on a request got, and who had it last.

use std::sync::Arc;

use syndicate_runtime::View;
use syndicate_runtime::trace::Step;

use crate::check::stuck::Unmet;
use crate::ledger::{Fact, Ledger, Who};
use crate::topic::{Sort, any_key, share_a_key};

/// How many steps of the work are followed.
const MOST_HOPS: usize = 6;

/// Why no answer came.
pub(super) enum Silence {
    /// The usual answerer has ended, at this step.
    Ended(Arc<Who>, Step),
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
        let trail = trail(ledger, unmet);
        let last = trail.last().unwrap_or(unmet.wait.asking()).clone();
        let silence = lost_answerer(ledger, unmet)
            .map(|(who, step)| Silence::Ended(who.clone(), step))
            .or_else(|| stray_answer(ledger, unmet, &trail).map(Silence::StrayAnswer))
            .unwrap_or_else(|| silence_of_the_living(ledger, unmet, &last));
        Course { trail, last, silence }
    }
}

/// The usual answerer with the step of its exit, if nobody has taken its place or heard the request.
pub(super) fn lost_answerer<'a>(
    ledger: &Ledger,
    unmet: &Unmet<'a>,
) -> Option<(&'a Arc<Who>, Step)> {
    let who = unmet.class.met_by.as_ref().filter(|who| who.reason.is_none())?;
    let step = *who.exited.get()?;
    // When the ground is ended, everybody exits at once.
    let is_early = ledger.quit.is_none_or(|quit| step < quit);
    let has_outlasted_it = is_early && unmet.wait.interest.until().is_none_or(|until| until > step);
    let is_alone = unmet.wait.asked().iter().all(|other| other.is(who));
    let is_replaced = || ledger.members.values().any(|it| it.who.kind == who.kind);
    (has_outlasted_it && is_alone && !is_replaced()).then_some((who, step))
}

fn stray_answer(ledger: &Ledger, unmet: &Unmet<'_>, trail: &[Arc<Fact>]) -> Option<Arc<Fact>> {
    let wanted = unmet.wait.interest.wanted();
    let is_for_it = |answer: &Fact| {
        let mut work = trail.iter().chain([unmet.wait.asking()]);
        work.any(|it| answer.answers == Some(it.at.step))
    };
    let mut answers = ledger.samples.like(wanted);
    answers.find(|it| it.is_unheard() && !it.value.overlaps(wanted) && is_for_it(it)).cloned()
}

fn silence_of_the_living(ledger: &Ledger, unmet: &Unmet<'_>, last: &Fact) -> Silence {
    let (asked, class) = (unmet.wait.asked(), unmet.class);
    let Some(usual) = &class.met_by else {
        // One that has never answered anything is known only by being the one who was asked.
        return match &asked[..] {
            [only] if !is_bystander(ledger, unmet) => Silence::Asked(only.clone()),
            _ => Silence::NoAnswerer,
        };
    };
    if let Some(who) = asked.iter().find(|who| who.kind == usual.kind) {
        return Silence::Asked(who.clone());
    }
    let mut hearers = last.hearers();
    hearers.retain(|who| !who.is(&unmet.wait.interest.who) && !who.is(&last.who));
    // Of several, the one that counts has a part in the answers, and does not just look on.
    if let (Some(answer), 2..) = (&class.met_with, hearers.len()) {
        hearers.retain(|who| answer.stems_from(who.kind));
    }
    match &hearers[..] {
        [only] if class.passed_on > 0 => Silence::StoppedAt(only.clone()),
        _ => Silence::NeverTold(usual.clone()),
    }
}

/// What carries the request's key, each in answer to the one before. Where an actor has kept the
/// request for later, only a name or an id is enough of a key to take the trail up again.
fn trail(ledger: &Ledger, unmet: &Unmet<'_>) -> Vec<Arc<Fact>> {
    let wanted = unmet.wait.interest.wanted();
    let has_its_name = |fact: &Fact| {
        any_key(wanted, &mut |key| {
            matches!(key.view(), View::String(_) | View::Id(_)) && share_a_key(key, &fact.value)
        })
    };
    let next = |before: &Arc<Fact>| {
        let later = || {
            let facts = ledger.samples.facts();
            facts.filter(|it| it.sort != Sort::Interest && it.at.step > before.at.step)
        };
        let answers = later()
            .filter(|it| it.answers == Some(before.at.step) && share_a_key(&it.value, wanted));
        let resumed = || {
            let hearers = before.hearers();
            let by_a_hearer = later().filter(|it| hearers.iter().any(|who| who.is(&it.who)));
            by_a_hearer.filter(|it| has_its_name(it)).min_by_key(|it| (it.at.step, &it.value))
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
