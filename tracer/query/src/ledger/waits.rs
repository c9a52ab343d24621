//! All the waits of a run, and how those of each class have fared.

use std::collections::VecDeque;
use std::sync::Arc;

use foldhash::HashMap;
use slab::Slab;
use smallvec::SmallVec;
use syndicate_runtime::trace::Step;

use super::fact::{Fact, Mark, Who, fixed_fields};
use super::turn::Turn;
use super::wait::{Likeness, Wait};
use crate::topic::{Sort, Topic};

/// Of the waits of a class that ended unmet, this many of the first are kept, and of the last long ones.
const FIRST_KEPT: usize = 4;
const LONG_KEPT: usize = 32;
/// A wait that ends unmet sooner than this was called off, and not given up.
pub(crate) const LONG_NANOS: u64 = 50_000_000;
/// Interests that a turn declares among more than this many are no alternatives to each other.
const MOST_SIBLINGS: usize = 8;
/// How many kinds of answerer a class remembers.
const MOST_ANSWERERS: usize = 8;

/// How like waits have fared.
#[derive(Clone, Debug, Default)]
pub(crate) struct Class {
    /// How many were met; of those, how many were met again, have ended, or were declared anew.
    pub(crate) met: u64,
    pub(crate) met_again: u64,
    pub(crate) closed: u64,
    pub(crate) renewed: u64,
    /// How many soon ended unmet, with a sibling met and without.
    pub(crate) excused: u64,
    pub(crate) called_off: u64,
    /// How many were ended by a timer of their own.
    pub(crate) timed_out: u64,
    /// How many were met by something that their actor's kind had a part in bringing about,
    /// and how many only after a timer or the outside.
    pub(crate) earned: u64,
    pub(crate) delayed: u64,
    /// How many were met straight from their request, with no timer between.
    pub(crate) at_once: u64,
    /// How many were met by an actor that had not been told of the request itself.
    pub(crate) passed_on: u64,
    pub(crate) longest_nanos: u64,
    /// Of several things that go with each wait, the one that is answered.
    request_topic: Option<Topic>,
    /// The first few kinds that have met one.
    answerers: SmallVec<[usize; 2]>,
    /// The step of the youngest wait that was met.
    pub(crate) youngest_met: Step,
    /// The last answer.
    pub(crate) met_with: Option<Arc<Fact>>,
    first_unmet: Vec<Wait>,
    long_unmet: VecDeque<Wait>,
}

impl Class {
    pub(crate) fn is_subscription(&self) -> bool {
        self.met_again * 4 > self.met
    }

    /// Whether its waits are for one answer each. An idle worker goes back to the very same wait.
    pub(crate) fn is_for_answers(&self) -> bool {
        !self.is_subscription() && self.renewed * 2 < self.met
    }

    pub(crate) fn always_times_out(&self) -> bool {
        self.met == 0 && self.timed_out >= 3
    }

    /// The author of the last answer.
    pub(crate) fn met_by(&self) -> Option<&Arc<Who>> {
        self.met_with.as_ref().map(|answer| &answer.who)
    }

    /// Whether an actor of this one's kind is known to have met one of its waits.
    pub(crate) fn was_ever_met_by(&self, who: &Who) -> bool {
        self.answerers.contains(&who.kind)
            || self.met_by().is_some_and(|last| last.kind == who.kind)
    }

    fn note_answer(&mut self, answer: &Arc<Fact>) {
        if self.answerers.len() < MOST_ANSWERERS && !self.answerers.contains(&answer.who.kind) {
            self.answerers.push(answer.who.kind);
        }
        self.met_with = Some(answer.clone());
    }
}

#[derive(Clone, Default)]
pub(crate) struct Waits {
    open: Slab<Wait>,
    classes: Vec<Class>,
    numbers: HashMap<Likeness, usize>,
    /// The turn whose actions are being interpreted, with its interests and what else it said.
    turn: Step,
    declared: Vec<usize>,
    said: Vec<Arc<Fact>>,
}

impl Waits {
    pub(crate) fn class_of(&self, wait: &Wait) -> &Class {
        &self.classes[wait.class]
    }

    pub(super) fn get(&self, slot: usize) -> &Wait {
        &self.open[slot]
    }

    pub(crate) fn standing(&self) -> impl Iterator<Item = &Wait> {
        self.open.iter().map(|(_, wait)| wait)
    }

    /// Those that stand unmet, and those that are kept of the ones that ended so.
    pub(crate) fn unmet(&self) -> impl Iterator<Item = &Wait> {
        let ended = self.classes.iter().flat_map(|it| it.first_unmet.iter().chain(&it.long_unmet));
        self.standing().filter(|wait| wait.met == 0).chain(ended)
    }

    /// A dataspace tells of an assertion once, however many make it. So those who were told of one
    /// unmet interest or request count as told of all that are equal to it.
    pub(crate) fn pool_hearers(&self) {
        let facts = || self.unmet().flat_map(|wait| wait.request.iter().chain([&wait.interest]));
        let heard = facts().filter(|it| it.sort != Sort::Message && !it.is_unheard());
        let heard: HashMap<_, _> = heard.map(|fact| ((&fact.place, &fact.value), fact)).collect();
        for fact in facts().filter(|it| it.is_unheard()) {
            let twin = heard.get(&(&fact.place, &fact.value)).filter(|it| it.stood_with(fact));
            twin.into_iter().flat_map(|twin| twin.hearers()).for_each(|who| fact.add_hearer(&who));
        }
    }

    fn enter_turn(&mut self, turn: Step) {
        if std::mem::replace(&mut self.turn, turn) != turn {
            self.declared.clear();
            self.said.clear();
        }
    }

    /// `is_renewal` says that its actor has had the very same interest met before.
    pub(super) fn declare(&mut self, interest: Arc<Fact>, turn: &Turn, is_renewal: bool) -> usize {
        self.enter_turn(interest.turn);
        let class = *self.numbers.entry(Likeness::of(&interest)).or_insert_with(|| {
            self.classes.push(Class::default());
            self.classes.len() - 1
        });
        self.classes[class].renewed += u64::from(is_renewal);
        let step = interest.at.step;
        let mut wait = Wait {
            interest,
            class,
            met: 0,
            passed_over: None,
            request: None,
            is_request_apart: false,
            rivals: Vec::new(),
            prompt: turn.prompt.clone(),
            holding: turn.grant.clone(),
            is_from_start: turn.is_first,
            siblings: SmallVec::new(),
            company: self.declared.len(),
            met_sibling: None,
            has_timed_out: false,
        };
        self.said
            .iter()
            .for_each(|fact| wait.consider(fact, self.classes[wait.class].request_topic));
        let slot = self.open.vacant_key();
        for &other in &self.declared {
            let Some(sibling) = self.open.get_mut(other) else { continue };
            sibling.company += 1;
            sibling.siblings.push((slot, step));
            wait.siblings.push((other, sibling.interest.at.step));
        }
        self.declared.extend((self.declared.len() < MOST_SIBLINGS).then_some(slot));
        self.open.insert(wait)
    }

    /// Takes a message or an assertion, which may be the request of a wait of the same turn.
    pub(super) fn note_said(&mut self, fact: &Arc<Fact>) {
        self.enter_turn(fact.turn);
        for &slot in &self.declared {
            self.open
                .get_mut(slot)
                .into_iter()
                .for_each(|wait| wait.consider(fact, self.classes[wait.class].request_topic));
        }
        if self.said.len() < 4 * MOST_SIBLINGS {
            self.said.push(fact.clone());
        }
    }

    /// Takes what a handle said in another turn, which may be the request of its wait.
    pub(super) fn pair(&mut self, slot: usize, said: &Arc<Fact>) {
        let wait = &mut self.open[slot];
        if wait.met == 0 && wait.request.is_none() && fixed_fields(&wait.interest.value) != 0 {
            wait.consider(said, self.classes[wait.class].request_topic);
            wait.is_request_apart = wait.request.is_some();
        }
    }

    pub(super) fn pass_over(&mut self, slot: usize, fact: &Arc<Fact>) {
        self.open[slot].passed_over.get_or_insert_with(|| fact.clone());
    }

    /// Says whether it is the wait's first match. `root` is the stimulus behind that.
    pub(super) fn meet(
        &mut self,
        slot: usize,
        by: Option<&Arc<Fact>>,
        root: Step,
        now: Mark,
    ) -> bool {
        by.into_iter().for_each(|answer| self.learn_request(slot, answer));
        let wait = &mut self.open[slot];
        let class = &mut self.classes[wait.class];
        wait.met = wait.met.saturating_add(1);
        class.met_again += u64::from(wait.met == 2);
        if wait.met > 1 {
            return false;
        }
        class.met += 1;
        class.youngest_met = class.youngest_met.max(wait.interest.at.step);
        class.earned += u64::from(by.is_some_and(|fact| wait.has_earned(fact)));
        class.at_once += u64::from(
            by.is_some_and(|fact| fact.answers == Some(wait.asking().at.step))
                && root < wait.interest.at.step,
        );
        class.passed_on += u64::from(by.is_some_and(|fact| wait.was_passed_on_to(&fact.who)));
        class.delayed += u64::from(root > wait.interest.at.step);
        class.longest_nanos = class.longest_nanos.max(now.nanos_since(wait.interest.at));
        by.into_iter().for_each(|answer| class.note_answer(answer));
        let interest = wait.interest.clone();
        let was_there = by.is_some_and(|fact| fact.at.step < wait.interest.at.step);
        for (other, step) in std::mem::take(&mut wait.siblings).into_iter().filter(|_| !was_there) {
            let sibling = self.open.get_mut(other).filter(|it| it.interest.at.step == step);
            sibling.into_iter().for_each(|sibling| sibling.met_sibling = Some(interest.clone()));
        }
        true
    }

    /// The first answer shows which of the things that were said with a wait was the request.
    fn learn_request(&mut self, slot: usize, answer: &Fact) {
        let wait = &self.open[slot];
        if wait.rivals.is_empty() || wait.met > 0 {
            return;
        }
        let has_reached_it = |it: &&Arc<Fact>| {
            answer.who.reason.as_ref() == Some(&it.value)
                || it.was_heard_by(|who| who.is(&answer.who))
        };
        let answered =
            wait.candidates().find(|it| answer.answers == Some(it.at.step) && has_reached_it(it));
        let Some(topic) =
            answered.or_else(|| wait.candidates().find(has_reached_it)).map(|it| it.topic)
        else {
            return;
        };
        let class = wait.class;
        self.classes[class].request_topic = Some(topic);
        for (_, like) in self.open.iter_mut().filter(|(_, it)| it.class == class) {
            let request = std::mem::take(&mut like.rivals).into_iter().find(|it| it.topic == topic);
            like.request = request.or(like.request.take());
        }
    }

    pub(super) fn take_back_match(&mut self, slot: usize) {
        let wait = &mut self.open[slot];
        let class = &mut self.classes[wait.class];
        class.met -= u64::from(wait.met == 1).min(class.met);
        class.met_again -= u64::from(wait.met == 2).min(class.met_again);
        wait.met = wait.met.saturating_sub(1);
    }

    /// Returns whether it had been met.
    pub(super) fn end(&mut self, slot: usize, turn: &Turn, now: Mark) -> bool {
        let mut wait = self.open.remove(slot);
        self.declared.retain(|other| *other != slot);
        let class = &mut self.classes[wait.class];
        if wait.met > 0 {
            class.closed += 1;
            return true;
        }
        let own_timer = turn.chain.timer_set.filter(|_| turn.chain.depth == 0);
        wait.has_timed_out = own_timer.is_some_and(|set| set >= wait.interest.turn);
        class.timed_out += u64::from(wait.has_timed_out);
        let is_long = now.nanos_since(wait.interest.at) >= LONG_NANOS;
        class.excused += u64::from(wait.met_sibling.is_some() && (!is_long || turn.is_direct));
        class.called_off += u64::from(wait.met_sibling.is_none() && !is_long);
        if class.first_unmet.len() < FIRST_KEPT {
            class.first_unmet.push(wait);
        } else if is_long {
            class.long_unmet.drain(..class.long_unmet.len().saturating_sub(LONG_KEPT));
            class.long_unmet.push_back(wait);
        }
        false
    }

    /// At a gap, any of them may have been met.
    pub(super) fn forget_open(&mut self) {
        self.open.clear();
        self.declared.clear();
    }
}
